"""Declares the command line of hmmpress."""

from hmmer_mpi.options import running
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT

PROGRAM = Program(
    "hmmpress",
    "pack a library into the binary files that hmmscan loads quickly",
    arguments=[Option("<hmmfile>", "the profiles; the pressed files and their checksums are written beside it", INPUT)],
    groups=[Group("Output", Option("-f", "replace the files of an earlier pressing")), running.PARALLEL],
)
