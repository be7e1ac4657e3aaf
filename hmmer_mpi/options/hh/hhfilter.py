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
    notes="""
    `-cov`, `-qid` and `-qsc` first compare each row with the first sequence, which is never dropped. `-id` and `-diff`
    then drop rows that are much alike: `-diff N` raises the limit of identity from 20% towards `-id`, until each
    stretch of 50 columns has N rows. `-neff` comes last.
    """,
)
