"""Command lines, judged and echoed beside the reference. No search runs on our side."""

import itertools
import re

import pytest

from hmmer_mpi import __version__
from hmmer_mpi.options.hmmer.hmmsearch import PROGRAM

from helpers.support import PROFILES, run_hmmer, run_ours, stable_lines


@pytest.fixture
def calls(monkeypatch, tmp_path):
    """The calls that reach the program, in a folder with a tiny search for the reference."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.hmm").write_text(PROFILES.read_text().split("//\n")[-2] + "//\n")
    (tmp_path / "t.fa").write_text(">one\nMKVLAAGIVGLLLAQW\n")
    received = []
    monkeypatch.setattr("hmmer_mpi.cli.hmmer.hmmsearch.run", received.append)
    return received


ACCEPTED = [
    "",
    "-A a --tblout b --domtblout c --pfamtblout d",
    "--noali --acc --notextw",
    "--textw 120",
    "--textw=200",
    "-E 10.0 --domE 10 --incE 0.01 --incdomE 1e-2",
    "-E1e-06 --domE 123456789 --incE 100 --incdomE .5",
    "-T0 --domT -5 --incT=-0.25 --incdomT 1e3",
    "-T -3",
    "--cut_ga",
    "--cut_n",
    "--cut_tc",
    "--max --nonull2",
    "--F1 0.02 --F2 0.001 --F3 1e-5",
    "--F1 0.0005 --F2 5e-05 --F3 7 --nobias",
    "--F1 -1",
    "-Z 61295632 --domZ 2.5",
    "--seed 42",
    "--seed 0",
    "--seed 7 --tformat FASTA --cpu=1",
    "--cpu 0 --domtbl x --tbl={y}",
    "--tblout=-x",
    "-Aa=b",
    "--",
]

REFUSED = [
    *(f"{flag} 0" for flag in ("-E", "--domE", "--incE", "--incdomE", "-Z", "--domZ")),
    "-E -1",
    "-E ten",
    "-E nan",
    "-T 1,5",
    "--textw 119",
    "--textw 130.5",
    "--seed -1",
    "--cpu -1",
    "--cpu two",
    "--dom 1",
    "--cut",
    "--nothing",
    "-x",
    "--max=yes",
    "--max --max",
    "-E 1 -E 1",
    "--tblout a --tbl b",
    "--tblout --noali",
    "-o -",
    "--stall",
    "extra",
]


@pytest.mark.parametrize("options", ACCEPTED)
def test_header_echoes_what_the_reference_echoes(calls, options):
    args = [*options.split(), "p.hmm", "t.fa"]
    assert run_ours("hmmsearch", *args) == (0, "", "")
    ours, theirs = calls[0].header(), run_hmmer("hmmsearch", *args).stdout.partition("Query:")[0]
    assert stable_lines(ours) == stable_lines(theirs)
    assert ours.splitlines()[4:] == theirs.splitlines()[4:]


@pytest.mark.parametrize("options", REFUSED)
def test_what_the_reference_refuses_gets_one_line(calls, options):
    args = [*options.split(), "p.hmm", "t.fa"]
    assert run_hmmer("hmmsearch", *args, check=False).status == 1
    run = run_ours("hmmsearch", *args)
    assert (run.status, run.stdout, calls) == (1, "", [])
    assert re.fullmatch(r"Error: .+ \(For help: hmmer-mpi hmmsearch -h\)\n", run.stderr)


def test_every_pair_of_options_gets_the_verdict_of_the_reference(calls):
    numbers = ["-E", "-T", "--domE", "--domT", "--incE", "--incT", "--incdomE", "--incdomT", "--F1", "--F2"]
    switches = ["--cut_ga", "--cut_nc", "--cut_tc", "--max", "--nobias", "--notextw"]
    uses = [[flag, "120"] for flag in (*numbers, "--F3", "--textw")] + [[flag] for flag in switches]
    for first, second in itertools.combinations(uses, 2):
        args = [*first, *second, "p.hmm", "t.fa"]
        theirs = run_hmmer("hmmsearch", "--cpu=0", *args, check=False)
        assert run_ours("hmmsearch", *args).status == theirs.status, args


def test_help_has_every_option_and_default_of_the_reference():
    def defaults(page):
        rows = re.findall(r"^  (-[-\w]+)(?:.*\[([-\d.e]+)\])?", page, re.MULTILINE)
        return {flag: default for flag, default in rows if flag != "--cpu"}

    theirs = defaults(run_hmmer("hmmsearch", "-h").stdout)
    ours = defaults(run_ours("hmmsearch", "-h").stdout)
    running = {"--mpi", "--stall", "--memory", "--stats", "--checkpoint", "--shard", "--progress"}
    translating = {"--translate", "--gencode", "--min_orf"}
    assert ours.keys() == theirs.keys() | running | translating | {"--db", "--table", "--best", "--no-overlap"}
    shown = {flag: default for flag, default in theirs.items() if default}  # it omits those that do not fit
    assert shown.items() <= ours.items()


def test_help_starts_as_pipelines_expect():
    run = run_ours("hmmsearch", "-h")
    assert (run.status, run.stderr) == (0, "")
    assert run.stdout.startswith(
        f"# hmmsearch :: search profile(s) against a sequence database\n# HMMER 3.4 (hmmer-mpi {__version__}); http"
    )


def test_the_toolkit_lists_its_programs_and_version():
    assert "\n  hmmsearch " in run_ours("-h").stdout
    assert run_ours("--version") == (0, f"hmmer-mpi {__version__}\n", "")
    assert run_ours("hmmserch").status == run_ours().status == 1


def test_command_line_is_spelled_as_the_reference_spells_it(calls, tmp_path):
    args = ["--cpu=1", "-T0", "--noal", "--tbl", "table", "-o/dev/null", "p.hmm", "t.fa"]
    run_hmmer("hmmsearch", *args)
    run_ours("hmmsearch", *args)
    assert f"/{calls[0].command_line()} \n" in (tmp_path / "table").read_text()


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("- -", "only one of <hmmfile> and <seqdb>"),
        ("- /dev/stdin", "only one of <hmmfile> and <seqdb>"),
        ("p.hmm", "<seqdb>"),
        ("p.hmm t.fa -E", "requires an argument"),
        ("--tblout= p.hmm t.fa", "--tblout must not be empty"),
        ("-T nan p.hmm t.fa", "-T must be a number"),
        ("--seed 2147483648 p.hmm t.fa", "--seed must be at most 2147483647"),
        ("--restrictdb_n 5 p.hmm t.fa", "--restrictdb_n is not supported"),
        ("--ssi=x p.hmm t.fa", "--ssifile is not supported"),
        ("--tblout p.hmm p.hmm t.fa", "--tblout would overwrite p.hmm, which is also <hmmfile>"),
        ("-o link p.hmm t.fa", "-o would overwrite link, which is also <seqdb>"),
        ("-o x --domtblout ./x p.hmm t.fa", "--domtblout would overwrite ./x, which is also -o"),
    ],
)
def test_refusals_name_their_cause(calls, tmp_path, args, message):
    (tmp_path / "link").symlink_to("t.fa")
    run = run_ours("hmmsearch", *args.split())
    assert (run.status, calls) == (1, [])
    assert message in run.stderr


@pytest.mark.parametrize(
    "args",
    [
        "-o /dev/null --tblout /dev/null p.hmm t.fa",
        "-o /dev/stdout --tblout /dev/stdout p.hmm t.fa",
        "p.hmm t.fa --noali",
        "--mpi --cpu 2 --stall p.hmm t.fa",
    ],
)
def test_harmless_command_lines_are_accepted(calls, args):
    assert run_ours("hmmsearch", *args.split()) == (0, "", "")
    assert (calls[0]["<hmmfile>"], calls[0]["<seqdb>"]) == ("p.hmm", "t.fa")


def test_a_line_break_in_a_path_stays_in_its_comment(calls):
    run_ours("hmmsearch", "-A", "two\nlines", "p.hmm", "t.fa")
    assert "# MSA of all hits saved to file:   two\\nlines\n" in calls[0].header()


def test_a_program_varies_an_option_without_changing_it_for_others():
    group = next(group for group in PROGRAM.groups if group.title == "What is reported")
    varied = group.vary("-E", default="1", echo="profile reporting threshold: E-value <= {:g}").options[0]
    assert (varied.value(None), group.options[0].value(None)) == (1, 10)
    assert list(varied.echo_lines("5")) == ["# profile reporting threshold:     E-value <= 5\n"]
