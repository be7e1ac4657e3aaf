import gzip
import os
from collections import Counter
from pathlib import Path

import pytest

from hmmer_mpi.hh.profiles.context import find_context_file

from helpers.support import EASEL_TOOLS, HH_SUITE, run_hhsuite, run_hmmer, run_ours, run_process


def pytest_make_parametrize_id(val, argname):
    """Keeps bytes out of the tests' names, on which the workers must agree: a gzip header holds the time of day."""
    return argname if isinstance(val, bytes) else None


def pytest_terminal_summary(terminalreporter):
    """End the run by saying what was skipped and why, since a green run would otherwise hide it."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        terminalreporter.section("what was not tested", yellow=True)
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count:5} skipped, {reason}")


def need_reference(is_present, name, remedy):
    """Skip a test that has nothing to compare with. With NEED_REFERENCES=1, as in `.ci/run`, it fails."""
    if not is_present:
        stop = pytest.fail if os.environ.get("NEED_REFERENCES") == "1" else pytest.skip
        stop(f"needs {name}: {remedy}")


@pytest.fixture(scope="session")
def hmmer():
    """Runs a program of the reference: `hmmer("hmmsearch", profiles, targets).stdout`."""
    return run_hmmer


@pytest.fixture(scope="session")
def hhsuite():
    """Runs a program of HH-suite 3.3.0, as `hmmer` does. It has no wheel, so its tests are skipped without it."""
    remedy = "apt-get install hhsuite, or set HH_SUITE to the folder of its programs"
    need_reference((HH_SUITE / "hhsearch").exists(), "HH-suite 3.3.0", remedy)
    return run_hhsuite


@pytest.fixture(scope="session")
def easel(tmp_path_factory):
    """Runs a tool of Easel 0.48, as `hmmer` does. Debian ships the tools gzipped, so each is unpacked on first use."""
    remedy = "apt-get install hmmer-examples, or set EASEL_TOOLS to the folder of its gzipped tools"
    need_reference((EASEL_TOOLS / "esl-sfetch.gz").exists(), "Easel 0.48", remedy)
    folder = tmp_path_factory.mktemp("easel")

    def run_easel(tool, *args, check=True, **settings):
        if not (binary := folder / tool).exists():
            binary.write_bytes(gzip.decompress((EASEL_TOOLS / f"{tool}.gz").read_bytes()))
            binary.chmod(0o755)
        run = run_process(binary, *args, **settings)
        assert run.status == 0 or not check, run.stdout + run.stderr
        return run

    return run_easel


@pytest.fixture(scope="session")
def same_as_easel(easel):
    """Runs a command line with Easel's tool and with ours, demands the same standard output, and returns that."""

    def compare(*words):
        theirs, ours = easel(*words), run_ours(*words)
        assert ours.status == 0, ours.stderr
        assert ours.stdout.splitlines(keepends=True) == theirs.stdout.splitlines(keepends=True)
        return ours.stdout

    return compare


@pytest.fixture(scope="session")
def context_library():
    """For tests of the default pseudocounts. HH-suite has this library built in, and we look for its file."""
    remedy = "apt-get install hhsuite-data, or set HHLIB to the folder that holds data/context_data.crf"
    need_reference(find_context_file(), "HH-suite's context library", remedy)


@pytest.fixture(scope="session")
def reformat_script():
    script = Path("/usr/share/hhsuite/scripts/reformat.pl")
    need_reference(script.exists(), "HH-suite's reformat.pl", "apt-get install hhsuite")
    return script


@pytest.fixture(autouse=True)
def _no_thread_count_from_the_shell(monkeypatch):
    monkeypatch.delenv("HMMER_NCPU", raising=False)


def pytest_configure():
    """Let the scripts that tests start as processes import the helpers too."""
    folders = [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
