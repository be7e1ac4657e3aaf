import random
from dataclasses import replace

import pytest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh import hhr
from hmmer_mpi.formats.hh.hhr import HHRHeader, HHRReport, HitAlignment, SequenceRow, Side, StructureRow, SummaryRow
from hmmer_mpi.formats.hh.hhr_reader import read_hhr

from helpers.hh_reports import format_report

HEADER = HHRHeader("q a query", 12, 3, 5, 2.88591, 40, "Thu Dec 30 19:40:02 2021", "hhsearch -i q.a3m")
ROW = SummaryRow("t1 a template", 97.5, 3.8e-12, 1e-120, 116.2, 1.5, 7, 2, 9, 1000, 1007, 1200)
HIT = HitAlignment(
    *("t1 a template", 97.51, 3.8e-12, 116.19, 7, 57, 0.398, 6.1, 4.5),
    query=Side([SequenceRow("q", "ACD-EF.GHI", 2, 12)], SequenceRow("Consensus", "Ac~-E~.GHi", 2, 12), []),
    template=Side(
        [SequenceRow("t1", "ACDKEF.G-L", 1000, 1200), SequenceRow("t2", "-CDKEYwG-L", 1, 30)],
        SequenceRow("Consensus", "ACDKEF.G-L", 1000, 1200),
        [StructureRow("ss_dssp", "CHHHHH.H-C")],
    ),
    quality="||+ |. | -",
    confidence="899 99 8 5",
)
REPORT = HHRReport(HEADER, [ROW], [HIT])


def saved(tmp_path, text):
    (tmp_path / "result.hhr").write_text(text)
    return tmp_path / "result.hhr"


def test_layout():
    lines = format_report(REPORT, width=6).splitlines()
    assert (
        lines[9]
        == "  1 t1 a template                   97.5 3.8E-12  1E-120  116.2   1.5    7    2-9    1000-1007(1200)"
    )
    assert lines[15:18] == [
        "Q q                 2 ACD-EF    6 (12)",
        "Q Consensus         2 Ac~-E~    6 (12)",
        "                      ||+ |.",
    ]
    assert "T t2                6 wG-L    8 (30)" in lines


def test_the_title_gives_way_to_a_long_number():
    row = hhr.format_summary_row(replace(ROW, title="x" * 40))
    lines = "".join(hhr.assemble_report(HEADER, [row] * 1000, [])).splitlines()
    assert lines[-3].startswith(f"999 {'x' * 30}  97.5")
    assert lines[-2].startswith(f"1000 {'x' * 29}  97.5")


def test_unsure_states_are_in_lower_case():
    assert hhr.mark_unsure_states("HHE-C", "760-9") == "Hhe-C"


@pytest.mark.parametrize("width", [1, 3, 10, 80])
@pytest.mark.parametrize("save", [str, lambda text: "\r\n".join(line.rstrip() for line in text.split("\n"))])
def test_records_come_back(tmp_path, width, save):
    report = read_hhr(saved(tmp_path, save(format_report(REPORT, width))))
    assert (report.header, report.alignments) == (HEADER, [HIT])
    assert replace(report.summary[0], title=ROW.title) == ROW


def test_older_versions_lack_figures(tmp_path):
    old = replace(HIT, similarity=None, sum_of_posteriors=None, template_neff=None, confidence=None)
    text = format_report(HHRReport(HEADER, [ROW], [old])).replace("No 1\n", "No 1  \n") + "Done!\n"
    assert read_hhr(saved(tmp_path, text)).alignments == [old]


def test_a_hit_may_show_no_columns(tmp_path):
    empty = replace(HIT, aligned_columns=1, query=Side([]), template=Side([]), quality="", confidence=None)
    assert read_hhr(saved(tmp_path, format_report(HHRReport(HEADER, [], [empty])))).alignments == [empty]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: text.index("Q q                 7")], "hit 1 shows 5 of its 7 aligned columns"),
        (lambda text: text[: text.rindex("T t2")], "lacks rows"),
        (lambda text: text[: text.index("Q q")], "shows 0 of its 7"),
        (lambda text: text[: text.index("No 1")], "line 10: it ends after 0 of at least 1 alignments"),
        (lambda text: text[:60], "list of hits is missing"),
        (lambda text: text.replace("ACD-EF ", "ACDDEF "), "line 16: the residues of q do not reach from 2 to 6"),
        (lambda text: text.replace("Score=116", "Score=x"), "figures of hit 1"),
        (lambda text: text + text, "second query"),
        (lambda text: ">q\nACD\n", "this is a FASTA sequence file"),
        (lambda text: "", "empty file"),
    ],
)
def test_damage_is_named(tmp_path, damage, cause):
    with pytest.raises(InputError, match=cause):
        read_hhr(saved(tmp_path, damage(format_report(REPORT, width=6))))


def test_a_cut_between_blocks_shows_without_a_consensus(tmp_path):
    hit = replace(HIT, query=Side(HIT.query.sequences), template=Side(HIT.template.sequences))
    text = format_report(HHRReport(HEADER, [ROW], [hit]), width=6)
    with pytest.raises(InputError, match="shows 5 of its 7"):
        read_hhr(saved(tmp_path, text[: text.rindex("Q q")]))


@pytest.mark.parametrize(
    ("command", "due"),
    [
        ("hhsearch -i q", 12),
        ("/opt/hhalign/hhblits_omp -Z 12 -b 11", 12),
        ("hhblits -B 3", 10),
        ("hhalign -B 99 -B 3", 3),
        ("hhsearch -z 12", 10),
        ("hhsearch -b 2", 2),
        ("another program", 0),
    ],
)
def test_the_command_tells_how_many_alignments_are_due(tmp_path, command, due):
    def read(hits):
        return read_hhr(saved(tmp_path, format_report(HHRReport(replace(HEADER, command=command), [ROW] * 12, hits))))

    assert len(read([HIT] * due).alignments) == due
    assert len(read([replace(HIT, template_neff=None)]).alignments) == 1
    if due:
        with pytest.raises(InputError, match=f"ends after {due - 1} of at least {due} alignments"):
            read([HIT] * (due - 1))


@pytest.mark.parametrize("options", [(), ("-norealign", "-hide_cons"), ("-show_ssconf", "-seq", 4)])
def test_the_bytes_of_hh_suite_come_back(tmp_path, hhsuite, options):
    rng = random.Random(1)

    def draw(letters, count):
        return "".join(rng.choices(letters, k=count))

    master = draw("ACDEFGHIKLMNPQRSTVWY", 60) * 2
    rows = {"ss_dssp": draw("HECS", 120), "ss_pred": draw("HEC", 120), "ss_conf": draw("0123456789", 120), "q": master}
    for index in range(5):
        rows[f"a_name_that_is_long_{index}"] = "".join(rng.choice([c] * 8 + ["-", "A", c + "gs"]) for c in master)
    alignment, result = tmp_path / "q.a3m", tmp_path / "q.hhr"
    alignment.write_text("".join(f">{name}\n{row}\n" for name, row in rows.items()))
    hhsuite("hhalign", "-i", alignment, "-t", alignment, "-o", result, "-alt", 4, "-aliw", 50, *options)
    report = read_hhr(result)
    assert len(report.alignments) > 1
    assert format_report(report, width=50) == result.read_text()
