"""Runs hhfilter, which keeps the rows of an alignment that pass its filters."""

from hmmer_mpi.cli.output.hh_files import write_result
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.hh.alignment_reader import read_hh_alignment
from hmmer_mpi.formats.hh.alignment_writer import format_alignment
from hmmer_mpi.hh.profiles.hhmake import hhfilter
from hmmer_mpi.options.hh.profiles import ProfileOptions
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    if not (path := call["-a"] or call["-o"]):
        raise UsageError("-o is missing: the file to write, or stdout.")

    def text() -> bytes:
        options = ProfileOptions.of(call)
        return format_alignment(hhfilter(read_hh_alignment(call["-i"], options.input), options))

    write_result(path, text, append=bool(call["-a"]))
