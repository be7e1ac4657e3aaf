"""Declares the command line of esl-afetch."""

from dataclasses import replace

from hmmer_mpi.options.easel.common import INFORMAT
from hmmer_mpi.options.fetching import KEY, fetching_options
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.outputs import OUTFORMAT
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT

PROGRAM = Program(
    "esl-afetch",
    "copy alignments out of a Stockholm file, by name or accession",
    arguments=[Option("<msafile>", "the alignments; - reads standard input", INPUT), KEY],
    groups=[
        *fetching_options("<msafile>", "alignment"),
        Group("Formats", INFORMAT, replace(OUTFORMAT, excludes=("--index",))),
    ],
    style="Easel",
)
