"""Declares the command line of esl-shuffle."""

from dataclasses import replace

from hmmer_mpi.options.easel.common import INFORMAT, OUTFILE, SEED, SEQFILE
from hmmer_mpi.options.option import Group, Option, one_of
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import whole


def _alternatives(
    title: str, *options: Option, excludes: tuple[str, ...] = (), requires: tuple[str, ...] = ()
) -> Group:
    bound = (replace(option, excludes=excludes, requires=option.requires + requires) for option in options)
    return Group(title, *one_of(dict.fromkeys(bound)))


PROGRAM = Program(
    "esl-shuffle",
    "shuffle sequences or alignments, or make up random sequences",
    arguments=[replace(SEQFILE, help="the sequences or alignments; none with -G", optional=True)],
    groups=[
        _alternatives(
            "Task",
            Option("-S", "shuffle each sequence (the default)"),
            Option("-A", "shuffle the columns of each alignment"),
            Option("-G", "make up sequences of the length -L", requires=("-L",)),
        ),
        Group(
            "Input and output",
            OUTFILE,
            INFORMAT,
            Option("-N", "make N of each", whole(1), "1"),
            Option("-L", "make sequences N long, from a random stretch; skip shorter ones", whole(0)),
            SEED,
        ),
        _alternatives(
            "For sequences",
            Option("-m", "shuffle single residues (the default)"),
            Option("-d", "keep the count of each pair of neighbours too"),
            Option("-k", "shuffle words of N residues", whole(1)),
            Option("-w", "shuffle within windows of N residues", whole(1)),
            Option("-0", "draw residues with the sequence's own frequencies"),
            Option("-1", "the same, with its frequencies after each residue"),
            Option("-r", "just write it backwards"),
            excludes=("-A", "-G"),
        ),
        _alternatives(
            "For alignments",
            Option("-b", "draw columns with replacement, for a bootstrap"),
            Option("-v", "shuffle the residues within each column"),
            requires=("-A",),
        ),
        _alternatives(
            "For -G",
            Option("--rna", "make RNA (the default)"),
            Option("--dna", "make DNA"),
            Option("--amino", "make proteins, with the frequencies of Swiss-Prot"),
            requires=("-G",),
        ),
    ],
    style="Easel",
)
