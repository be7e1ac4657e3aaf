"""splitfasta: one file for each sequence."""

import re
from pathlib import Path

import click

from hmmer_mpi.cli.hh_program import VERBOSITY, HHProgram
from hmmer_mpi.cli.option import INPUT, Group, Option, Text
from hmmer_mpi.cli.program import Call
from hmmer_mpi.cli.scripts import tell


def _run(call: Call) -> None:
    from hmmer_mpi.hh.splitfasta import split_fasta

    extension = call["-ext"].removeprefix(".")
    if not re.fullmatch(r"[\w.+-]{1,30}", extension, re.ASCII):
        raise click.UsageError(f"-ext must be an extension like fasta, but is {call['-ext']!r}.")
    count = split_fasta(call["<infile>"], Path(call["-o"]), extension, by_family=call["-fam"])
    tell(call, f"Wrote {count} sequence files")


PROGRAM = HHProgram(
    "splitfasta",
    "write each sequence of a file to a file of its own",
    arguments=[Option("<infile>", "sequences in FASTA format", INPUT)],
    groups=[
        Group(
            "Files",
            Option("-o", "the folder to write to, which is made if need be", Text("DIR"), default="."),
            Option("-name", "name each file after the header's first word, which is the default", opposite="-fam"),
            Option("-fam", "name it after the second word, SCOP's family, and a number"),
            Option("-ext", "the files' extension", Text("EXT"), default="seq"),
            VERBOSITY,
        )
    ],
    run=_run,
)
