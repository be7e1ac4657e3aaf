"""Declares the command line of esl-alimerge."""

from hmmer_mpi.options.building import ALPHABET
from hmmer_mpi.options.easel.alignments import SMALL
from hmmer_mpi.options.easel.common import INFORMAT, OUTFILE
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.outputs import OUTFORMAT
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT

PROGRAM = Program(
    "esl-alimerge",
    "merge alignments that have the same RF line",
    arguments=[
        Option("<file1>", "alignments; with --list, the names of files of alignments", INPUT),
        Option("<file2>", "more alignments, unless --list is given", INPUT, optional=True),
    ],
    groups=[
        Group(
            "Merging",
            Option("--list", "take <file1> as a list of files"),
            Option("--rfonly", "keep only the columns that the RF line marks"),
        ),
        Group(
            "Files",
            OUTFILE,
            Option("-v", "report on each alignment, and on annotation that is left out", requires=("-o",)),
            INFORMAT,
            OUTFORMAT,
            SMALL,
        ),
        ALPHABET,
    ],
    refused={"--stall": "It only waits for a debugger."},
    style="Easel",
    notes="""
    As in Easel, merging drops weights, cutoffs and free `#=GF` lines.
    """,
)
