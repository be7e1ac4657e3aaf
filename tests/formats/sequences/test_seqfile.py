import gzip
import io
import random
import re
import warnings
from unittest import mock

import pyhmmer
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats.io import files
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, RNA, guess_alphabet
from hmmer_mpi.formats.sequences import fasta
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks

from helpers.support import PROFILES, TARGETS

pytestmark = pytest.mark.filterwarnings("error::hmmer_mpi.errors.InputWarning")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

PROTEIN = "MKVLEFPQAGHILMNPQRSTVWY"


def blocks_of(data, alphabet=AMINO, read_bytes=1 << 16, **options):
    stdin = io.TextIOWrapper(io.BytesIO(data.encode() if isinstance(data, str) else data))
    with mock.patch("sys.stdin", stdin), mock.patch.object(files, "_READ_BYTES", read_bytes):
        return list(read_sequence_blocks("-", alphabet, **options))


def records_of(*arguments, **options):
    sequences = (sequence for block in blocks_of(*arguments, **options) for sequence in block)
    return [(each.name, each.description, each.alphabet.decode(each.residues)) for each in sequences]


def easel_records(data):
    alphabet = pyhmmer.easel.Alphabet.amino()
    with pyhmmer.easel.SequenceFile(io.BytesIO(data), "fasta", digital=True, alphabet=alphabet) as file:
        return [(each.name, each.description, each.textize().sequence) for each in file]


def plain_scan(text):
    """The kernel's twin: the records and the count of dropped characters, or the line of the first fault."""
    records, dropped = [], 0
    for number, line in enumerate(text.split("\n"), 1):
        residues, marker, header = line.partition(">")
        for word in re.findall(r"[^ \t]+", residues):
            if not records or re.search(r"[^A-Za-z0-9*._~-]", word):
                return number
            records[-1][2] += re.sub(r"[^A-Z*]", "", word.upper())
            if not word.isdigit() or (marker and residues.endswith(word)):
                dropped += len(re.findall(r"[0-9._~-]", word))
        if marker:
            name, description = re.match(r"[ \t]*([^ \t]*)[ \t]*([^\x01]*)", header).groups()
            if not name:
                return number
            records.append([name, description, ""])
    return [tuple(record) for record in records], dropped


def test_real_proteins_as_easel_reads_them():
    assert records_of(TARGETS.read_bytes()) == easel_records(TARGETS.read_bytes())


def test_odd_records_as_easel_reads_them():
    data = b"\n > \ta\t two  blanks \t\nmk v*\n\n>b first\x01c second\n>c\x01d\nBJZ*OUX>e > f\nMK\n>last"
    assert records_of(data) == easel_records(data)
    assert [name for name, _, _ in records_of(data)] == ["a", "b", "c\x01d", "e", "last"]


PIECES = [
    "\n>a",
    "\n>b é",
    "\n",
    "\n",
    " ",
    "\t",
    "MKVLEFPQAGH",
    "e",
    "*",
    "-",
    ".",
    "12 ",
    " 3\n",
    "\x01",
    ">",
]


@seeded
@given(st.lists(st.sampled_from(PIECES), max_size=30), st.sampled_from([1, 13, 1000]))
def test_the_kernel_equals_its_twin(pieces, read_bytes):
    text = f">first\n{PROTEIN}" + "".join(pieces)
    expected = plain_scan(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            records = records_of(text, read_bytes=read_bytes)
            found = records, sum(int(re.search(r"dropped (\d+)", str(each.message))[1]) for each in caught)
        except InputError as error:
            found = error.line
    assert found == expected


@seeded
@given(st.lists(st.integers(0, 90), min_size=1, max_size=20), st.integers(1, 200), st.integers(1, 70))
def test_blocks_depend_on_the_sequences_alone(lengths, block_residues, width):
    records = [(f"s{i}", "", (PROTEIN * 4)[:length]) for i, length in enumerate(lengths)]
    starts, held = [], block_residues
    for i, length in enumerate(lengths):
        if held >= block_residues:
            starts, held = [*starts, i], 0
        held += max(length, 1)
    text = "".join(f">{name}\n" + re.sub(f"(.{{{width}}})", "\\1\n", row) + "\n" for name, _, row in records)
    for data in (text, gzip.compress(text.replace("\n", "\r\n").encode())):
        options = {"read_bytes": width * 3, "block_residues": block_residues}
        assert [block.start for block in blocks_of(data, **options)] == starts
        assert records_of(data, **options) == records


def test_position_numbers_are_silent_and_gaps_are_counted_once():
    assert records_of(">a\n   1 mkvle fpq 8\n9\tW\n") == [("a", "", "MKVLEFPQW")]
    with pytest.warns(InputWarning, match="dropped 6 gaps or stray digits, starting on line 4") as caught:
        assert records_of(">a\nMK\n>b\nM--K1V\n>c\n._E~\n", read_bytes=4)[1:] == [
            ("b", "", "MKV"),
            ("c", "", "E"),
        ]
    assert len(caught) == 1


def test_a_very_long_sequence():
    assert records_of(">a\n" + f"{PROTEIN}\n" * 10_000) == [("a", "", PROTEIN * 10_000)]


def test_sequence_limit(monkeypatch):
    monkeypatch.setattr(fasta, "MAX_SEQUENCE_BYTES", 100)
    with pytest.raises(InputError, match="line 3: the sequence is longer than the limit"):
        blocks_of(">a\nMK\n>b\n" + f"{PROTEIN}\n" * 10)


@pytest.mark.parametrize("data", [b"", b"\n \n", b"\xef\xbb\xbf", gzip.compress(b"")])
def test_an_empty_file_is_a_warning(data):
    with pytest.warns(InputWarning, match="no sequences"):
        assert blocks_of(data) == []


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (">a\nMK\n\nM?K\n", r"line 4: '\?' is not allowed"),
        (">a\nMKé\n", "line 2: 'é' is not allowed"),
        ("\n\n>a\nMK\n> \nMK\n", "line 5: the header has no name"),
        ("\nMKVLE\n", "line 2: expected sequences in FASTA.* starts with 'MKVLE'"),
        ("\u2003\n", "line 1: expected sequences"),
        ("Bad Gateway", "line 1: expected sequences"),
        (">P1;CRAB\nalpha crystallin\nMKVLE*\n", "a PIR sequence file"),
        (b"\xb5\xed\xed\xe8\0", "a binary HMMER2 file"),
        ("<!DOCTYPE html>\n", "a web page"),
        (b"PK\x03\x04\0\0", "a ZIP archive"),
    ],
)
def test_faults(data, message):
    with pytest.raises(InputError, match=message):
        blocks_of(data)


def test_the_file_is_checked_at_the_call(tmp_path):
    with pytest.raises(InputError, match=r"HMMER3 profile file\. Are the arguments swapped"):
        read_sequence_blocks(PROFILES, AMINO)
    with pytest.raises(InputError, match="no such file"):
        read_sequence_blocks(tmp_path / "nothing", AMINO)
    with pytest.raises(InputError, match="these are protein sequences, but DNA is expected"):
        read_sequence_blocks(TARGETS, DNA)


def test_format_names():
    assert records_of(">a\nMK\n", format="FASTA") == [("a", "", "MK")]
    with pytest.raises(HmmerMpiError, match="'fastx' is not a known sequence format"):
        blocks_of(">a\nMK\n", format="fastx")


def test_nucleic_acids():
    text = ">a\n" + "ACGU" * 20
    assert records_of(text + "tXry", DNA) == [("a", "", "ACGT" * 20 + "TNRY")]
    with pytest.warns(InputWarning, match="look like RNA, but are read as protein"):
        blocks_of(text)
    with pytest.raises(InputError, match="line 3: 'E' is not a DNA residue"):
        blocks_of(text + "\nE", DNA)


def test_the_alphabet_can_be_left_to_the_file():
    assert blocks_of(f">short\nMK\n>b\n{PROTEIN}", None)[0].alphabet is AMINO
    assert blocks_of(">a\n" + "acgu" * 5, None)[0].alphabet is RNA
    with pytest.raises(InputError, match="cannot tell whether"):
        blocks_of(">a\n" + "A" * 50, None)


@pytest.mark.parametrize("words", [4_000, 120_000])
@pytest.mark.parametrize(
    "record",
    [">a {}\n{}\n", "ID   a\nCC   {}\nSQ\n     {}\n//\n", "LOCUS       a\nCOMMENT     {}\nORIGIN\n  1 {}\n//\n"],
)
def test_the_alphabet_is_told_after_long_annotation(record, words):
    assert blocks_of(record.format("note " * words, PROTEIN), None)[0].alphabet is AMINO
    assert blocks_of(record.format("note " * words, "acgt" * 9), None)[0].alphabet is DNA


def test_guesses_are_easels():
    generator, guesses = random.Random(1), set()
    pools = ["ACGT", "ACGUN", "ACG", "N", "ACGT" * 12 + "R", "ACGT" * 40 + "E", "ACGDHKMRSVWYNT", PROTEIN]
    for _ in range(300):
        text = "".join(generator.choices(generator.choice(pools), k=generator.choice([10, 11, 100, 2001])))
        with pyhmmer.easel.SequenceFile(io.BytesIO(f">a\n{text}\n".encode()), "fasta") as file:
            theirs = file.guess_alphabet()
        ours = guess_alphabet(text.encode())
        assert (ours and ours.symbols) == (theirs and theirs.symbols), text
        guesses.add(ours)
    assert guesses == {AMINO, DNA, RNA, None}
