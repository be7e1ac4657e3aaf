"""Runs hhsearch, which searches an alignment or a profile against a database of profiles."""

from hmmer_mpi.cli.output.hh_searches import search_one

run = search_one
