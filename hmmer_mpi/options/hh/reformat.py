"""Declares the command line of reformat."""

import re
from dataclasses import dataclass
from itertools import pairwise
from operator import not_
from typing import Literal, Self

from hmmer_mpi.options.hh.common import REWRITABLE, VERBOSITY, hh_program
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import WHOLE_PERCENT, Number, Text

_COUNT = Number(int, at_least=1)
_WORD = Text("WORD")
_NUMBERED_TITLE_LENGTH = 505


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
    """Rewrite `-r` as `-rgaps` where a number follows, since it is then another option."""
    return ["-rgaps" if word == "-r" and after.isdecimal() else word for word, after in pairwise([*words, ""])]


_ROWS, _LAYOUT = Group("Rows and columns"), Group("Layout")


@dataclass(frozen=True, kw_only=True)
class ReformatOptions:
    keep_structure: bool = _ROWS.setting("-noss", "leave out the rows of secondary structure, ss_*", convert=not_)
    keep_accessibility: bool = _ROWS.setting("-sa", "keep the rows of solvent accessibility, sa_*")
    match_rule: Literal["first"] | int | None = _ROWS.setting(
        "-M",
        "match columns have a residue of the first sequence (the default for a2m and a3m), or under N% gaps",
        _MatchRule(),
    )
    drop_inserts: bool = _ROWS.setting("-r", "drop the inserts, after -M")
    max_gap_percent: int | None = _ROWS.setting(
        "-rgaps", "drop the columns with N% gaps or more; also spelled -r N", WHOLE_PERCENT
    )
    gap: str | None = _LAYOUT.setting("-g", "write every gap as this; '' writes none", _Gap())
    case: Literal["upper", "lower"] | None = _LAYOUT.choice(
        {
            Option("-uc", "write residues in upper case", opposite="-lc"): "upper",
            Option("-lc", "write residues in lower case"): "lower",
        },
        default=None,
    )
    numbered: bool = _LAYOUT.setting("-num", "number the names after the first: name#2, name#3")
    line_width: int = _LAYOUT.setting("-l", "residues on a line, but for sto and psi", _COUNT, "100")
    title_length: int = _LAYOUT.setting("-d", "the most characters of a name with its description", _COUNT, "1000")
    name_width: int | None = _LAYOUT.setting("-lname", "the width of names in sto, psi (both 32) and clu (18)", _COUNT)

    @classmethod
    def of(cls, call: Call) -> Self:
        if call["-num"] and "-d" not in call.given:
            return call.settings(cls, title_length=_NUMBERED_TITLE_LENGTH)
        return call.settings(cls)


PROGRAM = hh_program(
    "reformat",
    "convert an alignment to another format",
    # The words are counted from the right, so the body tells them apart.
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
        _ROWS,
        _LAYOUT,
    ],
    respell=_respell,
)
