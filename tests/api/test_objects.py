"""Objects in the place of files."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest

import hmmer_mpi
from hmmer_mpi import Alignment, InputError, InputWarning, Sequence
from hmmer_mpi.api import sources

from helpers.support import PROFILES, TARGETS, mpiexec, run_process


@pytest.fixture(scope="module")
def profiles():
    return list(hmmer_mpi.read_profiles(PROFILES))


@pytest.fixture(scope="module")
def proteins():
    return list(hmmer_mpi.read_sequences(TARGETS))


@pytest.mark.parametrize("search", [hmmer_mpi.hmmsearch, hmmer_mpi.hmmscan])
def test_objects_give_the_results_of_their_files(search, profiles, proteins, monkeypatch):
    monkeypatch.setattr(sources, "_BLOCK_SEQUENCES", 7)
    assert list(search(iter(profiles), iter(proteins), cut_ga=True)) == list(search(PROFILES, TARGETS, cut_ga=True))


def test_every_form_of_sequences_gives_the_same_rows(tmp_path, proteins):
    letters = proteins[0].letters + "*"
    (path := tmp_path / "q.fa").write_text(f">q\n{letters}\n")
    forms = [path, str(path), Sequence("q", letters), [("q", letters.lower())], {"q": letters}]
    first, *others = [next(hmmer_mpi.phmmer(form, form)).rows for form in forms]
    assert (len(first), others) == (1, [first] * 4)
    [row] = next(hmmer_mpi.phmmer(path, Sequence("t", letters, "=é\t", "P1"))).rows
    assert (row.target_description, row.target_accession) == ("=é\t", "P1")


def test_an_alignment_builds_as_its_file_does_and_stays_as_it_was(tmp_path, profiles, proteins):
    alignment = hmmer_mpi.hmmalign(profiles[1], [each for each in proteins if "RS3_" in each.name], trim=True)
    hmmer_mpi.write_alignments(tmp_path / "alignment.sto", alignment)
    [ours], [theirs] = hmmer_mpi.hmmbuild(alignment), hmmer_mpi.hmmbuild(tmp_path / "alignment.sto")
    assert (ours.name, ours.checksum, ours.calibration) == (theirs.name, theirs.checksum, theirs.calibration)
    assert np.array_equal(ours.match, theirs.match)
    assert alignment.name == ""


def test_no_sequences_give_no_hits_and_a_warning(profiles):
    def warned(function, *inputs):
        with pytest.warns(InputWarning, match="<sequences>: there are none"):
            return list(function(*inputs) or ())

    assert [result.rows for result in warned(hmmer_mpi.hmmsearch, profiles[:2], iter([]))] == [[], []]
    assert warned(hmmer_mpi.hmmscan, profiles, {}) == warned(hmmer_mpi.hmmalign, profiles[0], []) == []


@pytest.mark.parametrize("search", [hmmer_mpi.phmmer, hmmer_mpi.jackhmmer])
def test_one_iterator_serves_as_queries_and_targets(search, proteins):
    once = iter(proteins[:3])
    assert [result.rows[0].target_name for result in search(once, once)] == [each.name for each in proteins[:3]]


def test_a_sequence_does_not_give_the_number_of_its_fields_as_its_length():
    with pytest.raises(TypeError):
        len(Sequence("a", "ACDEF"))


def test_dna_as_protein_gets_a_warning(profiles):
    with pytest.warns(InputWarning, match="read as protein"):
        list(hmmer_mpi.hmmsearch(profiles[0], {"gene": "ACGT" * 20}))


@pytest.mark.parametrize(
    ("sequences", "error", "message"),
    [
        ({"a": "ACD", "b": "", "c": "AC-D"}, InputError, "<sequences>: '-' at 3 in c is no amino residue"),
        ({"a": "Aé"}, InputError, "'é' at 2 in a"),
        ({"a b": "ACD"}, InputError, "a name must be one word"),
        (["AC"], TypeError, "expected Sequence objects"),
        (None, TypeError, "expected Sequence objects"),
        ([("a", "ACD", "a third text")], TypeError, "expected Sequence objects"),
        ({"a": None}, TypeError, "expected Sequence objects"),
    ],
)
def test_bad_sequences_are_refused(profiles, sequences, error, message):
    with pytest.raises(error, match=message):
        list(hmmer_mpi.hmmsearch(profiles[0], sequences))


def test_bad_profiles_never_reach_a_kernel(profiles):
    good = profiles[0]
    for bad, message in [
        (replace(good, insert=good.insert[:5]), "do not fit 99 nodes"),
        (replace(good, consensus="abc"), "do not fit 99 nodes"),
        (replace(good, match=good.match * np.nan), "not all between 0 and 1"),
        (replace(good, name="two words"), "a name must be one word"),
        (replace(good, cutoffs={"ga": (1, 2)}), "must be pairs, by GA, TC or NC"),
        (replace(good, cutoffs={"GA": 25}), "must be pairs, by GA, TC or NC"),
        (replace(good, calibration=None), "no STATS lines"),
        ([], "<profiles>: there are none"),
    ]:
        with pytest.raises(InputError, match=message):
            list(hmmer_mpi.hmmsearch(bad, TARGETS))
    with pytest.raises(TypeError, match="expected Profile objects, but got Sequence"):
        hmmer_mpi.hmmsearch([Sequence("a", "ACD")], TARGETS)
    with pytest.raises(ValueError, match="db is for a file"):
        hmmer_mpi.hmmsearch(good, {"a": "ACD"}, db=1)


def test_bad_alignments_never_reach_a_kernel():
    good = Alignment(["a", "b"], np.frombuffer(b"ACDEFACD-F", np.uint8).reshape(2, 5))
    for bad, message in [
        (replace(good, names=["a"]), "do not fit its rows"),
        (replace(good, column_annotation={"RF": "x"}), "do not fit its rows"),
        (replace(good, weights=np.array([1, -1.0])), "must be numbers of 0 or more"),
        (replace(good, weights=[1, -1]), "must be numbers of 0 or more"),
        (replace(good, name="two words"), "a name must be one word"),
        (replace(good, column_annotation={"R F": "xxxxx"}), "a name must be one word"),
        (replace(good, column_annotation={"RF": "xx\nxx"}), "must not hold a line break"),
        (replace(good, rows=good.rows + 128), "must be ASCII"),
        (replace(good, rows=good.rows - 12), "<alignments>: in alignment alignment, '.' in row . is not amino"),
    ]:
        with pytest.raises(InputError, match=message):
            list(hmmer_mpi.hmmbuild(bad, amino=True))


ON_RANKS = """
import json, sys
import hmmer_mpi as hm

comm = None
if sys.argv[2] == "ranks":
    from mpi4py.MPI import COMM_WORLD as comm
leads = comm is None or comm.rank == 0
proteins = [each for each in hm.read_sequences(sys.argv[1]) if "RS3_" in each.name] if leads else None
found = list(hm.jackhmmer(proteins and proteins[:2], proteins, N=2, alignment=True, comm=comm))
built = list(hm.hmmbuild([result.alignment for result in found], comm=comm))
scanned = [result.rows for result in hm.hmmscan(built, proteins, best=True, comm=comm)]
aligned = hm.hmmalign(built[0] if leads else None, proteins, comm=comm)
if leads:
    print(json.dumps([scanned, aligned.rows.tolist()]))
"""


def test_only_rank_0_needs_the_objects():
    command = sys.executable, "-c", ON_RANKS, TARGETS
    alone = run_process(*command, "alone")
    assert all(json.loads(alone.stdout)[0])
    assert run_process(mpiexec(), "-n", 2, *command, "ranks") == (0, alone.stdout, "")
