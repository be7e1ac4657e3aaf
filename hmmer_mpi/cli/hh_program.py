"""A program that reads its command line as HH-suite does: one dash, and the last use of an option counts."""

import difflib
from collections.abc import Iterator, Mapping

import click

from hmmer_mpi import __version__
from hmmer_mpi.cli.option import INPUT, OUTPUT, SEPARATOR, Number, Option, Text
from hmmer_mpi.cli.program import Call, Program

HH_SUITE_VERSION = "3.3.0"

VERBOSITY = Option(
    "-v", "0 or 1 keeps results off the screen; warnings always show", Number(int, at_least=0), default="2"
)

_HELP = ("-h", "-help", "--help")
_STREAMS = {INPUT: "stdin", OUTPUT: "stdout"}


class HHProgram(Program):
    """An option that is declared with two dashes may be given with one, so `-cpu` is `--cpu`."""

    def banner(self) -> str:
        return (
            f"{self.title} {HH_SUITE_VERSION} (hmmer-mpi {__version__}): {self.purpose}\n"
            "An independent implementation. Please cite the papers of HH-suite's authors.\n"
            "A file may be given as stdin or stdout.\n\n"
        )

    def spellings(self, option: Option) -> tuple[str, ...]:
        names = (option.name, *option.aliases)
        return (*names, *(name[1:] for name in names if name.startswith("--")))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if any(word in _HELP for word in args):
            click.echo(ctx.get_help())
            ctx.exit()
        ctx.obj = Call(self, self._read(args), (self.title, *args))
        return []

    def invoke(self, ctx: click.Context) -> None:
        self.execute(ctx.obj)

    def _read(self, args: list[str]) -> Mapping[str, str]:
        given: dict[str, str] = {}
        for option, text in self._settings(args):
            text = "-" if isinstance(option.kind, Text) and _STREAMS.get(option.kind) == text else text
            if option.repeats and option.name in given:
                text = given[option.name] + SEPARATOR + text
            given = {name: each for name, each in given.items() if not option.undoes(self.options[name])}
            given[option.name] = text
        for option in self.options.values():
            if option.is_required and option.name not in given:
                raise click.UsageError(f"{option.name} is missing: {option.help}.")
        return given

    def _settings(self, args: list[str]) -> Iterator[tuple[Option, str]]:
        arguments, words = iter(self.arguments), args[::-1]
        while words:
            word = words.pop()
            if word == "-" or not word.startswith("-"):
                if (argument := next(arguments, None)) is None:
                    raise click.UsageError(f"{word} belongs to no option.")
                yield argument, word
                continue
            spelling, equals, value = word.partition("=") if word.startswith("--") else (word, "", "")
            option = self._find(spelling)
            if option.kind is None and equals:
                raise click.UsageError(f"{spelling} takes no value.")
            if option.kind is None or equals:
                yield option, value
            elif words and not self._is_option(words[-1], option):
                yield option, words.pop()
                while option.repeats and not self.arguments and words and not words[-1].startswith("-"):
                    yield option, words.pop()
            elif option is not VERBOSITY:  # whose number may be left out
                raise click.UsageError(f"{spelling} needs a value.")

    @staticmethod
    def _is_option(word: str, preceding: Option) -> bool:
        is_negative = isinstance(preceding.kind, Number) and word[1:2] in tuple("0123456789.")
        return word.startswith("-") and word != "-" and not is_negative

    def _find(self, spelling: str) -> Option:
        known = {name: option for option in self.options.values() for name in (option.name, *option.aliases)}
        if option := known.get(spelling) or known.get(f"-{spelling}"):
            return option
        if spelling in self.refused:
            raise click.UsageError(f"{spelling} is not supported. {self.refused[spelling]}")
        near = difflib.get_close_matches(spelling, known, n=1)
        raise click.UsageError(f"there is no option {spelling}." + "".join(f" Did you mean {name}?" for name in near))
