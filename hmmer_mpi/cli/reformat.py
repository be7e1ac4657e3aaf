"""reformat: alignments into another format."""

import glob
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hmmer_mpi.cli.hh_program import VERBOSITY
from hmmer_mpi.cli.option import WHOLE_PERCENT, Group, Number, Option, Text
from hmmer_mpi.cli.program import Call
from hmmer_mpi.cli.scripts import REWRITABLE, ROW_FORMATS, ScriptProgram, format_of, input_path, tell, with_suffix
from hmmer_mpi.errors import InputError

if TYPE_CHECKING:
    from hmmer_mpi.hh.reformat import ReformatOptions

_COUNT = Number(int, at_least=1)
_WORD = Text("WORD")
_NUMBERED_TITLE_LENGTH = 505
_EXTENSION = re.compile(r"\*?(\.\w+)")


@dataclass(frozen=True)
class _MatchRule:
    metavar: str = "first|N"

    def parse(self, text: str) -> str | float:
        if text != "first" and not text[:1].isdecimal():
            raise ValueError("must be `first` or a percentage")
        return text if text == "first" else WHOLE_PERCENT.parse(text)


@dataclass(frozen=True)
class _Gap:
    metavar: str = "CHAR"

    def parse(self, text: str) -> str:
        if not re.fullmatch(r"[!-=?-~]?", gap := text.strip("'")):
            raise ValueError("must be one character, or empty")
        return gap


def _respell(words: list[str]) -> list[str]:
    """`-r` is another option if a number follows."""
    return ["-rgaps" if word == "-r" and after.isdecimal() else word for word, after in pairwise([*words, ""])]


def _run(call: Call) -> None:
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.formats.row_layouts import read_rows
    from hmmer_mpi.hh.reformat import reformat

    words = [call[argument.name] for argument in call.program.arguments if argument.name in call.given]
    target = call["-o"] or _pop_path(words, "output")
    source = call["-i"] or _pop_path(words, "input")
    if len(words) > 2:
        raise click.UsageError(f"{words[0]} belongs to no option.")
    output_format = _format(words.pop() if words else None, target, (*ROW_FORMATS, "ufas"))
    if call["-g"] == "" and output_format in ("sto", "psi", "clu"):
        raise click.UsageError(f"-g '' would break the columns of {output_format}.")
    for path, output_path in _files(source, target):
        if call["-u"] and Path(output_path).exists():
            continue
        input_format = _format(words[0] if words else None, path, ROW_FORMATS)
        result = reformat(read_rows(path, input_format), output_format, _options(call))
        with open_output(output_path) as output:
            for piece in result.pieces:
                output.write(piece)
        tell(call, f"{path} ({input_format}) -> {output_path} ({output_format}): {result.row_count} rows")


def _pop_path(words: list[str], role: str) -> str:
    if not words:
        raise click.UsageError(f"give an input file and an output file: the {role} is missing.")
    return words.pop()


def _format(word: str | None, path: str, known: tuple[str, ...]) -> str:
    if word is None and not Path(path).suffix and not _EXTENSION.fullmatch(path):
        return "fas"
    format = format_of(path if word is None else f".{word}")
    if format is None or format not in known:
        trouble = f"the extension of {path} does not tell its format" if word is None else f"{word} is not a format"
        raise click.UsageError(f"{trouble}. Before the files, give both formats, from {', '.join(known)}.")
    return format


def _files(source: str, target: str) -> list[tuple[str, str]]:
    """Each input with its output."""
    if not (extension := _EXTENSION.fullmatch(target)):
        if "*" in source and not Path(source).exists():
            raise click.UsageError(f"for a pattern of files, the output must be an extension like .a3m, not {target}.")
        return [(input_path(source), "-" if target == "stdout" else target)]
    paths = [source] if Path(source).exists() else sorted(glob.glob(source))  # noqa: PTH207 (it may be absolute)
    if not paths:
        raise InputError(source, "no file matches this")
    sources: dict[str, str] = {}
    for path in paths:
        output = with_suffix(path, extension[1])
        if sources.setdefault(output, path) != path:
            raise click.UsageError(f"both {sources[output]} and {path} would be written to {output}.")
    return [(path, output) for output, path in sources.items()]


def _options(call: Call) -> "ReformatOptions":
    from hmmer_mpi.hh.reformat import ReformatOptions

    return ReformatOptions(
        match_rule=call["-M"],
        max_gap_percent=call["-rgaps"],
        drop_inserts=call["-r"],
        keep_structure=not call["-noss"],
        keep_accessibility=call["-sa"],
        gap=call["-g"],
        case="upper" if call["-uc"] else "lower" if call["-lc"] else None,
        numbered=call["-num"],
        line_width=call["-l"],
        title_length=_NUMBERED_TITLE_LENGTH if call["-num"] and "-d" not in call.given else call["-d"],
        name_width=call["-lname"],
    )


PROGRAM = ScriptProgram(
    "reformat",
    "convert an alignment to another format",
    # The words are counted from the right, so `_run` tells them apart.
    arguments=[
        Option("<informat>", "fas, a2m, a3m, sto, psi or clu; by default from the extension", _WORD, optional=True),
        Option("<outformat>", "the same, or ufas: FASTA without gaps", _WORD, optional=True),
        Option("<infile>", "the alignment, or a quoted pattern such as '*.sto'", _WORD, optional=True),
        Option(
            "<outfile>", "the result, or an extension such as .a3m to put it beside each input", _WORD, optional=True
        ),
    ],
    groups=[
        Group(
            "Files",
            Option("-i", "in place of <infile>", REWRITABLE),
            Option("-o", "in place of <outfile>", REWRITABLE),
            Option("-u", "skip an input whose output exists"),
            VERBOSITY,
        ),
        Group(
            "Rows and columns",
            Option("-noss", "leave out the rows of secondary structure, ss_*"),
            Option("-sa", "keep the rows of solvent accessibility, sa_*"),
            Option(
                "-M",
                "match columns have a residue of the first sequence (the default for a2m and a3m), or under N% gaps",
                _MatchRule(),
            ),
            Option("-r", "drop the inserts, after -M"),
            Option("-rgaps", "drop the columns with N% gaps or more; also spelled -r N", WHOLE_PERCENT),
        ),
        Group(
            "Layout",
            Option("-g", "write every gap as this; '' writes none", _Gap()),
            Option("-uc", "write residues in upper case", opposite="-lc"),
            Option("-lc", "write residues in lower case"),
            Option("-num", "number the names after the first: name#2, name#3"),
            Option("-l", "residues on a line, but for sto and psi", _COUNT, default="100"),
            Option("-d", "the most characters of a name with its description", _COUNT, default="1000"),
            Option("-lname", "the width of names in sto, psi (both 32) and clu (18)", _COUNT),
        ),
    ],
    run=_run,
    respell=_respell,
)
