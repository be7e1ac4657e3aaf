"""Files as people really give them to the HH programs."""

import re
from codecs import BOM_UTF8
from pathlib import Path

import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.context_library import read_context_states
from hmmer_mpi.formats.hh.hhm import format_hhm, parse_hhm
from hmmer_mpi.formats.results.architectures import read_architectures
from hmmer_mpi.formats.structures.dssp import read_dssp
from hmmer_mpi.hh.profiles.hhmake import hhmake

from helpers.hh_data import family
from helpers.support import run_ours

SEQUENCE = "NTSQIIKSRATHSAHPCVYAALVGDHADHICCDIEATLKD"
ALIGNMENT = f">a one\n{SEQUENCE}\n>b two\n--{SEQUENCE[2:20]}ww{SEQUENCE[:20]}\n"
FILTER = ("hhfilter", "-o", "stdout", "-i")
SEARCH = ("hhsearch", "-nocontxt", "-cpu", 1, "-o", "stdout")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content, name="in"):
    Path(name).unlink(missing_ok=True)  # an earlier one may be mapped
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def hhm(seed):
    return format_hhm(hhmake(family(seed, 30, 4).encode()))


def hits(database):
    run = run_ours(*SEARCH, "-i", saved(family(1, 30, 4), "query"), "-d", saved(database))
    assert run.status == 0
    return re.findall(r"(?m)^ +\d+ family.*", run.stdout), run.stderr


@pytest.mark.parametrize(
    "text",
    [
        ALIGNMENT + "\0",
        ALIGNMENT.replace("\n>", "\n\0>"),
        "  " + ALIGNMENT.replace("\n", "\n\t "),
        ";A COMMENT\n" + ALIGNMENT.replace("one\n", "one\n;ALL CAPITALS\n"),
    ],
    ids=["closing zero", "joined entries", "indented", "comments"],
)
def test_an_untidy_alignment_reads_as_the_clean_one(text):
    assert run_ours(*FILTER, saved(text)) == (0, ALIGNMENT, "")
    assert format_hhm(hhmake(text.encode())).endswith(format_hhm(hhmake(ALIGNMENT.encode())).partition(b"LENG")[2])


def test_the_first_line_of_colabfold_survives_a_filter():
    assert run_ours(*FILTER, saved(f"#40\t1\n{ALIGNMENT}\0")) == (0, f"#40\t1\n{ALIGNMENT}", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f">a\n{SEQUENCE}>b\n{SEQUENCE}\n", "line 2: there is a `>` within a row"),
        (f">a\n{SEQUENCE}\n>b\nA*{SEQUENCE[2:]}\n", r"line 3: row b has 39 .*The '\*' in line 4 does not count"),
        (f"{ALIGNMENT}>c thr", "line 5: row c is empty. Is the file cut short"),
        (f"HHHHHH{SEQUENCE}\n", "line 1: expected a row that starts with `>`"),
    ],
    ids=["glued", "stop", "cut", "no header"],
)
def test_a_bad_alignment_gets_one_message(text, message):
    run = run_ours("hhmake", "-i", saved(text), "-o", "stdout")
    assert (run.status, run.stdout, run.stderr.count("\n")) == (1, "", 1)
    assert re.search(f"in, {message}", run.stderr)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("ACGTTGCAGT" * 4, "the sequences look like DNA"),
        (SEQUENCE[:10].lower() + SEQUENCE[10:], "10 residues of the only sequence are in lower case"),
    ],
    ids=["DNA", "masked"],
)
@pytest.mark.parametrize("command", [FILTER, (*SEARCH, "-d", "one.hhm", "-i")], ids=["filter", "search"])
def test_a_likely_mistake_gets_a_warning(command, row, message):
    saved(hhm(1), "one.hhm")
    run = run_ours(*command, saved(f">a\n{row}\n"))
    assert (run.status, run.stderr.count("\n")) == (0, 1)
    assert run.stderr.startswith(f"# Warning: in: {message}")


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace(b"\n", b"\n \n"),
        lambda text: text.replace(b"//\n", b"//\n" + BOM_UTF8, 1),
        lambda text: text.replace(b"NEFF  ", "NEFF\xa0 ".encode()),
    ],
    ids=["blank lines", "joined with marks", "no-break spaces"],
)
def test_an_untidy_file_of_profiles_gives_the_same_hits(edit):
    clean = hhm(2) + hhm(1)
    found, _ = hits(clean)
    assert "family1" in found[0]
    assert hits(edit(clean)) == (found, "")


@pytest.mark.parametrize("cut_before", [b"NEFF", b"\n>family2 "])
def test_a_cut_profile_does_not_take_the_columns_of_the_next(cut_before):
    text = hhm(2).partition(cut_before)[0] + hhm(1)
    with pytest.raises(InputError, match="the profile ends too early"):
        parse_hhm(text, "in")
    found, warnings = hits(text + hhm(3))
    assert all("family3" in row for row in found)
    assert "1 damaged entry was skipped" in warnings


@pytest.mark.parametrize("neff", [b"2,7", b"2.x7", b"27000"])
def test_a_damaged_diversity_is_refused(neff):
    assert parse_hhm(re.sub(rb"NEFF .*", b"NEFF 3", hhm(1)), "in").neff == 3
    with pytest.raises(InputError, match="needs a NEFF line"):
        parse_hhm(re.sub(rb"NEFF .*", b"NEFF " + neff, hhm(1)), "in")


def test_a_zero_byte_in_an_entry_reaches_no_name():
    with pytest.raises(InputError, match="line 3: row b is damaged"):
        hhmake(ALIGNMENT.replace("two", "t\0o").encode())
    assert parse_hhm(hhm(1).replace(b"made-up", b"made\0up"), "in").long_name == "family1 a made up family"


def test_dssp_is_held_to_its_number_of_residues():
    head = "    3  2  0  0  0 TOTAL NUMBER OF RESIDUES, NUMBER OF CHAINS\n  #  RESIDUE AA STRUCTURE\n"
    rows = ["    1    1 A M  H\n", "\n", "    2    2 A K  H\n", "    3        !*\n", "    4    1 B V  E\n"]
    first, second = read_dssp(saved(head + "".join(rows))).chains
    assert [residue.follows_break for residue in first.residues + second.residues] == [False, False, True]
    with pytest.raises(InputError, match="line 6: the table has 2 of the 3 residues"):
        read_dssp(saved(head + "".join(rows[:-1])))


@pytest.mark.parametrize(("old", "new", "line"), [("1\t-120", "1\tx120", 5), ("0\n//\n", "", 6), ("-1.5", "1e300", 7)])
def test_damage_in_a_context_library_has_its_line(old, new, line):
    row = "\t-120" * 20
    text = f"CRF\nSIZE\t1\nLENG\t1\nBIAS\t-1.5\n1{row}\nPC{row}\n//\n"
    assert read_context_states(saved(text), 1, 1).biases_nats.tolist() == [-1.5]
    with pytest.raises(InputError, match=f"line {line}: it does not hold"):
        read_context_states(saved(text.replace(old, new)), 1, 1)


@pytest.mark.parametrize("separator", "\t,;")
def test_a_table_from_pandas_or_a_spreadsheet_is_read(separator):
    lines = [
        "|query_name|query_length|target_name|target_length|hmm_from|hmm_to|ali_from|ali_to|domain_score|i_evalue|mode",
        '0|"a,b;c"|99.0|protein|400|1|90.0|10|100|31.5|1e-9|search',
        "  ",
        "|" * 11,
    ]
    found = read_architectures(saved("\n".join(lines).replace("|", separator)), 1)
    assert found == [("protein", 400, [("a,b;c", 99, 1, 90, 10, 100, 31.5)])]
