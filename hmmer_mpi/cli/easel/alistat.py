"""Runs esl-alistat, which summarizes alignments and writes tables on their columns and rows."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

import numpy as np

from hmmer_mpi.easel.alignments import pfam_lines
from hmmer_mpi.easel.alignments.files import blaming, read_in_alphabet
from hmmer_mpi.easel.alignments.summaries import Summary, table_heading
from hmmer_mpi.easel.alignments.tables import Tables
from hmmer_mpi.easel.alignments.tally import Tally
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.io.outputs import Output, open_output
from hmmer_mpi.modeling.choices import asserted_alphabet
from hmmer_mpi.options.easel.alignments import check_small_formats
from hmmer_mpi.options.program import Call

# Each table's formatter, and what the closing lines of the output call it.
_TABLES = {
    "--icinfo": (Tables.information, "Information content"),
    "--rinfo": (Tables.occupancy, "Residue"),
    "--pcinfo": (Tables.column_posteriors, "Per-column posterior probability"),
    "--psinfo": (Tables.row_posteriors, "Per-sequence posterior probability"),
    "--iinfo": (Tables.insertions, "Insert"),
    "--cinfo": (Tables.residue_counts, "Per-column counts"),
    "--bpinfo": (Tables.base_pairs, "Per-column basepair counts"),
}
_NEED_TALLY = ("--icinfo", "--rinfo", "--pcinfo", "--cinfo")

_Files = dict[str, Output]


def run(call: Call) -> None:
    check_small_formats(call)
    with open_output(None) as output:
        with ExitStack() as stack:
            files = {flag: stack.enter_context(open_output(call[flag])) for flag in ("--list", *_TABLES) if call[flag]}
            for number, summary in enumerate((_stream if call["--small"] else _read)(call, files), 1):
                heading = table_heading(streamed=call["--small"]) if number == 1 else ""
                output.write(heading + summary.line(number) if call["-1"] else summary.paragraph(number))
        for flag in files:
            path = one_line(call[flag])
            if flag == "--list":
                output.write(f"# List of sequences in {number} alignment(s) saved to file {path}\n")
            else:
                output.write(f"# {_TABLES[flag][1]} data saved to file {path}.\n")


def _read(call: Call, files: _Files) -> Iterator[Summary]:
    alignments = read_in_alphabet(call["<msafile>"], call["--informat"], asserted_alphabet(call))
    for number, (record, alignment, alphabet) in enumerate(alignments, 1):
        yield Summary.of_alignment(record, alignment, alphabet)
        weights = alignment.weights if call["--weight"] and alignment.weights is not None else np.ones(len(alignment))
        tally = Tally(alphabet, with_posteriors="--pcinfo" in files, skip_ambiguous=call["--noambig"])
        if "--list" in files:
            files["--list"].write("".join(f"{name}\n" for name in alignment.names))
        with blaming(record.source, record.first_line):
            if any(flag in files for flag in _NEED_TALLY):
                tally.add_alignment(alignment, weights)
            _write_tables(Tables(call["<msafile>"], number, alignment, len(alignment), tally, weights), files)


def _stream(call: Call, files: _Files) -> Iterator[Summary]:
    def visit(tally: Tally, line: pfam_lines.Line) -> None:
        tally.add_line(line)
        if line.kind == pfam_lines.ROW and "--list" in files:
            files["--list"].write(f"{line.name}\n")

    if (alphabet := asserted_alphabet(call)) is None:
        raise UsageError("--small needs --amino, --dna or --rna.")
    for number, lines in enumerate(pfam_lines.read_pfam(call["<msafile>"], alphabet), 1):
        tally = Tally(alphabet, with_posteriors="--pcinfo" in files)
        with blaming(lines.source, lines.first_line):
            frame, row_count = lines.outline(partial(visit, tally))
            yield Summary.of_tally(frame, row_count, tally)
            _write_tables(Tables(call["<msafile>"], number, frame, row_count, tally, np.ones(1)), files)


def _write_tables(tables: Tables, files: _Files) -> None:
    for flag, (format_table, _) in _TABLES.items():
        if flag in files:
            files[flag].write(format_table(tables))
