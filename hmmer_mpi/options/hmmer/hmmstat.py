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
    notes="""
    `relent` and `info` are a match state's mean relative entropy and information in bits, and `p relE` also counts
    occupancy and transitions. A high `compKL` shows a biased composition. A count that the file lacks is shown as -1.
    """,
)
