"""hhsearch: search an alignment or profile against a database of profiles."""

from hmmer_mpi.cli.output.hh_searches import search_one

run = search_one
