import pytest
from support import run_hmmer


@pytest.fixture(scope="session")
def hmmer():
    """Runs a program of the reference: `hmmer("hmmsearch", profiles, targets).stdout`."""
    return run_hmmer


@pytest.fixture(autouse=True)
def _no_thread_count_from_the_shell(monkeypatch):
    monkeypatch.delenv("HMMER_NCPU", raising=False)
