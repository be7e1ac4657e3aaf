"""Declares the command line of hhcontext."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import Text

_INSTALLING = Group(
    "Installing (without these options, it only says where the library is found)",
    Option("--download", "fetch the library's two files, 13 MB, from HH-suite's repository", excludes=("--from",)),
    Option("--from", "take them from this folder, or from a mirror's http or https address", Text("PLACE")),
    Option("--hhlib", "put them into DIR/data, for users who set HHLIB=DIR, and not into your home", Text("DIR")),
)

PROGRAM = Program("hhcontext", "find or install HH-suite's context library", groups=[_INSTALLING])
