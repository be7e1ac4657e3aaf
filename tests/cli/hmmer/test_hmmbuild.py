"""hmmbuild, from command line to files, against HMMER's."""

import gzip
import random

import pytest
from Bio.Align import substitution_matrices

from hmmer_mpi.modeling import hmmbuild

from helpers.random_alignments import random_library, random_rows, stockholm
from helpers.support import run_hmmer, run_ours, run_ours_in_subprocess, run_ours_under_mpi, stable_lines

OPTIONS = [
    "",
    "--fast --wpb --eent --symfrac 0.5 --seed 42",
    "--hand",
    "--symfrac 0.8 --fragthresh 0.7",
    "--symfrac 0 --fragthresh 0",
    "--fragthresh 1",
    "--wgsc",
    "--wblosum",
    "--wblosum --wid 0.8 --eclust --eid 0.75",
    "--wnone --enone",
    "--wgiven --eclust",
    "--eset 3.3",
    "--ere 0.9 --esigma 30",
    "--eentexp --ere 1.3",
    "--pnone",
    "--plaplace",
    "--singlemx",
    "--singlemx --popen 0.1 --pextend 0.3",
    "--popen 0.05",
    "--pextend 0.6",
    "--EmL 77 --EmN 50 --EvL 300 --EvN 31 --EfL 150 --EfN 60 --Eft 0.1 --seed 7",
    "--maxinsertlen 5 --w_beta 0.01 --informat stockholm",
    "--w_beta 0",
    "--w_length 123",
]
GOOD = ["ACDEFGHIKLMNPQ", "ACDEYGHVKLMNPE"]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def model_lines(path):
    return [line for line in path.read_text().splitlines() if not line.startswith("DATE")]


def build_both(folder, *args):
    """Our summary, -O file and models must be HMMER's."""
    (folder / "out.sto").touch()
    resave = () if "--singlemx" in args else ("-O", "out.sto")  # HMMER can crash with both
    args, results = ("hmmbuild", "--cpu", 0, *resave, *args[:-1], "out.hmm", args[-1]), []
    for run in (run_hmmer, run_ours):
        done = run(*args)
        assert (done.status, done.stderr) == (0, "")
        results.append((stable_lines(done.stdout), (folder / "out.sto").read_text(), model_lines(folder / "out.hmm")))
    (*wanted, wanted_models), (*found, found_models) = results
    assert found == wanted
    for ours, theirs in zip(found_models, wanted_models, strict=True):
        if ours.startswith("STATS LOCAL FORWARD"):  # its sums run in another order, which can move the last digit
            assert float(ours.split()[3]) == pytest.approx(float(theirs.split()[3]), abs=1.1e-4)
            assert ours.split()[4] == theirs.split()[4]
        else:
            assert ours == theirs


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("alphabet", ["amino", "dna", "rna"])
def test_options_give_hmmers_bytes(tmp_path, alphabet, options):
    (tmp_path / "in.sto").write_text(random_library(alphabet))
    quick = "--EmN 9 --EvN 9 --EfN 9" if options and "--Em" not in options else ""
    build_both(tmp_path, f"--{alphabet}", *options.split(), *quick.split(), "in.sto")


@pytest.mark.parametrize("alphabet", ["amino", "dna", "rna"])
@pytest.mark.parametrize("options", [[], ["-n", "chosen"]])
def test_alphabet_and_name_need_not_be_in_the_file(tmp_path, alphabet, options):
    (tmp_path / "my.family.sto").write_text(stockholm(random_rows(random.Random(1), alphabet, 3, 200)))
    build_both(tmp_path, *options, "my.family.sto")


@pytest.mark.parametrize("rows", [["A"], ["A", "C"], ["AC", "--", "~~"], ["-A-", "CAG", "~A~"]])
@pytest.mark.parametrize("alphabet", ["--amino", "--dna"])
def test_tiny_alignments(tmp_path, alphabet, rows):
    (tmp_path / "in.sto").write_text(stockholm(rows))
    build_both(tmp_path, alphabet, "in.sto")


@pytest.mark.parametrize("count", [50_001, 140_000])
def test_deep_alignments_are_weighted_by_hmmers_sample(tmp_path, count):
    # Columns that are half full make the weights depend on the very rows that are sampled.
    rng = random.Random(count)
    kinds = ["A" + "".join(rng.choices("CD--", k=14)) + "W" for _ in range(4000)]
    kinds += [row.translate(str.maketrans("CD-", "--E")) for row in kinds]
    (tmp_path / "in.sto").write_text(stockholm(rng.choices(kinds, k=count)))
    build_both(tmp_path, "--amino", "in.sto")


@pytest.mark.parametrize("name", ["PAM30", "PAM70", "PAM120", "PAM240", *(f"BLOSUM{n}" for n in (45, 50, 62, 80, 90))])
def test_builtin_matrices(tmp_path, name):
    (tmp_path / "in.sto").write_text(stockholm(["ACDEFGHIKLMNPQRSTVWY-BJZOUXW"]))
    build_both(tmp_path, "--amino", "--singlemx", "--mx", name, "in.sto")


@pytest.mark.parametrize(("alphabet", "name"), [("amino", "PAM250"), ("dna", "NUC.4.4")])
def test_matrix_files(tmp_path, alphabet, name):
    (tmp_path / "matrix").write_text(format(substitution_matrices.load(name), "%i"))
    (tmp_path / "in.sto").write_text(random_library(alphabet, [(1, 60)]))
    build_both(tmp_path, f"--{alphabet}", "--singlemx", "--mxfile", "matrix", "in.sto")


def test_same_bytes_on_threads_and_ranks_and_from_a_pipe(tmp_path, monkeypatch):
    text = random_library("amino", [(8, 30)] * 40)
    (tmp_path / "in.sto").write_text(text)
    assert run_ours("hmmbuild", "--cpu", 0, "serial", "in.sto").status == 0
    monkeypatch.setattr(hmmbuild, "BATCH_BYTES", 1)
    assert run_ours("hmmbuild", "--cpu", 3, "threads", "in.sto").status == 0
    assert run_ours_under_mpi(2, "hmmbuild", "--mpi", "ranks", "in.sto").status == 0
    assert run_ours_in_subprocess("hmmbuild", "piped", "-", stdin=gzip.compress(text.encode())).status == 0
    serial = model_lines(tmp_path / "serial")
    assert [line.split()[1] for line in serial if line.startswith("NAME")] == [f"family{n}" for n in range(40)]
    for name in ("threads", "ranks", "piped"):
        assert model_lines(tmp_path / name) == serial


def test_models_from_a_matrix_have_no_alignment_to_resave(tmp_path):
    (tmp_path / "in.sto").write_text(stockholm(GOOD, "pair") + stockholm(GOOD[:1], "single"))
    assert run_ours("hmmbuild", "--singlemx", "-O", "out.sto", "out.hmm", "in.sto").status == 0
    assert [line for line in stable_lines(tmp_path / "out.sto") if " ID " in line] == ["#=GF ID pair"]


@pytest.mark.parametrize(("flag", "value"), [("--mx", "PAM30"), ("--mxfile", "matrix")])
def test_a_matrix_that_goes_unused_gets_a_warning(tmp_path, flag, value):
    (tmp_path / "in.sto").write_text(stockholm(GOOD[:1], "single"))
    (tmp_path / "matrix").touch()
    done = run_ours("hmmbuild", flag, value, "out.hmm", "in.sto")
    assert done.status == 0
    assert f"{flag} has no effect without --singlemx" in done.stderr


def test_seed_0_differs_from_run_to_run(tmp_path):
    (tmp_path / "in.sto").write_text(stockholm(GOOD))
    for name in "ab":
        assert "one-time arbitrary" in run_ours("hmmbuild", "--seed", 0, name, "in.sto").stdout
    changed = set(model_lines(tmp_path / "a")) ^ set(model_lines(tmp_path / "b"))
    assert {line.split()[0] for line in changed} == {"STATS"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (stockholm(["AC~DE", "ACFDE"], "bad"), "--amino", "line 1: in alignment bad, row row0 has a `~` between"),
        (stockholm(GOOD, "bad"), "--hand", "line 1: alignment bad has no RF line"),
        (stockholm(GOOD, "bad", footer=["#=GC RF " + "." * 14]), "--hand", "of alignment bad marks no column"),
        (stockholm(["AC-", "-CD", "A-D"], "bad"), "--amino --symfrac 1", "bad has no column with 100% residues"),
        (stockholm(GOOD, "bad"), "--ere 0.001 --esigma 0.001 --eentexp", "bad cannot be entropy-weighted"),
        (stockholm(["---"], "bad"), "--amino --singlemx", "sequence row0 has no residues"),
        (stockholm(["ACA", "ACA"]), "", "Give --amino, --dna or --rna"),
        (stockholm(GOOD, "a") * 2, "-n b", "line 6: -n names one model"),
        (stockholm(GOOD, "a") + stockholm(GOOD), "", "line 6: alignment 2 has no name"),
        (stockholm(GOOD) + stockholm(GOOD, "a"), "", "line 1: alignment 1 has no name"),
        (stockholm(GOOD), "--singlemx --mx DNA1", "DNA1 is not a built-in amino matrix"),
        (stockholm(GOOD), "--wgsc --wnone", "--wgsc cannot be used with --wnone"),
        (stockholm(GOOD), "--wid 0.5", "--wid needs --wblosum"),
        (stockholm(GOOD), "--popen 0.5", "--popen must be below 0.5"),
        (stockholm(GOOD), "--EfN 1", "--EfN must be at least 2"),
    ],
)
def test_failures_say_why_and_keep_the_old_output(tmp_path, text, options, message):
    (tmp_path / "in.sto").write_text(text)
    (tmp_path / "out.hmm").write_text("old")
    run = run_ours("hmmbuild", *options.split(), "out.hmm", "in.sto")
    assert (run.status, run.stderr.count("\n")) == (1, 1)
    assert message in run.stderr
    assert (tmp_path / "out.hmm").read_text() == "old"


@pytest.mark.parametrize("name", [" ", "two\nlines"])
def test_a_name_that_would_break_the_profile_is_refused(tmp_path, name):
    (tmp_path / "in.sto").write_text(stockholm(GOOD))
    run = run_ours("hmmbuild", "-n", name, "out.hmm", "in.sto")
    assert (run.status, "-n must be a name on one line" in run.stderr) == (1, True)


def test_keep_going_builds_the_others_and_lists_the_bad(tmp_path):
    parts = [(["ACDEF", "ACD"], "ragged"), (GOOD, "first"), (["AC~DE"], "holed"), (GOOD, "last")]
    (tmp_path / "in.sto").write_text("".join(stockholm(*part) for part in parts))
    run = run_ours("hmmbuild", "--keep-going", "out.hmm", "in.sto")
    count, ragged, holed = run.stderr.splitlines()
    assert (run.status, count) == (1, "Error: 2 of 4 alignments gave no model:")
    assert "ragged" in ragged
    assert "in.sto, line 11: in alignment holed" in holed
    assert [line[6:] for line in model_lines(tmp_path / "out.hmm") if line.startswith("NAME")] == ["first", "last"]
    rows = [line.split()[:2] for line in run.stdout.splitlines() if line[:1].isdigit()]
    assert rows == [["2", "first"], ["4", "last"]]


def test_profiles_go_to_standard_output_only_without_the_summary(tmp_path):
    (tmp_path / "in.sto").write_text(stockholm(GOOD))
    assert run_ours("hmmbuild", "-", "in.sto").status == 1
    assert run_ours("hmmbuild", "-o", "summary", "-", "in.sto").stdout.startswith("HMMER3/f")


def test_a_file_name_with_blanks_names_the_model_in_one_word(tmp_path):
    (path := tmp_path / "my family.afa").write_text(">a\nACDEFGHIKLMNPQRW\n>b\nACDEFGHIKLMNPQRY\n")
    assert run_ours("hmmbuild", "-O", tmp_path / "counted.sto", tmp_path / "a.hmm", path).status == 0
    assert "NAME  my_family\n" in (tmp_path / "a.hmm").read_text()
    assert run_ours("hmmbuild", tmp_path / "b.hmm", tmp_path / "counted.sto").status == 0


def test_dna_that_is_built_as_protein_gets_a_warning(tmp_path):
    (path := tmp_path / "dna.afa").write_text(f">a\n{'ACGT' * 20}\n>b\n{'ACGA' * 20}\n")
    run = run_ours("hmmbuild", "--amino", tmp_path / "a.hmm", path)
    assert run.status == 0
    assert run.stderr == f"# Warning: {path}: the first alignment looks like DNA, but is read as protein\n"


def test_a_model_that_no_reader_would_take_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr("hmmer_mpi.modeling.finishing.MAX_PROFILE_NODES", 15)
    (path := tmp_path / "long.afa").write_text(">a\nACDEFGHIKLMNPQRW\n>b\nACDEFGHIKLMNPQRY\n")
    run = run_ours("hmmbuild", tmp_path / "a.hmm", path)
    assert (run.status, (tmp_path / "a.hmm").exists()) == (1, False)
    assert "long would have 16 nodes, but at most 15 are allowed" in run.stderr
