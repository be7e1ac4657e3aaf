"""Declares the command line of esl-alistat."""

from hmmer_mpi.options.building import ALPHABET
from hmmer_mpi.options.easel.alignments import MSAFILE, SMALL
from hmmer_mpi.options.easel.common import INFORMAT
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import OUTPUT

_NEEDS_ROWS = ("--small",)

PROGRAM = Program(
    "esl-alistat",
    "summarize alignments, and count what their columns hold",
    arguments=[MSAFILE],
    groups=[
        Group("Summary", Option("-1", "print a table with a line for each alignment"), INFORMAT, SMALL),
        ALPHABET,
        Group(
            "Further tables",
            Option("--list", "write the names of the rows", OUTPUT),
            Option("--icinfo", "write each column's information, in bits", OUTPUT),
            Option("--rinfo", "write each column's numbers of residues and gaps", OUTPUT),
            Option("--pcinfo", "write each column's posterior probabilities", OUTPUT),
            Option("--psinfo", "write each row's posterior probabilities", OUTPUT, excludes=_NEEDS_ROWS),
            Option("--iinfo", "write the insertions after each RF column", OUTPUT, excludes=_NEEDS_ROWS),
            Option("--cinfo", "write each column's count of each residue", OUTPUT),
            Option("--bpinfo", "write the bases of each pair in the SS_cons line", OUTPUT, excludes=_NEEDS_ROWS),
            Option("--noambig", "count no ambiguous residues in these tables", excludes=_NEEDS_ROWS),
            Option("--weight", "count each row by its weight in the file", excludes=_NEEDS_ROWS),
        ),
    ],
    refused={"--stall": "It only waits for a debugger."},
    style="Easel",
)
