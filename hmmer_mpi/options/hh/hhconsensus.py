"""Declares the command line of hhconsensus."""

from hmmer_mpi.options.hh import profiles
from hmmer_mpi.options.hh.common import VERBOSITY, hh_program
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import OUTPUT, Text

PROGRAM = hh_program(
    "hhconsensus",
    "compute the consensus of an alignment",
    groups=[
        Group(
            "Input and output",
            profiles.ALIGNMENT_OR_PROFILE,
            Option("-s", "add the consensus to this FASTA file; the default is the input's name with .seq", OUTPUT),
            Option("-oa3m", "write the alignment as A3M, with the consensus on top", OUTPUT, aliases=("-o",)),
            Option("-oa2m", "the same as A2M", OUTPUT),
            Option("-ofas", "the same as aligned FASTA", OUTPUT),
            Option("-name", "the name for -s, in place of the first sequence's", Text("NAME")),
            profiles.shown_rows_option(None),
            VERBOSITY,
        ),
        profiles.INPUT_FORMAT,
        profiles.FILTER.vary("-id", default="100").vary("-diff", default="0"),
        profiles.WEIGHTS,
        profiles.CAPS,
    ],
)
