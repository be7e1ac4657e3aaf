import io
import json
import re

import pytest

from hmmer_mpi.formats.io.spool import Spool
from hmmer_mpi.options.values import Size
from hmmer_mpi.parallel import memory
from hmmer_mpi.search import hmmscan, replay, targets

from helpers.support import PROFILES, TARGETS, run_ours, run_ours_under_mpi, stable_lines


@pytest.fixture
def commands(tmp_path, monkeypatch):
    monkeypatch.setattr(targets, "SHARD_RESIDUES", 30_000)
    monkeypatch.setattr(hmmscan, "BLOCK_RESIDUES", 30_000)
    query, profile = tmp_path / "query.fa", tmp_path / "one.hmm"
    profile.write_text(PROFILES.read_text().partition("//\n")[0] + "//\n")
    query.write_text(run_ours("hmmemit", "-c", profile).stdout)
    return {
        "hmmsearch": [PROFILES, TARGETS],
        "hmmscan": [PROFILES, TARGETS],
        "phmmer": [query, TARGETS],
        "jackhmmer": ["-N", 2, query, TARGETS],
        "hmmalign": [profile, query],
    }


@pytest.mark.parametrize("program", ["hmmsearch", "hmmscan", "phmmer", "jackhmmer", "hmmalign"])
def test_results_do_not_depend_on_memory(commands, program):
    ample, tight = (run_ours(program, "--cpu", 2, "--memory", size, *commands[program]) for size in ("4G", "1K"))
    assert ample.status == tight.status == 0
    assert stable_lines(tight.stdout) == stable_lines(ample.stdout)


@pytest.mark.parametrize(
    ("program", "size", "is_piped", "spills"),
    [
        ("jackhmmer", "400K", True, True),
        ("jackhmmer", "4G", True, False),
        ("jackhmmer", "400K", False, False),
        ("phmmer", "400K", True, False),
    ],
)
def test_only_a_pipe_that_is_searched_again_waits_in_a_file(commands, monkeypatch, program, size, is_piped, spills):
    spools = []
    monkeypatch.setattr(replay, "Spool", lambda: spools.append(Spool()) or spools[-1])
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TARGETS.read_bytes())))
    assert run_ours(program, "--memory", size, *commands[program][:-1], "-" if is_piped else TARGETS).status == 0
    assert bool(spools) == spills


@pytest.mark.parametrize(("text", "size"), [("500M", 500 << 20), ("4g", 4 << 30), ("1.5GiB", 3 << 29), ("2 KB", 2048)])
def test_sizes(text, size):
    assert Size().parse(text) == size


@pytest.mark.parametrize("text", ["500", "0G", "-1G", "G", "nanG", "4X"])
def test_bad_sizes_are_refused(text):
    run = run_ours("hmmsearch", f"--memory={text}", PROFILES, TARGETS)
    assert run.status == 1
    assert "such as 500M or 4G" in run.stderr


def test_limits_of_control_groups(tmp_path):
    files = {
        "proc/self/cgroup": "4:memory:/job\n3:cpu:/other\n0::/job/step\n",
        "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "3000\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
        "sys/fs/cgroup/job/memory.max": "2000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(memory._cgroup_limits(tmp_path)) == [3000, 2000]


@pytest.mark.parametrize("ranks", [("OMPI_COMM_WORLD_LOCAL_SIZE", "8"), ("SLURM_STEP_TASKS_PER_NODE", "8(x2)")])
def test_the_default_is_shared_by_a_node_s_ranks_and_a_rank_s_threads(monkeypatch, ranks):
    monkeypatch.setattr(memory, "allowed_bytes", lambda: 8 << 30)
    monkeypatch.setenv(*ranks)
    with memory.budgeting(None, threads=2):
        assert memory.budget().total_bytes == 1 << 30
        assert memory.budget().matrix_bytes == 128 << 20


@pytest.mark.parametrize("program", ["hmmsearch", "hmmscan", "phmmer", "jackhmmer"])
def test_stats_agree_with_the_report(commands, tmp_path, program):
    path = tmp_path / "stats.json"
    report = run_ours(program, "--cpu", 2, "--stats", path, *commands[program]).stdout
    stats = json.loads(path.read_text())
    assert (stats["version"], stats["program"], stats["workers"]) == (1, program, 2)
    for stage, label in {"msv": "MSV", "bias": "bias", "viterbi": "Vit", "forward": "Fwd"}.items():
        counts = re.findall(rf"Passed {label} filter: +(\d+)", report)
        assert stats["stages"][stage]["passed"] == sum(map(int, counts)) > 0


def test_stats_count_the_work_of_all_ranks(tmp_path):
    def counts(path):
        stats = json.loads(path.read_text())
        return stats["tasks"], [{**stage, "seconds": None} for stage in stats["stages"].values()]

    alone, ranks = tmp_path / "alone.json", tmp_path / "ranks.json"
    expected = run_ours("hmmsearch", "--stats", alone, PROFILES, TARGETS)
    run = run_ours_under_mpi(2, "hmmsearch", "--mpi", "--memory", "1K", "--stats", ranks, PROFILES, TARGETS)
    assert stable_lines(run.stdout) == stable_lines(expected.stdout)
    assert counts(ranks) == counts(alone)
