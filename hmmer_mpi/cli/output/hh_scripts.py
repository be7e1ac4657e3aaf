"""Helps the stand-ins for HH-suite's scripts to tell a format by a file's name, and to print notes for the user."""

import re
import sys
from pathlib import Path

from hmmer_mpi.formats.io.file_names import COMPRESSION_SUFFIX, names_a_stream
from hmmer_mpi.options.hh.common import ROW_FORMATS
from hmmer_mpi.options.program import Call

_FORMAT_OF_SUFFIX = {
    **{name: name for name in (*ROW_FORMATS, "ufas")},
    **dict.fromkeys(("fa", "faa", "fasta", "afa", "afas", "afasta", "seq"), "fas"),
    **dict.fromkeys(("stk", "stockholm"), "sto"),
    **dict.fromkeys(("aln", "clustal"), "clu"),
}
_COMPRESSED = re.compile(rf"{COMPRESSION_SUFFIX}$")


def input_path(text: str) -> str:
    return "-" if text == "stdin" else text


def extension_of(path: str) -> str:
    """Return a file's extension in lower case, without its dot and ignoring that of a compression."""
    return _COMPRESSED.sub("", path).rpartition(".")[2].lower() if "." in path else ""


def format_of(path: str) -> str | None:
    """Return the alignment format that a file's extension stands for, or None."""
    return _FORMAT_OF_SUFFIX.get(extension_of(path))


def with_suffix(path: str, suffix: str) -> str:
    """Return the path of an output beside an input, or `-` for standard output if the input is a pipe."""
    if names_a_stream(path) or path.startswith("/proc/"):
        return "-"
    plain = _COMPRESSED.sub("", path)
    return plain.removesuffix(Path(plain).suffix) + suffix


def tell(call: Call, message: str) -> None:
    """Print a note if -v is 2 or more. It goes to standard error, since the result may go to standard output."""
    if call["-v"] >= 2:
        print(message, file=sys.stderr)
