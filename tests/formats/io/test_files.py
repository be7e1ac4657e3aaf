import bz2
import codecs
import gzip
import io
import lzma
import os
import random
import struct
import sys
import threading
import zlib

import pytest

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.io import files
from hmmer_mpi.formats.io.files import InputFile

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

pytestmark = pytest.mark.filterwarnings("error::hmmer_mpi.errors.InputWarning")

TEXT = ">a Müller\u2019s protein\nMKV\n\n>b\nACD\n"
LINES = list(enumerate(TEXT.splitlines(), 1))
CLEAN = TEXT.encode()


def bgzip_member(data):
    body = zlib.compress(data, wbits=-15)
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
    return header + body + struct.pack("<II", zlib.crc32(data), len(data))


def checked_zstd(data):
    return zstd.compress(data, options={zstd.CompressionParameter.checksum_flag: 1})


COMPRESSORS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zstd": checked_zstd}
SAVED_FORMS = {
    "clean": CLEAN,
    "no final newline": CLEAN[:-1],
    "BOM": codecs.BOM_UTF8 + CLEAN,
    "BOM of a joined file": CLEAN.replace(b">b", codecs.BOM_UTF8 + b">b"),
    "no-break spaces": TEXT.replace(" ", "\xa0").encode(),
    "CRLF": CLEAN.replace(b"\n", b"\r\n"),
    "CR": CLEAN.replace(b"\n", b"\r"),
    "DOS end mark": CLEAN + b"\x1a",
    "ColabFold's end mark": CLEAN + b"\0",
    "end mark on the last line": CLEAN[:-1] + b"\0",
    "end marks of joined files": CLEAN.replace(b">b", b"\0>b") + b"\0",
    "UTF-16 with CRLF": TEXT.replace("\n", "\r\n").encode("utf-16"),
    **{codec: TEXT.encode(codec) for codec in ("cp1252", "utf-16-le", "utf-16-be", "utf-32")},
    **{name: compress(CLEAN) for name, compress in COMPRESSORS.items()},
    **{f"{name} members": pack(CLEAN[:5]) + pack(b"") + pack(CLEAN[5:]) for name, pack in COMPRESSORS.items()},
    "bgzip": bgzip_member(CLEAN[:9]) + bgzip_member(CLEAN[9:]) + bgzip_member(b""),
    "padded gzip": gzip.compress(CLEAN) + bytes(100),
    "gzip twice": gzip.compress(gzip.compress(CLEAN)),
    "gzipped UTF-16": gzip.compress(TEXT.encode("utf-16")),
}


@pytest.fixture
def lines_of(tmp_path):
    def read(data):
        path = tmp_path / "données 1.txt"
        path.write_bytes(data)
        with InputFile(path) as file:
            return list(file.lines())

    return read


@pytest.mark.parametrize("read_bytes", [1, 7, 1 << 16])
@pytest.mark.parametrize("form", SAVED_FORMS)
def test_every_saved_form_gives_the_clean_text(lines_of, monkeypatch, form, read_bytes):
    monkeypatch.setattr(files, "_READ_BYTES", read_bytes)
    assert lines_of(SAVED_FORMS[form]) == LINES


@pytest.mark.parametrize("read_bytes", [1, 7, 1 << 16])
def test_the_whole_text_keeps_its_line_numbers_after_a_peek(tmp_path, monkeypatch, read_bytes):
    monkeypatch.setattr(files, "_READ_BYTES", read_bytes)
    (tmp_path / "late").write_bytes(b"\r\n" * 40 + CLEAN)
    with InputFile(tmp_path / "late") as file:
        assert file.peek_text(2) == b">a"
        assert file.read_text() == b"\n" * 40 + CLEAN


def test_encodings_may_mix(lines_of):
    assert lines_of("é ".encode() + "é\x81\n".encode("latin-1")) == [(1, "é é\x81")]


@pytest.mark.parametrize("name", [*COMPRESSORS, "gzip without isal"])
def test_output_larger_than_one_piece(lines_of, monkeypatch, name):
    if name not in COMPRESSORS:
        monkeypatch.setitem(sys.modules, "isal", None)
    line = "A" * 1023
    member = COMPRESSORS[name.split()[0]](f"{line}\n".encode() * 1024)
    assert lines_of(member * 2) == list(enumerate([line] * 2048, 1))


@pytest.mark.parametrize("name", COMPRESSORS)
def test_a_stream_cut_anywhere_is_refused(lines_of, name):
    whole = COMPRESSORS[name](CLEAN)
    for size in range(1, len(whole)):
        with pytest.raises(InputError, match=f"the {name} data"):
            lines_of(whole + whole[:size])


@pytest.mark.parametrize("name", COMPRESSORS)
def test_a_damaged_second_member_is_never_misread(lines_of, name):
    whole, refused = COMPRESSORS[name](CLEAN), 0
    for position in range(len(whole)):
        damaged = bytearray(whole)
        damaged[position] ^= 0x55
        try:
            assert lines_of(whole + damaged) == list(enumerate(TEXT.splitlines() * 2, 1))
        except InputError:
            refused += 1
    assert refused > len(whole) // 2


def test_bgzip_cut_between_members_is_refused(lines_of):
    with pytest.raises(InputError, match="cut short"):
        lines_of(bgzip_member(CLEAN))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a\nb\nc\0\0\n", "line 3: there is a zero byte"),
        (b"a\nb\n\0\0", "line 3: there is a zero byte"),
        (b"a\nb\n\0\0>c\n", "line 3: there is a zero byte"),
        (b"a\nbc\0d\n", "line 2: there is a zero byte"),
        (b"a\n\0d\n", "line 2: there is a zero byte"),
        (TEXT.encode("utf-16")[:-1], "UTF-16 text is damaged"),
    ],
)
@pytest.mark.parametrize("read_bytes", [1, 5, 1 << 16])
def test_damaged_text(lines_of, monkeypatch, data, message, read_bytes):
    monkeypatch.setattr(files, "_READ_BYTES", read_bytes)
    monkeypatch.setattr(files, "MAGIC_BYTES", 2)
    with pytest.raises(InputError, match=message):
        lines_of(data)


def test_endless_zeros_are_refused_at_once():
    with InputFile("/dev/zero") as file, pytest.raises(InputError, match="line 1: there is a zero byte"):
        file.peek_text()


@pytest.mark.parametrize(("word", "codec"), [("белок", "cp1251"), ("蛋白质", "gbk"), ("단백질", "cp949")])
def test_another_code_page_gets_one_warning(lines_of, monkeypatch, word, codec):
    monkeypatch.setattr(files, "_READ_BYTES", 7)
    with pytest.warns(InputWarning, match="line 3: this is not UTF-8, and is read as Windows-1252") as caught:
        assert lines_of(f">a\nMK\n>b {word}\nMK\n>c {word}\nMKV\n".encode(codec))[-1] == (6, "MKV")
    assert len(caught) == 1


def test_line_limit(lines_of, monkeypatch):
    monkeypatch.setattr(files, "_READ_BYTES", 16)
    monkeypatch.setattr(files, "MAX_LINE_BYTES", 100)
    with pytest.raises(InputError, match="line 2: the line is longer than the limit of 100 bytes"):
        lines_of(b"a\n" + b"b" * 200)


def test_missing_file_and_directory(tmp_path):
    with pytest.raises(InputError, match="nothing: no such file"):
        InputFile(tmp_path / "nothing")
    with pytest.raises(InputError, match="is a directory"):
        InputFile(tmp_path)


@pytest.mark.parametrize("path", ["-", "/dev/stdin"])
def test_standard_input_is_read_and_left_open(monkeypatch, path):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN))))
    with InputFile(path) as file:
        assert list(file.lines()) == LINES
    assert not sys.stdin.closed


def test_peeking_at_a_pipe_loses_nothing(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    writer = threading.Thread(target=path.write_bytes, args=[lzma.compress(CLEAN)])
    writer.start()
    with InputFile(path) as file:
        assert file.peek(2) == b">a"
        assert file.peek_text() == file.peek_text() == CLEAN
        assert list(file.lines()) == LINES
    writer.join()


def test_a_pause_in_a_pipe_that_does_not_block_is_not_its_end(monkeypatch):
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    os.write(writing, CLEAN)
    with os.fdopen(reading) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        with InputFile("-") as file:
            writer = threading.Timer(0.1, lambda: (os.write(writing, CLEAN), os.close(writing)))
            writer.start()
            text = file.read_text()
        writer.join()
    assert text == CLEAN * 2


def test_binary_reads(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_READ_BYTES", 100)
    data = random.Random(1).randbytes(1000)
    (tmp_path / "binary").write_bytes(data)
    with InputFile(tmp_path / "binary") as file:
        parts = [file.read(size) for size in (4, 0, 250, 1 << 60, 1)]
    assert parts == [data[:4], b"", data[4:254], data[254:], b""]
