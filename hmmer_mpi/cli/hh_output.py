"""Where hhmake, hhfilter and hhconsensus write: -o replaces a file, and -a adds to it."""

from collections.abc import Callable

from hmmer_mpi.cli.paths import check_paths
from hmmer_mpi.cli.program import Call
from hmmer_mpi.cli.scripts import with_suffix


def beside_input(call: Call, suffix: str) -> str:
    """The default output, which must not be the input itself."""
    path = with_suffix(call["-i"], suffix)
    check_paths({"-i": call["-i"]}, {"the default output": path})
    return path


def write_result(path: str, make: Callable[[], bytes], *, append: bool) -> None:
    """A file that is replaced is opened first, so that a bad path costs no time."""
    from hmmer_mpi.formats.outputs import append_output, open_output

    if append:
        append_output(path, make())
        return
    with open_output(path) as output:
        output.write(make())
