"""hhsearch_omp: search each of an ffindex of queries against a database of profiles."""

from hmmer_mpi.cli import hh_search_groups as groups
from hmmer_mpi.cli.hh_program import HHProgram

PROGRAM = HHProgram(
    "hhsearch_omp",
    "search each of an ffindex of queries against a database of profiles",
    arguments=[],
    groups=groups.search_groups(groups.QUERIES),
    run=groups.search_batch,
    refused=groups.REFUSED,
)
