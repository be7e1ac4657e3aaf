"""The builder as a library."""

import pytest

from hmmer_mpi.errors import BuildError, HmmerMpiError, InputError
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.formats.profiles.score_matrix import builtin_matrix, read_matrix
from hmmer_mpi.formats.records.alphabet import AMINO, DNA
from hmmer_mpi.formats.records.sequences import DigitalSequence
from hmmer_mpi.modeling.builder import build_profile
from hmmer_mpi.modeling.calibration import calibrate
from hmmer_mpi.modeling.single import build_from_sequence, substitution_probabilities
from hmmer_mpi.options.building import BuildOptions

from helpers.random_alignments import alignment_of
from helpers.support import PROFILES


def test_calibration_repeats_that_of_a_stored_profile():
    profile = next(iter(read_profiles(PROFILES)))
    # The file's probabilities have five decimals, which can move a few integer scores.
    assert calibrate(profile, BuildOptions()) == pytest.approx(profile.calibration, abs=2e-3)


def test_a_sequence_gives_the_model_of_jackhmmers_first_round(tmp_path, hmmer):
    letters = "MKVLAAGIXWCBHDEZRSTPQNFY"
    query = tmp_path / "query.fasta"
    query.write_text(f">query\n{letters}\n")
    hmmer("jackhmmer", "-N", 1, "--chkhmm", tmp_path / "round", query, query)
    ours = format_profile(build_from_sequence(DigitalSequence("query", AMINO, AMINO.encode(letters)), BuildOptions()))
    texts = (ours, (tmp_path / "round-1.hmm").read_text())
    found, wanted = ([line for line in text.splitlines() if not line.startswith("DATE")] for text in texts)
    assert found == wanted


def test_an_illegal_character_is_named():
    with pytest.raises(BuildError, match="'E' in row row1 is not DNA"):
        build_profile(alignment_of(["ACGT", "ACET"]), DNA, BuildOptions())


def test_matrix_names_may_have_any_case():
    assert builtin_matrix("pam30", AMINO) == builtin_matrix("PAM30", AMINO) != builtin_matrix(None, AMINO)


MATRIX = "# note\n  T G C A\nT 5 -1 -2 -3\nG -1 6 -4 -5\nC -2 -4 7 -6\nA -3 -5 -6 8\n"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  T G C A", "  T G C", "line 2: the matrix has no column for A"),
        ("  T G C A", "  T G C AA", "line 2: the heading 'AA' is not a residue"),
        ("6 -4", "6.5 -4", "line 4: '6.5' in the row for G is not a whole number"),
        ("7 -6", "7", "line 5: the row for C has 3 scores, not 4"),
        ("A -3 -5 -6 8\n", "", "line 5: the matrix has 4 columns but 3 rows"),
        (MATRIX, "", "the file is empty"),
    ],
)
def test_bad_matrix_files(tmp_path, old, new, message):
    (tmp_path / "matrix").write_text(MATRIX.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_matrix(tmp_path / "matrix", DNA)


def test_a_matrix_must_imply_probabilities(tmp_path):
    (tmp_path / "matrix").write_text(MATRIX.replace("-", ""))
    with pytest.raises(HmmerMpiError, match="a negative mean"):
        substitution_probabilities(read_matrix(tmp_path / "matrix", DNA), DNA)
