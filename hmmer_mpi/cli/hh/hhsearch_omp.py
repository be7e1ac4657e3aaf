"""Runs hhsearch_omp, which is hhsearch for an ffindex of queries."""

from hmmer_mpi.cli.output.hh_searches import search_batch

run = search_batch
