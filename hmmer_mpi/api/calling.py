"""From keywords to a command's checked call, and from there to its results on threads or ranks."""

import os
import re
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from difflib import get_close_matches
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeVar, cast

import click
import numpy as np

from hmmer_mpi.cli.option import Number, Option, Text
from hmmer_mpi.cli.program import Call, Program
from hmmer_mpi.formats.changes import watched
from hmmer_mpi.formats.in_memory import InMemory
from hmmer_mpi.parallel import Runner, open_runner
from hmmer_mpi.parallel.memory import budgeting
from hmmer_mpi.parallel.runner import count_threads

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

T = TypeVar("T")

# What says how to read the file of an argument.
_FILE_FLAGS = {"<seqdb>": ("--tformat", "--db"), "<seqfile>": ("--qformat", "--informat"), "<msafile>": ("--informat",)}


def keyword_of(flag: str) -> str:
    return flag.lstrip("-").replace("-", "_")


def checked_call(program: Program, known: type, keywords: Mapping[str, Any], inputs: Mapping[str, str]) -> Call:
    """The call that a command line with these flags and arguments would be. `known` is a TypedDict.

    An unknown keyword or a wrong type is a TypeError. What the command would refuse is a ValueError.
    """
    options = {keyword_of(name): option for name, option in program.options.items()}
    given = dict(inputs)
    for keyword, value in keywords.items():
        if keyword not in known.__annotations__:
            guess = "".join(
                f". Did you mean {near!r}?" for near in get_close_matches(keyword, known.__annotations__, 1)
            )
            raise TypeError(f"{program.title}() got an unexpected keyword argument {keyword!r}{guess}")
        if (text := _text(options[keyword], value)) is not None:
            given[options[keyword].name] = text
    for argument, source in inputs.items():
        for flag in _FILE_FLAGS.get(argument, ()):
            if flag in given and isinstance(source, InMemory):
                raise ValueError(f"{keyword_of(flag)} is for a file, but the input is objects.")
    call, checker = Call(program, given), copy(program)
    checker.run = lambda _: None
    try:
        checker.execute(call)
    except click.UsageError as error:
        flags = {name: keyword_of(name) for name in program.options}
        raise ValueError(re.sub(r"(?<!\S)-[-\w]+", lambda word: flags.get(word[0], word[0]), error.message)) from None
    return call


def _text(option: Option, value: object) -> str | None:
    """What would follow the flag on a command line, or None if it would not be there."""
    if value is None:
        return None
    if isinstance(value, bool | np.bool_) != (option.kind is None):
        raise TypeError(f"{keyword_of(option.name)} {'takes a value' if option.kind else 'is a switch'}, not {value!r}")
    if option.kind is None:
        return "" if value else None
    if not isinstance(value, _value_types(option)):
        raise TypeError(f"{keyword_of(option.name)} cannot be of the type {type(value).__name__}")
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return str(float(value) if isinstance(value, np.floating) else value)


def _value_types(option: Option) -> tuple[type, ...]:
    if isinstance(option.kind, Number):
        return (Real,)
    return (str, os.PathLike) if isinstance(option.kind, Text) else (str, Real)


def run_call(call: Call, comm: "Intracomm | None", lead: Callable[[Runner], Iterable[T]]) -> Iterator[T]:
    """What `lead` gives, lazily. It is called at once, so that it opens and checks its inputs.

    With `comm`, all is done before any rank returns, since the others would wait on a slow reader. They get nothing.
    """

    def started() -> Generator[T | None, None, None]:
        cpu = call["--cpu"]
        with (
            budgeting(call.get("--memory"), count_threads(cpu, comm is not None)),
            open_runner(cpu, comm=comm) as runner,
        ):
            if runner is not None:
                results = lead(runner)
                yield None
                yield from results

    results = watched(started())
    with suppress(StopIteration):
        next(results)
    return cast(Iterator[T], results if comm is None else iter(list(results)))
