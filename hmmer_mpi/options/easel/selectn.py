"""Declares the command line of esl-selectn."""

from hmmer_mpi.options.easel.common import SEED
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT, whole

PROGRAM = Program(
    "esl-selectn",
    "pick lines of a file at random, in one pass",
    arguments=[
        Option("<n>", "how many lines to pick", whole(0)),
        Option("<file>", "any text; - reads standard input", INPUT),
    ],
    groups=[Group("Chance", SEED)],
    style="Easel",
)
