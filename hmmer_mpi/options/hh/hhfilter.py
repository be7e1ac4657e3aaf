"""Declares the command line of hhfilter."""

from hmmer_mpi.options.hh import profiles
from hmmer_mpi.options.hh.common import VERBOSITY, hh_program
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import INPUT, OUTPUT

PROGRAM = hh_program(
    "hhfilter",
    "thin out an alignment by identity, coverage or diversity",
    groups=[
        Group(
            "Input and output",
            Option("-i", "an alignment in A3M, A2M or FASTA", INPUT, required=True),
            Option("-o", "write the rows that are left here, as A3M", OUTPUT),
            Option("-a", "add them to the end of this file", OUTPUT, opposite="-o"),
            VERBOSITY,
        ),
        profiles.INPUT_FORMAT,
        profiles.FILTER.vary("-diff", default="0").vary("-mark", help="never drop a row whose name starts with @"),
        profiles.CAPS,
    ],
)
