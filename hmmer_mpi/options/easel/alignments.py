"""Declares the options that Easel's tools for alignments share."""

from hmmer_mpi.errors import UsageError
from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import INPUT

MSAFILE = Option("<msafile>", "the alignments, in any format; - reads standard input", INPUT)
SMALL = Option("--small", "hold one line at a time; the files are Stockholm with each row on one line")


def check_small_formats(call: Call) -> None:
    for flag in ("--informat", "--outformat"):
        if call["--small"] and call.given.get(flag, "pfam").lower() != "pfam":
            raise UsageError(f"--small works on the pfam format alone, but {flag} is {call[flag]}.")
