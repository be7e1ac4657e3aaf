"""Tab completion. The shells' scripts are click's, but its parser knows neither HMMER's nor HH-suite's spellings."""

from collections.abc import Sequence

import click
from click.shell_completion import CompletionItem, ShellComplete, get_completion_class

from hmmer_mpi.cli.catalog import SUMMARIES
from hmmer_mpi.cli.option import Choice, Kind
from hmmer_mpi.cli.program import HELP_SETTINGS, Program

# What the shell is to look for, by the word that `-h` shows for a value.
_PATH_TYPES = {"FILE": "file", "OUT": "file", "PREFIX": "file", "DB": "file", "DIR": "dir", "DIR...": "dir"}


def script(toolkit: click.Group, shell: str, variable: str) -> str:
    """Shell code that calls `hmmer-mpi` on each Tab, with the environment `variable` set to SHELL_complete."""
    return _protocol(toolkit, shell, variable).source()


def answer(toolkit: click.Group, request: str, variable: str) -> str:
    """What the script is told for one Tab."""
    protocol = _protocol(toolkit, request.removesuffix("_complete"), variable)
    return "\n".join(map(protocol.format_completion, _candidates(toolkit, *protocol.get_completion_args())))


def _protocol(toolkit: click.Group, shell: str, variable: str) -> ShellComplete:
    if (protocol := get_completion_class(shell)) is None:
        raise click.UsageError(f"{variable} is only for the script that --completion prints.")
    return protocol(toolkit, {}, "hmmer-mpi", variable)


def _candidates(command: click.Command | None, words: Sequence[str], start: str) -> list[CompletionItem]:
    """What may follow `words`, and begins with `start`."""
    if isinstance(command, Program):
        return _in_program(command, words, start)
    if not isinstance(command, click.Group):
        return []
    context = click.Context(command, help_option_names=HELP_SETTINGS["help_option_names"])
    if words:
        return _candidates(command.get_command(context, words[0]), words[1:], start)
    if start.startswith("-"):
        return click.Command.shell_complete(command, context, start)
    # The toolkit holds no commands, since it imports a program only when it is called for.
    summaries = {name: action.short_help for name, action in command.commands.items()} or SUMMARIES
    return [CompletionItem(name, help=summary) for name, summary in summaries.items() if name.startswith(start)]


def _in_program(program: Program, words: Sequence[str], start: str) -> list[CompletionItem]:
    options = [option for group in program.groups for option in group.options]
    kinds = {spelling: option.kind for option in options for spelling in program.spellings(option)}
    if kind := kinds.get(words[-1] if words else ""):
        return _values(kind, start)
    if not start.startswith("-") or "--" in words:
        return [CompletionItem(start, "file")]
    fitting = [([name for name in program.spellings(option) if name.startswith(start)], option) for option in options]
    found = [CompletionItem(names[0], help=option.help) for names, option in fitting if names]
    return found + [CompletionItem("--help", help="list the options")] * "--help".startswith(start)


def _values(kind: Kind, start: str) -> list[CompletionItem]:
    if isinstance(kind, Choice):
        return [CompletionItem(word) for word in kind.words if word.startswith(start)]
    return [CompletionItem(start, _PATH_TYPES[kind.metavar])] if kind.metavar in _PATH_TYPES else []
