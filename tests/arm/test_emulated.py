"""Compiles every kernel for ARM, runs it there under qemu, and compares all outputs with those of this machine.

Debian's packages and the wheels for ARM are unpacked under build/arm. Nothing is installed, so any user can run this.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from helpers import neon
from helpers.support import RUN_COMMENTS

TESTS = Path(__file__).absolute().parents[1]
BUILD = TESTS.parent / "build" / "arm"
ROOT, WHEELS, KERNELS = BUILD / "root", BUILD / "wheels", BUILD / "kernels"
QEMU = BUILD / "qemu" / "usr" / "bin" / "qemu-aarch64-static"
PROCESSOR = "cortex-a53"
"""It has only the instructions of the first 64-bit ARM."""
PACKAGES = ("numpy", "llvmlite", "click", "platformdirs", "tqdm", "isal", "zlib-ng", "backports.zstd")

_OF_THE_RUN = re.compile(rb"(?m)^(?:%s).*" % "|".join(map(re.escape, RUN_COMMENTS)).encode())


def obtain(what, *command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        pytest.skip(f"needs {what}, which could not be had: {done.stderr.strip()[-300:]}")


def unpack_debian_packages(downloads):
    """apt gets lists of its own, so the system's architectures stay as they are."""
    for folder in ("lists/partial", "archives/partial"):
        (downloads / folder).mkdir(parents=True)
    (downloads / "status").touch()
    apt = ["apt-get", "-qq", "-y", "-oAPT::Architecture=arm64", "-oAPT::Architectures::=arm64"]
    apt += ["-oAPT::Architectures::=amd64", "-oDebug::NoLocking=1", f"-oDir::Cache={downloads}"]
    apt += [f"-oDir::State::Lists={downloads}/lists", f"-oDir::State::status={downloads}/status"]
    obtain("Debian's lists of packages", *apt, "update")
    obtain("Debian's Python for arm64", *apt, "install", "-d", "--no-install-recommends", "python3", "libstdc++6")
    obtain("Debian's qemu-user-static", *apt, "download", "qemu-user-static:amd64", cwd=downloads)
    for packages, destination in ((downloads / "archives", ROOT), (downloads, BUILD / "qemu")):
        for package in packages.glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, destination], check=True)


@pytest.fixture(scope="module")
def emulated_python(tmp_path_factory):
    if platform.machine() != "x86_64" or not shutil.which("apt-get"):
        pytest.skip("needs Debian on x86-64")
    BUILD.mkdir(parents=True, exist_ok=True)
    if not QEMU.exists():
        unpack_debian_packages(tmp_path_factory.mktemp("debian"))
    python = (ROOT / "usr" / "bin" / "python3").resolve()
    if not WHEELS.exists():
        # The compiler and the emulated process must agree on NumPy's version, which is part of a kernel's name.
        wanted = [f"{name}=={metadata.version(name)}" if name in ("numpy", "llvmlite") else name for name in PACKAGES]
        pip = [sys.executable, "-m", "pip", "install", "--no-compile", "--only-binary=:all:", f"--target={WHEELS}"]
        pip += ["--platform=manylinux_2_28_aarch64", "--platform=manylinux2014_aarch64"]
        obtain("wheels for aarch64", *pip, f"--python-version={python.name.removeprefix('python')}", *wanted)
    return [QEMU, "-cpu", PROCESSOR, "-L", ROOT, python, "-s"]


@pytest.fixture(scope="module")
def on_arm(emulated_python, tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    KERNELS.mkdir(exist_ok=True)
    search_path = os.pathsep.join(map(str, (TESTS.parent, TESTS, WHEELS)))
    settings = {"HMMER_MPI_CACHE": str(KERNELS), "PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}
    command = [*emulated_python, TESTS / "arm" / "jobs.py", folder, sys.executable]
    subprocess.run(command, env=os.environ | settings, check=True)
    return folder


def outputs_in(folder):
    """Return each file's bytes, without the lines that tell where and how fast it was made."""
    files = sorted((folder / "outputs").glob("*/*"))
    return {str(path.relative_to(folder)): _OF_THE_RUN.sub(b"", path.read_bytes()) for path in files}


def test_arm_writes_the_same_bytes(on_arm, tmp_path):
    subprocess.run([sys.executable, TESTS / "arm" / "jobs.py", tmp_path], check=True)
    theirs, ours = outputs_in(on_arm), outputs_in(tmp_path)
    assert b">> " in ours["outputs/000-hmmsearch/printed"]
    assert list(theirs) == list(ours)
    assert [name for name in ours if theirs[name] != ours[name]] == [], f"compare {on_arm} with {tmp_path}"


@pytest.mark.parametrize("name", neon.HOT_LOOPS)
def test_a_hot_loop_is_neon(on_arm, name):
    loop, rows = neon.HOT_LOOPS[name], map(str.split, (on_arm / "kernels.tsv").read_text().splitlines())
    symbols = [symbol for kernel, symbol in rows if kernel == loop.kernel]
    assert symbols
    for symbol in symbols:
        neon.check_loop((KERNELS / f"{symbol}.s").read_text(), loop)
