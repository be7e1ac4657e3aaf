"""Declares the command line of hmmpress."""

from hmmer_mpi.options import running
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT

PROGRAM = Program(
    "hmmpress",
    "pack a library into the binary files that hmmscan loads quickly",
    arguments=[Option("<hmmfile>", "the profiles; the pressed files and their checksums are written beside it", INPUT)],
    groups=[Group("Output", Option("-f", "replace the files of an earlier pressing")), running.PARALLEL],
    notes="""
    It writes HMMER's four files (`.h3m`, `.h3f`, `.h3p` and `.h3i`) and their checksums (`.sums`), and cannot read a
    pipe. Afterwards you may delete the text, or the checksums. A library that HMMER pressed works too, but without
    checksums a small change in it can go unseen.

    A search stops if it meets damage, or if the text no longer matches the pressed files. In either case, press again
    with `-f`. Of a text over 2 MiB, only a sample is compared unless it is newer than the `.h3m` file. So `touch` on
    the text forces one full comparison.
    """,
)
