"""FASTA that workers parse in pieces must give what one reader of the whole file gives."""

import codecs
import gzip
import random
import struct
import warnings
import zlib
from pathlib import Path

import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io import byte_ranges, files
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.sequences.fasta_pieces import FastaRange, FastaText
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.parallel import open_runner
from hmmer_mpi.search import fasta_shards, hmmsearch, targets
from hmmer_mpi.search.targets import Targets

from helpers.small_tasks import count_records
from helpers.support import PROFILES, TARGETS, run_ours, stable_lines


def bgzip(text, block_bytes=97):
    def block(part):
        body = zlib.compress(part, wbits=-15)
        head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
        return head + body + struct.pack("<II", zlib.crc32(part), len(part))

    return b"".join(block(text[at : at + block_bytes]) for at in range(0, len(text), block_bytes)) + block(b"")


def records(count=12):
    rng = random.Random(2)
    lines = [rng.choices(b"ACDEFGHIKLMNPQRSTVWY", k=rng.randint(1, 40)) for _ in range(2 * count)]
    return b"".join(b">s%d a>b >c\n%s\n%s\n" % (n, bytes(lines[n]), bytes(lines[-n])) for n in range(count))


CLEAN = records()
SAVED = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace(b"\n", b"\r\n"),
    "CR": CLEAN.replace(b"\n", b"\r"),
    "BOM, joined": (codecs.BOM_UTF8 + CLEAN) * 2,
    "UTF-16": CLEAN.decode().encode("utf-16"),
    "blank lines": b"\n" * 300 + CLEAN.replace(b"\n", b"\n\n") + b"A-A\n" + b"\n" * 300,
    "comments": b"# a > b\n; c\n" * 30 + CLEAN + b"A-A\n",
    "long record": CLEAN + b">long\n" + b"MKV\n" * 500 + CLEAN,
    "no last newline, joined": CLEAN[:-1] * 2,
    "empty records": CLEAN + b">e\n" * 100,
    "end of DOS": CLEAN + b"\x1a",
    "MMseqs2": CLEAN.replace(b"\n>", b"\n\0>") + b"\0",
    "accents": CLEAN + ">é naïve\nMKV\n".encode() + ">è naïve\nMKV\n".encode("cp1252"),
    "code page": (CLEAN + ">x белок\nMKV\n".encode("cp1251")) * 2,
    "gaps": (CLEAN + b"MK-V.1\n").replace(b"\n", b"\r\n") * 2,
    "illegal": (CLEAN + b"MK%V\n").replace(b"\n", b"\r\n") * 2,
    "no name": CLEAN + b">\nMKV\n" + CLEAN,
    "zero byte": CLEAN + b"MK\0V\n" + CLEAN,
    "zeros": CLEAN + bytes(500),
}
PACKED = {"plain": bytes, "gzip": gzip.compress, "BGZF": bgzip}


@pytest.fixture(autouse=True)
def _small_steps(monkeypatch, tmp_path):
    monkeypatch.setattr(files, "_READ_BYTES", 100)
    monkeypatch.setattr(byte_ranges, "_STEP_BYTES", 23)
    monkeypatch.chdir(tmp_path)


def outcome(read):
    """Returns the sequences and the warnings, or the error."""
    with warnings.catch_warnings(record=True, action="always") as warned:
        try:
            sequences = [(each.name, each.description, each.residues.tobytes()) for block in read() for each in block]
        except InputError as error:
            return str(error)
    return sequences, [str(each.message) for each in warned]


def in_pieces(path, threads=1):
    opened = Targets(path)
    opened.open(AMINO)

    def plan():
        parsed = yield (shard.parse for shard in opened)
        dealer = opened.fasta_shards
        summaries = [summary for _, summary in parsed]
        fasta_shards.warn_of_oddities(summaries, path, dealer._first_line, dealer._file.seems_garbled)
        return [block for block, _ in parsed]

    with open_runner(threads) as runner:
        [blocks] = opened.run(runner, [plan])
    return blocks


def cut_every(monkeypatch, size):
    monkeypatch.setattr(targets, "SHARD_RESIDUES", size)
    monkeypatch.setattr(targets, "MOST_SHARD_BYTES", size)


@pytest.mark.parametrize("pack", PACKED)
@pytest.mark.parametrize("name", SAVED)
def test_pieces_give_the_whole(name, pack, monkeypatch):
    Path("t").write_bytes(PACKED[pack](SAVED[name]))
    expected = outcome(lambda: read_sequence_blocks("t", AMINO))
    for size, threads in ((7, 1), (150, 2)):
        cut_every(monkeypatch, size)
        assert outcome(lambda threads=threads: in_pieces("t", threads)) == expected


@pytest.mark.parametrize("pack", PACKED)
def test_faults_beyond_the_head_of_a_file(pack, monkeypatch):
    """The first 16 kB are decoded when a file is opened, so only what comes later reaches a worker."""
    text = records(400)
    cut_every(monkeypatch, 2000)
    whole = PACKED[pack](text + ">x белок\nMK-V\n".encode("cp1251"))
    damaged = [whole[:at] + b"\xff\0\xff" + whole[at + 3 :] for at in range(len(whole) - 400, len(whole) - 40, 29)]
    faulty = [PACKED[pack](text + fault + CLEAN) for fault in (b"M\0K\n", b"%\n", bytes(300))]
    for number, content in enumerate([whole, whole[:-28], whole[:-100], *damaged, *faulty, faulty[1][:-40]]):
        path = f"t{number}"
        Path(path).write_bytes(content)
        assert outcome(lambda path=path: in_pieces(path, 2)) == outcome(
            lambda path=path: read_sequence_blocks(path, AMINO)
        )


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n", b"\r", b"\n\0"])
def test_a_cut_at_every_byte(line_end, monkeypatch):
    Path("t").write_bytes(records(3).replace(b"\n>", line_end + b">"))
    cut_every(monkeypatch, 1)
    assert outcome(lambda: in_pieces("t")) == outcome(lambda: read_sequence_blocks("t", AMINO))


def test_a_plain_gzip_member_among_the_blocks(monkeypatch):
    Path("t").write_bytes(bgzip(CLEAN) + gzip.compress(CLEAN) + bgzip(CLEAN))
    cut_every(monkeypatch, 100)
    assert outcome(lambda: in_pieces("t")) == outcome(lambda: read_sequence_blocks("t", AMINO))


@pytest.mark.parametrize(("pack", "kind"), [("plain", FastaRange), ("BGZF", FastaRange), ("gzip", FastaText)])
def test_who_reads(pack, kind, monkeypatch):
    Path("t").write_bytes(PACKED[pack](CLEAN))
    cut_every(monkeypatch, 100)
    opened = Targets("t")
    opened.open(AMINO)
    pieces = [fasta_shards._unwrapped(shard.piece) for shard in opened]
    assert len(pieces) >= 5
    assert {type(piece) for piece in pieces} == {kind}


def search(path, *options):
    """With these thresholds, which hits are stored depends on each target's index."""
    run = run_ours("hmmsearch", "--max", "-E", 3, "--noali", *options, "one.hmm", path)
    assert run.status == 0, run.stderr
    return stable_lines(run.stdout), run.stderr


@pytest.fixture
def text(monkeypatch):
    monkeypatch.setattr(files, "_READ_BYTES", 10_000)
    monkeypatch.setattr(byte_ranges, "_STEP_BYTES", 1000)
    Path("one.hmm").write_text(PROFILES.read_text().partition("//\n")[0] + "//\n")
    return b"".join(TARGETS.read_bytes().splitlines(keepends=True)[:200]) + b"A-A\n"


@pytest.fixture
def indices(monkeypatch):
    """Collects the index of every hit that each search has stored."""
    stored, rank_hits = [], hmmsearch.rank_hits

    def recording(result, *rest):
        rank_hits(result, *rest)
        stored.append([hit.index for hit in result.hits])

    monkeypatch.setattr(hmmsearch, "rank_hits", recording)
    return stored


@pytest.mark.parametrize("pack", PACKED)
def test_a_search_does_not_depend_on_the_cuts(pack, text, indices, monkeypatch):
    Path("t").write_bytes(PACKED[pack](text))
    expected = search("t")
    assert "line 201" in expected[1]
    cut_every(monkeypatch, 1500)
    for options in (["--cpu", 0], ["--cpu", 3], ["--checkpoint", "kept"], ["--checkpoint", "kept"]):
        assert search("t", *options) == expected
        assert indices[-1] == indices[0]


def test_the_bound_on_the_index_follows_the_results(text, monkeypatch):
    Path("t").write_bytes(text)
    cut_every(monkeypatch, 1500)
    blocks, compare = [], hmmsearch.compare
    monkeypatch.setattr(hmmsearch, "compare", lambda *given: blocks.append(given[1]) or compare(*given))
    search("t", "--cpu", 0)
    assert blocks[-1].start + len(blocks[-1]) == 100


def test_a_checkpoint_knows_the_bytes_of_each_range(text, monkeypatch):
    monkeypatch.setattr("hmmer_mpi.cli.running.resuming.file_content", lambda path: "samples, which miss the edit")
    cut_every(monkeypatch, 1500)
    Path("t").write_bytes(text)
    search("t", "--checkpoint", "kept")
    before = count_records(Path("kept"))
    Path("edited").write_bytes(text[:5000] + text[5000:].replace(b"LL", b"WW", 1))
    assert search("edited", "--checkpoint", "kept") == search("edited")
    assert count_records(Path("kept")) == before + 1


@pytest.mark.parametrize(
    ("command", "keeps"),
    [
        (["hmmsearch", "one.hmm"], False),
        (["jackhmmer", "-N", 1, "one.fa"], False),
        (["jackhmmer", "-N", 2, "one.fa"], True),
        (["jackhmmer", "-N", 1, "two.fa"], True),
    ],
)
def test_targets_are_kept_only_to_be_read_again(command, keeps, text, monkeypatch):
    Path("t").write_bytes(text)
    Path("one.fa").write_bytes(b">q\nMKVLEFPQAGHI\n")
    Path("two.fa").write_bytes(b">q\nMKVLEFPQAGHI\n" * 2)
    cut_every(monkeypatch, 5000)
    offers = []
    monkeypatch.setattr(fasta_shards.ParsedShards, "offer", lambda *given: offers.append(given))
    assert run_ours(*command, "t").status == 0
    assert bool(offers) == keeps
