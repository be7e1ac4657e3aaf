"""Declares the command line of hmmfetch."""

from hmmer_mpi.options.fetching import KEY, fetching_options
from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT

PROGRAM = Program(
    "hmmfetch",
    "copy chosen profiles out of a library, by name or accession",
    arguments=[Option("<hmmfile>", "the profiles; - reads standard input", INPUT), KEY],
    groups=fetching_options("<hmmfile>", "profile"),
    notes="""
    With an index or a pressed library, `-f` keeps the order of the keys, and stops at one that is missing or ambiguous.
    Otherwise it keeps the file's order, and only warns of a missing key. `--index` needs a plain file. HMMER reads our
    indexes, and we read HMMER's.
    """,
)
