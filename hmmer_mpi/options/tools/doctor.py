"""Declares the command line of doctor."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import Number

PROGRAM = Program(
    "doctor",
    "check MPI, the cores and the kernel cache",
    groups=[Group("Threads", Option("--cpu", "check a job that has N threads in each rank", Number(int, at_least=0)))],
)
