"""The API beside the commands, on paths."""

import json
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import hmmer_mpi
from hmmer_mpi import InputError

from helpers.support import PROFILES, TARGETS, mpiexec, run_hmmer, run_ours, run_process


@pytest.fixture(scope="module")
def queries(tmp_path_factory):
    path = tmp_path_factory.mktemp("queries") / "queries.fa"
    hmmer_mpi.write_sequences(path, [each for each in hmmer_mpi.read_sequences(TARGETS) if "DNAK_" in each.name][:2])
    return path


@pytest.mark.parametrize(
    ("program", "flags", "options"),
    [
        ("hmmsearch", "--no-overlap -E 0.1 -Z 999", {"no_overlap": True, "E": 0.1, "Z": np.int64(999), "T": None}),
        ("hmmscan", "--best --cut_ga", {"best": True, "cut_ga": np.True_, "max": False, "cpu": 2}),
        ("phmmer", "--mx PAM70 --popen 0.03", {"mx": "PAM70", "popen": 0.03, "memory": "1G"}),
        ("jackhmmer", "-N 2 --wgsc --seq_limit 4", {"N": 2, "wgsc": True, "seq_limit": 4}),
    ],
)
def test_a_search_gives_the_rows_and_alignments_of_its_command(tmp_path, queries, program, flags, options):
    inputs, aligns = (PROFILES if program.startswith("hmm") else queries, TARGETS), program != "hmmscan"
    outputs = ["--table", tmp_path / "theirs.parquet", *(["-A", tmp_path / "theirs.sto"] if aligns else [])]
    assert run_ours(program, *flags.split(), *outputs, *inputs).status == 0
    results = list(getattr(hmmer_mpi, program)(*inputs, **options, **({"alignment": True} if aligns else {})))
    rows = [row for result in results for row in result.rows]
    assert len(rows) > 5
    pd.testing.assert_frame_equal(pd.DataFrame(rows), pd.read_parquet(tmp_path / "theirs.parquet"), check_exact=True)
    hmmer_mpi.write_table(tmp_path / "ours.parquet", rows)
    assert (tmp_path / "ours.parquet").read_bytes() == (tmp_path / "theirs.parquet").read_bytes()
    read = hmmer_mpi.read_profiles if program == "hmmsearch" else hmmer_mpi.read_sequences
    assert [result.query for result in results] == [query.name for query in read(inputs[not aligns])]
    if aligns:
        hmmer_mpi.write_alignments(tmp_path / "ours.sto", [each.alignment for each in results if each.alignment])
        assert (tmp_path / "ours.sto").read_text() == (tmp_path / "theirs.sto").read_text()


def test_hmmalign_and_hmmbuild_give_the_files_of_their_commands(tmp_path, queries, monkeypatch):
    def undated(name):
        return [line for line in (tmp_path / name).read_text().splitlines() if not line.startswith("DATE")]

    monkeypatch.chdir(tmp_path)
    hmmer_mpi.write_profiles("FtsA.hmm", next(hmmer_mpi.read_profiles(PROFILES)))
    hmmer_mpi.write_alignments("FtsA.sto", hmmer_mpi.hmmalign("FtsA.hmm", queries, trim=True))
    assert (tmp_path / "FtsA.sto").read_text() == run_hmmer("hmmalign", "--trim", "FtsA.hmm", queries).stdout
    hmmer_mpi.write_profiles("ours.hmm", hmmer_mpi.hmmbuild("FtsA.sto", hand=True, eset=1.5, seed=7))
    assert run_ours("hmmbuild", "--hand", "--eset", 1.5, "--seed", 7, "theirs.hmm", "FtsA.sto").status == 0
    assert undated("ours.hmm") == undated("theirs.hmm")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"E": 0}, ValueError, "^E must be above 0, but is '0'"),
        ({"seed": 1.5}, ValueError, "^seed must be a whole number"),
        ({"cpu": -1}, ValueError, "^cpu must be at least 0, but is '-1'"),
        ({"max": True, "F1": 0.5}, ValueError, "^max cannot be used with F1"),
        ({"cutga": True}, TypeError, "unexpected keyword argument 'cutga'. Did you mean 'cut_ga'"),
        ({"tblout": "x"}, TypeError, "unexpected keyword"),
        ({"best": "no"}, TypeError, "best is a switch"),
        ({"E": True}, TypeError, "E takes a value"),
        ({"E": "1e-5"}, TypeError, "E cannot be of the type str"),
        ({"tformat": ["fasta"]}, TypeError, "tformat cannot be of the type list"),
    ],
)
def test_keywords_are_checked_at_the_call(options, error, message):
    with pytest.raises(error, match=message):
        hmmer_mpi.hmmsearch(PROFILES, TARGETS, **options)


def test_files_are_checked_at_the_call(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        hmmer_mpi.hmmsearch(PROFILES, tmp_path / "absent")
    with pytest.raises(InputError, match="expected alignments"):
        hmmer_mpi.hmmbuild(PROFILES)


def test_a_dropped_search_leaves_no_thread():
    before = set(threading.enumerate())
    results = hmmer_mpi.hmmsearch(PROFILES, TARGETS, cpu=2)
    assert next(results).query == "FtsA"
    assert set(threading.enumerate()) - before
    del results
    assert set(threading.enumerate()) <= before


ON_RANKS = """
import json, sys
from mpi4py import MPI
import hmmer_mpi

world = MPI.COMM_WORLD
comm, error = world.Split(world.rank == 0), None
try:
    hmmer_mpi.hmmsearch(sys.argv[1], "absent", comm=comm)
except hmmer_mpi.InputError as caught:
    error = caught.cause
results = hmmer_mpi.hmmsearch(*sys.argv[1:], no_overlap=True, comm=comm)
world.Barrier()  # before anybody has read a result
seen = world.gather([error, [result.rows for result in results]])
if seen:
    print(json.dumps(seen))
"""


def test_each_communicator_has_its_results_and_errors_on_its_rank_0():
    run = run_process(mpiexec(), "-n", 3, sys.executable, "-c", ON_RANKS, PROFILES, TARGETS)
    assert (run.status, run.stderr) == (0, "")
    rows = [list(map(list, result.rows)) for result in hmmer_mpi.hmmsearch(PROFILES, TARGETS, no_overlap=True)]
    assert json.loads(run.stdout) == [["no such file", rows], ["no such file", rows], [None, []]]


def test_files_read_back_as_they_were_written(tmp_path):
    sequences = [hmmer_mpi.Sequence("a", "ACGU" * 40, "x > y"), hmmer_mpi.Sequence("b", "")]
    hmmer_mpi.write_sequences(tmp_path / "s", sequences)
    assert list(hmmer_mpi.read_sequences(tmp_path / "s", alphabet="RNA")) == sequences
    hmmer_mpi.write_profiles(tmp_path / "b", hmmer_mpi.read_profiles(PROFILES), binary=True)
    hmmer_mpi.write_profiles(tmp_path / "t", hmmer_mpi.read_profiles(tmp_path / "b"))
    assert (tmp_path / "t").read_text() == run_hmmer("hmmconvert", PROFILES).stdout


def test_what_would_not_read_back_is_not_written(tmp_path):
    alignment = hmmer_mpi.Alignment(["a"], np.frombuffer(b"ACD", np.uint8)[None])
    with pytest.raises(ValueError, match="holds only one alignment"):
        hmmer_mpi.write_alignments(tmp_path / "x", [alignment, alignment], format="afa")
    with pytest.raises(InputError, match="must each be one line"):
        hmmer_mpi.write_sequences(tmp_path / "x", hmmer_mpi.Sequence("a", "ACD", "text\n>b"))
    with pytest.raises(InputError, match="'>' at 2 in a is no residue"):
        hmmer_mpi.write_sequences(tmp_path / "x", {"a": "A>D"})
    with pytest.raises(ValueError, match="a row called #a would pass for markup"):
        hmmer_mpi.write_alignments(tmp_path / "x", hmmer_mpi.Alignment(["#a"], alignment.rows))
    with pytest.raises(TypeError, match="expected the `rows` of results, but got Result"):
        hmmer_mpi.write_table(tmp_path / "x.tsv", [hmmer_mpi.Result(query="a", rows=[], Z=1, domZ=0)])
    assert not list(tmp_path.iterdir())
