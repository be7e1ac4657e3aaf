"""Defines how a program is declared, and how a call of it is checked."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal, TypeVar

from hmmer_mpi import __version__
from hmmer_mpi.errors import UsageError
from hmmer_mpi.options.option import SEPARATOR, FieldOption, Group, Option
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.values import INPUT, OUTPUT, Kind

Settings = TypeVar("Settings")

HMMER_VERSION = "3.4"
EASEL_VERSION = "0.48"
HH_SUITE_VERSION = "3.3.0"
RULE = "#" + " -" * 36 + "\n"


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    """Declares a program's command line. Its body, loaded only when it runs, is `run` in a module of `cli`."""

    title: str
    purpose: str  # it ends the banner's first line
    arguments: Sequence[Option] = ()
    groups: Sequence[Group] = ()
    refused: Mapping[str, str] = field(default_factory=dict)  # advice for each option of the original that we lack
    style: Literal["HMMER", "Easel", "HH-suite"] = "HMMER"  # whose rules the command line and the banner follow
    echoed_first: str | None = None  # an argument that the header names before the others
    respell: Callable[[list[str]], list[str]] = list  # rewrites words that the parser has no rule for
    notes: str = ""  # paragraphs that end its help page, on what the lines of the options cannot say

    @cached_property
    def options(self) -> dict[str, Option]:
        """Return the arguments and the options by name, in the order of the header."""
        arguments = sorted(self.arguments, key=lambda argument: argument.name != self.echoed_first)
        flags = [option for group in self.groups for option in group.options]
        return {option.name: option for option in (*arguments, *flags)}

    @property
    def keywords(self) -> dict[str, Option]:
        """Return the options that the Python API takes, by their keywords."""
        return {option.keyword: option for option in self.options.values() if option.keyword}

    @property
    def usage(self) -> str:
        """Return what follows the program's name in its line of usage."""
        names = (f"[{argument.name}]" if argument.optional else argument.name for argument in self.arguments)
        return " ".join(["[options]", *names])

    @property
    def note_paragraphs(self) -> list[str]:
        """Return each paragraph of the notes as one line."""
        return [" ".join(paragraph.split()) for paragraph in self.notes.split("\n\n") if paragraph]

    def spellings(self, option: Option) -> tuple[str, ...]:
        """Return the whole words that name an option, the usual one first. In HH-suite's style, `-cpu` is `--cpu`."""
        if self.style != "HH-suite":
            return (option.name,)
        names = (option.name, *option.aliases)
        return (*names, *(name[1:] for name in names if name.startswith("--")))

    def banner(self) -> str:
        if self.style == "HH-suite":
            return (
                f"{self.title} {HH_SUITE_VERSION} (hmmer-mpi {__version__}): {self.purpose}\n"
                "An independent implementation. Please cite the papers of HH-suite's authors.\n"
                "A file may be given as stdin or stdout.\n\n"
            )
        # Pipelines take the program from line 1, and the version from the third word of line 2.
        version = EASEL_VERSION if self.style == "Easel" else HMMER_VERSION
        return (
            f"# {self.title} :: {self.purpose}\n"
            f"# {self.style} {version} (hmmer-mpi {__version__}); http://hmmer.org/\n"
            f"# An independent implementation. Please cite the papers of {self.style}'s authors.\n"
            "# Freely distributed under the GNU General Public License, version 3 or later.\n"
            f"{RULE}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Menu:
    """Declares a command whose next word chooses among several programs, as in `hhdb build`."""

    help: str
    metavar: str
    actions: Mapping[str, Program]


@dataclass(frozen=True, eq=False, repr=False)
class Call:
    """Holds one call of a program, from a command line or from keywords. `call["--cpu"]` is that option's value."""

    program: Program
    given: Mapping[str, str]  # the text of each option that was set; empty for a switch
    words: Sequence[str] = ()  # as they were typed, for HH-suite's formats

    def __getitem__(self, name: str) -> Any:
        return self.program.options[name].value(self.given.get(name))

    def get(self, name: str) -> Any:
        """Return the value of an option, or None if this program does not have it."""
        return self[name] if name in self.program.options else None

    def settings(self, record: Callable[..., Settings], **others: Any) -> Settings:
        """Return a dataclass whose fields, declared by `Group.setting` or `Group.choice`, hold this call's values.

        A field keeps its default if the program lacks its option. `others` sets fields outright.
        """
        values = {
            each.name: source.convert(value)
            for each in fields(record)  # type: ignore[arg-type]
            for source in each.metadata.get(FieldOption, ())
            if (value := self.get(source.flag)) is not None and value is not False
        }
        return record(**values | others)

    def paths(self, kind: Kind) -> dict[str, str]:
        """Return the paths of one kind, such as INPUT, each under the words that a message would call it by."""
        paths = {}
        for name, text in self.given.items():
            if (option := self.program.options[name]).kind is not kind:
                continue
            texts = text.split(SEPARATOR)
            for number, path in enumerate(texts, 1):
                is_list = option.is_argument and option.repeats
                paths[f"input {number}" if is_list else f"{name} {path}" if len(texts) > 1 else name] = path
        return paths

    def check(self) -> None:
        """Raise a UsageError for a bad value, for options that conflict, or for files in each other's way."""
        for name, text in self.given.items():
            option = self.program.options[name]
            option.value(text)
            for other in option.excludes:
                if other in self.given and other != name:
                    raise UsageError(f"{name} cannot be used with {other}.")
            for other in option.requires:
                if other not in self.given:
                    raise UsageError(f"{name} needs {other}.")
        check_paths(self.paths(INPUT), self.paths(OUTPUT))

    def header(self) -> str:
        """Return the top of a report: the banner, the inputs, and every option that is not at its default."""
        options = self.program.options.values()
        echoes = (line for option in options for line in option.echo_lines(self.given.get(option.name)))
        return f"{self.program.banner()}{''.join(echoes)}{RULE}\n"

    def command_line(self) -> str:
        """Return the command, spelled in full and in a fixed order, for the trailer of a table."""
        words = [self.program.title]
        for name, text in self.given.items():
            if name.startswith("-"):
                words += [name, text] if text else [name]
        return " ".join(words + [self[argument.name] for argument in self.program.arguments])
