"""Compares Easel's tools for alignments with Easel 0.48, on invented alignments that have every kind of annotation."""

import random
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from hmmer_mpi.easel.alignments.structure import read_pairs, write_pairs
from hmmer_mpi.options.catalog import declaration

from helpers.support import run_ours, run_ours_in_subprocess

PROTEIN, NUCLEIC = "ACDEFGHIKLMNPQRSTVWY" * 3 + "XBZ", "ACGU" * 20 + "NNRT"
STRUCTURE = "::<<<A_AA<<__B_>>,<<_b_>>>>>:aaa:[[C]]c"


def invent(seed, letters, *, rows=14, nodes=39, plain=False, structure=None, local_ends=False, prefix="s"):
    """Return an alignment as hmmalign or cmalign might write it, in one block. `plain` leaves out all annotation."""
    rng, family = random.Random(seed), random.Random(0)
    consensus = family.choices(letters[:20], k=nodes)
    columns = [*"." * rng.randrange(3)]
    for node in range(nodes):
        columns += [node, *"~" * (rng.choice([0, 0, 0, 1, 4]) * local_ends), *"." * rng.choice([0, 0, 0, 0, 1, 2, 5])]
    head, body, notes = (
        ["#=GF ID family", "#=GF AC PF1", f"#=GF DE number {seed}", "#=GF GA 20.0 10.5", "#=GF CC free", "# remark"],
        [],
        [],
    )
    for row in range(rows):
        name, change, cut = (
            f"{prefix}{row}{'/1-9:x' * (row % 5 == 2)}",
            rng.choice([0.05, 0.3, 0.7]),
            rng.choice([0, 0, 0, 7]),
        )
        text = "".join(
            rng.choice(letters.lower() + "." * 99) if isinstance(node, str)
            else "-" if node < cut or rng.random() < change / 4
            else rng.choice(letters) if rng.random() < change else consensus[node]
            for node in columns
        )  # fmt: skip
        notes += [f"#=GS {name} WT {rng.uniform(0.1, 2):.2f}"]
        notes += [f"#=GS {name} {tag} {tag.lower()}{row}" for tag in ("DE", "OS", "AC", "DR") if rng.random() < 0.4]
        body += [(name, text)]
        body += [
            (f"#=GR {name} PP", "".join(rng.choice("*" * 25 + "99988765310") if x.isalpha() else "." for x in text))
        ]
        body += [(f"#=GR {name} XY", text.lower())] * (row % 4 == 1)

    def along_nodes(marks, local_end="."):
        return "".join(marks[node] if isinstance(node, int) else node.replace("~", local_end) for node in columns)

    if structure:
        body.insert(1, (f"#=GR {prefix}0 SS", along_nodes(structure)))
        body += [("#=GC SS_cons", along_nodes(structure, "~"))]
    body += [("#=GC PP_cons", along_nodes(rng.choices("6789**", k=nodes))), ("#=GC RF", along_nodes(consensus, "~"))]
    body += [("#=GC own", along_nodes("q" * nodes))]
    lines = [f"{label:24} {text}" for label, text in body if not (plain and label.startswith("#"))]
    return "\n".join(["# STOCKHOLM 1.0", *([] if plain else [*head, "", *notes]), "", *lines, "//", ""])


def rows_of(text):
    return dict(re.findall(r"^([^#/\s]\S*) +(\S+)$", text, re.MULTILINE))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, easel):
    folder, rng = tmp_path_factory.mktemp("alignments"), random.Random(1)
    protein, bare = invent(1, PROTEIN), invent(4, PROTEIN, plain=True)
    names, width = list(rows_of(protein)), len(rows_of(protein)["s0"])
    digits = "".join(rng.choices("0123456789", k=8))
    files = {
        "p.sto": protein,
        "q.sto": invent(2, PROTEIN, rows=5, prefix="longer_name"),
        "u.sto": invent(10, PROTEIN, rows=3, prefix="u"),
        "unweighted.sto": re.sub(".* WT .*\n", "", protein),
        "no-notes.sto": re.sub("#=GS.*\n", "", protein),
        "deep.sto": invent(3, PROTEIN, rows=150, nodes=130),
        "45.sto": invent(3, PROTEIN, rows=45),
        "bare.sto": bare,
        "bare.pfam": bare,
        "two.sto": protein + "\n" + invent(5, PROTEIN, prefix="t"),
        "single.sto": invent(6, PROTEIN, rows=1, plain=True),
        "r.sto": invent(7, NUCLEIC, structure=STRUCTURE),
        "ends1.sto": invent(8, NUCLEIC, structure=STRUCTURE, local_ends=True),
        "ends2.sto": invent(9, NUCLEIC, structure=STRUCTURE, local_ends=True, prefix="t"),
        "fragments.sto": "# STOCKHOLM 1.0\nf ~~~C.D~~\ng aA.C*DE.\nh ~~~~~~E.\n#=GC RF .x.x.xx.\n//\n",
        "wide.sto": "# STOCKHOLM 1.0\ni aaAaaaCaaDaEaa\n#=GC RF ..x...x..x.x..\n//\n",
        "post.sto": f"# STOCKHOLM 1.0\na ACGUACGUAC-\n#=GR a POSTX. {digits}9*.\n#=GR a POST.X {digits[::-1]}7*.\n//\n",
        "bare-rf.sto": "# STOCKHOLM 1.0\nj ACDE\n#=GC RF xxxx\n//\n",
        "structure.sto": "# STOCKHOLM 1.0\na ACGU-CGUAC\nb A-GUACGUAC\n#=GC SS_cons <<A>><a.>:\n//\n",
        "all.mask": "".join(rng.choices("011", k=width)) + "\n",
        "rf.mask": "# a comment\n" + "".join(rng.choices("011", k=39)) + "\n",
        "some": "\n".join(names[9:2:-2]) + "\n",
        "everyone": " ".join(rng.sample(names, len(names))) + "\n",
        "parts.fa": "".join(f">{name}\n{re.sub('[-.]', '', row)[3:-4]}\n" for name, row in rows_of(protein).items()),
        "files": "two.sto # the first\nq.sto\nu.sto\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    for format in FORMATS:
        (folder / f"bare.{format}").write_text(easel("esl-reformat", format, folder / "bare.sto").stdout)
    return folder


@pytest.fixture(autouse=True)
def among_inputs(inputs, tmp_path, monkeypatch):
    for path in inputs.iterdir():
        (tmp_path / path.name).symlink_to(path)
    monkeypatch.chdir(tmp_path)


FORMATS = ["a2m", "afa", "clustal", "clustallike", "pfam", "phylip", "phylips", "selex"]
COLUMN_TABLES = "--list out.l --icinfo out.ic --rinfo out.r --cinfo out.c"
ALL_TABLES = f"{COLUMN_TABLES} --pcinfo out.pc --psinfo out.ps --iinfo out.i"
MASK_FILES = "--fmask-rf out.1 --fmask-all out.2 --gmask-rf out.3 --gmask-all out.4 --pmask-rf out.5 --pmask-all out.6"
MASKINGS = [
    "p.sto all.mask",
    "p.sto rf.mask",
    "-t p.sto 5..40",
    "-t --t-rf p.sto 3:",
    "-t --t-rf --t-rmins p.sto 3/20",
    "-g bare.sto",
    "-g --keepins --gapthresh 0.3 deep.sto",
    "-g --gapthresh 0.2 q.sto",
    "-p --pfract 0.5 p.sto",
    "-p --pthresh 0.85 --pfract 0.8 --keepins --pallgapok q.sto",
    "-p --pavg 0.85 p.sto",
    "-p --ppcons 0.85 p.sto",
    f"-g -p --pthresh 0.6 --pfract 0.8 {MASK_FILES} p.sto",
    "--rf-is-mask -q p.sto",
]
COMMANDS = {
    "esl-alistat": [
        *(f"{name}.sto" for name in ("two", "deep", "45", "single", "r")),
        *(f"bare.{format}" for format in FORMATS),
        "-1 two.sto",
        "-1 --amino --informat afa bare.afa",
        f"{ALL_TABLES} two.sto",
        f"{ALL_TABLES} --weight deep.sto",
        f"{ALL_TABLES} --noambig --dna --bpinfo out.bp r.sto",
        f"{ALL_TABLES} --weight --rna --bpinfo out.bp ends1.sto",
        f"{COLUMN_TABLES} --weight bare.sto",
        f"{COLUMN_TABLES} --amino fragments.sto",
        f"--small --informat pfam --amino {COLUMN_TABLES} --pcinfo out.pc two.sto",
        "--small --informat pfam --rna -1 r.sto",
    ],
    "esl-alipid": [
        "two.sto",
        "--noheader --dna r.sto",
        "--rna --outformat afa r.sto",
        "--amino --informat pfam fragments.sto",
        "single.sto",
    ],
    "esl-weight": [
        *(f"{method} {name}.sto" for method in ("-g", "-p", "-b", "-f") for name in ("deep", "bare", "single", "r")),
        "--amino -o out two.sto",
        "-b --id 0.8 --dna r.sto",
        "-f --idf 0.5 --rna --informat pfam r.sto",
        "-f --idf 0.6 deep.sto",
        "-f --idf 0.9 deep.sto",
    ],
    "esl-alimask": [
        *(f"--amino -o out {small} {rest}" for rest in MASKINGS for small in ("", "--small")),
        "-g --gapthresh 0.1 r.sto",
        "--dna -t r.sto 12-60",
        "--rna --small --informat pfam r.sto rf.mask",
        "--rf-is-mask --outformat clustallike ends1.sto",
        "-g --gapthresh 0 fragments.sto",
    ],
    "esl-alimanip": [
        *(f"--outformat {format} --lmax 55 p.sto" for format in [*FORMATS, "psiblast"]),
        "--dna --outformat clustal --lmin 50 r.sto",
        "-o out --informat pfam two.sto",
        "--amino -o out --lnfract 0.95 --lxfract 1.05 deep.sto",
        "--rffract 0.9 --detrunc 2 --xambig 3 deep.sto",
        "--seq-k some p.sto",
        "--seq-r some p.sto",
        "--seq-k some --k-reorder unweighted.sto",
        "--reorder everyone unweighted.sto",
        "--amino --small --seq-k some no-notes.sto",
        "--amino --small --seq-r some -o out no-notes.sto",
        "--seq-ins 0 r.sto",
        "--seq-ins 39 --seq-ni 1 --seq-xi 2 ends1.sto",
        "--trim parts.fa p.sto",
        "--trim parts.fa --t-keeprf p.sto",
        *(f"--minpp {least} r.sto" for least in (0.3, 0.75, 0.85, 0.95)),
        "--tree out unweighted.sto",
        "--tree out bare.sto",
        *(f"--mask2rf {mask}.mask {keep} p.sto" for mask in ("all", "rf") for keep in ("", "--m-keeprf")),
        "--num-all --num-rf deep.sto",
        "--rm-gc SS_cons r.sto",
        "--rna --post2pp post.sto",
        "--rna --sindi structure.sto",
    ],
    "esl-reformat": [
        *(f"{format} {name}.sto" for format in [*FORMATS, "psiblast", "stockholm"] for name in ("deep", "bare", "r")),
        *(f"stockholm bare.{format}" for format in FORMATS),
        "pfam two.sto",
        "--mingap stockholm q.sto",
        "--mingap --keeprf afa u.sto",
        "--mingap pfam fragments.sto",
        "--nogap pfam ends1.sto",
        "--nogap -d pfam ends1.sto",
        "-r -u -n --gapsym . --rename row -o out stockholm r.sto",
        "-l -x --replace AC:ZZ pfam p.sto",
        "--informat pfam afa p.sto",
    ],
    "esl-alimerge": [
        *(
            f"{small} {rest}"
            for small in ("", "--small")
            for rest in (
                "--amino p.sto q.sto",
                "--list -o out files",
                "--rna ends1.sto ends2.sto",
                "--dna --rfonly r.sto ends2.sto",
                "bare-rf.sto wide.sto",
            )
        ),
        "--informat stockholm --outformat afa q.sto two.sto",
        "--amino fragments.sto wide.sto",
    ],
}


def outcome(run):
    """Return all that a run wrote, but for its times, and clear its files away."""
    assert run.status == 0, run.stderr
    texts = {"stdout": re.sub("(?<=# CPU time:).*", "", run.stdout)}
    for path in Path().glob("out*"):
        texts[path.name] = path.read_text()
        path.unlink()
    return {name: text.splitlines(keepends=True) for name, text in texts.items()}


@pytest.mark.parametrize("command", [f"{tool} {rest}" for tool, lines in COMMANDS.items() for rest in lines])
def test_the_output_is_easels(easel, command):
    assert outcome(easel(*command.split())) == outcome(run_ours(*command.split()))


@pytest.mark.parametrize("tool", COMMANDS)
def test_every_option_is_compared(tool):
    flags = {name for name in declaration(tool).options if name.startswith("-")}
    elsewhere = {"esl-alimerge": {"-v"}, "esl-reformat": {"--small", "--ignore", "--acceptx", "--id_map"}}
    assert flags - set(" ".join(COMMANDS[tool]).split()) == elsewhere.get(tool, set())


@pytest.mark.parametrize("mode", ["--amino", "--rfonly", "--small"])
def test_a_verbose_merge_has_easels_table_and_names_what_is_lost(easel, mode):
    words = ["esl-alimerge", mode, "-v", "-o", "out", "--list", "files"]
    theirs, ours = outcome(easel(*words)), outcome(run_ours(*words))
    assert ours["out"] == theirs["out"]
    assert ours["stdout"][:10] == theirs["stdout"][:10]
    assert ours["stdout"][10].endswith("left out: DE, GA, CC, PP_cons\n")


@pytest.mark.parametrize("rest", ["-l afa deep.sto", "--rename row afa p.sto", "-u --gapsym ~ pfam two.sto"])
def test_a_streamed_conversion_says_what_easels_whole_one_says(easel, rest):
    """Easel's own --small crashes as it ends, before all its output is written."""
    streamed = run_ours("esl-reformat", "--small", *rest.split()).stdout
    if "pfam" in rest:
        Path("streamed.sto").write_text(streamed)
        streamed = easel("esl-reformat", "pfam", "streamed.sto").stdout
    assert streamed == easel("esl-reformat", *rest.split()).stdout


def test_pseudoknots_get_easels_letters(easel):
    rng, width = random.Random(1), 60
    lines = ["# STOCKHOLM 1.0"]
    for row in range(200):
        pairs = {}
        for _ in range(rng.randrange(12)):
            left, right = sorted(rng.sample(range(width), 2))
            for step in range(min(rng.randrange(1, 4), (right - left + 1) // 2)):
                if left + step not in pairs and right - step not in pairs:
                    pairs |= {left + step: right - step, right - step: left + step}
        structure = write_pairs(pairs, np.ones(width, bool))
        assert read_pairs(structure) == pairs
        lines += [f"r{row} {'A' * width}", f"#=GR r{row} SS {structure}"]
    Path("knots.sto").write_text("\n".join([*lines, "//\n"]))
    words = ["esl-alimask", "-t", "knots.sto", "4-57"]
    assert outcome(run_ours(*words)) == outcome(easel(*words))


def test_row_structures_are_easels_though_they_come_before_the_pp_lines(easel):
    Path("in.sto").write_text(re.sub(".* SS .*\n", "", Path("r.sto").read_text()))
    words = ["esl-alimanip", "--sindi", "in.sto"]
    assert sorted(outcome(run_ours(*words))["stdout"]) == sorted(outcome(easel(*words))["stdout"])


def test_weights_move_with_their_rows():
    def weights(text):
        return dict(re.findall(r"#=GS (\S+) +WT (\S+)", text))

    reordered = run_ours("esl-alimanip", "--reorder", "everyone", "p.sto").stdout
    assert list(weights(reordered)) == Path("everyone").read_text().split()
    assert weights(reordered) == weights(Path("p.sto").read_text())


@pytest.mark.parametrize("flag", ["--seq-k", "--seq-r"])
def test_streamed_rows_take_their_notes_with_them(flag):
    streamed = run_ours("esl-alimanip", "--small", flag, "some", "p.sto").stdout
    assert set(re.findall(r"#=GS (\S+)", streamed)) == set(rows_of(streamed))
    assert set(rows_of(streamed)) == set(rows_of(run_ours("esl-alimanip", flag, "some", "p.sto").stdout))


def test_a_merge_keeps_a_column_line_only_if_all_agree():
    Path("other.sto").write_text(Path("q.sto").read_text().replace("qq", "qz"))
    Path("three").write_text("p.sto q.sto other.sto")
    assert "#=GC own" in run_ours("esl-alimerge", "p.sto", "q.sto").stdout
    assert "#=GC own" not in run_ours("esl-alimerge", "--list", "three").stdout


def test_a_proteins_structure_is_cut_like_any_line_without_amino():
    Path("in.sto").write_text("# STOCKHOLM 1.0\na ACDEF\n#=GC SS_cons HHCEE\n//\n")
    assert "#=GC SS_cons HCE\n" in run_ours("esl-alimask", "-t", "in.sto", "2-4").stdout


@pytest.mark.parametrize("command", ["esl-alistat --amino --small -", "esl-alimask -g -", "esl-alimerge - q.sto"])
def test_input_may_be_piped(command):
    piped = run_ours_in_subprocess(*command.split(), stdin=Path("p.sto").read_bytes())
    assert outcome(piped) == outcome(run_ours(*("p.sto" if word == "-" else word for word in command.split())))


@pytest.mark.parametrize(
    "command",
    [
        "esl-alistat --amino --small in.sto",
        "esl-alimask --small -o out -g in.sto",
        "esl-alimanip --small -o out --seq-r first in.sto",
        "esl-alimerge --small -o out in.sto in.sto",
        "esl-reformat --small -o out afa in.sto",
    ],
)
def test_memory_does_not_grow_with_the_rows(command):
    def peak_bytes(rows):
        lines = [f"s{row} {'ACDE-' * 2000}\n" for row in range(rows)]
        Path("in.sto").write_text("".join(["# STOCKHOLM 1.0\n", *lines, f"#=GC RF {'x' * 10000}\n//\n"]))
        Path("out").unlink(missing_ok=True)
        tracemalloc.start()
        try:
            assert run_ours(*command.split()).status == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    Path("first").write_text("s0\n")
    assert peak_bytes(500) + 3_000_000 > peak_bytes(1500)  # the input grows by ten million bytes


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("esl-alistat --iinfo out bare.sto", "bare.sto, line 1: --iinfo needs a `#=GC RF` line"),
        ("esl-alistat --pcinfo out bare.sto", "needs `#=GR PP` lines"),
        ("esl-alistat --small p.sto", "--small needs --amino"),
        ("esl-alistat --small --dna p.sto", "is not in the DNA alphabet"),
        ("esl-alistat --small --amino bare.afa", "bare.afa, line 1: expected `# STOCKHOLM 1.0`"),
        ("esl-alistat --small --amino blocks.sto", "blocks.sto, line 4: --small needs all of a row on one line"),
        ("esl-alistat --small --amino cut.sto", "cut.sto, line 2: the closing `//` is missing"),
        ("esl-alistat --small --amino ragged.sto", "ragged.sto, line 3: the line has 2 columns"),
        ("esl-alimask -o out p.sto", "give just one of these"),
        ("esl-alimask -o out bare.sto rf.mask", "the mask has 39 digits"),
        ("esl-alimask -o out p.sto some", "some, line 1: a mask has only the digits 0 and 1"),
        ("esl-alimask -o out -t p.sto 9-3", "a rising range"),
        ("esl-alimask -o out -t --t-rf p.sto 3-40", "only 39 RF columns"),
        ("esl-alimask -o out -p bare.sto", "0 of 14 have one"),
        ("esl-alimask -o out -g --fmask-all out.1 --gmask-rf out.2 bare.sto", "--gmask-rf needs a `#=GC RF` line"),
        ("esl-alimask --small -g -", "must be a regular file"),
        ("esl-alimask --small --outformat afa -g p.sto", "the pfam format alone"),
        ("esl-alimanip -o out --lmin 999 p.sto", "--lmin leaves none"),
        ("esl-alimanip -o out --seq-k some q.sto", "has no row s9, nor 3 more"),
        ("esl-alimanip -o out --small --seq-r some q.sto", "has no row s9, nor 3 more"),
        ("esl-alimanip -o out --small --seq-r everyone p.sto", "leaves none"),
        ("esl-alimanip -o out --reorder some p.sto", "lacks s0"),
        ("esl-alimanip -o out --trim parts.fa bare.sto", "is no part of that row"),
        ("esl-alimanip -o out --outformat afa two.sto", "a second alignment"),
        ("esl-reformat -o out --small afa two.sto", "a second alignment"),
        ("esl-reformat --small fasta p.sto", "only afa and pfam"),
        ("esl-reformat --wussify pfam r.sto", "--wussify is not supported"),
        ("esl-alimanip --cn-id 2 p.sto", "--cn-id is not supported"),
        ("esl-alimerge -o out p.sto deep.sto", "deep.sto, line 1: gaps aside, the RF line is not that of the first"),
        ("esl-alimerge -o out p.sto bare.sto", "needs a `#=GC RF` line"),
        ("esl-alimerge -o q.sto --list files", "would overwrite q.sto"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(command, message):
    for name, text in {"blocks": "a AC\n\na DE\n//\n", "cut": "a AC\n", "ragged": "a ACD\nb AC\n//\n"}.items():
        Path(f"{name}.sto").write_text(f"# STOCKHOLM 1.0\n{text}")
    run = run_ours(*command.split())
    assert run.status != 0
    assert message in run.stderr
    assert not list(Path().glob("out*"))
