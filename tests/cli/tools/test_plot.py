import gzip
import sys
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.image import imread

from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.formats.results.architectures import Architecture, Placement, read_architectures
from hmmer_mpi.modeling.information import profile_logo
from hmmer_mpi.plots.domains import draw_architectures
from hmmer_mpi.plots.logo import draw_logo

from helpers.support import PROFILES, TARGETS, run_hmmer, run_ours, run_ours_in_subprocess

ROW = "{} - 200 {} - 50 1e-9 40 0 1 1 1e-9 1e-9 40 0 1 50 {} {} 1 50 0.9 -\n"
SEARCH = "# Pipeline mode:   SEARCH\n"


def texts(svg):
    return [element.text for element in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_the_stacks_have_the_heights_of_the_reference(tmp_path):
    (tmp_path / "p.hmm").write_text(PROFILES.read_text().split("//\n")[1] + "//\n")
    lines = run_hmmer("hmmlogo", "--no_indel", tmp_path / "p.hmm").stdout.splitlines()[2:]
    heights = {int(line.split(":")[0]): float(line.split("(")[1].strip(" )")) for line in lines}
    [profile], figure = read_profiles(tmp_path / "p.hmm"), Figure()
    draw_logo(figure, profile, profile_logo(profile), range(5, 76))
    paths = [path for axes in figure.axes for path in axes.collections[0].get_paths()]
    points = [path.vertices[path.codes != path.CLOSEPOLY] for path in paths]
    tops = {round(xy[:, 0].mean()): xy[:, 1].max() for xy in points}  # the tallest letter comes last
    assert tops == pytest.approx({node: heights[node] for node in range(5, 76)}, abs=0.001)


def test_boxes_lie_where_the_domains_do_and_never_on_each_other():
    places = [(1, 50, 11, 60, 9.0), (20, 50, 60, 90, 30.0), (1, 50, 91, 150, 5.0)]
    draw_architectures(figure := Figure(), [Architecture("s", 200, [Placement("p", 50, *each) for each in places])])
    boxes = {(box.xy[:, 0].min(), box.xy[:, 0].max()): box.xy for box in figure.axes[0].patches}
    assert {span: round(xy[:-1, 1].mean()) for span, xy in boxes.items()} == {(59, 90): 0, (90, 150): 0, (10, 60): 1}
    assert [len(set(xy[:, 0])) for xy in boxes.values()] == [3, 2, 2]  # only the first has a broken end


def test_every_table_of_a_search_or_a_scan_gives_the_same_architectures(tmp_path):
    def placed(path):
        found = read_architectures(path, 1e9)
        return sorted((name, length, domain[:6]) for name, length, domains in found for domain in domains)

    (tmp_path / "t.fa").write_text(TARGETS.read_text().replace(">", ">=").replace(">=sp", '>"sp'))
    common = ["-o", "/dev/null", "--cut_ga", "--domtblout", tmp_path / "padded", PROFILES, tmp_path / "t.fa"]
    run_hmmer("hmmsearch", *common)
    expected = placed(tmp_path / "padded")
    assert {name[0] for name, _, _ in expected} == {"=", '"'}
    for program, name in [("hmmsearch", "t.tsv"), ("hmmscan", "t.jsonl"), ("hmmscan", "t.parquet")]:
        assert run_ours(program, "--table", tmp_path / name, *common).status == 0
        rows = [line for line in (tmp_path / "padded").read_bytes().splitlines(True) if not line.startswith(b"#")]
        (tmp_path / "bare").write_bytes(gzip.compress(b"".join(rows)))
        assert placed(tmp_path / name) == placed(tmp_path / "padded") == placed(tmp_path / "bare") == expected


def test_names_stay_text(tmp_path):
    names = [r"$\frac{a$", "<b>&amp;$x$", "_hidden$^$"]
    table = ROW.format(names[0], names[2], 1, 9) + ROW.format(names[1] + "\x07", "p", 1, 9) + SEARCH
    (tmp_path / "t").write_text(table)
    assert run_ours("plot", "domains", "-o", tmp_path / "d.svg", tmp_path / "t") == (0, "", "")
    assert set(names) < set(texts(tmp_path / "d.svg"))
    (tmp_path / "p.hmm").write_text(PROFILES.read_text().replace("PAS fold", " ".join(names)))
    args = ["--name", "PF00989", "--to", 3, "-o", tmp_path / "l.svg", tmp_path / "p.hmm"]
    assert run_ours("plot", "logo", *args) == (0, "", "")
    assert f"PAS  PF00989.28  {' '.join(names)}" in texts(tmp_path / "l.svg")


def test_a_picture_is_the_same_each_time(tmp_path):
    for name in ("a.svg", "b.svg", "c.PNG"):
        assert run_ours("plot", "logo", "--name", "PAS", "--from", 110, "-o", tmp_path / name, PROFILES).status == 0
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    assert imread(tmp_path / "c.PNG", "png").min() < 0.1


def test_matplotlib_is_quiet_where_it_can_keep_no_cache(tmp_path):
    (tmp_path / "t").write_text(ROW.format("s", "p", 1, 99))
    args, blocked = ["plot", "domains", "-o", tmp_path / "d.svg", tmp_path / "t"], str(tmp_path / "t" / "cache")
    assert run_ours_in_subprocess(*args, env={"MPLCONFIGDIR": blocked}) == (0, "", "")


def test_the_bitmaps_do_not_multiply_with_the_domains(tmp_path, monkeypatch):
    made, make = [], RendererAgg.__init__
    monkeypatch.setattr(RendererAgg, "__init__", lambda self, *size: made.append(size) or make(self, *size))
    (tmp_path / "t").write_text("".join(ROW.format(f"s{n}", "p", 1, 99) for n in range(12)))
    assert run_ours("plot", "domains", "-o", tmp_path / "d.png", tmp_path / "t").status == 0
    assert 0 < len(made) < 6


def test_sequences_are_chosen_and_a_cut_is_told(tmp_path):
    (tmp_path / "t").write_text("".join(ROW.format(f"s{n}", "p", 1, 99) for n in range(4)))

    def drawn(*options):
        run = run_ours("plot", "domains", *options, "-o", tmp_path / "d.svg", tmp_path / "t")
        return [text for text in texts(tmp_path / "d.svg") if text.startswith("s")], run.stderr

    assert drawn("--name", "s3,s1") == (["s3", "s1"], "")
    names, warning = drawn("--limit", 2)
    assert (names, "only the first 2 of 4" in warning) == (["s0", "s1"], True)


@pytest.mark.parametrize(
    ("args", "content", "message"),
    [
        ("logo in", None, "-o must name the picture"),
        ("logo -o x.jpg in", None, "must end in .png or .svg"),
        ("logo -o x.png in", None, "several profiles (FtsA, KH_2, ...). Choose with --name"),
        ("logo -o x.png --name Nope in", None, "no profile has the name or accession Nope"),
        ("logo -o x.png --name PAS --from 114 in", None, "leave nothing of the 113 positions"),
        ("domains -o x.png in", None, "in, line 1: this is not a row of"),
        ("domains -o x.png in", "", "nothing to draw"),
        ("domains -o x.png -E 1e-20 in", ROW.format("s", "p", 1, 99), "nothing to draw"),
        ("domains -o x.png --name s,t in", ROW.format("s", "p", 1, 99), "up to 0.01 on t"),
        ("domains -o x.png in", ROW.format("s", "p", 1, 9), "Give --mode"),
        ("domains -o x.png --mode scan in", ROW.format("s", "p", 1, 99), "line 1: the coordinates do not fit"),
        ("domains -o x.png in", '{"query_name": "a"', "line 1: the line is not a whole JSON object"),
        ("domains -o x.png in", "query_name\tquery_length\na\n", "line 2: the row has 1 columns"),
        ("domains -o x.png in", "query_name\tquery_length\na\tb\n", "line 2: query_length must be a whole number"),
        ("domains -o x.png in", "query_name\tquery_length\na\t1\n", "no value for the column target_name"),
        ("domains -o x.png in", "PAR1 and no more", "damaged or cut short"),
    ],
)
def test_refusals_name_their_cause_and_leave_no_picture(tmp_path, monkeypatch, args, content, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_text(PROFILES.read_text() if content is None else content)
    run = run_ours("plot", *args.split())
    assert (run.status, [path.name for path in tmp_path.iterdir()]) == (1, ["in"])
    assert message in run.stderr


def test_the_extra_is_asked_for_before_the_input_is_read(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.style", None)
    run = run_ours("plot", "logo", "-o", tmp_path / "x.png", "absent.hmm")
    assert (run.status, "matplotlib, of the `plot` extra, is not installed" in run.stderr) == (1, True)
