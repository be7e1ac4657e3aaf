import math
import random
import re
from dataclasses import replace

import numpy as np
import pytest

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.hh.hhm import format_hhm, parse_hhm
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.hh.profiles.hhmake import hhmake
from hmmer_mpi.hh.profiles.loading import QueryText, neutralize_tags, read_query
from hmmer_mpi.kernels.hh import math as hh_math
from hmmer_mpi.options.hh.profiles import ProfileOptions

from helpers.hh_data import AMINO_ACIDS, family
from helpers.support import PROFILES


@pytest.fixture(scope="module")
def profile():
    return hhmake(family(1, 30, 12, structure=True).encode())


@pytest.fixture(scope="module")
def text(profile):
    return format_hhm(profile)


def test_the_approximations_are_near_the_true_functions():
    for x in np.geomspace(1e-20, 1e3, 200, dtype=np.float32):
        assert hh_math.table_log2(x) == pytest.approx(math.log2(x), abs=3e-5)
        assert hh_math.polynomial_log2(x) == pytest.approx(math.log2(x), abs=3e-5)
        assert hh_math.polynomial_pow2(np.float32(math.log2(x))) == pytest.approx(x, rel=1e-5)


def test_the_table_is_read_as_a_plain_parser_reads_it(text):
    lines = [line.replace("*", "99999").split() for line in text.decode().split("Neff_D\n")[1].splitlines()]
    emissions = np.array([line[2:22] for line in lines if len(line) == 23], float)
    others = np.array([line for line in lines if len(line) == 10], float) / 1000
    read = parse_hhm(text, "x.hhm")
    in_file_order = read.frequencies[1:-1, [AMINO_ACIDS.index(letter) for letter in sorted(AMINO_ACIDS)]]
    np.testing.assert_allclose(in_file_order, 2 ** (-emissions / 1000), rtol=2e-5)
    np.testing.assert_allclose(np.hstack([-read.transitions, read.column_neff]), others, rtol=1e-6)


def test_the_usual_columns_are_read_as_any_others_are(text):
    """A number of six digits in column 1 leaves all columns to the reader that goes byte by byte."""

    def outcome(text):
        try:
            read = parse_hhm(text, "x.hhm")
        except InputError as error:
            return str(error)
        return [array.tobytes() for array in (read.frequencies, read.transitions, read.column_neff, read.columns)]

    rng, start = random.Random(1), re.search(rb"(?m)^. 2 ", text).start()
    words = [b"", b" ", b"\n", b"\r", b"*", b"-", b"/", b":", b"x", b"0", b"12345", b"\t7\t", "é".encode()]
    outcomes = set()
    for _ in range(1000):
        at = rng.randrange(start, len(text))
        changed = text[:at] + rng.choice(words) + text[at + rng.randrange(3) :]
        assert outcome(changed) == outcome(re.sub(rb"(?m)^(. )1 ", rb"\g<1>000001 ", changed, count=1))
        outcomes.add(type(outcome(changed)))
    assert outcomes == {str, list}


def test_a_profile_reads_back(profile, text):
    read = parse_hhm(text, "x.hhm")
    np.testing.assert_allclose(read.frequencies, profile.frequencies, rtol=4e-4, atol=1e-20)  # a thousandth of a bit
    assert (read.long_name, read.n_in, read.n_filtered) == (profile.long_name, 15, profile.n_filtered)
    assert [row[1:] for row in read.shown] == [row[1:] for row in profile.shown]
    assert "".join("-HEC"[code] for code in read.ss_pred[1:-1]) == family(1, 30, 12, structure=True).split()[3]
    assert read.sa_dssp is None


def test_blank_lines_at_the_start_count(text, tmp_path):
    (path := tmp_path / "a.hhm").write_bytes(b"\n" * 600_000 + text.replace(b"NEFF", b"EFF"))
    line = 600_000 + text[: text.index(b"\nHMM")].count(b"\n") + 2
    with pytest.raises(InputError, match=f"line {line}: the profile needs a NEFF line"):
        hhmake(QueryText.read(path))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (rb"LENG  30", b"LENG  0", "needs a LENG line"),
        (rb"LENG  30", b"LENG  31", "fewer columns"),
        (rb"LENG  30", b"LENG  999999999", "fewer columns"),
        (rb"LENG  30", b"LENG  29", "expected `//`"),
        (rb"(?m)^(. )7 ", rb"\g<1>8 ", "the next number"),
        (rb"\t7\n", b"\n", "missing or damaged"),
        (rb"\t7\n", b"\t7\t1\n", "one too many"),
        (rb"\t7\n {7}", b"\t7\n       -", "missing or damaged"),
        (rb"NULL   ", b"NULL   x", "missing or damaged"),
        (rb">ss_pred\n", b">ss_pred\nH", "one valid state for each column"),
    ],
)
def test_damage_is_named(text, old, new, message):
    with pytest.raises(InputError, match=rf"x.hhm, line \d+: .*{message}"):
        parse_hhm(re.sub(old, new, text), "x.hhm")


def test_a_profile_that_is_cut_anywhere_is_refused(text):
    for size in range(0, len(text) - 1, 7):
        with pytest.raises(InputError):
            parse_hhm(text[:size], "x.hhm")


def test_blanks_and_line_ends_may_vary(text):
    read, clean = parse_hhm(text.replace(b"\t", b"  ").replace(b"\n", b"\r\n"), "x.hhm"), parse_hhm(text, "x.hhm")
    assert np.array_equal(read.frequencies, clean.frequencies)
    assert (read.long_name, read.shown) == (clean.long_name, clean.shown)


def test_hh_suites_logarithm_of_nan_reads_as_impossible(text):
    read = parse_hhm(re.sub(rb"\t7\n {7}\S+", b"\t7\n       -128585", text), "x.hhm")
    assert read.transitions[7, 0] == np.float32(-99.999)


def test_a_row_of_another_length_is_not_shown(profile, text):
    with pytest.warns(InputWarning, match="row family1 has 29 match columns"):
        read = parse_hhm(re.sub(rb"(>family1 .*\n).", rb"\g<1>7", text), "x.hhm")
    assert len(read.shown) == len(profile.shown) - 1


def test_a_name_cannot_break_its_line(profile):
    assert parse_hhm(format_hhm(replace(profile, long_name="a\n//"), command=["b\n//"]), "x.hhm").long_name == "a //"


def test_a_hmmer_profile_keeps_its_probabilities():
    original = next(read_profiles(PROFILES))
    with pytest.warns(InputWarning, match="only the first of its profiles"):
        query = read_query(QueryText.read(PROFILES), ProfileOptions())
    assert np.array_equal(query.profile.frequencies[1:-1, AMINO_ACIDS.index("C")], original.match[1:, 1])
    np.testing.assert_allclose(2**query.profile.transitions, original.transitions, atol=1e-6)
    assert query.alignment.rows.text(query.alignment.master) == original.consensus.upper()
    assert query.profile.has_pseudocounts
    assert np.array_equal(
        read_query(PROFILES.read_bytes(), ProfileOptions()).profile.transitions, query.profile.transitions
    )


@pytest.mark.parametrize(("tag", "columns"), [("HHHHHH", range(14, 36)), ("DYKDDDDK", range(22, 30)), ("HHHH", [])])
def test_tags_get_the_background_one_column_late_as_in_hh_suite(tag, columns):
    tagged = neutralize_tags(hhmake(f">a\n{'A' * 20}{tag}{'A' * 20}\n".encode()))
    assert (np.flatnonzero(tagged.frequencies[1:-1].max(axis=1) < 1) + 1).tolist() == list(columns)
