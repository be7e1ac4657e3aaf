"""Names the outputs of a search."""

from collections.abc import Iterable

from hmmer_mpi.parallel.long_texts import LongText

# An output goes by the flag that names it.
REPORT = "-o"
ALIGNMENT = "-A"
A3M = "--a3m"
TIDY = "--table"
TABLES = ("--tblout", "--domtblout", "--pfamtblout")
DNA_OUTPUTS = ("--dfamtblout", "--aliscoresout", "--hmmout")  # which have no trailer


SearchTexts = dict[str, str | bytes | LongText | Iterable[str]]  # what one query adds to each output
