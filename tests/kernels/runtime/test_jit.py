"""How kernels are called, and how their machine code is kept."""

import sys
from typing import NamedTuple

import numpy as np
import pytest

from hmmer_mpi.kernels.runtime import cache, target
from hmmer_mpi.kernels.runtime.jit import Static, kernel
from hmmer_mpi.kernels.runtime.variants import Variant

from helpers.support import run_process


class Table(NamedTuple):
    cells: np.ndarray
    place: tuple[int, int]


@kernel
def echo(table, records, number, single, flag, constant):
    records[1].count = table.cells[table.place]
    return table.cells.shape[1], -number, single * single, not flag, constant + 1


@kernel
def product(a, b):
    return a * b


def test_every_kind_of_argument_and_result():
    cells = np.arange(6, dtype=np.int16).reshape(2, 3)
    cells.flags.writeable = False
    records = np.zeros(2, [("weight", "f4"), ("count", "i4")])
    single = np.float32(0.1)
    results = echo(Table(cells, (1, 2)), records, 1 << 40, single, True, Static(7))
    assert results == (3, -(1 << 40), float(single * single), False, 8)
    assert list(map(type, results)) == [int, int, float, bool, int]
    assert records["count"].tolist() == [0, 5]


@pytest.mark.parametrize("argument", [np.zeros(4)[::2], [1], "text", None])
def test_other_arguments_are_refused(argument):
    with pytest.raises(TypeError, match="kernels take"):
        product(argument, 1)


def test_denormals_are_flushed_inside_a_kernel_only():
    least = sys.float_info.min
    assert product(least, 0.5) == 0
    assert least * 0.5 * 2 == least


def test_a_second_process_needs_no_compiler(tmp_path):
    unneeded = ("numba", "compiler_process", *["llvmlite"] * ((target.SYSTEM, target.MACHINE) == ("linux", "x86_64")))
    script = (
        "import sys; from hmmer_mpi.kernels.filters.scores import null_nats\n"
        f"print(null_nats(1), [name for name in sys.modules if name.endswith({unneeded})] != [])"
    )
    runs = [run_process(sys.executable, "-c", script, env={"HMMER_MPI_CACHE": str(tmp_path)}) for _ in range(2)]
    nats = float(np.float32(np.log(0.25)))
    assert runs == [(0, f"{nats} True\n", ""), (0, f"{nats} False\n", "")]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HMMER_MPI_CACHE", str(tmp_path / "parent" / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return cache.preferred_folder()


@pytest.mark.parametrize("damage", [lambda _: b"", lambda stored: stored[:-1], lambda stored: stored[:-1] + b"?"])
def test_a_damaged_entry_is_rebuilt(folder, damage):
    assert cache.fetch("entry", lambda: b"first") == cache.fetch("entry", pytest.fail) == b"first"
    (folder / "entry").write_bytes(damage((folder / "entry").read_bytes()))
    assert cache.fetch("entry", lambda: b"second") == cache.fetch("entry", pytest.fail) == b"second"


def test_a_private_folder_stands_in_for_one_that_cannot_be_written(folder, tmp_path):
    folder.parent.touch()  # unlike a folder's permissions, a file in the way stops root too
    assert cache.fetch("entry", lambda: b"first") == cache.fetch("entry", pytest.fail) == b"first"
    [entry] = tmp_path.glob("hmmer-mpi-*/entry")
    entry.parent.chmod(0o777)
    assert cache.fetch("entry", lambda: b"not from a folder that others can write").startswith(b"not")


def test_the_working_folder_is_never_taken_for_the_cache(monkeypatch):
    monkeypatch.delenv("HMMER_MPI_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    monkeypatch.setenv("HOME", "/home/someone")
    assert str(cache.preferred_folder()) == "/home/someone/.cache/hmmer-mpi"
    monkeypatch.setattr("os.path.expanduser", str)  # as for a user who is not in the password file
    assert cache.preferred_folder().is_absolute()


def test_what_came_with_the_wheel_needs_no_cache(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "SHIPPED", tmp_path)
    (tmp_path / "entry").write_bytes(cache.sealed(b"shipped"))
    assert cache.fetch("entry", pytest.fail) == b"shipped"
    assert not folder.exists()


def test_the_symbol_follows_the_source_and_the_variant(tmp_path):
    for name, text in (("a", "X = 1"), ("b", "X = 1"), ("c", "X = 2")):
        (tmp_path / name).write_text(text)
    a, b, c = (Variant("module", str(tmp_path / name), "name", ()).symbol() for name in "abc")
    assert a == b
    assert len({a, c, Variant("module", str(tmp_path / "a"), "name", ("int64",)).symbol()}) == 3
