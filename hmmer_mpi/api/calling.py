"""Turns the keywords of a Python call into the Call that a command line with the same options would give."""

import os
import re
from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np

from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.options.option import Option
from hmmer_mpi.options.program import Call, Program
from hmmer_mpi.options.values import Number, Text

# What says how to read the file of an argument.
_FILE_FLAGS = {
    "<seqdb>": ("--tformat", "--db"),
    "<seqfile>": ("--qformat", "--informat"),
    "<msafile>": ("--informat",),
    "<queryfile>": ("--qformat", "--qsingle_seqs"),
}


def checked_call(program: Program, keywords: Mapping[str, Any], inputs: Mapping[str, str]) -> Call:
    """Return the call of a program with these keywords, and with `inputs` as its arguments.

    An unknown keyword or a wrong type is a TypeError. What the command would refuse is a ValueError.
    """
    options, given = program.keywords, dict(inputs)
    for keyword, value in keywords.items():
        if keyword not in options:
            guess = "".join(f". Did you mean {near!r}?" for near in get_close_matches(keyword, options, 1))
            raise TypeError(f"{program.title}() got an unexpected keyword argument {keyword!r}{guess}")
        if (text := _text(options[keyword], value)) is not None:
            given[options[keyword].name] = text
    for argument, source in inputs.items():
        for flag in _FILE_FLAGS.get(argument, ()):
            if flag in given and isinstance(source, InMemory):
                raise ValueError(f"{program.options[flag].keyword} is for a file, but the input is objects.")
    call = Call(program, given)
    try:
        call.check()
    except UsageError as error:
        names = {name: option.keyword or name.lstrip("-") for name, option in program.options.items()}
        raise ValueError(re.sub(r"(?<!\S)-[-\w]+", lambda word: names.get(word[0], word[0]), str(error))) from None
    return call


def _text(option: Option, value: object) -> str | None:
    """Return what would follow the flag on a command line, or None if the flag would be left out."""
    if value is None:
        return None
    if isinstance(value, bool | np.bool_) != (option.kind is None):
        raise TypeError(f"{option.keyword} {'takes a value' if option.kind else 'is a switch'}, not {value!r}")
    if option.kind is None:
        return "" if value else None
    if not isinstance(value, _value_types(option)):
        raise TypeError(f"{option.keyword} cannot be of the type {type(value).__name__}")
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return str(float(value) if isinstance(value, np.floating) else value)


def _value_types(option: Option) -> tuple[type, ...]:
    if isinstance(option.kind, Number):
        return (Real,)
    return (str, os.PathLike) if isinstance(option.kind, Text) else (str, Real)
