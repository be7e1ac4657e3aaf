"""Declares the command line of hmmstat."""

from hmmer_mpi.options import running
from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT

PROGRAM = Program(
    "hmmstat",
    "display summary statistics for a profile file",
    arguments=[Option("<hmmfile>", "the profiles; - reads standard input", INPUT)],
    groups=[running.PARALLEL],
)
