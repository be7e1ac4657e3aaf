"""Declares the command line of esl-seqstat."""

from hmmer_mpi.options.building import ALPHABET
from hmmer_mpi.options.easel.common import INFORMAT, SEQFILE
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program

PROGRAM = Program(
    "esl-seqstat",
    "count the sequences and the residues of a file",
    arguments=[SEQFILE],
    groups=[
        Group(
            "Report",
            Option("-a", "also list each sequence with its length"),
            Option("-c", "also count each kind of residue"),
            Option("--comptbl", "instead, tabulate the residues of each sequence"),
        ),
        Group("Input", INFORMAT),
        ALPHABET,
    ],
    refused={"--stall": "It waits for a debugger of Easel's C code."},
    style="Easel",
)
