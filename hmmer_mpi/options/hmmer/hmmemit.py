"""Declares the command line of hmmemit."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FRACTION, INPUT, OUTPUT, whole

_KINDS = ("-a", "-c", "-C", "-p")
_MODES = {
    "--local": "one or more domains, each any part of the model (the default)",
    "--unilocal": "one domain, any part of the model",
    "--glocal": "one or more domains, each the whole model",
    "--uniglocal": "one domain, the whole model",
}

PROGRAM = Program(
    "hmmemit",
    "make up members of a profile's family, or write its consensus",
    arguments=[Option("<hmmfile>", "the profiles; - reads standard input", INPUT)],
    groups=[
        Group(
            "Output",
            Option("-o", "write here, not to standard output", OUTPUT),
            Option("-N", "samples from each profile", whole(1), "1", excludes=("-c", "-C")),
            Option("--seed", "seed for sampling; 0 draws a new one in each run", whole(0), "0"),
        ),
        Group(
            "In place of plain samples of the core model",
            Option("-a", "the samples as a Stockholm alignment", excludes=_KINDS),
            Option("-c", "the likeliest residue of each node", excludes=_KINDS),
            Option("-C", "the same, with its case set by --minl and --minu", excludes=_KINDS),
            Option("-p", "samples of what a search looks for: domains between random flanks", excludes=_KINDS),
        ),
        Group(
            "With -p",
            Option("-L", "the mean length of all flanks together", whole(0), "400", requires=("-p",)),
            *(Option(flag, text, excludes=tuple(_MODES), requires=("-p",)) for flag, text in _MODES.items()),
        ),
        Group(
            "With -C",
            Option("--minl", "write x or n for a residue less likely than X", FRACTION, "0.0", requires=("-C",)),
            Option("--minu", "write a capital for one at least as likely as X", FRACTION, "0.0", requires=("-C",)),
        ),
    ],
    notes="""
    The same `--seed` gives the same sequences as in HMMER.
    """,
)
