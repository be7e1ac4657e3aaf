"""Declares the command line of phmmer."""

from hmmer_mpi.options import outputs, running, search, sequence_queries
from hmmer_mpi.options.option import Group
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.translation import TRANSLATION_NOTES, translation_options

# HMMER's header has the calibration between these two.
_NULL2, *_E_VALUES = search.SCORING.options

PROGRAM = Program(
    "phmmer",
    "search a protein sequence against a protein database",
    arguments=sequence_queries.ARGUMENTS,
    groups=[
        sequence_queries.OUTPUTS,
        outputs.TIDY,
        outputs.LAYOUT,
        sequence_queries.DEEP_ALIGNMENTS,
        sequence_queries.SCORE_SYSTEM,
        search.REPORTING,
        search.INCLUSION,
        search.FILTERS,
        Group("Scores", _NULL2),
        sequence_queries.CALIBRATION,
        Group("E-values and the seed", *_E_VALUES),
        sequence_queries.FORMATS,
        search.DATABASE,
        translation_options("targets"),
        running.RESOURCES,
        running.PARALLEL,
    ],
    refused=search.REFUSED_SLICES | sequence_queries.REFUSED_CUTOFFS,
    notes=sequence_queries.DEEP_ALIGNMENT_NOTES + TRANSLATION_NOTES,
)
