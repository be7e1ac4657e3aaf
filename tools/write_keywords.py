"""Writes hmmer_mpi/api/keywords.py from the options' declarations. `make keywords` runs it."""

from pathlib import Path

from hmmer_mpi.options.catalog import declaration
from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT, Number, Size, Text

PROGRAMS = (
    "hmmsearch",
    "hmmscan",
    "phmmer",
    "jackhmmer",
    "nhmmer",
    "nhmmscan",
    "hmmbuild",
    "hmmalign",
    "hhmake",
    "hhsearch",
    "hhalign",
)
TARGET = Path(__file__).parent.parent / "hmmer_mpi" / "api" / "keywords.py"

HEAD = '''"""The keywords of each function, for type checkers, which cannot read the declarations in `options`.

`make keywords` writes this file from those declarations. Do not edit it.
"""

from os import PathLike
from typing import TypedDict
'''


def annotation(option: Option) -> str:
    if option.kind is None:
        return "bool"
    if isinstance(option.kind, Number):
        return f"{option.kind.type.__name__} | None"
    if option.kind is INPUT:
        return "str | PathLike[str] | None"
    return "str | None" if isinstance(option.kind, Text | Size) else "str | int | None"


def keywords_module() -> str:
    text = HEAD
    for name in PROGRAMS:
        program = declaration(name)
        assert isinstance(program, Program)
        text += f"\n\nclass {name.capitalize()}Keywords(TypedDict, total=False):\n"
        text += "".join(f"    {keyword}: {annotation(option)}\n" for keyword, option in program.keywords.items())
    return text


if __name__ == "__main__":
    TARGET.write_text(keywords_module())
