"""Declares the command line of warm."""

from hmmer_mpi.options.program import Program

PROGRAM = Program(
    "warm",
    "compile every kernel for this CPU, ahead of time",
)
