"""Declares the command line of hhblits_omp."""

from hmmer_mpi.options.hh.common import hh_program
from hmmer_mpi.options.hh.hhblits import blits_groups
from hmmer_mpi.options.hh.hhsearch import NOTES, QUERIES, REFUSED

PROGRAM = hh_program(
    "hhblits_omp",
    "search in rounds with each of an ffindex of queries",
    groups=blits_groups(QUERIES),
    refused=REFUSED | {"-oalis": "In a batch, HH-suite ignores it too. -oa3m has the last round's alignments."},
    notes=NOTES,
)
