"""Declares the command line of esl-translate."""

from hmmer_mpi.options.easel.common import INFORMAT, SEQFILE
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.translation import GENETIC_CODE
from hmmer_mpi.options.values import whole

PROGRAM = Program(
    "esl-translate",
    "translate the open reading frames of DNA or RNA, in all six frames",
    arguments=[SEQFILE],
    groups=[
        Group(
            "Open reading frames",
            Option("-c", "use NCBI's genetic code N, such as 11 for bacteria or 4 for Mycoplasma", GENETIC_CODE, "1"),
            Option("-l", "skip those of fewer than N codons", whole(0), "20"),
            Option("-m", "each must start with AUG"),
            Option("-M", "each must start with one of the genetic code's start codons", excludes=("-m",)),
            Option("--watson", "read only the top strand"),
            Option("--crick", "read only the bottom strand", excludes=("--watson",)),
        ),
        Group("Input", INFORMAT, Option("-W", "has no effect; one sequence at a time is held in memory")),
    ],
    style="Easel",
)
