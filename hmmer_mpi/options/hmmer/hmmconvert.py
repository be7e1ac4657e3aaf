"""Declares the command line of hmmconvert."""

from hmmer_mpi.options import running
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FORMAT, INPUT

PROGRAM = Program(
    "hmmconvert",
    "rewrite profiles as text, as binary, or for an older HMMER",
    arguments=[Option("<hmmfile>", "the profiles; - reads standard input", INPUT)],
    groups=[
        Group(
            "Format of the output",
            Option("-a", "HMMER3 text, which is the default", excludes=("-b", "-2")),
            Option("-b", "HMMER3 binary", excludes=("-2",)),
            Option("-2", "HMMER2 text, set up to align whole domains"),
            Option("--outfmt", "the version of HMMER3's format, 3/a to 3/f", FORMAT, default="3/f", excludes=("-2",)),
        ),
        running.PARALLEL,
    ],
    notes="""
    HMMER2 profiles lose their insert emissions when they are read, and are calibrated anew in every search. So convert
    or press a large library of them once.
    """,
)
