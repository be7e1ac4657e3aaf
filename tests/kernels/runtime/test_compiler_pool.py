"""Kernels that a run is expected to need are compiled ahead, several at a time."""

import threading
import time

import pytest

from hmmer_mpi.kernels.runtime import cache, compiler_pool, forecast, sources
from hmmer_mpi.kernels.runtime.variants import Variant

MODULE = "hmmer_mpi.kernels.filters.scores"
PARSE, FILTER, ALIGN, BUILD = (
    Variant(MODULE, sources.file_of(MODULE), name, ("tuple", None, ("array", "<f4", 2)))
    for name in ("parse", "filter", "align", "build")
)
PATIENCE_SECONDS = 120


@pytest.fixture(autouse=True)
def _invented_forecast(tmp_path, monkeypatch):
    monkeypatch.setenv("HMMER_MPI_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(forecast, "FILE", tmp_path / "forecast.txt")
    searches, builds = ["search:1", "scan:2"], ["build:3"]
    runs = {ALIGN: searches, PARSE: searches + builds, FILTER: searches, BUILD: builds}
    forecast.FILE.write_text(forecast.as_text(runs))
    forecast.runs_of_variants.cache_clear()
    yield
    forecast.runs_of_variants.cache_clear()


def use_pool(monkeypatch, size, compile):
    pool = compiler_pool._Pool(size)
    monkeypatch.setattr(compiler_pool.Compiler, "compile", lambda _, request: compile(request.variant.name))
    monkeypatch.setattr(compiler_pool, "_pool", lambda _: pool)
    return pool


def wait_until_idle(pool):
    while pool._seats_in_use:
        time.sleep(0.01)


def test_only_what_always_goes_with_a_kernel_is_expected():
    assert forecast.companions(FILTER) == [ALIGN, PARSE, FILTER]
    assert forecast.companions(PARSE) == [PARSE]
    assert forecast.companions(PARSE._replace(name="unknown")) == []


@pytest.mark.parametrize("command_line", [["hmmer-mpi", "build", "search"], ["/opt/bin/build", "-o"]])
def test_the_programs_name_foretells_more(command_line):
    assert forecast.companions(PARSE, command_line) == [PARSE, BUILD]
    assert forecast.companions(FILTER, command_line) == forecast.companions(FILTER)


def test_the_expected_kernels_are_compiled_together_and_once(monkeypatch):
    together, compiled = threading.Barrier(3, timeout=PATIENCE_SECONDS), []

    def compile(name):
        compiled.append(name)
        together.wait()
        return name.encode()

    pool = use_pool(monkeypatch, 3, compile)
    assert compiler_pool.compile_now(FILTER) == b"filter"
    wait_until_idle(pool)
    assert compiler_pool.compile_now(ALIGN) == b"align"
    assert sorted(compiled) == ["align", "filter", "parse"]
    assert not list(cache.preferred_folder().glob(".*"))


def test_a_forecast_that_is_out_of_date_harms_no_run(monkeypatch):
    pool = use_pool(monkeypatch, 2, {"filter": b"code"}.__getitem__)
    assert compiler_pool.compile_now(FILTER) == b"code"
    wait_until_idle(pool)
    assert len(list(cache.preferred_folder().iterdir())) == 1


def test_a_process_leaves_alone_the_cores_on_which_another_compiles(monkeypatch):
    pool = use_pool(monkeypatch, 2, str.encode)
    with cache.claim("seat0"), cache.claim("seat1"):
        assert compiler_pool.compile_now(FILTER) == b"filter"
        wait_until_idle(pool)
    assert len(list(cache.preferred_folder().iterdir())) == 1


@pytest.mark.parametrize("is_terminal", [False, True])
def test_only_a_terminal_is_told_and_only_once(monkeypatch, capsys, is_terminal):
    use_pool(monkeypatch, 1, str.encode)
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    for variant in (PARSE, BUILD):
        compiler_pool.compile_now(variant)
    assert capsys.readouterr().err.count("# Compiling the kernels that this run needs") == is_terminal
