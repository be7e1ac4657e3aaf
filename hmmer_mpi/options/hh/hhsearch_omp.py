"""Declares the command line of hhsearch_omp."""

from hmmer_mpi.options.hh.common import hh_program
from hmmer_mpi.options.hh.hhsearch import NOTES, QUERIES, REFUSED, search_groups

PROGRAM = hh_program(
    "hhsearch_omp",
    "search each of an ffindex of queries against a database of profiles",
    groups=search_groups(QUERIES),
    refused=REFUSED,
    notes=NOTES,
)
