"""Groups with leaders: how they are formed, and real runs on seven ranks that are forced into groups of two."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from cli.running.test_released_files import RELEASED, RUNS
from parallel.test_faults import IS_OPEN_MPI, ULFM, needs_ulfm
from parallel.test_ranks import MPIEXEC, execute, needs_mpi

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io import gaps
from hmmer_mpi.parallel.long_texts import LongText
from hmmer_mpi.parallel.mpi.grouping import form_groups

from helpers import small_tasks
from helpers.support import run_ours


def launch(folder, *arguments, flags=(), **variables):
    command = [MPIEXEC, *flags, "-n", 7, sys.executable, "-m", "parallel.in_groups", *arguments]
    return execute(command, folder, HMMER_MPI_GROUP_RANKS="2", **variables)


def run_in_groups(commands, cuts, folder):
    """Returns how many plans the leaders concluded for each command. Each runs in the folder that is its key."""
    listing = folder / "commands.json"
    listing.write_text(json.dumps({str(place): words for place, words in commands.items()}))
    status, _, errors = launch(folder, "commands", listing, cuts)
    assert status == 0, errors
    return {Path(place): count for place, count in json.loads(listing.read_text()).items()}, errors


def outputs(folder):
    found = small_tasks.outputs(folder)
    return {name: [line for line in found[name] if not line.startswith(("Date ", "Command "))] for name in found}


@pytest.mark.parametrize(
    ("ranks", "threads", "node_ranks", "sizes"),
    [
        (32, 8, 8, []),
        (64, 1, 64, []),
        (256, 1, 64, [63, 64, 64, 64]),
        (256, 1, 128, [63, 64, 64, 64]),
        (136, 1, 16, [63, 48, 24]),
        (128, 1, 16, [63, 64]),
        (40, 8, 8, [7, 8, 8, 8, 8]),
        (33, 128, 1, [1] * 32),
    ],
)
def test_groups_follow_nodes_and_have_some_dozens_of_threads(ranks, threads, node_ranks, sizes):
    groups = form_groups([threads] * ranks, [rank // node_ranks for rank in range(ranks)])
    assert list(map(len, groups)) == sizes
    assert [rank for group in groups for rank in group] == (list(range(1, ranks)) if sizes else [])


def test_groups_follow_nodes_that_were_given_ranks_in_turn():
    groups = form_groups([1] * 128, [rank % 2 for rank in range(128)])
    assert groups == [list(range(1, 128, 2)), list(range(2, 128, 2))]


def test_a_bad_size_of_groups_is_refused(monkeypatch):
    monkeypatch.setenv("HMMER_MPI_GROUP_RANKS", "two")
    with pytest.raises(HmmerMpiError, match="HMMER_MPI_GROUP_RANKS is 'two'"):
        form_groups([1] * 7, [0] * 7)


@pytest.mark.parametrize("start", [0, 1, 63, 64, 65])
@pytest.mark.parametrize("size", [0, 1, 62, 63, 64, 65, 128, 129, 1000])
def test_another_node_writes_only_whole_blocks_of_a_gap_and_never_its_last_byte(start, size, tmp_path, monkeypatch):
    monkeypatch.setattr(gaps, "BLOCK_BYTES", 64)
    (path := tmp_path / "draft").write_bytes(b"." * 2000)
    gap = gaps.Gap(str(path), start, size)
    list(gap.fill_middle(memoryview(b"x" * size)))
    blocks = [start <= at and at + 64 < start + size for at in range(0, 2000, 64)]
    assert path.read_bytes() == b"".join(64 * (b"x" if is_inside else b".") for is_inside in blocks)[:2000]


def test_a_text_that_is_made_again_gets_the_first_ones_timings():
    first, second = (LongText(f"a\n# {time}\nb\n# {time}0\n", rb"# .*") for time in ("0.5", "12.25"))
    assert second.with_variants(first.variants) == b"a\n# 0.5\nb\n# 0.50\n"


@needs_mpi
def test_the_contract_holds_in_groups(tmp_path):
    assert launch(tmp_path, "checks") == (0, "all checks passed\n", "")


@needs_mpi
@pytest.mark.skipif(IS_OPEN_MPI, reason="only MPICH can take one machine for several nodes")
def test_groups_follow_the_nodes_that_mpi_reports(tmp_path, monkeypatch):
    small_tasks.prepare(tmp_path, monkeypatch)
    assert run_ours(*small_tasks.command("hmmsearch", small_tasks.INPUTS)).status == 0
    expected = outputs(tmp_path)
    words = small_tasks.command("hmmsearch", small_tasks.INPUTS, "--mpi", "--cpu", 24)
    command = [MPIEXEC, "-n", 7, sys.executable, "-m", "parallel.in_groups", "on_nodes", 6, *words]
    status, output, errors = execute(command, tmp_path, MPIR_CVAR_NUM_CLIQUES="3")  # ranks go to the nodes in turn
    assert (status, output) == (0, "[[1, 4], [2, 5], [3, 6]]\n"), errors
    assert outputs(tmp_path) == expected


@needs_mpi
@pytest.mark.parametrize("texts", ["placed", "fetched"])
def test_stalled_workers_and_leaders_are_survived(texts, tmp_path):
    status, output, errors = launch(tmp_path, "lose_ranks", "SIGSTOP", texts, HMMER_MPI_STALL_SECONDS="1")
    assert (status, output) == (0, "survived\n"), errors


@needs_mpi
@needs_ulfm
@pytest.mark.parametrize("texts", ["placed", "fetched"])
def test_under_ulfm_killed_workers_and_leaders_are_survived(texts, tmp_path):
    status, output, errors = launch(tmp_path, "lose_ranks", "SIGKILL", texts, flags=ULFM)
    assert (status, output) == (0, "survived\n"), errors


@needs_mpi
def test_groups_give_the_serial_bytes_and_journals_that_a_serial_run_resumes(tmp_path, monkeypatch):
    small_tasks.prepare(tmp_path, monkeypatch)
    inputs, commands = tmp_path / small_tasks.INPUTS, {}
    for program in small_tasks.PROGRAMS:
        (tmp_path / program).mkdir()
        stats = () if program == "hmmbuild" else ("--stats", "stats")
        commands[tmp_path / program] = small_tasks.command(program, inputs, "--mpi", *small_tasks.KEEP, *stats)
    concluded, errors = run_in_groups(commands, "small", tmp_path)
    assert errors == ""
    for folder, words in commands.items():
        monkeypatch.chdir(folder)
        grouped, records = outputs(folder), small_tasks.count_records(small_tasks.KEPT)
        assert concluded[folder] > 1
        assert len(list(small_tasks.KEPT.glob("*.journal"))) > 1
        assert run_ours(*small_tasks.command(folder.name, inputs, *small_tasks.KEEP)).status == 0
        assert (outputs(folder), small_tasks.count_records(small_tasks.KEPT)) == (grouped, records)
        stats = ("--stats", "serial") if "--stats" in words else ()
        assert run_ours(*small_tasks.command(folder.name, inputs, "--checkpoint", "other", *stats)).status == 0
        assert outputs(folder) == grouped
        if stats:
            ours, serial = (json.loads(Path(name).read_text()) for name in ("stats", "serial"))
            assert ours["tasks"] == serial["tasks"]
            assert ours["stages"]["msv"]["passed"] == serial["stages"]["msv"]["passed"] > 0


@needs_mpi
def test_texts_that_are_lost_with_their_leader_are_made_again_to_the_byte(tmp_path, monkeypatch):
    small_tasks.prepare(tmp_path, monkeypatch)
    inputs, commands = tmp_path / small_tasks.INPUTS, {}
    for program in small_tasks.PROGRAMS:
        (tmp_path / program).mkdir()
        commands[tmp_path / program] = small_tasks.command(program, inputs, "--mpi")
    assert run_in_groups(commands, "forgotten", tmp_path)[1] == ""
    for folder in commands:
        monkeypatch.chdir(folder)
        grouped = outputs(folder)
        assert run_ours(*small_tasks.command(folder.name, inputs)).status == 0
        assert outputs(folder) == grouped


@needs_mpi
def test_groups_resume_the_checkpoints_of_the_release_and_make_their_own(tmp_path, monkeypatch):
    commands = {}
    for name, (command, _) in RUNS.items():
        for checkpoint in (name, "new"):
            folder = shutil.copytree(RELEASED / "checkpoint-1", tmp_path / f"{name}.{checkpoint}")
            commands[folder] = [*command.split(), "--checkpoint", checkpoint, "--mpi"]
    concluded, _ = run_in_groups(commands, "whole", tmp_path)
    # So small a FASTA file is read by rank 0, which then keeps the plans.
    assert {folder.stem for folder, count in concluded.items() if not count} == {"hmmsearch", "phmmer"}
    for name, (command, _) in RUNS.items():
        monkeypatch.chdir(resumed := tmp_path / f"{name}.{name}")
        assert small_tasks.count_records(Path(name)) == small_tasks.count_records(RELEASED / "checkpoint-1" / name)
        grouped = outputs(resumed)
        assert run_ours(*command.split()).status == 0
        assert outputs(resumed) == grouped == outputs(tmp_path / f"{name}.new")
