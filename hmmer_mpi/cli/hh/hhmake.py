"""Runs hhmake, which makes an HHM profile from an alignment, or from a profile in another format."""

from hmmer_mpi.cli.output.hh_files import beside_input, write_result
from hmmer_mpi.formats.hh.hhm import format_hhm
from hmmer_mpi.hh.profiles.hhmake import make_profile
from hmmer_mpi.hh.profiles.loading import QueryText
from hmmer_mpi.options.hh.profiles import FilterOptions
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    def text() -> bytes:
        profile = make_profile(call, QueryText.read(call["-i"]))
        return format_hhm(profile, str(call.settings(FilterOptions)), call.words)

    write_result(call["-a"] or call["-o"] or beside_input(call, ".hhm"), text, append=bool(call["-a"]))
