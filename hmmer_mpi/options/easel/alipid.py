"""Declares the command line of esl-alipid."""

from dataclasses import replace

from hmmer_mpi.options.building import ALPHABET
from hmmer_mpi.options.easel.alignments import MSAFILE
from hmmer_mpi.options.easel.common import INFORMAT
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.outputs import OUTFORMAT
from hmmer_mpi.options.program import Program

PROGRAM = Program(
    "esl-alipid",
    "give the identity of each pair of rows in an alignment",
    arguments=[MSAFILE],
    groups=[
        Group(
            "Files",
            INFORMAT,
            Option("--noheader", "leave out the line that names the fields"),
            replace(OUTFORMAT, help="accepted for Easel's sake; no alignment is written"),
        ),
        ALPHABET,
    ],
    style="Easel",
    notes="""
    As in Easel, an ambiguous residue counts as a gap.
    """,
)
