"""Reads a command line as HMMER does: long options by any unique prefix, short ones glued, and none twice."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from hmmer_mpi.errors import UsageError
from hmmer_mpi.options.option import SEPARATOR, Option
from hmmer_mpi.options.program import Call, Program
from hmmer_mpi.options.values import Text

_HELP = Option("--help", "show the help page")


def parse(program: Program, args: Sequence[str]) -> Call | None:
    """Return the call that these words stand for, not yet checked, or None if they ask for help."""
    args = program.respell(list(args))
    end = args.index("--") if "--" in args else len(args)
    words = [_spell_out(program, word) for word in args[:end]]
    for word, following in pairwise(words):
        # Else a forgotten file name would swallow the next option.
        option = program.options.get(word)
        if word[:1] == following[:1] == "-" and option and isinstance(option.kind, Text):
            raise UsageError(f"{word} needs a value, but {following} looks like an option.")
    uses = list(_uses(program, iter([*words, *args[end:]])))
    if any(option is _HELP for option, _ in uses):
        return None
    texts = _arguments(program, [text for option, text in uses if option is None])
    for option, text in uses:
        if option and option.name in texts:
            raise UsageError(f"{option.name} is given more than once.")
        if option:
            texts[option.name] = text
    return Call(program, {name: texts[name] for name in program.options if name in texts})


def _spell_out(program: Program, word: str) -> str:
    """Complete a unique prefix of a long option."""
    prefix, equals, value = word.partition("=")
    if not prefix.startswith("--"):
        return word
    known = [*program.options, *program.refused, _HELP.name]
    matches = [prefix] if prefix in known else [name for name in known if name.startswith(prefix)]
    if len(matches) > 1:
        raise UsageError(f"{prefix} could be any of {', '.join(matches)}.")
    if not matches:
        return word
    _refuse_if_unsupported(program, matches[0])
    return matches[0] + equals + value


def _refuse_if_unsupported(program: Program, name: str) -> None:
    if name in program.refused:
        raise UsageError(f"{name} is not supported. {program.refused[name]}")


def _uses(program: Program, words: Iterator[str]) -> Iterator[tuple[Option | None, str]]:
    """Yield each option with its text. For an argument, None stands in the place of the option."""
    for word in words:
        if word == "--":
            yield from ((None, argument) for argument in words)
        elif word.startswith("--"):
            name, equals, text = word.partition("=")
            option = _find(program, name)
            if option.kind is None and equals:
                raise UsageError(f"Option {name!r} does not take a value.")
            yield option, text if equals or option.kind is None else _next_value(name, words)
        elif word.startswith("-") and word != "-":
            for place, letter in enumerate(word[1:], 2):
                option = _find(program, f"-{letter}")
                if option.kind:
                    yield option, word[place:] or _next_value(option.name, words)
                    break
                yield option, ""
        else:
            yield None, word


def _find(program: Program, name: str) -> Option:
    if option := _HELP if name in ("-h", _HELP.name) else program.options.get(name):
        return option
    _refuse_if_unsupported(program, name)
    from difflib import get_close_matches  # which a correct command line need not load

    long_names = [each for each in (*program.options, _HELP.name) if each.startswith("--")]
    near = sorted(map(repr, get_close_matches(name, long_names))) if name.startswith("--") else []
    guess = (
        f" (Did you mean one of: {', '.join(near)}?)" if len(near) > 1 else f" Did you mean {near[0]}?" if near else ""
    )
    raise UsageError(f"No such option {name!r}.{guess}")


def _next_value(name: str, words: Iterator[str]) -> str:
    if (text := next(words, None)) is None:
        raise UsageError(f"Option {name!r} requires an argument.")
    return text


def _arguments(program: Program, words: list[str]) -> dict[str, str]:
    texts = {}
    for argument in program.arguments:
        count = len(words) if argument.repeats else 1
        if words:
            texts[argument.name], words = SEPARATOR.join(words[:count]), words[count:]
        elif argument.is_required:
            raise UsageError(f"Missing argument {argument.name!r}.")
    if words:
        raise UsageError(f"Got unexpected extra argument{'s' * (len(words) > 1)} ({' '.join(words)})")
    return texts
