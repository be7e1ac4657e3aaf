"""A call that a resident worker serves gives what a process of its own gives."""

import os
import shutil
from pathlib import Path

import pytest

from helpers.sessions import ALONE, EXEC_OR_FAIL, open_files, session
from helpers.support import PROFILES, TARGETS, run_ours, run_process, stable_lines

SEARCH = "hmmsearch --cpu 1 one.hmm"
SETTLE = "sleep 0.05"  # more than a tick of the file system's clock, so that the next call keeps what it reads
# Each call but the first of a script meets a worker that has served the ones before it.
SCRIPTS = {
    "outputs": f"umask 027; {SEARCH} --tblout a -o b few.fa; umask 077; {SEARCH} --domtblout c few.fa",
    "directories": f"mkdir d; head -n 40 few.fa >d/few.fa; cp one.hmm d; {SEARCH} few.fa; cd d; {SEARCH} few.fa",
    "standard input": f"cat few.fa | {SEARCH} -; {SEARCH} /dev/stdin <few.fa; hmmstat - <one.hmm",
    "descriptors": f"{SEARCH} <(cat few.fa); {{ echo first >&3; {SEARCH} --tblout /dev/fd/3 few.fa; }} 3>t",
    "odd arguments": f"cp few.fa $'\\xff a'; {SEARCH} --tblout t $'\\xff a'; {SEARCH} $'\\xfe'; hmmstat ''",
    "help and errors": "hmmsearch -h; COLUMNS=60 hmmscan -h; hhmake -h; hmmsearch --no x; hmmstat absent",
    "closed pipe": "hmmemit --seed 1 -N 100000 one.hmm | head -n 2; echo ${PIPESTATUS[0]}; hmmstat one.hmm >/dev/full",
    "environment": f"{SEARCH} few.fa; HMMER_NCPU=x hmmsearch one.hmm few.fa; echo $?; hmmsearch one.hmm few.fa",
    "cores": "for cores in $FIRST_CORE $CORES; do taskset -c $cores hmmsearch --stats s -o /dev/null one.hmm few.fa;"
    " grep workers s; done; rm s",
    "file size limit": f"(ulimit -f 1; {SEARCH} -o big few.fa); echo $?; {SEARCH} -o big few.fa",
    "warnings": f"printf '>a\\nACGTACGTAGCTAGCATCGATCGA\\n' >dna; for n in 1 2 3; do {SEARCH} dna; {SETTLE}; done",
    "bad targets": f"(cat few.fa; echo 'AC!D') >bad; for n in 1 2 3; do {SEARCH} bad; echo $?; {SETTLE}; done",
    "changed targets": f"for n in 1 2 3; do {SEARCH} few.fa; {SETTLE}; done; touch -r few.fa time;"
    f" tr W A <few.fa >new; cat new >few.fa; touch -r time few.fa; {SEARCH} few.fa",
    "changed library": "head -n 3 few.fa >short.fa;"
    f" scan() {{ for file in few short few short; do hmmscan one.hmm $file.fa; {SETTLE}; done; }}; scan;"
    " hmmpress one.hmm; scan; sed -i 's/^NAME  ./NAME  @/' one.hmm; hmmscan one.hmm few.fa; hmmpress -f one.hmm; scan",
}


@pytest.fixture(scope="module")
def served():
    with session() as running:
        yield running


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("linked")
    run_ours("link", folder)
    return folder


@pytest.fixture
def work(tmp_path):
    return tmp_path / "work"


def run_script(script, programs, folder):
    """Returns all that a script prints and writes, in a fresh folder with a profile and a few sequences."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "one.hmm").write_text(PROFILES.read_text().partition("\n//\n")[0] + "\n//\n")
    (folder / "few.fa").write_text("\n>".join(TARGETS.read_text().split("\n>")[:30]) + "\n")
    cores = [str(core) for core in os.sched_getaffinity(0)]
    env = {"PATH": f"{programs}:{os.environ['PATH']}", "CORES": ",".join(cores), "FIRST_CORE": cores[0]}
    run = run_process("bash", "-c", script, env=env, cwd=folder)
    files = {path: (path.stat().st_mode, stable_lines(path)) for path in folder.iterdir() if path.is_file()}
    return run.status, stable_lines(run.stdout), run.stderr, files


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_served_call_is_like_a_process_of_its_own(name, served, linked, work):
    assert run_script(SCRIPTS[name], served.bin, work) == run_script(SCRIPTS[name], linked, work)


@pytest.mark.parametrize(
    "script",
    [
        f"{SEARCH} --mpi few.fa",
        f"PMI_SIZE=2 PMI_RANK=1 {SEARCH} few.fa",
        f"HMMER_MPI_TARGET=other {SEARCH} few.fa",
        f"ulimit -v 8000000; {SEARCH} few.fa",
        f"ulimit -t 1000; {SEARCH} few.fa",
        f"{SEARCH} few.fa >&-",
        f"{SEARCH} /dev/fd/7",
        f"{SEARCH} --tblout /dev/tty few.fa",
        f"{SEARCH} few.fa $(seq 60000)",
    ],
)
def test_a_call_that_no_worker_can_stand_in_for_runs_by_itself(script, served, work):
    assert run_script(script, served.bin, work)[0] == ALONE


def test_one_worker_serves_calls_in_turn_and_stops_reading_what_it_keeps(work):
    def bytes_read(worker):
        return int(Path(f"/proc/{worker}/io").read_text().split()[1])

    with session() as running:
        search = f"{SEARCH} -o /dev/null {TARGETS}"
        run_script(f"{search}; {search}; {SETTLE}; {search}; sleep 2; {search}", running.bin, work)
        [worker] = running.workers
        before = bytes_read(worker)
        assert run_script(search, running.bin, work)[0] == 0
        assert running.workers == [worker]
        assert bytes_read(worker) - before < TARGETS.stat().st_size


def files_held(running, folder):
    maps = "".join(Path(f"/proc/{worker}/maps").read_text() for worker in running.workers)
    names = [name for worker in running.workers for name in open_files(worker)] + maps.split()
    return {name for name in names if name.startswith(str(folder))}


def test_a_worker_lets_go_of_files_that_only_one_call_has_used(served, work):
    assert run_script("hmmpress one.hmm && hmmscan one.hmm few.fa", served.bin, work)[0] == 0
    assert not files_held(served, work)


@pytest.mark.parametrize(("file_system", "is_held"), [("ext4", True), ("nfs4", False)])
def test_no_file_stays_open_where_that_would_keep_its_folder_from_being_removed(file_system, is_held, tmp_path, work):
    device, mounts = tmp_path.stat().st_dev, tmp_path / "mounts"
    mounts.write_text(f"36 25 {os.major(device)}:{os.minor(device)} / /data rw shared:1 - {file_system} source rw\n")
    pretend = f"from hmmer_mpi.formats.io import keeping; keeping._MOUNTS = keeping.Path({str(mounts)!r});"
    script = f"hmmpress one.hmm && for n in 1 2 3; do hmmscan one.hmm few.fa || exit; {SETTLE}; done"
    with session((*EXEC_OR_FAIL[:-1], pretend + EXEC_OR_FAIL[-1])) as running:
        assert run_script(script, running.bin, work)[0] == 0
        assert bool(files_held(running, work)) == is_held
