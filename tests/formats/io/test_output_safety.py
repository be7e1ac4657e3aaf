"""Outputs as wrappers hand them to us, on full disks, under signals, and on file systems like NFS."""

import errno
import fcntl
import mmap
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io.atomic import drafts, overwriting
from hmmer_mpi.formats.io.atomic.file_sets import replacing_together
from hmmer_mpi.formats.io.outputs import open_output

from helpers.support import OPEN_MPI_SETTINGS, PROFILES, TARGETS, TIMEOUT_SECONDS, mpiexec, run_ours, run_process

OUT = Path("out")
ALIGNMENT = ">a\nMKVLAAGIDEWCHHRST\n>b\nMKVLSAGIDEWCHHKST\n"
IMPORTS = "import os, signal; from hmmer_mpi.formats.io.outputs import open_output\n"
LIKE_NFS = "import os; os.O_TMPFILE = os.O_DIRECTORY\n"  # which makes every such open fail
MAIN = "from hmmer_mpi.cli.main import main; main()"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["local", "like NFS"])
def prelude(request, monkeypatch):
    """Runs a test with and without files that are made nameless. Gives the code that does so in another process."""
    if request.param == "local":
        return ""
    monkeypatch.setattr(os, "O_TMPFILE", os.O_DIRECTORY)
    return LIKE_NFS


def write(data, **settings):
    with open_output(OUT, **settings) as output:
        output.write(data)


def files():
    return {path.name: path.read_text() for path in Path().iterdir()}


def identity(path):
    status = path.stat()
    return status.st_ino, status.st_uid, status.st_gid, status.st_mode


def give_away(path):
    path.chmod(0o660)
    with suppress(OSError):  # only root may
        os.chown(path, 1234, 5678)


@pytest.mark.parametrize("old", ["", "o", "old", "old and longer"])
@pytest.mark.parametrize("new", ["", "new"])
def test_an_existing_file_keeps_its_inode_owner_and_mode(prelude, monkeypatch, old, new):
    monkeypatch.setattr(drafts, "_COPY_BYTES", 2)
    OUT.write_text(old)
    give_away(OUT)
    Path("link").hardlink_to(OUT)
    before = identity(OUT)
    write(new)
    assert (files(), identity(OUT)) == ({"out": new, "link": new}, before)


@pytest.mark.parametrize("mapped", [False, True])
def test_a_new_file_has_the_usual_mode(prelude, mapped):
    write("new", mapped=mapped)
    Path("plain").touch()
    assert (files(), OUT.stat().st_mode) == ({"out": "new", "plain": ""}, Path("plain").stat().st_mode)


@pytest.mark.parametrize(
    ("words", "start"),
    [
        (["hmmbuild", "--amino", "OUT", "in.afa"], b"HMMER3/f"),
        (["hmmscan", "-o", "OUT", PROFILES, "in.afa"], b"# hmmscan"),
        (["hmmsearch", "--tblout", "OUT", PROFILES, "in.afa"], b"#   "),
        (["hhmake", "-i", "in.afa", "-nocontxt", "-o", "OUT"], b"HHsearch"),
        (["seqpress", "--amino", "-o", "OUT", "in.afa"], b"\x89HDF"),
    ],
)
def test_a_caller_that_keeps_its_file_open_reads_the_result(words, start):
    Path("in.afa").write_text(ALIGNMENT)
    with tempfile.NamedTemporaryFile(dir=".") as held:
        assert run_ours(*(held.name if word == "OUT" else word for word in words)).status == 0
        assert held.read().startswith(start)


def test_a_mapped_file_stays_as_it_was_for_its_readers(prelude):
    OUT.write_text("old")
    give_away(OUT)
    before = identity(OUT)
    with OUT.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as seen:
        write("newer", mapped=True)
        assert seen[:] == b"old"
    assert (files(), identity(OUT)[1:]) == ({"out": "newer"}, before[1:])


def test_a_mapped_file_with_a_fixed_name_is_overwritten_only_if_nobody_reads_it(monkeypatch):
    def busy(*_):
        raise OSError(errno.EBUSY, "busy")

    monkeypatch.setattr(Path, "replace", busy)
    OUT.write_text("old and longer")
    with OUT.open("rb"), pytest.raises(HmmerMpiError, match="out: cannot write it: it is in use"):
        write("new", mapped=True)
    assert files() == {"out": "old and longer"}
    write("new", mapped=True)
    assert files() == {"out": "new"}


def test_a_file_is_written_though_its_folder_may_not_be(monkeypatch):
    def refusing(path, flags, *mode):
        if flags & os.O_RDWR and Path.cwd() in (Path(path), Path(path).parent):
            raise OSError(errno.EROFS, "Read-only file system")
        return real(path, flags, *mode)

    OUT.write_text("old")
    real = os.open
    monkeypatch.setattr(os, "open", refusing)
    write("newer")
    assert files() == {"out": "newer"}


@pytest.mark.parametrize("new", ["NEW", "NEW AND MUCH LONGER"])
def test_a_failure_at_any_write_leaves_the_old_content(prelude, monkeypatch, new):
    def failing(*args):
        if next(writes) == fatal:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*args)

    real = os.pwrite
    monkeypatch.setattr(os, "pwrite", failing)
    monkeypatch.setattr(drafts, "_COPY_BYTES", 2)
    OUT.write_text("old text")
    for fatal in count():  # noqa: B007
        writes = count()
        with suppress(HmmerMpiError):
            write(new)
            break
        assert files() == {"out": "old text"}
    assert fatal >= 4
    assert files() == {"out": new}


@pytest.mark.parametrize(("target", "size"), [("disk/out", 100_000), ("disk/out", 40_000), ("mounted", 100_000)])
def test_a_disk_that_is_really_full_costs_no_old_content(target, size):
    if not shutil.which("unshare") or run_process("unshare", "-rm", "mount", "-t", "tmpfs", "none", ".").status:
        pytest.skip("needs a mount namespace")
    code = f"{IMPORTS}with open_output({target!r}) as output: output.write(bytes({size}))"
    script = (
        "mkdir disk; mount -t tmpfs -o size=64k none disk; echo old > disk/out; touch mounted; "
        f"mount --bind disk/out mounted; {shlex.join([sys.executable, '-c', code])}; cat disk/out; ls -A disk"
    )
    run = run_process("unshare", "-rm", "sh", "-c", script)
    assert f"{target}: cannot write it: No space left" in run.stderr
    assert run.stdout == "old\nout\n"


def test_a_lock_of_the_caller_does_not_stop_us(monkeypatch):
    def taken(*_):
        raise BlockingIOError

    monkeypatch.setattr(fcntl, "lockf", taken)
    monkeypatch.setattr(overwriting, "_LOCK_WAIT_SECONDS", 0.02)
    OUT.touch()
    write("new")
    assert files() == {"out": "new"}


@pytest.fixture
def synced(monkeypatch):
    """For each fsync, the inode and the names that the working directory showed then."""
    calls = []
    monkeypatch.setattr(
        os, "fsync", lambda file: calls.append((os.fstat(file).st_ino, set(map(str, Path().iterdir()))))
    )
    return calls


@pytest.mark.parametrize(
    ("words", "names"),
    [
        (["seqpress", "-o", "out", TARGETS], ["out"]),
        (["hmmpress", "lib"], ["lib.h3m", "lib.h3f", "lib.h3p", "lib.h3i"]),
        (["hhdb", "build", "--nocontxt", "-o", "db", "in.a3m"], ["db_a3m.ffdata", "db_cs219.ffindex"]),
        (["hmmsearch", "--checkpoint", "kept", "-o", "out", "--tblout", "tbl", "lib", "in.a3m"], ["out", "tbl"]),
    ],
)
def test_lasting_files_reach_the_disk_before_their_names_do(prelude, synced, words, names):
    shutil.copy(PROFILES, "lib")
    Path("in.a3m").write_text(ALIGNMENT)
    assert run_ours(*words).status == 0
    for name in names:
        assert any(inode == Path(name).stat().st_ino and name not in shown for inode, shown in synced)
        assert any(inode == Path().stat().st_ino and name in shown for inode, shown in synced)


def test_an_ordinary_run_does_not_wait_for_the_disk(prelude, synced):
    Path("in.fa").write_text(ALIGNMENT)
    OUT.write_text("old")
    assert run_ours("hmmsearch", "-o", OUT, "--tblout", "tbl", PROFILES, "in.fa").status == 0
    assert synced == []


def has_a_draft_open(process):
    with suppress(OSError):
        return any(link.readlink().parent == Path.cwd() for link in Path(f"/proc/{process.pid}/fd").iterdir())
    return False


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_to_seqpress_leaves_nothing(prelude, number):
    command = [sys.executable, "-c", prelude + MAIN, "seqpress", "-o", OUT, "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not has_a_draft_open(process):
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.01)
        process.send_signal(number)
        assert process.wait(TIMEOUT_SECONDS) == -number
    assert files() == {}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_waits_until_a_file_is_overwritten(number):
    OUT.write_text("old")
    code = (
        "def pwrite(file, data, start, real=os.pwrite):\n"
        f"    if os.path.samestat(os.fstat(file), os.stat('out')): signal.raise_signal({number})\n"
        "    return real(file, data, start)\n"
        "os.pwrite = pwrite\n"
    )
    run = run_process(sys.executable, "-c", f"{IMPORTS}{code}with open_output('out') as output: output.write('newer')")
    assert (run.status, files()) == (-number, {"out": "newer"})


def test_a_signal_that_the_waiting_main_thread_has_missed_still_ends_the_run():
    code = (
        "import threading\n"
        "with open_output('out', mapped=True):\n"
        "    threading.Timer(0.1, signal.raise_signal, [signal.SIGTERM]).start()\n"
        "    os.read(os.pipe()[0], 1)"
    )
    assert (run_process(sys.executable, "-c", LIKE_NFS + IMPORTS + code).status, files()) == (-signal.SIGTERM, {})


def test_a_signal_leaves_nothing_of_a_database_update(prelude):
    code = (
        "from hmmer_mpi.formats.io.atomic.file_sets import replacing_together\n"
        "with replacing_together('db') as new, open_output(new / 'db_a', mapped=True):\n"
        "    signal.raise_signal(signal.SIGTERM)"
    )
    assert (run_process(sys.executable, "-c", prelude + IMPORTS + code).status, files()) == (-signal.SIGTERM, {})


def test_the_handlers_of_a_caller_are_as_they_were(prelude):
    before = list(map(signal.getsignal, signal.valid_signals()))
    for mapped in (False, False, True):
        write("new", mapped=mapped)
    with replacing_together("db"):
        pass
    assert list(map(signal.getsignal, signal.valid_signals())) == before


def test_a_launcher_whose_reader_has_left_leaves_no_draft(prelude):
    Path("many.hmm").write_text(PROFILES.read_text() * 20)
    words = ["hmmsearch", "--mpi", "--tblout", "tbl", "many.hmm", str(TARGETS)]
    launch = shlex.join([mpiexec(), "-n", "2", sys.executable, "-c", prelude + MAIN, *words])
    run = run_process("sh", "-c", f"{launch} | head -n 1", env=OPEN_MPI_SETTINGS)
    assert run.stdout.startswith("# hmmsearch")
    assert not list(Path().glob(".*.part"))


def leave_a_draft(host):
    """Kills a run on that host while it writes a store on a file system like NFS."""
    before = set(Path().iterdir())
    code = (
        f"real = os.uname(); os.uname = lambda: os.uname_result((real[0], {host!r}, *real[2:]))\n"
        "with open_output('out', mapped=True): signal.raise_signal(signal.SIGKILL)"
    )
    run_process(sys.executable, "-c", LIKE_NFS + IMPORTS + code)
    (draft,) = set(Path().iterdir()) - before
    return draft


def test_only_the_dead_drafts_of_this_node_are_swept(monkeypatch):
    """Where locks are local to a node, another node's live draft looks like a dead one."""
    monkeypatch.setattr(os, "O_TMPFILE", os.O_DIRECTORY)
    foreign, dead = leave_a_draft("another-node"), leave_a_draft(os.uname().nodename)
    with open_output(OUT, mapped=True) as live:
        assert not dead.exists()
        write("first", mapped=True)
        live.write("second")
    assert files() == {"out": "second", foreign.name: ""}
