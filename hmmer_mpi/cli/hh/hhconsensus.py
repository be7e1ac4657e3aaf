"""Runs hhconsensus, which writes the consensus of an alignment, alone or on top of its rows."""

from dataclasses import replace

from hmmer_mpi.cli.output.hh_files import beside_input
from hmmer_mpi.formats.hh.alignment_writer import Layout, format_alignment
from hmmer_mpi.formats.io.outputs import append_output, open_output
from hmmer_mpi.hh.profiles.hhmake import hhconsensus
from hmmer_mpi.hh.profiles.loading import QueryText
from hmmer_mpi.options.hh.profiles import ProfileOptions
from hmmer_mpi.options.program import Call

_LAYOUTS: dict[str, Layout] = {"-oa3m": "a3m", "-oa2m": "a2m", "-ofas": "fasta"}


def run(call: Call) -> None:
    layouts = {name: layout for name, layout in _LAYOUTS.items() if call[name]}
    sequence_path = call["-s"] or (None if layouts else beside_input(call, ".seq"))
    options = ProfileOptions.of(call)
    alignment = hhconsensus(QueryText.read(call["-i"]), options if layouts else replace(options, shown_rows=1))
    for name, layout in layouts.items():
        with open_output(call[name]) as output:
            output.write(format_alignment(alignment, layout))
    if sequence_path:
        title = " ".join((call["-name"] or alignment.long_name).splitlines())
        record = f">{title}\n{alignment.rows.text(alignment.master)}\n"
        append_output(sequence_path, record.encode(errors="surrogateescape"))
