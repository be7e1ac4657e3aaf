"""Runs hhblits, which searches profiles behind a prefilter, in rounds that grow the query's alignment."""

from hmmer_mpi.cli.output.hh_searches import search_one

run = search_one
