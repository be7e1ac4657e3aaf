"""Declares the command line of esl-mask."""

from hmmer_mpi.options.easel.common import CHARACTER, INFORMAT, OUTFILE, SEQFILE
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT, Number

PROGRAM = Program(
    "esl-mask",
    "mask a stretch of each sequence",
    arguments=[
        SEQFILE,
        Option("<maskfile>", "a line for each sequence, in order: its name, and a first and a last residue", INPUT),
    ],
    groups=[
        Group(
            "Masking",
            Option("-r", "mask all but the stretch"),
            Option("-x", "mask N more residues at each edge", Number(int), "0"),
            Option("-m", "write C for a masked residue", CHARACTER, "X"),
            Option("-l", "write masked residues in lower case, and all others in upper case", excludes=("-m",)),
        ),
        Group("Files", Option("-R", "<maskfile> names any of the sequences, in any order"), INFORMAT, OUTFILE),
    ],
    style="Easel",
)
