"""Where hhmake, hhfilter and hhconsensus write: -o replaces a file, and -a adds to it."""

import re
from collections.abc import Callable
from pathlib import Path

from hmmer_mpi.cli.paths import check_paths
from hmmer_mpi.cli.program import Call
from hmmer_mpi.formats.file_names import COMPRESSION_SUFFIX, names_a_stream


def beside_input(call: Call, suffix: str) -> str:
    """The default output: the input's name with another suffix, or standard output for a pipe."""
    source = Path(call["-i"])
    if names_a_stream(call["-i"]) or call["-i"].startswith("/proc/"):
        return "-"
    if re.fullmatch(COMPRESSION_SUFFIX, source.suffix):
        source = source.with_suffix("")
    path = str(source.parent / f"{source.stem}{suffix}")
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
