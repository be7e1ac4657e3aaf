"""hhblits: search a database of profiles in rounds, behind a prefilter."""

from hmmer_mpi.cli import hh_search_groups as groups
from hmmer_mpi.cli.hh_program import HHProgram

PROGRAM = HHProgram(
    "hhblits",
    "search a database of profiles in rounds, behind a prefilter",
    arguments=[],
    groups=groups.blits_groups(groups.QUERY, groups.EACH_ROUND),
    run=groups.search_one,
    refused=groups.REFUSED,
)
