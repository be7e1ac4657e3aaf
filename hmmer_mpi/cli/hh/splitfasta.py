"""Runs splitfasta, which writes each sequence to a file of its own."""

import re
from pathlib import Path

from hmmer_mpi.cli.output.hh_scripts import tell
from hmmer_mpi.errors import UsageError
from hmmer_mpi.hh.scripts.splitfasta import split_fasta
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    extension = call["-ext"].removeprefix(".")
    if not re.fullmatch(r"[\w.+-]{1,30}", extension, re.ASCII):
        raise UsageError(f"-ext must be an extension like fasta, but is {call['-ext']!r}.")
    count = split_fasta(call["<infile>"], Path(call["-o"]), extension, by_family=call["-fam"])
    tell(call, f"Wrote {count} sequence files")
