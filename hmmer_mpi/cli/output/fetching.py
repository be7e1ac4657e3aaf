"""Checks the command lines of the programs that fetch records by name, and finds where they write."""

import os
from collections.abc import Iterable

from hmmer_mpi.errors import UsageError
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call


def check_key(call: Call) -> None:
    if call["--index"] and call["<key>"] is not None:
        raise UsageError(f"--index takes only {call.program.arguments[0].name}.")
    if not call["--index"] and call["<key>"] is None:
        raise UsageError("Missing argument '<key>'.")


def fetch_destination(call: Call, suffixes: Iterable[str]) -> str | None:
    """Return the file that -o or -O names, or None for standard output.

    It must not be an input, nor one of the files that lie beside the library with these suffixes.
    """
    library, key = call.program.arguments[0].name, call["<key>"]
    destination = _file_named(key) if call["-O"] else call["-o"]
    inputs = {library: call[library], **({"<key>": key} if call["-f"] else {})}
    inputs |= {f"the {suffix} file of {library}": call[library] + suffix for suffix in suffixes}
    check_paths(inputs, {"-O" if call["-O"] else "-o": destination or "-"})
    return None if destination == "-" else destination


def _file_named(key: str) -> str:
    """Return the path that -O writes a key to. Keys come from other people's files, so none may pick a folder."""
    if os.sep in key or key in (os.curdir, os.pardir):
        raise UsageError(f"-O cannot name a file {key!r}. Choose a name with -o.")
    return f"{os.curdir}{os.sep}{key}"  # so that `-` is a file too
