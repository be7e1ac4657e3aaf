"""Declares the command line of esl-alimanip."""

from dataclasses import replace

from hmmer_mpi.options.building import ALPHABET
from hmmer_mpi.options.easel.alignments import MSAFILE, SMALL
from hmmer_mpi.options.easel.common import INFORMAT, OUTFILE
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.outputs import OUTFORMAT
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FRACTION, INPUT, OUTPUT, Choice, Number, whole

_CHOICES = ("--seq-k", "--seq-r", "--seq-ins", "--reorder")
_EXPERIMENTS = "--xmask --cn-id --cs-id --cx-id --cn-ins --cs-ins --cx-ins --c-nmin --c-mx -M --M-rf --M-gapt"


def _whole_alignment(title: str, *options: Option) -> Group:
    """Return a group of options that cannot work on a line at a time."""
    return Group(title, *(replace(option, excludes=(*option.excludes, "--small")) for option in options))


def _devhelp_as_help(words: list[str]) -> list[str]:
    return ["-h" if word == "--devhelp" else word for word in words]


PROGRAM = Program(
    "esl-alimanip",
    "choose, trim and reorder the rows of an alignment, and change its annotation",
    arguments=[MSAFILE],
    groups=[
        Group(
            "Rows by name",
            Option("--seq-k", "keep only the rows that FILE names", INPUT, excludes=_CHOICES),
            Option("--seq-r", "drop the rows that FILE names", INPUT, excludes=_CHOICES),
            replace(SMALL, help="with one of these, hold one line at a time; each row must be on one line"),
        ),
        _whole_alignment(
            "Rows by content",
            Option(
                "--lnfract",
                "drop rows shorter than X times the median",
                Number(float, at_least=0, at_most=2),
                excludes=_CHOICES,
            ),
            Option(
                "--lxfract",
                "drop rows longer than X times the median",
                Number(float, at_least=0, at_most=3),
                excludes=_CHOICES,
            ),
            Option("--lmin", "drop rows with fewer than N residues", whole(1), excludes=_CHOICES),
            Option("--lmax", "drop rows with more than N residues", whole(1), excludes=_CHOICES),
            Option(
                "--rffract", "drop rows that fill less than this share of the RF columns", FRACTION, excludes=_CHOICES
            ),
            Option(
                "--detrunc", "drop rows with only gaps in the first or last N RF columns", whole(1), excludes=_CHOICES
            ),
            Option("--xambig", "drop rows with more than N ambiguous residues", whole(0), excludes=_CHOICES),
            Option("--seq-ins", "keep only rows with an insertion after RF column N", whole(0), excludes=_CHOICES),
            Option("--seq-ni", "that insertion has at least N residues", whole(1), "1", requires=("--seq-ins",)),
            Option("--seq-xi", "that insertion has at most N residues", whole(1), "1000000", requires=("--seq-ins",)),
        ),
        _whole_alignment(
            "Order",
            Option("--k-reorder", "put the rows of --seq-k in the order of its list", requires=("--seq-k",)),
            Option("--reorder", "put the rows in the order of FILE, which names them all", INPUT, excludes=_CHOICES),
            Option(
                "--tree",
                "put the rows in the order of a single-linkage tree, written to OUT",
                OUTPUT,
                excludes=_CHOICES,
            ),
        ),
        _whole_alignment(
            "Residues",
            Option("--trim", "cut each row down to the sequence that has its place in FILE", INPUT),
            Option("--t-keeprf", "keep the RF line when doing so", requires=("--trim",)),
            Option(
                "--minpp",
                "turn residues with a lower posterior probability into gaps",
                Number(float, above=0, at_most=0.95),
            ),
        ),
        _whole_alignment(
            "Annotation",
            Option("--mask2rf", "set the RF line from FILE, which has a 1 for each column to mark", INPUT),
            Option("--m-keeprf", "a column that stays marked keeps its letter", requires=("--mask2rf",)),
            Option("--num-all", "add lines that number the columns"),
            Option("--num-rf", "add lines that number the RF columns"),
            Option(
                "--rm-gc",
                "remove this GC line",
                Choice(("RF", "SS_cons", "SA_cons", "PP_cons")),
                excludes=("--mask2rf",),
            ),
            Option("--sindi", "give each row the part of SS_cons that it has the bases for"),
            Option("--post2pp", "turn the POST lines of Infernal 1.0 into PP lines"),
        ),
        Group("Files", OUTFILE, INFORMAT, OUTFORMAT),
        ALPHABET,
    ],
    refused=dict.fromkeys(_EXPERIMENTS.split(), "It is an experiment of Easel's developers, which their manual omits."),
    style="Easel",
    respell=_devhelp_as_help,
    notes="""
    As in Easel, choosing rows drops the comments and the free `#=GF` and `#=GC` lines.
    """,
)
