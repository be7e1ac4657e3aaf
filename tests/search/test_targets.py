import errno
import gzip
import tracemalloc
from unittest import mock

import pytest

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.io import files
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.sequences.store_writer import press_sequences
from hmmer_mpi.search import targets as module
from hmmer_mpi.search.targets import Targets

from helpers.support import TARGETS


@pytest.fixture(autouse=True)
def small_shards(monkeypatch, tmp_path):
    monkeypatch.setattr(module, "SHARD_RESIDUES", 10_000)
    monkeypatch.setattr(files, "_READ_BYTES", 10_000)
    monkeypatch.setenv("TMPDIR", str(tmp_path))


def opened(path, **options):
    targets = Targets(path, **options)
    targets.open(AMINO)
    return targets


def content(shard):
    block = shard.value
    return block.start, [(column.data.tobytes(), column.offsets.tolist()) for column in block.columns]


@pytest.mark.parametrize("memory_bytes", [0, 50_000, 10**9])
def test_every_pass_gives_the_shards_of_a_store(tmp_path, memory_bytes):
    press_sequences([TARGETS], tmp_path / "store")
    expected = list(map(content, opened(tmp_path / "store")))
    assert len(expected) > 10
    (tmp_path / "once").write_bytes(gzip.compress(TARGETS.read_bytes()))
    targets = opened(tmp_path / "once", memory_bytes=memory_bytes)
    (tmp_path / "once").unlink()
    ahead = iter(targets)
    assert [content(next(ahead)) for _ in range(5)] == expected[:5]
    assert [(content(a), content(b)) for a, b in zip(targets, targets, strict=True)] == [(e, e) for e in expected]
    assert list(map(content, ahead)) == expected[5:]
    assert [path.name for path in tmp_path.iterdir()] == ["store"]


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
    (tmp_path / "bad").write_bytes(TARGETS.read_bytes() + b"?\n")
    targets = opened(tmp_path / "bad")
    for _ in range(3):
        with pytest.raises(InputError, match="line 801"):
            list(targets)


def test_a_database_has_its_own_Z(tmp_path):
    (tmp_path / "text").write_text("#15 2 2 1 5 1 9 today\n>1 10\nMKVLEFPQAGHI\n>2 01\nMKV\n")
    press_sequences([tmp_path / "text"], tmp_path / "store")
    for name in ("text", "store"):
        targets = opened(tmp_path / name, database=2)
        assert (targets.Z, [each.name for shard in targets for each in shard.value]) == (9, ["2"])
        assert opened(tmp_path / name).Z is None


def test_a_full_disk():
    targets = opened(TARGETS, memory_bytes=0)
    full = mock.patch("os.pwrite", side_effect=OSError(errno.ENOSPC, "No space left on device"))
    with full, pytest.raises(HmmerMpiError, match=r"No space left on device\. Set TMPDIR"):
        list(targets)
    with pytest.raises(HmmerMpiError, match="No space left"):
        list(targets)
