"""hhblits_omp: search in rounds with each of an ffindex of queries."""

from hmmer_mpi.cli import hh_search_groups as groups
from hmmer_mpi.cli.hh_program import HHProgram

PROGRAM = HHProgram(
    "hhblits_omp",
    "search in rounds with each of an ffindex of queries",
    arguments=[],
    groups=groups.blits_groups(groups.QUERIES),
    run=groups.search_batch,
    refused=groups.REFUSED | {"-oalis": "In a batch, HH-suite ignores it too. -oa3m has the last round's alignments."},
)
