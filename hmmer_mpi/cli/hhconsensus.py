"""hhconsensus: the consensus of an alignment, alone or on top of its rows."""

from dataclasses import replace
from typing import TYPE_CHECKING

from hmmer_mpi.cli import hh_groups
from hmmer_mpi.cli.hh_output import beside_input
from hmmer_mpi.cli.hh_program import VERBOSITY, HHProgram
from hmmer_mpi.cli.option import OUTPUT, Group, Option, Text
from hmmer_mpi.cli.program import Call

if TYPE_CHECKING:
    from hmmer_mpi.formats.hh_alignment_writer import Layout

_LAYOUTS: dict[str, "Layout"] = {"-oa3m": "a3m", "-oa2m": "a2m", "-ofas": "fasta"}


def _summarize(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.formats.hh_alignment_writer import format_alignment
    from hmmer_mpi.formats.outputs import append_output, open_output
    from hmmer_mpi.hh.hhmake import hhconsensus
    from hmmer_mpi.hh.loading import QueryText

    layouts = {name: layout for name, layout in _LAYOUTS.items() if call[name]}
    sequence_path = call["-s"] or (None if layouts else beside_input(call, ".seq"))
    options = hh_groups.profile_options(call)
    alignment = hhconsensus(QueryText.read(call["-i"]), options if layouts else replace(options, shown_rows=1))
    for name, layout in layouts.items():
        with open_output(call[name]) as output:
            output.write(format_alignment(alignment, layout))
    if sequence_path:
        title = " ".join((call["-name"] or alignment.long_name).splitlines())
        record = f">{title}\n{alignment.rows.text(alignment.master)}\n"
        append_output(sequence_path, record.encode(errors="surrogateescape"))


PROGRAM = HHProgram(
    "hhconsensus",
    "compute the consensus of an alignment",
    arguments=[],
    groups=[
        Group(
            "Input and output",
            hh_groups.ALIGNMENT_OR_PROFILE,
            Option("-s", "add the consensus to this FASTA file; the default is the input's name with .seq", OUTPUT),
            Option("-oa3m", "write the alignment as A3M, with the consensus on top", OUTPUT, aliases=("-o",)),
            Option("-oa2m", "the same as A2M", OUTPUT),
            Option("-ofas", "the same as aligned FASTA", OUTPUT),
            Option("-name", "the name for -s, in place of the first sequence's", Text("NAME")),
            hh_groups.shown_rows_option(None),
            VERBOSITY,
        ),
        hh_groups.INPUT_FORMAT,
        hh_groups.FILTER.vary("-id", default="100").vary("-diff", default="0"),
        hh_groups.WEIGHTS,
        hh_groups.CAPS,
    ],
    run=_summarize,
)
