"""Defines how an option is declared: its spelling, values, conflicts, line in a report's header, and what it sets."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.options.values import OUTPUT, PREFIX, Kind

SEPARATOR = "\0"  # between the texts of an option that repeats; no command line can hold it


@dataclass(frozen=True)
class Option:
    """Declares an option, or a positional argument if its name has no dash."""

    name: str
    help: str
    kind: Kind | None = None  # None makes a switch
    default: str | None = None  # as text, because HMMER echoes `-E 10` but not `-E 10.0`
    echo: str | Callable[[Any], str] | None = None  # "label: {}", filled in with the value
    excludes: tuple[str, ...] = ()  # holds both ways, so one of the two declares it
    requires: tuple[str, ...] = ()
    optional: bool = False  # for the last argument, if some uses of the program do without it
    repeats: bool = False  # the value is a list, with an item for each use, or for each word of a last argument
    command_only: bool = False  # the Python API has no keyword for it
    changes_results: bool = True  # if it does not, a checkpoint may be resumed with another value
    # The rest is for HH-suite's command lines.
    required: bool = False
    aliases: tuple[str, ...] = ()
    opposite: str | None = None  # the later of the two counts; one of them declares it

    @property
    def is_argument(self) -> bool:
        return not self.name.startswith("-")

    @property
    def is_required(self) -> bool:
        return self.required or (self.is_argument and not self.optional)

    @property
    def usage(self) -> str:
        """Return the option as a help page shows it, such as `-E X`."""
        return f"{self.name} {self.kind.metavar}" if self.kind else self.name

    @property
    def names_output(self) -> bool:
        return self.kind is OUTPUT or self.kind is PREFIX

    @property
    def keyword(self) -> str | None:
        """Return what the Python API calls this option, or None if it has no keyword, as for files that are written."""
        if self.is_argument or self.command_only or self.names_output:
            return None
        return self.name.lstrip("-").replace("-", "_")

    def undoes(self, other: "Option") -> bool:
        return self.opposite == other.name or other.opposite == self.name

    def value(self, text: str | None) -> Any:
        """Return the option's value, from the text that was given for it or else from its default."""
        if self.kind is None:
            return text is not None
        if text is None:
            return None if self.default is None else self.kind.parse(self.default)
        try:
            return list(map(self.kind.parse, text.split(SEPARATOR))) if self.repeats else self.kind.parse(text)
        except ValueError as error:
            raise UsageError(f"{self.name} {error}, but is {text!r}.") from None

    def echo_lines(self, text: str | None) -> Iterator[str]:
        """Yield this option's lines of a report's header. Values line up, but a leading `<=` hangs out to the left."""
        if self.echo is None or text is None or text == self.default:
            return
        value = self.value(text)
        template = self.echo if isinstance(self.echo, str) else self.echo(value)
        for line in template.split("\n"):
            label, _, rest = line.partition(": ")
            width = 29 if rest.startswith("<=") else 32
            yield f"# {label + ':':{width}} {one_line(rest.format(value))}\n"


class FieldOption(NamedTuple):
    """Names an option that sets a field of a record of settings, and the function that converts its value."""

    flag: str
    convert: Callable[[Any], Any]


def _as_it_is(value: Any) -> Any:
    return value


class Group:
    """Holds the options that `-h` lists under one title. Headers echo them in this order too.

    An option that fills a field of a record of settings is declared as that field, so its default stands once:

    >>> from hmmer_mpi.options.values import whole
    >>> ROUNDS = Group("Rounds")
    >>> @dataclass(frozen=True)
    ... class RoundOptions:
    ...     count: int = ROUNDS.setting("-N", "stop after N rounds", whole(1), "5")
    >>> RoundOptions(), ROUNDS["-N"].help
    (RoundOptions(count=5), 'stop after N rounds')
    """

    def __init__(self, title: str, *options: Option) -> None:
        self.title, self.options = title, options

    def __getitem__(self, name: str) -> Option:
        return {option.name: option for option in self.options}[name]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(option.name for option in self.options)

    def setting(
        self, *declaration: Any, convert: Callable[[Any], Any] = _as_it_is, unset: Any = None, **details: Any
    ) -> Any:
        """Add an option to the group, and return the dataclass field that `Call.settings` fills with its value.

        `declaration` and `details` are the arguments of Option. The field holds what `convert` makes of the value,
        or `unset` if there is none.
        """
        option = Option(*declaration, **details)
        self.options += (option,)
        default = option.value(None)
        sources = [FieldOption(option.name, convert)]
        return field(default=unset if default is None else convert(default), metadata={FieldOption: sources})

    def choice(self, meanings: Mapping[Option, Any], *, default: Any) -> Any:
        """Add several options, and return the dataclass field that holds the meaning of whichever one is given.

        An option that takes a value stands for that value.
        """
        self.options += tuple(meanings)
        sources = [
            FieldOption(option.name, _as_it_is if option.kind else {True: meaning}.get)
            for option, meaning in meanings.items()
        ]
        return field(default=default, metadata={FieldOption: sources})

    def vary(self, name: str, **changes: Any) -> Self:
        """Return a copy of the group with one option changed, for a program that has another default or echo."""
        options = {option.name: option for option in self.options}
        options[name] = replace(options[name], **changes)
        return type(self)(self.title, *options.values())

    def without(self, *names: str) -> Self:
        return type(self)(self.title, *(option for option in self.options if option.name not in names))


def one_of(meanings: Mapping[Option, Any]) -> dict[Option, Any]:
    """Make options all exclude each other, and return them as an argument for `Group.choice`."""
    names = tuple(option.name for option in meanings)
    return {replace(option, excludes=option.excludes + names): meaning for option, meaning in meanings.items()}
