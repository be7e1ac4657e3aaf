"""Where hhmake, hhfilter and hhconsensus write: -o replaces a file, and -a adds to it."""

from collections.abc import Callable

from hmmer_mpi.cli.output.hh_scripts import with_suffix
from hmmer_mpi.formats.io.outputs import append_output, open_output
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call


def beside_input(call: Call, suffix: str) -> str:
    """The default output, which must not be the input itself."""
    path = with_suffix(call["-i"], suffix)
    check_paths({"-i": call["-i"]}, {"the default output": path})
    return path


def write_result(path: str, make: Callable[[], bytes], *, append: bool) -> None:
    """A file that is replaced is opened first, so that a bad path costs no time."""
    if append:
        append_output(path, make())
        return
    with open_output(path) as output:
        output.write(make())
