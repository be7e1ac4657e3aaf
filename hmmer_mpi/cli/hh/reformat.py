"""Runs reformat, which converts alignments to another format."""

import glob
import re
from pathlib import Path

from hmmer_mpi.cli.output.hh_scripts import format_of, input_path, tell, with_suffix
from hmmer_mpi.errors import InputError, UsageError
from hmmer_mpi.formats.hh.row_layouts import read_rows
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.hh.scripts.reformat import reformat
from hmmer_mpi.options.hh.common import ROW_FORMATS
from hmmer_mpi.options.hh.reformat import ReformatOptions
from hmmer_mpi.options.program import Call

_EXTENSION = re.compile(r"\*?(\.\w+)")


def run(call: Call) -> None:
    words = [call[argument.name] for argument in call.program.arguments if argument.name in call.given]
    target = call["-o"] or _pop_path(words, "output")
    source = call["-i"] or _pop_path(words, "input")
    if len(words) > 2:
        raise UsageError(f"{words[0]} belongs to no option.")
    output_format = _format(words.pop() if words else None, target, (*ROW_FORMATS, "ufas"))
    if call["-g"] == "" and output_format in ("sto", "psi", "clu"):
        raise UsageError(f"-g '' would break the columns of {output_format}.")
    for path, output_path in _files(source, target):
        if call["-u"] and Path(output_path).exists():
            continue
        input_format = _format(words[0] if words else None, path, ROW_FORMATS)
        result = reformat(read_rows(path, input_format), output_format, ReformatOptions.of(call))
        with open_output(output_path) as output:
            for piece in result.pieces:
                output.write(piece)
        tell(call, f"{path} ({input_format}) -> {output_path} ({output_format}): {result.row_count} rows")


def _pop_path(words: list[str], role: str) -> str:
    if not words:
        raise UsageError(f"give an input file and an output file: the {role} is missing.")
    return words.pop()


def _format(word: str | None, path: str, known: tuple[str, ...]) -> str:
    if word is None and not Path(path).suffix and not _EXTENSION.fullmatch(path):
        return "fas"
    format = format_of(path if word is None else f".{word}")
    if format is None or format not in known:
        trouble = f"the extension of {path} does not tell its format" if word is None else f"{word} is not a format"
        raise UsageError(f"{trouble}. Before the files, give both formats, from {', '.join(known)}.")
    return format


def _files(source: str, target: str) -> list[tuple[str, str]]:
    """Return the path of each input with that of its output."""
    if not (extension := _EXTENSION.fullmatch(target)):
        if "*" in source and not Path(source).exists():
            raise UsageError(f"for a pattern of files, the output must be an extension like .a3m, not {target}.")
        return [(input_path(source), "-" if target == "stdout" else target)]
    paths = [source] if Path(source).exists() else sorted(glob.glob(source))  # noqa: PTH207 (it may be absolute)
    if not paths:
        raise InputError(source, "no file matches this")
    sources: dict[str, str] = {}
    for path in paths:
        output = with_suffix(path, extension[1])
        if sources.setdefault(output, path) != path:
            raise UsageError(f"both {sources[output]} and {path} would be written to {output}.")
    return [(path, output) for output, path in sources.items()]
