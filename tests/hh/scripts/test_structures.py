"""addss and hhmakemodel, on a made-up protein whose residues 1, 2, 13 and 14 have no coordinates."""

import bz2
import os
import sys
from pathlib import Path

import gemmi
import pytest

from hmmer_mpi.formats.hh.hhr import HHRHeader, HHRReport, HitAlignment, SequenceRow, Side
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.hh.scripts.known_structures import COORDINATE_SUFFIXES, entry_of, find_file
from hmmer_mpi.hh.scripts.pairing import pair_residues

from helpers.hh_reports import format_report
from helpers.support import PROFILES, run_ours

SEQUENCE = "GSMKVLYEWDHAAANRQTFICPGK"
OBSERVED = [index for index in range(len(SEQUENCE)) if index not in (0, 1, 12, 13)]
STATES = "--CHHHHHHCCC--CCEEEECCCC"
PREDICTED, CONFIDENCE = "CCCHHHHHHHCCCCCEEEEECCCC", "987654321012345678998765"
FIRST_NUMBER = 101

MOCK_PSIPRED = """
length, residues, *lines = open(sys.argv[1]).read().splitlines()
assert [Path(path).name for path in sys.argv[2:]] == ["weights.dat", "weights.dat2"]
scores = [line.split() for line in lines if line.startswith("-32768 ")]
assert len(scores) == len(residues) == int(length)
# Column 10 is K's, and column 20 is W's.
print(residues, "".join("H" if int(row[10]) > 300 else "E" if int(row[20]) > 600 else "C" for row in scores))
"""
MOCK_PSIPASS2 = """
residues, states = open(sys.argv[-1]).read().split()
print(f"# PSIPRED HFORMAT\\n\\nConf: {'7' * len(states)}\\nPred: {states}\\n  AA: {residues}\\n")
"""


def alpha_carbon(index):
    return (3.8 * index, 1.0, -2.0)


def pdb_text(seqres):
    names = gemmi.expand_one_letter_sequence(SEQUENCE, gemmi.ResidueKind.AA)
    lines = [f"SEQRES {row + 1:3d} B   24  {' '.join(names[13 * row : 13 * row + 13])}" for row in range(2 * seqres)]
    lines += ["HELIX    1   1 LYS B  104  TRP B  109  1", "SHEET    1   A 1 GLN B 117  ILE B 120  0"]
    for index in OBSERVED:
        x, y, z = alpha_carbon(index)
        for atom, offset in (("N", -1), ("CA", 0), ("C", 1), ("O", 1.5), ("CB", 0.5)):
            place = f"{x + offset:8.3f}{y:8.3f}{z:8.3f}"
            residue = f"{names[index]} B{FIRST_NUMBER + index:4d}"
            lines.append(f"ATOM  {len(lines):5d}  {atom:<3} {residue}    {place}  1.00 10.00{atom[0]:>12}")
    return "".join(f"{line:<80}\n" for line in [*lines, "TER", "END"])


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PSIPRED_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "psi pred;$x" / "bin"))
    Path("in.a3m").write_text(f"#title\n>1abc_B protein\n{SEQUENCE}\n>other\n--ww{SEQUENCE[2:]}\n")
    Path("in.horiz").write_text(
        f"# PSIPRED\n\nConf: {CONFIDENCE}\nPred: {PREDICTED}\n  AA: {SEQUENCE}\n      10   20\n"
    )


@pytest.fixture(params=["pdb", "pdb with its sequence", "mmCIF"])
def structure(request):
    if request.param != "mmCIF":
        Path("1abc.pdb").write_text(pdb_text(seqres=request.param != "pdb"))
        return "1abc.pdb"
    parsed = gemmi.read_pdb_string(pdb_text(seqres=True))
    parsed.setup_entities()
    parsed.assign_label_seq_id()
    parsed.make_mmcif_document().write_file("1abc.cif")
    return "1abc.cif"


@pytest.fixture
def psipred():
    home = Path("psi pred;$x")
    for folder in ("bin", "data"):
        (home / folder).mkdir(parents=True)
    for name in ("weights.dat", "weights.dat2", "weights_p2.dat"):
        (home / "data" / name).touch()
    for name, code in (("psipred", MOCK_PSIPRED), ("psipass2", MOCK_PSIPASS2)):
        (home / "bin" / name).write_text(f"#!{sys.executable}\nimport sys\nfrom pathlib import Path\n{code}")
        (home / "bin" / name).chmod(0o755)
    return home


def entries(*args):
    run = run_ours(*args)
    assert run.status == 0, run.stderr
    parts = [part.split("\n") for part in run.stdout.split(">")[1:]]
    return {lines[0].split()[0]: "".join(lines[1:]) for lines in parts}


@pytest.mark.parametrize(
    ("sequence", "other", "breaks", "expected"),
    [
        ("MKVLYEWDHAAANRQTF", "MKVLYEWDHANRQTF", [9], [*range(9), None, None, *range(9, 15)]),
        ("MKVLYEWDHAAANRQTF", "MKVLYEWDHANRQTF", [10], [*range(10), None, None, *range(10, 15)]),
        ("MKVLYEWDHANRQTF", "HHHMKVLYCWDHGGGANRQTF", [], [*range(3, 12), *range(15, 21)]),
        ("MKVLYEWDHANRQTF", "GSPICGGSPICTTMK", [], [None] * 15),
    ],
)
def test_pairing(sequence, other, breaks, expected):
    pairs = pair_residues(sequence, other, breaks)
    assert [pairs.get(index) for index in range(len(sequence))] == expected


def test_names_lead_to_files_within_the_folders():
    assert [entry_of(name) for name in ("d1abcb1", "1ABC_B", "1abcB_2")] == [("1abc", "B")] * 3
    Path("mirror/ab").mkdir(parents=True)
    for name in ("mirror/ab/pdb1abc.ent.gz", "outside.pdb"):
        Path(name).touch()
    assert find_file("1ABC_B", [Path("mirror")], COORDINATE_SUFFIXES) == Path("mirror/ab/pdb1abc.ent.gz")
    assert find_file("../outside", [Path("mirror")], COORDINATE_SUFFIXES) is None


def test_states_of_a_structure(structure):
    assert entries("addss", "in.a3m", "stdout", "-pdb", structure)["ss_dssp"] == STATES
    assert entries("addss", "in.a3m", "stdout", "-d", ".")["ss_dssp"] == STATES


def test_states_of_dssp_and_a_prediction_replace_older_ones():
    lines = ["==== Secondary Structure Definition", "  #  RESIDUE AA STRUCTURE BP1 BP2  ACC"]
    for index in OBSERVED:
        if index == 14:
            lines.append("   11        !              0   0    0")
        letter, state = SEQUENCE[index].replace("C", "a"), STATES[index].replace("C", " ")
        lines.append(f"{index:5d}{FIRST_NUMBER + index:5d} B {letter}  {state}           0   0   85")
    Path("in.dssp").write_text("\n".join(lines))
    before = Path("in.a3m").read_text()
    for options in (("-psipred", "in.horiz"), ("-dssp", "in.dssp"), ("-psipred", "in.horiz")):
        assert run_ours("addss", "in.a3m", *options).status == 0
    added = (
        f">ss_dssp\n{STATES}\n>ss_pred PSIPRED predicted secondary structure\n{PREDICTED}\n"
        f">ss_conf PSIPRED confidence values\n{CONFIDENCE}\n"
    )
    assert Path("in.a3m").read_text() == before.replace("#title\n", f"#title\n{added}")


def test_a_prediction_follows_the_gaps_and_inserts_of_the_first_row():
    Path("in.a3m").write_text(f">q\n--{SEQUENCE[:4]}{SEQUENCE[4].lower()}{SEQUENCE[5:]}\n")
    rows = entries("addss", "in.a3m", "stdout", "-psipred", "in.horiz")
    assert rows["ss_pred"] == f"--{PREDICTED[:4]}{PREDICTED[5:]}"


def test_a_vertical_prediction():
    Path("in.fas").write_text(">q\nA-C\n>r\nAKC\n")
    Path("in.ss2").write_text("# PSIPRED VFORMAT\n\n   1 A C   0.997  0.000  0.002\n   2 C E   0.359  0.001  0.640\n")
    rows = entries("addss", "in.fas", "stdout", "-psipred", "in.ss2")
    assert rows == {"ss_pred": "CE", "ss_conf": "92", "q": "AC", "r": "AkC"}


def test_an_hhm_profile():
    rest = "#\nNULL 1 2\n//\n"
    Path("in.hhm").write_text(f"HHsearch 1.5\nSEQ\n>Consensus\n{'x' * 24}\n>q\n{SEQUENCE}\n{rest}")
    assert run_ours("addss", "in.hhm", "out.hhm", "-psipred", "in.horiz").status == 0
    lines = Path("out.hhm").read_text().splitlines(keepends=True)
    assert (lines[3], lines[5]) == (f"{PREDICTED}\n", f"{CONFIDENCE}\n")
    assert "".join(lines[:2] + lines[6:]) == Path("in.hhm").read_text()


def test_a_compressed_profile_is_known_by_its_name():
    Path("in.hhm.bz2").write_bytes(bz2.compress(f"HHsearch 1.5\nSEQ\n>q\n{SEQUENCE}\n#\n//\n".encode()))
    assert PREDICTED in run_ours("addss", "in.hhm.bz2", "stdout", "-psipred", "in.horiz").stdout


def test_an_alignment_from_a_pipe_goes_to_standard_output():
    source, sink = os.pipe()
    os.write(sink, Path("in.a3m").read_bytes())
    os.close(sink)
    with os.fdopen(source):
        assert entries("addss", f"/dev/fd/{source}", "-psipred", "in.horiz")["ss_pred"] == PREDICTED


def test_an_hhm_profile_that_is_cut_short_is_refused():
    Path("in.hhm").write_text(f"HHsearch 1.5\nSEQ\n>q\n{SEQUENCE}\n#\nNULL 1")
    run = run_ours("addss", "in.hhm", "out.hhm", "-psipred", "in.horiz")
    assert (run.status, Path("out.hhm").exists()) == (1, False)
    assert "in.hhm, line 6: the last profile has no `//`" in run.stderr


def test_running_psipred(psipred):
    expected = "".join({"K": "H", "W": "E"}.get(letter, "C") for letter in SEQUENCE)
    assert entries("addss", "in.a3m", "stdout")["ss_pred"] == expected
    (psipred / "bin" / "psipred").write_text(f"#!{sys.executable}\nraise SystemExit('no weights')")
    run = run_ours("addss", "in.a3m", "out.a3m", "-psipred_home", psipred)
    assert "failed with status 1: no weights" in run.stderr
    assert not Path("out.a3m").exists()


def test_hmmer_profiles_get_a_prediction(psipred):
    assert run_ours("addss", PROFILES, "out.hmm", "-hmm").status == 0
    records = Path("out.hmm").read_text().split("//\n")[:-1]
    lengths = [sum(len(line) - 6 for line in text.splitlines() if line.startswith("SSPRD")) for text in records]
    assert lengths == [profile.M for profile in read_profiles("out.hmm")]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "nothing to add"),
        (("-psipred", "in.horiz"), "a prediction for another sequence"),
        (("-psipred", "1abc.pdb"), "line 1: expected a line of PSIPRED"),
        (("-pdb", "1abc.pdb"), "is not in this structure"),
        (("-pdb", "1abc.pdb", "-chain", "Z"), "no chain Z, only B"),
        (("-pdb", "in.horiz"), "found no protein chain"),
        (("-dssp", "1abc.pdb"), "expected DSSP's table"),
        (("-d", "."), "no structure was found for q"),
    ],
)
def test_what_does_not_fit_is_refused(options, cause):
    Path("1abc.pdb").write_text(pdb_text(seqres=False))
    Path("in.a3m").write_text(text := f">q\n{SEQUENCE[::-1]}\n")
    run = run_ours("addss", "in.a3m", *options)
    assert (run.status, Path("in.a3m").read_text()) == (1, text)
    assert cause in run.stderr


QUERY = "PPIRILFDWDEGHSSSNKQSYPP"


def hit(title, probability, query_row, template_row):
    sides = Side([SequenceRow("query", *query_row)]), Side([SequenceRow(title.split()[0], *template_row)])
    width = len(query_row[0])
    return HitAlignment(title, probability, 100 - probability, 30, width, 20, 0.1, 5, 2, *sides, "|" * width)


def write_result(*hits):
    hits = hits or (
        hit("1ABC_B kinase: part {Mus}", 99, ("IRIL-FDWDEGHSSSNKQ", 3, 23), ("MKVLYEWD--HAAANRQT", 3, 24)),
        hit("unknown", 50, ("KQSY", 18, 23), ("RQ-F", 1, 9)),
    )
    Path("in.hhr").write_text(format_report(HHRReport(HHRHeader("query text", 23, 1, 1, 1, 2, "", ""), [], hits)))


def test_merged_alignments():
    write_result()
    assert entries("hhmakemodel", "in.hhr", "stdout") == {"query": "IRIL-FDWDEGHSSSNKQ", "1ABC_B": "MKVLYEWD--HAAANRQT"}
    assert list(entries("hhmakemodel", "-i", "in.hhr", "-a2m", "stdout", "-m", 2, 1, "-N").items()) == [
        ("in", "IRIL.FDWDEGHSSSNKQSY"),
        ("unknown", "----.-----------RQ-F"),
        ("1ABC_B", "MKVLyEWD--HAAANRQT--"),
    ]
    Path("query.fas").write_text(f">query\n{QUERY}\n")
    for threshold in (("-p", 60), ("-e", 2)):
        rows = entries("hhmakemodel", "in.hhr", "-a3m", "stdout", "-q", "query.fas", *threshold)
        assert rows == {"query": QUERY, "1ABC_B": "--MKVLyEWD--HAAANRQT----"}


def test_repeats_are_mirrored():
    write_result(hit("query", 90, ("ACD", 1, 4), ("CDE", 2, 4)))
    rows = entries("hhmakemodel", "in.hhr", "-fas", "stdout", "-conjs")
    assert list(rows.items()) == [("query:+1", "CDE-"), ("query", "ACDE"), ("query:-1", "-ACD")]


def test_pir_holds_the_residues_that_have_coordinates(structure):
    write_result()
    run = run_ours("hhmakemodel", "in.hhr", "-m", 1, 2, "-pir", "stdout", "-d", ".", ".")
    assert "unknown is left out" in run.stderr
    assert run.stdout.splitlines() == [
        ">P1;query",
        "sequence:query:   3: :  21: :text: : 0.00: 0.00",
        "IRIL-FDWDEGHSSSNKQSY*",
        "",
        ">P1;1abc_B",
        f"structureX:{structure}: 103:B: 118:B:kinase; part {{Mus}}:Mus:-1.00:-1.00",
        "MKVLYEWD--HA--NRQT--*",
    ]


def test_the_model_lies_on_the_template(structure):
    write_result()
    assert run_ours("hhmakemodel", "in.hhr", "-ts", "model.pdb", "-al", "model.al", "-s", 10).status == 0
    partners = {3: 2, 4: 3, 5: 4, 6: 5, 7: 7, 8: 8, 9: 9, 12: 10, 13: 11, 16: 14, 17: 15, 18: 16, 19: 17}
    model = gemmi.read_structure("model.pdb")[0][0]
    assert [residue.seqid.num - 10 for residue in model] == list(partners)
    for residue, (number, index) in zip(model, partners.items(), strict=True):
        assert gemmi.one_letter_code([residue.name]) == QUERY[number - 1]
        assert [atom.name for atom in residue] == ["N", "CA", "C", "O"]
        assert residue["CA"][0].pos.tolist() == pytest.approx(alpha_carbon(index))
    assert "I  13    M 103\n" in Path("model.al").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("-fas", "out", "-m", 3), "no alignment of hit 3: the last is 2"),
        (("-fas", "out", "-p", 100), "no hit passes"),
        (("-fas", "out", "-q", "in.a3m"), "has 24 residues, but the query of the search had 23"),
        (("-fas", "out", "-conj"), "is not the query"),
        (("-fas", "out", "-pir", "out.pir"), "none of the hits has a structure"),
        (("-ts", "out", "-d", "nowhere"), "no such folder"),
        ((), "give an output"),
    ],
)
def test_no_output_is_left_by_a_failure(options, cause):
    write_result()
    run = run_ours("hhmakemodel", "in.hhr", *options)
    assert (run.status, list(Path().glob("out*"))) == (1, [])
    assert cause in run.stderr
