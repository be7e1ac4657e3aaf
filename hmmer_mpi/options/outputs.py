"""Declares the options that name outputs and shape them. The echoed lines are fixed strings of HMMER's report."""

from hmmer_mpi.formats.registry import format_names
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import OUTPUT, Number, Text

OUTPUTS = Group(
    "Output",
    Option("-o", "write the report here, not to standard output", OUTPUT, echo="output directed to file: {}"),
    Option(
        "-A", "write the included domains as a Stockholm alignment", OUTPUT, echo="MSA of all hits saved to file: {}"
    ),
    Option("--tblout", "write a table with one row per hit", OUTPUT, echo="per-seq hits tabular output: {}"),
    Option("--domtblout", "write a table with one row per domain", OUTPUT, echo="per-dom hits tabular output: {}"),
    Option(
        "--pfamtblout",
        "write the short hit and domain tables that Pfam uses",
        OUTPUT,
        echo="pfam-style tabular hit output: {}",
    ),
)

TIDY = Group(
    "Tidy results",
    Option(
        "--table",
        "write named columns at full precision, as OUT ends: .tsv, .jsonl or .parquet",
        OUTPUT,
        echo="tidy table output: {}",
    ),
)

LAYOUT = Group(
    "Layout of the report",
    Option(
        "--acc",
        "call things by accession, where they have one",
        echo="prefer accessions over names: yes",
        command_only=True,
    ),
    Option("--noali", "leave the alignments out", echo="show alignments in output: no", command_only=True),
    Option(
        "--notextw",
        "never cut or wrap a line",
        echo="max ASCII text line length: unlimited",
        excludes=("--textw",),
        command_only=True,
    ),
    Option(
        "--textw",
        "fit lines to N columns, 120 or more",
        Number(int, at_least=120),
        default="120",
        echo="max ASCII text line length: {}",
        command_only=True,
    ),
)


_WRITABLE = format_names("alignments", writable=True)


class _WritableFormat(Text):
    def parse(self, text: str) -> str:
        if text.lower() not in _WRITABLE:
            raise ValueError(f"must be one of {', '.join(_WRITABLE)}")
        return text.lower()


OUTFORMAT = Option(
    "--outformat", f"one of {', '.join(_WRITABLE)}", _WritableFormat("FORMAT"), "stockholm", command_only=True
)
