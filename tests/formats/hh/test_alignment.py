import gzip

import numpy as np
import pytest

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.hh.alignment import DROPPED, KEPT, PINNED
from hmmer_mpi.formats.hh.alignment_reader import parse_hh_alignment, read_hh_alignment
from hmmer_mpi.formats.hh.alignment_writer import format_alignment, format_psi
from hmmer_mpi.formats.hh.input_format import InputFormat
from hmmer_mpi.kernels.hh.codes import ANNOTATION, ANY, END_GAP, GAP, SEQUENCE, SS_DSSP, SS_PRED

from helpers.hh_data import family, family_rows

FASTA = ">a\nACD-EFG-HI\n>b\n-CDWEF.-HI\n>c\nACD-efGKH-\n"


def parse(text, **how):
    return parse_hh_alignment(text.encode(), "x.a3m", InputFormat(**how))


def texts(strings):
    return [strings.text(k) for k in range(len(strings))]


def test_rows_become_codes_with_end_gaps():
    alignment = parse(">a\nARND\nCQ\n>b\nw-B.-kkUX-\n")
    assert texts(alignment.rows) == ["ARNDCQ", "w-B-kkUX-"]
    assert alignment.codes[1].tolist() == [END_GAP, END_GAP, 3, GAP, 4, ANY, END_GAP, END_GAP]
    assert alignment.keep.tolist() == [PINNED, KEPT]


def test_special_rows_have_their_roles():
    alignment = parse(
        ">ss_pred\nCCHHHC\n>ss_dssp\n~IHHXE\n>ss_pred again\nEEEEEE\n>aa_pred\nAAA\n>sa_pred\n0011\n"
        ">p_consensus\nACDEFG\n>@one\nACDEFG\n>\nACDEFG\n"
    )
    assert alignment.roles.tolist() == [SS_PRED, SS_DSSP, ANNOTATION, SEQUENCE, SEQUENCE, SEQUENCE]
    assert texts(alignment.names)[3:] == ["p_consensus", "one", "no_name_5"]
    assert alignment.rows.text(1) == "CCHH-E"
    assert (alignment.master, alignment.keep[3], alignment.display[3]) == (3, DROPPED, PINNED)


@pytest.mark.parametrize(
    ("head", "names"),
    [
        (">D1abcA_ a.1.2.3 (A:) globin", ("d1abca_", "D1abcA_ a.1.2.3 (A:) globin", "a.1.2.3")),
        (">PF00042.1 globin", ("PF00042.1", "PF00042.1 globin", "PF00042.1")),
        ("#\n# Family of #1\n#second\n>a #3", ("Family", "Family of #1", "")),
        (">é #3", ("é", "é #3", "")),
    ],
)
def test_names(head, names):
    alignment = parse(f"{head}\nACDEFG\n")
    assert (alignment.name, alignment.long_name, alignment.family) == names


@pytest.mark.parametrize(
    ("rule", "rows", "columns"),
    [
        ("first", ["ACDEFGHI", "-CDwEF-HI", "ACDEFGkH-"], [1, 2, 3, 5, 6, 7, 9, 10]),
        (10, ["ACDEFgHI", "-CDwEFHI", "ACDEFgkH-"], [1, 2, 3, 5, 6, 9, 10]),
    ],
)
def test_match_columns_of_aligned_fasta(rule, rows, columns):
    alignment = parse(FASTA, match_rule=rule)
    assert (texts(alignment.rows), alignment.columns[1:].tolist()) == (rows, columns)


def test_a_lone_sequence_in_lower_case_is_all_match_columns():
    assert texts(parse(">a\nacdefghik\n").rows) == ["ACDEFGHIK"]


@pytest.mark.parametrize(
    ("text", "rule", "message"),
    [
        (FASTA, "a2m", r"line 3: row b has 9 match columns, but the first sequence has 10.*give -M first or -M 50"),
        (">a\nACDEFG\n\n>b x\nACDkEFG\n", "first", r"line 4: row b has 7 columns.*give -M a2m"),
        (">a\nACDEFG\n>b\nACD", "a2m", r"line 3: row b has 3 match columns.*No -M option fits"),
        (">a\nACDEFG\n>b\n>c\nACDEFG\n", "a2m", "line 3: row b is empty"),
        ("#title\nACDEFG\n", "a2m", "line 2: expected a row that starts with `>`"),
        (">ss_pred\nHHHHHH\n", "a2m", "it has no sequence"),
        (">aa_pred\nHHHHHH\n", "a2m", "it has no sequence"),
        (">a\nacd\n>b\nacd\n", "a2m", "no match columns. Give -M first"),
        ("", "a2m", "it has no rows"),
    ],
)
def test_bad_alignments_are_explained(text, rule, message):
    with pytest.raises(InputError, match=message):
        parse(text, match_rule=rule)


def test_another_format_is_named(tmp_path):
    (path := tmp_path / "a.sto").write_text("# STOCKHOLM 1.0\na ACD\n//\n")
    with pytest.raises(InputError, match=r"this is a Stockholm alignment.*reformat"):
        read_hh_alignment(path)


def test_invalid_characters_are_left_out_with_a_warning():
    with pytest.warns(InputWarning, match=r"2, of which the first is '\*' in line 2"):
        assert texts(parse(">a\nACDEFG*\n>b\nACD EFG1\n").rows) == ["ACDEFG"] * 2


def test_caps_warn_when_they_cut():
    text = ">a\nACDEFG\n>b\nAkC-wwEFyG\n>c\nACDEFG\n"
    with pytest.warns(InputWarning, match="-maxseq leaves only the first 2 of its 3 rows"):
        assert len(parse(text, max_rows=2)) == 2
    with pytest.warns(InputWarning, match="-maxres leaves only the first 3 of its 6 match columns"):
        alignment = parse(text, max_columns=3)
    assert (texts(alignment.rows), alignment.codes[1, 3]) == (["ACD", "AkC-ww", "ACD"], END_GAP)


def test_there_are_no_caps_by_default():
    assert len(parse(">a\nACDEFG\n" * 70_000)) == 70_000
    assert parse(">a\n" + "A" * 70_000).L == 70_000


def test_a_file_from_windows_reads_as_the_clean_one(tmp_path):
    text = family(1, structure=True)
    (path := tmp_path / "a.a3m.gz").write_bytes(gzip.compress(("\ufeff\n" + text).replace("\n", "\r\n").encode()))
    assert format_alignment(read_hh_alignment(path)).decode() == text


@pytest.mark.parametrize(("layout", "rule"), [("a3m", "a2m"), ("a2m", "a2m"), ("fasta", "first")])
def test_every_layout_reads_back(layout, rule):
    alignment = parse(family(2, structure=True))
    again = parse(format_alignment(alignment, layout).decode(), match_rule=rule)
    assert texts(again.rows) == [row for _, row in family_rows(2, structure=True)]
    assert np.array_equal(again.codes, alignment.codes)


def test_psi_has_the_match_columns_of_the_sequences():
    alignment = parse(">ss_pred\nHHHHHH\n>a b\nACDEFG\n>a_name_of_more_than_twenty\nAkCDEF-\n")
    assert format_psi(alignment) == b"a                    ACDEFG\na_name_of_more_than_ ACDEF-\n"
