"""Declares what the command lines of all HH-suite's programs and scripts have in common."""

from functools import partial

from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import Number, Text

hh_program = partial(Program, style="HH-suite")

VERBOSITY = Option(
    "-v",
    "0 or 1 keeps results off the screen; warnings always show",
    Number(int, at_least=0),
    default="2",
    command_only=True,
    changes_results=False,
)

REWRITABLE = Text("FILE")
"""An input that is read whole before anything is written, and so may be the output too."""

ROW_FORMATS = ("fas", "a2m", "a3m", "sto", "psi", "clu")
