"""Writes the results of hhmake, hhfilter and hhconsensus, whose -o replaces a file and whose -a adds to one."""

from collections.abc import Callable

from hmmer_mpi.cli.output.hh_scripts import with_suffix
from hmmer_mpi.formats.io.outputs import append_output, open_output
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call


def beside_input(call: Call, suffix: str) -> str:
    """Return the default output's path, which is the input's with another suffix. It must not be the input."""
    path = with_suffix(call["-i"], suffix)
    check_paths({"-i": call["-i"]}, {"the default output": path})
    return path


def write_result(path: str, make: Callable[[], bytes], *, append: bool) -> None:
    """Write or append what `make` returns. A file to replace is opened first, so a bad path costs no time."""
    if append:
        append_output(path, make())
        return
    with open_output(path) as output:
        output.write(make())
