"""hhsearch: search an alignment or profile against a database of profiles."""

from hmmer_mpi.cli import hh_search_groups as groups
from hmmer_mpi.cli.hh_program import HHProgram

PROGRAM = HHProgram(
    "hhsearch",
    "search an alignment or profile against a database of profiles",
    arguments=[],
    groups=groups.search_groups(groups.QUERY),
    run=groups.search_one,
    refused=groups.REFUSED,
)
