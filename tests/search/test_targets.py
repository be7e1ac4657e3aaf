import errno
import gzip
import io
import tracemalloc
from unittest import mock

import pytest

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.io import files
from hmmer_mpi.formats.io.changes import FileWatch
from hmmer_mpi.formats.io.spool import Spool
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.formats.sequences.store_writer import press_sequences
from hmmer_mpi.search import replay
from hmmer_mpi.search import targets as module
from hmmer_mpi.search.targets import Targets

from helpers.support import TARGETS


@pytest.fixture(autouse=True)
def small_shards(monkeypatch, tmp_path):
    monkeypatch.setattr(module, "SHARD_RESIDUES", 10_000)
    monkeypatch.setattr(module, "MOST_SHARD_BYTES", 10_000)
    monkeypatch.setattr(files, "_READ_BYTES", 10_000)
    monkeypatch.setenv("TMPDIR", str(tmp_path))


def opened(path, **options):
    targets = Targets(path, **options)
    targets.open(AMINO)
    return targets


def content(shard):
    block = shard.value
    return block.start, [(column.data.tobytes(), column.offsets.tolist()) for column in block.columns]


def as_genbank(sequences):
    records = (f"LOCUS       {each.name}\nORIGIN\n        1 {AMINO.decode(each.residues)}\n//\n" for each in sequences)
    return "".join(records).encode()


def pipe_in(monkeypatch, data):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    return "-"


@pytest.mark.parametrize("memory_bytes", [0, 50_000, 10**9])
@pytest.mark.parametrize("is_piped", [False, True])
@pytest.mark.parametrize("form", ["plain", "gzip", "genbank"])
def test_every_pass_gives_the_same_shards(tmp_path, monkeypatch, form, is_piped, memory_bytes):
    [whole] = read_sequence_blocks(TARGETS, AMINO)
    text = TARGETS.read_bytes()
    data = {"plain": text, "gzip": gzip.compress(text), "genbank": as_genbank(whole)}[form]
    (tmp_path / "once").write_bytes(data)
    expected = [content(shard)[1] for shard in opened(tmp_path / "once")]
    assert len(expected) > 10
    assert b"".join(columns[0][0] for columns in expected) == whole.residues.data.tobytes()
    spools = []
    monkeypatch.setattr(replay, "Spool", lambda: spools.append(Spool()) or spools[-1])
    targets = opened(pipe_in(monkeypatch, data) if is_piped else tmp_path / "once", memory_bytes=memory_bytes)
    (tmp_path / "once").unlink()
    ahead = iter(targets)
    assert [content(next(ahead))[1] for _ in range(5)] == expected[:5]
    pairs = zip(targets, targets, strict=True)
    assert [(content(a)[1], content(b)[1]) for a, b in pairs] == [(each, each) for each in expected]
    assert [content(shard)[1] for shard in ahead] == expected[5:]
    assert bool(spools) == (is_piped and memory_bytes < len(text))
    assert not list(tmp_path.iterdir())


def test_a_checkpoint_of_version_1_gets_the_shards_of_a_store(tmp_path):
    press_sequences([TARGETS], tmp_path / "store")
    targets = opened(TARGETS)
    targets._checkpoint_version = 1
    assert list(map(content, targets)) == list(map(content, opened(tmp_path / "store")))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_that_changes_between_passes_is_named(tmp_path, pack):
    (path := tmp_path / "targets").write_bytes(pack(TARGETS.read_bytes()))

    def read_twice():
        targets = opened(path, memory_bytes=0)
        list(map(content, targets))
        with path.open("ab") as file:
            file.write(pack(b">new\nMKV\n"))
        list(map(content, targets))

    with pytest.raises(InputError, match="targets: the file was changed during the run"), FileWatch().in_force():
        read_twice()


def test_memory_does_not_follow_the_database(tmp_path):
    (tmp_path / "big").write_bytes(TARGETS.read_bytes() * 20)
    list(opened(TARGETS, memory_bytes=0))  # loads the code
    tracemalloc.start()
    try:
        targets = opened(tmp_path / "big", memory_bytes=100_000)
        assert [sum(len(shard.value) for shard in targets) for _ in range(2)] == [8000, 8000]
        assert tracemalloc.get_traced_memory()[1] < (tmp_path / "big").stat().st_size / 3
    finally:
        tracemalloc.stop()


def test_every_pass_meets_the_error(tmp_path):
    (tmp_path / "bad").write_bytes(gzip.compress(TARGETS.read_bytes() + b"?\n"))
    targets = opened(tmp_path / "bad")
    for _ in range(3):
        with pytest.raises(InputError, match="line 801"):
            list(map(content, targets))


def test_a_database_has_its_own_Z(tmp_path):
    (tmp_path / "text").write_text("#15 2 2 1 5 1 9 today\n>1 10\nMKVLEFPQAGHI\n>2 01\nMKV\n")
    press_sequences([tmp_path / "text"], tmp_path / "store")
    for name in ("text", "store"):
        targets = opened(tmp_path / name, database=2)
        assert (targets.Z, [each.name for shard in targets for each in shard.value]) == (9, ["2"])
        assert opened(tmp_path / name).Z is None


def test_a_full_disk(monkeypatch):
    targets = opened(pipe_in(monkeypatch, TARGETS.read_bytes()), memory_bytes=0)
    full = mock.patch("os.pwrite", side_effect=OSError(errno.ENOSPC, "No space left on device"))
    with full, pytest.raises(HmmerMpiError, match=r"No space left on device\. Set TMPDIR"):
        list(targets)
    with pytest.raises(HmmerMpiError, match="No space left"):
        list(targets)
