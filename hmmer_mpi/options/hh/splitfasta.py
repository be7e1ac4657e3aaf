"""Declares the command line of splitfasta."""

from hmmer_mpi.options.hh.common import VERBOSITY, hh_program
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import INPUT, Text

PROGRAM = hh_program(
    "splitfasta",
    "write each sequence of a file to a file of its own",
    arguments=[Option("<infile>", "sequences in FASTA format", INPUT)],
    groups=[
        Group(
            "Files",
            Option("-o", "the folder to write to, which is made if need be", Text("DIR"), default="."),
            Option("-name", "name each file after the header's first word, which is the default", opposite="-fam"),
            Option("-fam", "name it after the second word, SCOP's family, and a number"),
            Option("-ext", "the files' extension", Text("EXT"), default="seq"),
            VERBOSITY,
        )
    ],
    notes="""
    Each record goes to `NAME.seq`, with `_` for the name's `|`, `.` and slashes. A name that comes again gets
    `NAME.2.seq`.
    """,
)
