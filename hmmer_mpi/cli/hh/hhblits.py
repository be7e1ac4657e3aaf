"""hhblits: the same behind a prefilter, in rounds that grow the alignment."""

from hmmer_mpi.cli.output.hh_searches import search_one

run = search_one
