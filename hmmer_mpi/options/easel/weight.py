"""Declares the command line of esl-weight."""

from hmmer_mpi.options.building import ALPHABET
from hmmer_mpi.options.easel.alignments import MSAFILE
from hmmer_mpi.options.easel.common import INFORMAT, OUTFILE
from hmmer_mpi.options.option import Group, Option, one_of
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FRACTION

_METHODS = {
    Option("-g", "weigh by a tree, as Gerstein, Sonnhammer and Chothia do; this is the default"): None,
    Option("-p", "weigh by how rare each residue is in its column, as the Henikoffs do"): None,
    Option("-b", "weigh so that each cluster of similar rows counts the same, as for BLOSUM"): None,
    Option("-f", "do not weigh, but drop rows that are much like another"): None,
}

PROGRAM = Program(
    "esl-weight",
    "weigh the rows of an alignment, or drop those that are much alike",
    arguments=[MSAFILE],
    groups=[
        Group(
            "Method",
            *one_of(_METHODS),
            Option("--id", "with -b, this identity links two rows", FRACTION, "0.62", requires=("-b",)),
            Option("--idf", "with -f, one of two rows with this identity goes", FRACTION, "0.80", requires=("-f",)),
        ),
        Group("Files", OUTFILE, INFORMAT),
        ALPHABET,
    ],
    style="Easel",
)
