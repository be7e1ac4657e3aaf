"""Reads a command line as HH-suite does: options have one dash, and the last use of one counts."""

from collections.abc import Iterator, Sequence

from hmmer_mpi.errors import UsageError
from hmmer_mpi.options.hh.common import VERBOSITY
from hmmer_mpi.options.option import SEPARATOR, Option
from hmmer_mpi.options.program import Call, Program
from hmmer_mpi.options.values import INPUT, OUTPUT, Number, Text

_HELP = ("-h", "-help", "--help")
_STREAMS = {INPUT: "stdin", OUTPUT: "stdout"}


def parse(program: Program, args: Sequence[str]) -> Call | None:
    """Return the call that these words stand for, not yet checked, or None if they ask for help."""
    if any(word in _HELP for word in args):
        return None
    given: dict[str, str] = {}
    for option, text in _uses(program, program.respell(list(args))):
        text = "-" if isinstance(option.kind, Text) and _STREAMS.get(option.kind) == text else text
        if option.repeats and option.name in given:
            text = given[option.name] + SEPARATOR + text
        given = {name: each for name, each in given.items() if not option.undoes(program.options[name])}
        given[option.name] = text
    for option in program.options.values():
        if option.is_required and option.name not in given:
            raise UsageError(f"{option.name} is missing: {option.help}.")
    return Call(program, given, (program.title, *args))


def _uses(program: Program, args: list[str]) -> Iterator[tuple[Option, str]]:
    """Yield each option and argument with its text."""
    arguments, words = iter(program.arguments), args[::-1]
    while words:
        word = words.pop()
        if word == "-" or not word.startswith("-"):
            if (argument := next(arguments, None)) is None:
                raise UsageError(f"{word} belongs to no option.")
            yield argument, word
            continue
        spelling, equals, value = word.partition("=") if word.startswith("--") else (word, "", "")
        option = _find(program, spelling)
        if option.kind is None and equals:
            raise UsageError(f"{spelling} takes no value.")
        if option.kind is None or equals:
            yield option, value
        elif words and not _is_option(words[-1], option):
            yield option, words.pop()
            while option.repeats and not program.arguments and words and not words[-1].startswith("-"):
                yield option, words.pop()
        elif option is not VERBOSITY:  # whose number may be left out
            raise UsageError(f"{spelling} needs a value.")


def _is_option(word: str, preceding: Option) -> bool:
    is_negative = isinstance(preceding.kind, Number) and word[1:2] in tuple("0123456789.")
    return word.startswith("-") and word != "-" and not is_negative


def _find(program: Program, spelling: str) -> Option:
    known = {name: option for option in program.options.values() for name in (option.name, *option.aliases)}
    if option := known.get(spelling) or known.get(f"-{spelling}"):
        return option
    if spelling in program.refused:
        raise UsageError(f"{spelling} is not supported. {program.refused[spelling]}")
    from difflib import get_close_matches  # which a correct command line need not load

    near = get_close_matches(spelling, known, n=1)
    raise UsageError(f"there is no option {spelling}." + "".join(f" Did you mean {name}?" for name in near))
