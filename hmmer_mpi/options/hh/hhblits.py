"""Declares the command line of hhblits."""

from hmmer_mpi.options import running
from hmmer_mpi.options.hh import searches
from hmmer_mpi.options.hh.common import hh_program
from hmmer_mpi.options.hh.hhsearch import FILTER, NOTES, QUERY, REFUSED, comparison_groups, input_group
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import PREFIX

_IGNORED = Option("-filter_matrices", "accepted for HH-suite's sake; it acts only on -omat, which is not offered")
_EACH_ROUND = Option("-oalis", "write the alignment after each round to PREFIX_1.a3m and so on", PREFIX)


def blits_groups(query: Option, *more: Option) -> list[Group]:
    return [
        input_group(query),
        Group(searches.ROUNDS.title, searches.ROUND_COUNT, *searches.ROUNDS.options, _IGNORED, *more),
        searches.PREFILTER,
        *comparison_groups(filters=FILTER.vary("-diff", default="1000")),
        running.LONG_RUNS,
    ]


PROGRAM = hh_program(
    "hhblits",
    "search a database of profiles in rounds, behind a prefilter",
    groups=blits_groups(QUERY, _EACH_ROUND),
    refused=REFUSED,
    notes=NOTES,
)
