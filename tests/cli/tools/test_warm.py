import ast
import sys
import threading
from importlib import import_module
from pathlib import Path

import pytest

import hmmer_mpi
from hmmer_mpi.cli.tools import warm
from hmmer_mpi.kernels.filters import scores, ssv
from hmmer_mpi.kernels.runtime import cache, forecast, jit, loader, target, variants

from helpers.support import run_ours

PACKAGE = Path(hmmer_mpi.__file__).parent


def named_outside_kernels(module, node):
    """The kernels that plain Python code under `node` names, as `kernel` or as `module.kernel`."""
    if isinstance(node, ast.FunctionDef) and isinstance(getattr(module, node.name, None), jit.Kernel):
        return
    found = None
    if isinstance(node, ast.Name):
        found = getattr(module, node.id, None)
    elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        found = getattr(getattr(module, node.value.id, None), node.attr, None)
    if isinstance(found, jit.Kernel):
        yield found
    for child in ast.iter_child_nodes(node):
        yield from named_outside_kernels(module, child)


def entry_kernels():
    for folder in PACKAGE.iterdir():
        for path in folder.rglob("[!_]*.py"):
            if "mpi" not in path.relative_to(PACKAGE).parts:  # importing those would start MPI
                module = import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
                yield from named_outside_kernels(module, ast.parse(path.read_text()))


@pytest.fixture(autouse=True)
def _no_compiling_left_over():
    """What an earlier test has asked to be compiled ahead would otherwise land in this test's cache."""
    for thread in threading.enumerate():
        if thread.name == "compiling":
            thread.join()


def test_every_kernel_that_python_calls_is_warmed(monkeypatch):
    """This uses the ordinary cache, so it compiles only what no test has needed before."""
    called, panel_sizes, call = set(), set(), jit.Kernel.__call__

    def spy(kernel, *arguments):
        called.add(kernel)
        if kernel is ssv._scan_tape:
            panel_sizes.add(arguments[1])
        return call(kernel, *arguments)

    monkeypatch.setattr(jit.Kernel, "__call__", spy)
    for name, module in list(sys.modules.items()):  # what earlier tests have left would spare some calls
        for value in vars(module).values() if name.startswith("hmmer_mpi") else ():
            if hasattr(value, "cache_clear") and value is not loader._engine:
                value.cache_clear()
    run = run_ours("warm")
    assert (run.status, run.stderr) == (0, "")
    assert str(cache.preferred_folder()) in run.stdout
    wanted = set(entry_kernels())
    assert len(wanted) > 50
    assert panel_sizes >= set(ssv.PANEL_SIZES)
    left_out = sorted(f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}" for kernel in wanted - called)
    assert not left_out, f"no job of warm_jobs.py calls {', '.join(left_out)}"
    in_vain = sorted(
        variant.name for variant in forecast.runs_of_variants() if variant.symbol() not in variants.fetched
    )
    assert not in_vain, f"run `make forecast`, since it is out of date for {', '.join(in_vain)}"


@pytest.mark.parametrize("below", ["", "cache"])
def test_a_cache_that_cannot_be_made_is_refused(tmp_path, monkeypatch, below):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HMMER_MPI_CACHE", str(tmp_path / "file" / below))
    run = run_ours("warm")
    assert run.status == 1
    assert "Set HMMER_MPI_CACHE" in run.stderr


@pytest.fixture
def no_jobs(monkeypatch):
    monkeypatch.setattr(warm, "JOBS", [])
    monkeypatch.setattr(forecast, "runs_of_variants", dict)


@pytest.fixture
def one_kernel(tmp_path, monkeypatch, no_jobs):
    """`warm` has one small kernel to compile, which this process has not loaded, and a temporary folder of its own."""
    monkeypatch.setattr(warm, "JOBS", [lambda _: jit.kernel(scores.null_loop.function)(1)])
    monkeypatch.setenv("TMPDIR", str(tmp_path))


def warmed():
    run = run_ours("warm")
    assert (run.status, run.stderr) == (0, "")
    return {label: text.strip() for label, _, text in (line.partition(":") for line in run.stdout.splitlines())}


@pytest.mark.usefixtures("one_kernel")
def test_one_cache_serves_unlike_levels(tmp_path, monkeypatch):
    monkeypatch.setenv("HMMER_MPI_CACHE", str(tmp_path / "cache"))
    names = [target.NAME, "generic,"]
    outcomes = []
    for name in 2 * names:
        monkeypatch.setattr(target, "NAME", name)
        outcomes.append(warmed()["Kernels"])
    assert outcomes == 2 * ["1 compiled"] + 2 * ["all were compiled already"]


@pytest.mark.usefixtures("one_kernel")
def test_a_home_that_cannot_be_written_has_a_stand_in(tmp_path, monkeypatch):
    (tmp_path / "home").touch()  # unlike a folder's permissions, a file in the way stops root too
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("HMMER_MPI_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    said = warmed()
    [entry] = tmp_path.glob("hmmer-mpi-*/*.o")
    assert said["Cache"].startswith(f"{entry.parent}, since {tmp_path / 'home'}")

    monkeypatch.setenv("HMMER_MPI_CACHE", str(tmp_path / "cache"))
    assert warmed()["Kernels"] == "1 compiled"
    assert (tmp_path / "cache" / entry.name).exists()


@pytest.mark.usefixtures("no_jobs")
def test_bytecode_is_written_for_the_linked_folders_too(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "pycache_prefix", str(tmp_path))
    assert warmed()["Bytecode"] == "compiled"
    assert {"warm", "ssv", "fasta"} <= {path.name.partition(".")[0] for path in tmp_path.rglob("*.pyc")}


@pytest.mark.usefixtures("no_jobs")
def test_a_read_only_installation_is_no_failure(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(sys, "pycache_prefix", str(tmp_path / "file"))
    assert "read-only" in warmed()["Bytecode"]
