"""Declares the command line of link."""

from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import Text

PROGRAM = Program(
    "link",
    "put the programs into a directory, under their own names",
    arguments=[Option("<directory>", "where the launchers go; it is made if need be", Text("DIR"))],
    notes="""
    The launchers work without an active environment, and start a process for each call. Run link again after you move
    or upgrade hmmer-mpi. It replaces only its own files.
    """,
)
