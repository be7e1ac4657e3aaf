"""What the programs share that stand in for HH-suite's scripts, whose command lines are looser than its programs'."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from hmmer_mpi.cli.hh_program import HHProgram
from hmmer_mpi.cli.option import Text
from hmmer_mpi.cli.program import Call
from hmmer_mpi.formats.file_names import COMPRESSION_SUFFIX, names_a_stream

REWRITABLE = Text("FILE")
"""An input that is read whole before anything is written, and so may be the output too."""

ROW_FORMATS = ("fas", "a2m", "a3m", "sto", "psi", "clu")

_FORMAT_OF_SUFFIX = {
    **{name: name for name in (*ROW_FORMATS, "ufas")},
    **dict.fromkeys(("fa", "faa", "fasta", "afa", "afas", "afasta", "seq"), "fas"),
    **dict.fromkeys(("stk", "stockholm"), "sto"),
    **dict.fromkeys(("aln", "clustal"), "clu"),
}
_COMPRESSED = re.compile(rf"{COMPRESSION_SUFFIX}$")


class ScriptProgram(HHProgram):
    """`respell` turns the script's command line into one with a fixed number of words for each option."""

    def __init__(self, *args: Any, respell: Callable[[list[str]], list[str]], **settings: Any) -> None:
        super().__init__(*args, **settings)
        self._respell = respell

    def _read(self, args: list[str]) -> Mapping[str, str]:
        return super()._read(self._respell(args))


def input_path(text: str) -> str:
    return "-" if text == "stdin" else text


def extension_of(path: str) -> str:
    """In lower case, without its dot and without that of a compression."""
    return _COMPRESSED.sub("", path).rpartition(".")[2].lower() if "." in path else ""


def format_of(path: str) -> str | None:
    """The alignment format that a file's extension stands for."""
    return _FORMAT_OF_SUFFIX.get(extension_of(path))


def with_suffix(path: str, suffix: str) -> str:
    """The name of an output beside an input, or standard output if that is a pipe."""
    if names_a_stream(path) or path.startswith("/proc/"):
        return "-"
    plain = _COMPRESSED.sub("", path)
    return plain.removesuffix(Path(plain).suffix) + suffix


def tell(call: Call, message: str) -> None:
    """On standard error, since the result may be going to standard output."""
    if call["-v"] >= 2:
        click.echo(message, err=True)
