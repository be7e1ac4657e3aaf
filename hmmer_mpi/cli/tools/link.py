"""Runs link, which installs the programs under their own names, for pipelines that call them so."""

import os
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.catalog import OWN_PROGRAMS, SUMMARIES
from hmmer_mpi.options.program import Call

# Later releases know their launchers by these lines, and launchers call `main` like this for good.
_HEAD = b"#!/bin/sh\n# Made by `hmmer-mpi link`, which replaces this file as long as this line is here.\n"
_START = "from hmmer_mpi.cli.main import main; main(linked=True)"

LINKED_COMMAND = (sys.executable, "-P", "-c", _START)  # A program's name and its arguments follow.
LINKED_PROGRAMS = tuple(name for name in SUMMARIES if name not in OWN_PROGRAMS)


def link_programs(directory: Path, names: Iterable[str]) -> list[Path]:
    """Write a launcher for each program. If any other file is in the way, nothing is written."""
    paths = [directory / name for name in names]
    if foreign := [path.name for path in paths if os.path.lexists(path) and not _is_launcher(path)]:
        cause = f"it holds files that `hmmer-mpi link` did not make: {', '.join(foreign)}"
        raise HmmerMpiError(f"{directory}: {cause}. Remove them, or choose another directory")
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HmmerMpiError(f"{directory}: cannot make this directory: {error.strerror}") from None
    for path in paths:
        with open_output(path, mapped=True) as output:  # a shell may be reading the old one
            output.write(_launcher(path.name))
        mode = path.stat().st_mode
        path.chmod(mode | (mode & 0o444) >> 2)  # whoever may read it may run it
    return paths


def _is_launcher(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_HEAD)) == _HEAD


def _launcher(name: str) -> bytes:
    """Return the shell script that starts a program.

    It goes through the shell since a `#!` line cannot name an interpreter with a blank in its path. -P keeps the user's
    directory off sys.path.
    """
    return _HEAD + os.fsencode(f'exec {shlex.join([*LINKED_COMMAND, name])} "$@"\n')


def run(call: Call) -> None:
    directory = Path(call["<directory>"]).absolute()
    paths = link_programs(directory, LINKED_PROGRAMS)
    with open_output(None) as output:
        output.write(
            f"Linked {len(paths)} programs: {' '.join(path.name for path in paths)}\n"
            f'To use them: export PATH={shlex.quote(str(directory))}:"$PATH"\n'
        )
