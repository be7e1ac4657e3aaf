"""Declares the command line of esl-seqrange."""

from hmmer_mpi.options.easel.common import INFORMAT, SEQFILE
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import whole

PROGRAM = Program(
    "esl-seqrange",
    "say which sequences of a file fall to one of several jobs",
    arguments=[
        SEQFILE,
        Option("<job>", "the number of this job, from 1", whole(1)),
        Option("<jobs>", "how many jobs share the file", whole(1)),
    ],
    groups=[Group("Input", INFORMAT)],
    style="Easel",
)
