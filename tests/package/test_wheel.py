"""The wheel, built from the sdist and installed outside the checkout. It borrows this environment's dependencies."""

import ast
import re
import shutil
import sys
import sysconfig
import venv
import zipfile
from importlib.metadata import PathDistribution
from pathlib import Path

import pytest

from hmmer_mpi import __version__
from hmmer_mpi.kernels.runtime import target

from helpers.support import EXAMPLES, PROFILES, TARGETS, run_hmmer, run_process, stable_lines

CHECKOUT = EXAMPLES.parent


def succeed(*command, **settings):
    run = run_process(*command, **settings)
    assert run.status == 0, run.stdout + run.stderr
    return run.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    # From a copy, since the lists that earlier builds left behind would hide a forgotten file.
    source = tmp_path_factory.mktemp("wheel") / "source"
    shutil.copytree(CHECKOUT, source, symlinks=True, ignore=shutil.ignore_patterns(".*", "*.egg-info", "build", "dist"))
    # One level is enough here, and its kernels are in the ordinary cache if the other tests have run.
    succeed(sys.executable, "tools/build_wheel.py", target.NAME, cwd=source)
    [path] = source.glob("dist/*.whl")
    return path


@pytest.fixture(scope="module")
def environment(wheel, tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    succeed(sys.executable, "-m", "pip", "--python", folder / "bin" / "python", "install", "--no-deps", wheel)
    # Python reads no .pth files in a folder that is added like this, so the editable install stays out of sight.
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(f"{sysconfig.get_path('purelib')}\n{sysconfig.get_path('platlib')}\n")
    return folder


@pytest.fixture
def command(environment, tmp_path, monkeypatch):
    """The installed `hmmer-mpi`, in an empty folder, with an empty cache and without an MPI library."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("MPI4PY_LIBMPI", str(tmp_path / "absent.so"))
    monkeypatch.setenv("HMMER_MPI_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    yield environment / "bin" / "hmmer-mpi"
    assert [path.name for path in tmp_path.rglob("*.o")] == [], "the wheel lacks these kernels"


def package_files():
    """With their names in the wheel. rglob does not enter the two linked folders by itself."""
    package = CHECKOUT / "hmmer_mpi"
    paths = (path for top in package.iterdir() for path in (top, *top.rglob("*")))
    return {str(path.relative_to(CHECKOUT)) for path in paths if path.is_file() and "__pycache__" not in path.parts}


def test_the_wheel_holds_the_whole_package_and_nothing_beside_it(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if not name.startswith(f"hmmer_mpi-{__version__}.dist-info/")}
    kernels = {name for name in names if re.fullmatch(r"hmmer_mpi/kernels/runtime/compiled/\w+\.o", name)}
    assert len(kernels) > 50
    assert names - kernels == package_files()


def test_the_wheel_is_tagged_for_its_platform(wheel):
    assert wheel.name.endswith(f"-py3-none-{re.sub('[-.]', '_', sysconfig.get_platform())}.whl")


def test_a_level_that_this_machine_cannot_run_is_refused(tmp_path):
    foreign = "aarch64" if target.MACHINE == "x86_64" else "x86-64-v3"
    run = run_process(sys.executable, CHECKOUT / "tools" / "build_wheel.py", foreign, "--outdir", tmp_path)
    assert run.status == 1
    assert run.stderr.startswith(f"This machine cannot run {foreign}")
    assert not list(tmp_path.iterdir())


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "require":
            yield node.args[0].value


def test_the_dependencies_are_the_libraries_that_are_imported(environment):
    [metadata] = environment.glob("lib/*/site-packages/hmmer_mpi-*.dist-info")
    lines = [line for line in PathDistribution(metadata).requires if not re.search('extra == "(dev|mpich)"', line)]
    declared = {re.match(r"\w+(-\w+)*", line)[0].replace("-", "_") for line in lines}
    sources = (CHECKOUT / name for name in package_files() if name.endswith(".py"))
    imported = {module.partition(".")[0] for path in sources for module in imported_modules(path)}
    assert imported - {*sys.stdlib_module_names, "compression", "hmmer_mpi"} == declared  # compression is new in 3.14
    assert [line for line in lines if ">=" not in line] == []


def test_the_installed_copy_is_what_runs(command, environment):
    assert succeed(command, "--version") == f"hmmer-mpi {__version__}\n"
    where = succeed(command.with_name("python"), "-c", "import hmmer_mpi.kernels as k; print(k.__file__)")
    assert Path(where).is_relative_to(environment)


def test_hmmsearch_gives_hmmers_report(command):
    search = ("hmmsearch", "--cut_ga", PROFILES, TARGETS)
    assert stable_lines(succeed(command, *search)) == stable_lines(run_hmmer(*search).stdout)


def test_no_job_of_warm_has_anything_to_compile(command):
    assert "all were compiled already" in succeed(command, "warm")
    assert "came with the wheel" in run_process(command, "doctor").stdout


def test_a_search_needs_no_home_that_it_can_write(command, tmp_path, monkeypatch):
    (tmp_path / "home").touch()  # Unlike a folder's permissions, a file in the way stops root too.
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("HMMER_MPI_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    assert succeed(command, "hmmsearch", PROFILES, TARGETS).endswith("[ok]\n")


def test_hhblits_finds_the_family_with_the_packaged_column_states(command):
    run_hmmer("hmmsearch", "-A", "families.sto", PROFILES, TARGETS)
    run_hmmer("hmmfetch", "-o", "PAS.hmm", PROFILES, "PAS")
    succeed(command, "hhdb", "build", "-o", "families", "families.sto")
    assert "\n  1 PF00989.28 PAS " in succeed(command, "hhblits", "-i", "PAS.hmm", "-d", "families")


def test_mpi_without_a_library_says_how_to_get_one(command):
    run = run_process(command, "hmmsearch", "--mpi", PROFILES, TARGETS)
    assert (run.status, run.stdout) == (1, "")
    assert re.fullmatch(r"Error: --mpi needs an MPI library.*module load.*pip install.*mpich.*\n", run.stderr)
