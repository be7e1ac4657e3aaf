"""Alignments in which blanks stand for gaps."""

import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.alignments.msafile import read_alignments

from helpers.support import PROFILES, run_ours

WHOLE, INSIDE, LEADING = "MKVLAAGIVGLLLAQPSWAQ", "MKILAAG   LLLSQPAWAQ", "   LAAGIVGLLLSQPAWAQ"


@pytest.mark.parametrize("head", ["", "\n\n", "# By hand\n"])
@pytest.mark.parametrize(("row", "place"), [(INSIDE, 0), (INSIDE, 1), (INSIDE, 2), (LEADING, 1), (WHOLE[:-3], 1)])
def test_the_message_names_the_row_and_the_flag_that_reads_it(tmp_path, head, row, place):
    rows = [row if n == place else WHOLE for n in range(3)]
    path = tmp_path / "rows.txt"
    path.write_text(head + "".join(f"r{n}   {text}\n" for n, text in enumerate(rows)))
    line = head.count("\n") + place + 1
    with pytest.raises(InputError, match=f"line {line}: row r{place} .*blanks.*--informat selex"):
        list(read_alignments(path))
    [alignment] = read_alignments(path, "selex")
    assert alignment.rows[place].tobytes().decode() == row.ljust(len(WHOLE)).replace(" ", ".")


def test_a_search_names_its_own_flag(tmp_path):
    path = tmp_path / "rows.txt"
    path.write_text(f"a  {INSIDE}\nb  {WHOLE}\n")
    assert "--tformat" in run_ours("hmmsearch", PROFILES, path).stderr
    assert run_ours("hmmsearch", "--tformat", "selex", PROFILES, path).status == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f">a\n{WHOLE}\n>b\n{INSIDE}\n", "Blanks are not gaps in aligned FASTA"),
        ("The file that you asked for\nwas not found here\n", "no known format"),
    ],
)
def test_other_texts_get_no_advice_that_would_not_help(tmp_path, text, cause):
    (tmp_path / "rows.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        list(read_alignments(tmp_path / "rows.txt"))
