"""Completes words on Tab. We use click's scripts, but its parser knows neither HMMER's nor HH-suite's spellings."""

from collections.abc import Mapping, Sequence

import click
from click.shell_completion import CompletionItem, ShellComplete, get_completion_class

from hmmer_mpi.cli.parsing import TAB_VARIABLE
from hmmer_mpi.errors import UsageError
from hmmer_mpi.options.catalog import SUMMARIES, declaration
from hmmer_mpi.options.program import Menu, Program
from hmmer_mpi.options.values import Choice, Kind

# What the shell is to look for, by the word that `-h` shows for a value.
_PATH_TYPES = {"FILE": "file", "OUT": "file", "PREFIX": "file", "DB": "file", "DIR": "dir", "DIR...": "dir"}


def script(shell: str) -> str:
    """Return shell code that calls `hmmer-mpi` on each Tab, with TAB_VARIABLE set to SHELL_complete."""
    return _protocol(shell).source()


def answer(request: str, toolkit: click.Group) -> str:
    """Return the completions for one Tab. `toolkit` has the options that may stand before a program's name."""
    protocol = _protocol(request.removesuffix("_complete"))
    words, start = protocol.get_completion_args()
    if words:
        found = _candidates(declaration(words[0]) if words[0] in SUMMARIES else None, words[1:], start)
    elif start.startswith("-"):
        found = click.Command.shell_complete(toolkit, click.Context(toolkit, **toolkit.context_settings), start)
    else:
        found = _starting_with(start, SUMMARIES)
    return "\n".join(map(protocol.format_completion, found))


def _protocol(shell: str) -> ShellComplete:
    if (protocol := get_completion_class(shell)) is None:
        raise UsageError(f"{TAB_VARIABLE} is only for the script that --completion prints.")
    return protocol(click.Command(None), {}, "hmmer-mpi", TAB_VARIABLE)


def _candidates(command: Program | Menu | None, words: Sequence[str], start: str) -> list[CompletionItem]:
    """Return the completions that may follow `words` and begin with `start`."""
    if not isinstance(command, Menu):
        return _in_program(command, words, start) if command else []
    if words:
        return _candidates(command.actions.get(words[0]), words[1:], start)
    if start.startswith("-"):
        return _starting_with(start, {"--help": "list the actions"})
    return _starting_with(start, {name: action.purpose for name, action in command.actions.items()})


def _starting_with(start: str, summaries: Mapping[str, str]) -> list[CompletionItem]:
    return [CompletionItem(name, help=summary) for name, summary in summaries.items() if name.startswith(start)]


def _in_program(program: Program, words: Sequence[str], start: str) -> list[CompletionItem]:
    options = [option for group in program.groups for option in group.options]
    value_types = {spelling: option.kind for option in options for spelling in program.spellings(option)}
    if kind := value_types.get(words[-1] if words else ""):
        return _values(kind, start)
    if not start.startswith("-") or "--" in words:
        return [CompletionItem(start, "file")]
    fitting = [([name for name in program.spellings(option) if name.startswith(start)], option) for option in options]
    found = [CompletionItem(names[0], help=option.help) for names, option in fitting if names]
    return found + _starting_with(start, {"--help": "list the options"})


def _values(kind: Kind, start: str) -> list[CompletionItem]:
    if isinstance(kind, Choice):
        return [CompletionItem(word) for word in kind.words if word.startswith(start)]
    return [CompletionItem(start, _PATH_TYPES[kind.metavar])] if kind.metavar in _PATH_TYPES else []
