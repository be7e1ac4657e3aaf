"""Declares the command line of hmmfetch."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT, OUTPUT, Text

PROGRAM = Program(
    "hmmfetch",
    "copy chosen profiles out of a library, by name or accession",
    arguments=[
        Option("<hmmfile>", "the profiles; - reads standard input", INPUT),
        Option("<key>", "a name or accession; with -f, a file of them; none with --index", Text("KEY"), optional=True),
    ],
    groups=[
        Group(
            "Task",
            Option("-f", "fetch all that the file <key> lists, one in a line; - reads standard input"),
            Option("--index", "write <hmmfile>.ssi, which makes fetching fast", excludes=("-f", "-o", "-O")),
        ),
        Group(
            "Output",
            Option("-o", "write the profiles to OUT", OUTPUT),
            Option("-O", "write the profile to a file called <key>, in this directory", excludes=("-o", "-f")),
        ),
    ],
)
