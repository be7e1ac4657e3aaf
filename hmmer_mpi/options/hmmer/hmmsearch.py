"""Declares the command line of hmmsearch."""

from hmmer_mpi.options import outputs, running, search
from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.translation import TRANSLATION_NOTES, translation_options
from hmmer_mpi.options.values import INPUT

PROGRAM = Program(
    "hmmsearch",
    "search profile(s) against a sequence database",
    arguments=[
        Option("<hmmfile>", "the query profiles; - reads standard input", INPUT, echo="query HMM file: {}"),
        Option(
            "<seqdb>",
            "the target sequences; - reads standard input",
            INPUT,
            echo="target sequence database: {}",
        ),
    ],
    groups=[
        outputs.OUTPUTS,
        outputs.TIDY,
        outputs.LAYOUT,
        search.REPORTING,
        search.INCLUSION,
        search.CUTOFFS,
        search.SELECTION,
        search.FILTERS,
        search.SCORING,
        search.TARGET_FORMAT,
        search.DATABASE,
        translation_options("targets"),
        running.RESOURCES,
        running.PARALLEL,
    ],
    refused=search.REFUSED_SLICES,
    notes=search.SELECTION_NOTES + TRANSLATION_NOTES,
)
