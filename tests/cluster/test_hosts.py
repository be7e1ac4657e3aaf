"""Runs across four hosts that share no memory, scratch space, kernel cache or inputs: `make test-cluster`."""

import json
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from hmmer_mpi.kernels.runtime.cache import preferred_folder
from hmmer_mpi.parallel.mpi.grouping import UNGROUPED_RANKS

from helpers import hosts, small_tasks
from helpers.hosts import HOSTS
from helpers.small_tasks import INPUTS, KEEP, KEPT, command, count_records, outputs
from helpers.support import TIMEOUT_SECONDS, run_ours

NO_GATE = 10**9
IMPATIENT = {"HMMER_MPI_STALL_SECONDS": "6", "SILENT_LEAD_SECONDS": "20"}
# With two ranks on each host, the leaders are ranks 1, 3, 5 and 7, and each group but the last spans two hosts.
GROUPS = {"ranks_per_host": 2, "HMMER_MPI_GROUP_RANKS": "2"}


@pytest.fixture
def network(tmp_path, monkeypatch):
    if obstacle := hosts.obstacle():
        pytest.skip(obstacle)
    small_tasks.prepare(tmp_path, monkeypatch)
    with hosts.four_hosts(tmp_path) as network:
        yield network


def run_plainly(network, words):
    """Returns the outputs of a run in this process, and gives every host a copy of the kernels that are now warm."""
    assert run_ours(*words).status == 0
    expected = take_outputs()
    for host in HOSTS:
        cache = network.folder(host, "cache")
        shutil.copytree(preferred_folder(), cache, ignore=shutil.ignore_patterns(".*"), dirs_exist_ok=True)
    return expected


def take_outputs():
    found = outputs(Path())
    for name in found:
        Path(name).unlink()
    return found


def scatter_inputs(network):
    """Two hosts get copies, the third gets nothing, and the fourth gets other files of the same names and sizes."""
    for host in (HOSTS[0], HOSTS[1], HOSTS[3]):
        shutil.copytree(INPUTS, network.folder(host, "in"), dirs_exist_ok=True)
    for path in network.folder(HOSTS[3], "in").iterdir():
        path.write_bytes(path.read_bytes().translate(bytes.maketrans(b"LK", b"KL")))


def share_inputs(network):
    """Every host gets the very same files, as on a shared file system."""
    for host in HOSTS:
        for path in INPUTS.iterdir():
            (network.folder(host, "in") / path.name).hardlink_to(path)


def start(network, words, ranks_per_host=1, gate=NO_GATE, **env):
    script = [small_tasks.__file__, words[0], "--mpi", *words[1:]]
    return network.start(script, ranks_per_host, {"GATE": str(gate), "GRACE": "10", **env})


def said():
    return Path("log").read_text()


def finish(job):
    try:
        return job.wait(TIMEOUT_SECONDS)
    except subprocess.TimeoutExpired:
        pytest.fail(f"the job hangs, having said: {said()}")


def assert_quiet_run(network, words, expected, **settings):
    assert (finish(start(network, words, **settings)), said()) == (0, "")
    assert take_outputs() == expected


@pytest.mark.parametrize("program", small_tasks.PROGRAMS)
@pytest.mark.parametrize(
    ("place_inputs", "settings"),
    [(scatter_inputs, {}), (scatter_inputs, GROUPS), (share_inputs, GROUPS)],
    ids=["scattered", "scattered-groups", "shared-groups"],
)
def test_four_hosts_give_the_bytes_of_a_plain_run(network, program, place_inputs, settings):
    words = command(program, INPUTS)
    expected = run_plainly(network, words)
    place_inputs(network)
    assert_quiet_run(network, words, expected, **settings)
    assert not [path for host in HOSTS for path in network.folder(host, "tmp").iterdir()]


def test_groups_follow_the_hosts(network):
    words = command("hmmsearch", INPUTS)
    expected = run_plainly(network, words)
    share_inputs(network)
    script = ["-m", "parallel.in_groups", "on_nodes", UNGROUPED_RANKS, words[0], "--mpi", "--cpu", 8, *words[1:]]
    assert finish(network.start(script, 9, hosts.SHARED_MEMORY)) == 0, said()
    assert json.loads(said()) == [list(range(max(first, 1), first + 9)) for first in (0, 9, 18, 27)]
    assert take_outputs() == expected


def test_a_store_and_a_pressed_library_reach_the_hosts_that_lack_them(network):
    assert run_ours("seqpress", "-o", INPUTS / "store.h5", INPUTS / "targets.fa").status == 0
    assert run_ours("hmmpress", INPUTS / "profiles.hmm").status == 0
    scatter_inputs(network)
    other = network.folder(HOSTS[3], "in")  # Its store is to be a sound one of other sequences, not a damaged copy.
    assert run_ours("seqpress", "-o", other / "store.h5", other / "targets.fa").status == 0
    for words in (command("hmmscan", INPUTS), [*command("hmmsearch", INPUTS)[:-1], str(INPUTS / "store.h5")]):
        assert_quiet_run(network, words, run_plainly(network, words))
    assert network.received_bytes(HOSTS[2]) > (INPUTS / "profiles.hmm.h3f").stat().st_size, "it came by the network"


def start_and_cut_off(network, words, host, rank, **settings):
    """Starts a job with a checkpoint, and cuts a host off while one of its ranks is at work."""
    job = start(network, [words[0], *KEEP, *words[1:]], gate=1, **IMPATIENT, **settings)
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not (Path(f"waiting.{rank}").exists() and count_records(KEPT)):
        assert job.poll() is None, said()
        assert time.monotonic() < deadline, said()
        time.sleep(0.05)
    network.cut_off(host)
    return job


@pytest.mark.parametrize(
    ("place_inputs", "host", "rank", "settings"),
    [(scatter_inputs, HOSTS[2], 2, {}), (share_inputs, HOSTS[1], 3, GROUPS)],
    ids=["worker", "leader"],
)
@pytest.mark.parametrize("delay_seconds", [0, 20], ids=["at-once", "after-tcp-has-given-up"])
def test_the_other_hosts_finish_without_one_that_is_cut_off(network, place_inputs, host, rank, settings, delay_seconds):
    words = command("hmmsearch", INPUTS)
    expected = run_plainly(network, words)
    place_inputs(network)
    network.hurry_tcp()
    job = start_and_cut_off(network, words, host, rank, **settings)
    time.sleep(delay_seconds)
    Path("open").touch()
    assert finish(job) == 0
    assert re.search(rf"Warning: rank {rank}\b.* no progress", said())
    assert take_outputs() == expected


def test_a_job_that_loses_rank_0s_host_ends_with_a_message_and_resumes(network):
    words = command("hmmsearch", INPUTS)
    expected = run_plainly(network, words)
    scatter_inputs(network)
    # The gate stays shut, or else rank 0 would finish this small search alone.
    assert finish(start_and_cut_off(network, words, HOSTS[0], 1)) != 0
    assert "has had no answer from rank 0" in said()
    assert not take_outputs()
    network.reconnect(HOSTS[0])
    assert_quiet_run(network, [words[0], *KEEP, "--stats", "stats.json", *words[1:]], expected)
    assert json.loads(Path("stats.json").read_text())["resumed_tasks"] > 0
