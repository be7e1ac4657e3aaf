"""Declares the command line of verify."""

from hmmer_mpi.options import running
from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import Text

PROGRAM = Program(
    "verify",
    "check a store, a pressed library or an HH database for damage",
    arguments=[
        Option(
            "<file...>",
            "sequence stores, pressed libraries, or HH databases by their prefix",
            Text("PATH"),
            repeats=True,
        )
    ],
    groups=[running.HH_PARALLEL],
    notes="""
    It reads everything, names the faults, and exits with status 1 if there are any. An HH database and a library
    without `.sums` have no checksums, so one residue or digit that turned into another may go unseen there.
    """,
)
