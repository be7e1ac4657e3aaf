"""A program: a click command that reads its command line as HMMER does."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import click

from hmmer_mpi import __version__
from hmmer_mpi.cli.held_warnings import holding_warnings
from hmmer_mpi.cli.option import INPUT, OUTPUT, SEPARATOR, Group, Option, Text
from hmmer_mpi.cli.paths import check_paths

HMMER_VERSION = "3.4"
HELP_SETTINGS = {"help_option_names": ["-h", "--help"]}  # click keeps those of a command's first call
RULE = "#" + " -" * 36 + "\n"


@dataclass(frozen=True)
class Call:
    """One checked command line. `call["--cpu"]` is that option's value."""

    program: "Program"
    given: Mapping[str, str]  # the text of each option that was set; empty for a switch
    words: Sequence[str] = ()  # as they were typed, for HH-suite's formats

    def __getitem__(self, name: str) -> Any:
        return self.program.options[name].value(self.given.get(name))

    def get(self, name: str) -> Any:
        """The value of an option that not every program has."""
        return self[name] if name in self.program.options else None

    def header(self) -> str:
        """The top of a report: the banner, the inputs, and every option that is not at its default."""
        options = self.program.options.values()
        echoes = (line for option in options for line in option.echo_lines(self.given.get(option.name)))
        return f"{self.program.banner()}{''.join(echoes)}{RULE}\n"

    def command_line(self) -> str:
        """The command spelled in full and in a fixed order, for the trailer of a table."""
        words = [self.program.title]
        for name, text in self.given.items():
            if name.startswith("-"):
                words += [name, text] if text else [name]
        return " ".join(words + [self[argument.name] for argument in self.program.arguments])


class Program(click.Command):
    def __init__(
        self,
        title: str,
        purpose: str,
        *,
        arguments: Sequence[Option],
        groups: Sequence[Group],
        run: Callable[[Call], None],
        refused: Mapping[str, str] | None = None,
    ) -> None:
        """`purpose` ends the banner's first line. `refused` has advice for each option that we lack."""
        self.title, self.purpose, self.run = title, purpose, run
        self.arguments, self.groups, self.refused = arguments, groups, refused or {}
        flags = [option for group in groups for option in group.options]
        self.options = {option.name: option for option in (*arguments, *flags)}
        super().__init__(
            title,
            params=[_parameter(option) for option in self.options.values()],
            context_settings=HELP_SETTINGS,
        )

    def banner(self) -> str:
        # Pipelines take the program from line 1, and the version from the third word of line 2.
        return (
            f"# {self.title} :: {self.purpose}\n"
            f"# HMMER {HMMER_VERSION} (hmmer-mpi {__version__}); http://hmmer.org/\n"
            "# An independent implementation. Please cite the papers of HMMER's authors.\n"
            "# Freely distributed under the GNU General Public License, version 3 or later.\n"
            f"{RULE}"
        )

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write(self.banner())
        names = (f"[{argument.name}]" if argument.optional else argument.name for argument in self.arguments)
        formatter.write_usage(ctx.command_path, " ".join(["[options]", *names]))
        sections = [("Arguments", [(argument.name, argument.help) for argument in self.arguments])]
        sections += [(group.title, [_help_row(option) for option in group.options]) for group in self.groups]
        for title, rows in sections:
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
        with formatter.section("Help"):
            formatter.write_dl([("-h, --help", "show this page")])

    def spellings(self, option: Option) -> tuple[str, ...]:
        """The whole words that name an option, the usual one first."""
        return (option.name,)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        words = [self._spell_out(word) for word in args[:end]]
        for word, following in pairwise(words):
            # Else a forgotten file name would swallow the next option.
            option = self.options.get(word)
            if word[:1] == following[:1] == "-" and option and isinstance(option.kind, Text):
                raise click.UsageError(f"{word} needs a value, but {following} looks like an option.")
        return super().parse_args(ctx, words + args[end:])

    def _spell_out(self, word: str) -> str:
        """Complete a unique prefix of a long option."""
        prefix, equals, value = word.partition("=")
        if not prefix.startswith("--"):
            return word
        known = [*self.options, *self.refused, "--help"]
        matches = [prefix] if prefix in known else [name for name in known if name.startswith(prefix)]
        if len(matches) > 1:
            raise click.UsageError(f"{prefix} could be any of {', '.join(matches)}.")
        if not matches:
            return word  # click names the nearest options
        if matches[0] in self.refused:
            raise click.UsageError(f"{matches[0]} is not supported. {self.refused[matches[0]]}")
        return matches[0] + equals + value

    def invoke(self, ctx: click.Context) -> None:
        call = Call(self, dict(self._given(ctx)))
        is_watched = sys.stderr is not None and sys.stderr.isatty()
        # A resumed run does not repeat every warning, yet its report must have the same bytes.
        holds = ctx.meta.get("linked") and not is_watched and "--checkpoint" not in call.given
        with holding_warnings() if holds else nullcontext():
            self.execute(call)

    def execute(self, call: Call) -> None:
        for name in call.given:
            self._check(self.options[name], call.given)
        check_paths(self._paths(call, INPUT), self._paths(call, OUTPUT))
        self.run(call)

    def _given(self, ctx: click.Context) -> Iterator[tuple[str, str]]:
        for name, option in self.options.items():
            found = ctx.params[_key(option)]
            if isinstance(found, str):
                yield name, found
            elif found and len(found) > 1:
                raise click.UsageError(f"{name} is given more than once.")
            elif found:
                yield name, found[0] if option.kind else ""

    @staticmethod
    def _check(option: Option, given: Mapping[str, str]) -> None:
        option.value(given[option.name])
        for other in option.excludes:
            if other in given and other != option.name:
                raise click.UsageError(f"{option.name} cannot be used with {other}.")
        for other in option.requires:
            if other not in given:
                raise click.UsageError(f"{option.name} needs {other}.")

    def _paths(self, call: Call, kind: Text) -> dict[str, str]:
        given = ((name, text.split(SEPARATOR)) for name, text in call.given.items() if self.options[name].kind is kind)
        return {f"{name} {path}" if len(paths) > 1 else name: path for name, paths in given for path in paths}


def _key(option: Option) -> str:
    """A name for click, which folds case and so would confuse `-o` with `-O`."""
    return "".join(f"_{c.lower()}" if c.isupper() else c for c in option.name.strip("<>")).replace("-", "_")


def _parameter(option: Option) -> click.Parameter:
    """Click only collects the texts. It keeps every use of an option, so that a repeat can be refused."""
    if not option.name.startswith("-"):
        return click.Argument([_key(option)], metavar=option.name, required=option.is_required)
    if option.kind is None:
        return click.Option([option.name, _key(option)], is_flag=True, multiple=True)
    return click.Option([option.name, _key(option)], multiple=True)


def _help_row(option: Option) -> tuple[str, str]:
    spelling = f"{option.name} {option.kind.metavar}" if option.kind else option.name
    return spelling, option.help if option.default is None else f"{option.help} [{option.default}]"
