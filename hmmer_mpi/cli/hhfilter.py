"""hhfilter: fewer rows of an alignment."""

import click

from hmmer_mpi.cli import hh_groups
from hmmer_mpi.cli.hh_output import write_result
from hmmer_mpi.cli.hh_program import VERBOSITY, HHProgram
from hmmer_mpi.cli.option import INPUT, OUTPUT, Group, Option
from hmmer_mpi.cli.program import Call


def _filter(call: Call) -> None:
    if not (path := call["-a"] or call["-o"]):
        raise click.UsageError("-o is missing: the file to write, or stdout.")
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.formats.hh_alignment_reader import read_hh_alignment
    from hmmer_mpi.formats.hh_alignment_writer import format_alignment
    from hmmer_mpi.hh.hhmake import hhfilter

    def text() -> bytes:
        options = hh_groups.profile_options(call)
        return format_alignment(hhfilter(read_hh_alignment(call["-i"], options.input), options))

    write_result(path, text, append=bool(call["-a"]))


PROGRAM = HHProgram(
    "hhfilter",
    "thin out an alignment by identity, coverage or diversity",
    arguments=[],
    groups=[
        Group(
            "Input and output",
            Option("-i", "an alignment in A3M, A2M or FASTA", INPUT, required=True),
            Option("-o", "write the rows that are left here, as A3M", OUTPUT),
            Option("-a", "add them to the end of this file", OUTPUT, opposite="-o"),
            VERBOSITY,
        ),
        hh_groups.INPUT_FORMAT,
        hh_groups.FILTER.vary("-diff", default="0").vary("-mark", help="never drop a row whose name starts with @"),
        hh_groups.CAPS,
    ],
    run=_filter,
)
