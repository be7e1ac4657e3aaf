import pytest
from support import HH_SUITE, run_hhsuite, run_hmmer


def pytest_make_parametrize_id(val, argname):
    """Keeps bytes out of the tests' names, on which the workers must agree: a gzip header holds the time of day."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def hmmer():
    """Runs a program of the reference: `hmmer("hmmsearch", profiles, targets).stdout`."""
    return run_hmmer


@pytest.fixture(scope="session")
def hhsuite():
    """Runs a program of HH-suite 3.3.0, as `hmmer` does. It has no wheel, so its tests are skipped without it."""
    if not (HH_SUITE / "hhsearch").exists():
        pytest.skip("needs HH-suite 3.3.0: apt-get install hhsuite, or set HH_SUITE to the folder of its programs")
    return run_hhsuite


@pytest.fixture(autouse=True)
def _no_thread_count_from_the_shell(monkeypatch):
    monkeypatch.delenv("HMMER_NCPU", raising=False)
