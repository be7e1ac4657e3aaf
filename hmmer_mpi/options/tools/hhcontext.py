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

PROGRAM = Program(
    "hhcontext",
    "find or install HH-suite's context library",
    groups=[_INSTALLING],
    notes="""
    The files are `context_data.crf` and `context_data.lib`, from the folder `data` of HH-suite's repository. They are
    checked, and put into `~/.local/share/hmmer-mpi`. A program uses the file that `-contxt` names, or else looks in
    `$HHLIB/data`, in the folder of Debian's `hhsuite-data`, and in your own folder.
    """,
)
