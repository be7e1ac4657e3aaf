"""Defines the kinds of value that options take, with their limits."""

import math
import re
from contextlib import suppress
from typing import Any, NamedTuple, Protocol


class Kind(Protocol):
    """Says what an option's value may be. `parse` raises a ValueError that ends the sentence "The option ..."."""

    @property
    def metavar(self) -> str: ...

    def parse(self, text: str) -> Any: ...


class Text(NamedTuple):
    """Accepts any value, and takes it as it stands."""

    metavar: str

    def parse(self, text: str) -> str:
        if not text:
            raise ValueError("must not be empty")
        return text


class Number(NamedTuple):
    """Accepts a whole or a real number within limits."""

    type: type[int] | type[float]
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    @property
    def metavar(self) -> str:
        return "N" if self.type is int else "X"

    def parse(self, text: str) -> float:
        number = _read_whole(text) if self.type is int else _read_real(text)
        if self.above is not None and number <= self.above:
            raise ValueError(f"must be above {self.above}")
        if self.at_least is not None and number < self.at_least:
            raise ValueError(f"must be at least {self.at_least}")
        if self.at_most is not None and number > self.at_most:
            raise ValueError(f"must be at most {self.at_most}")
        return number


class Percent(Number):
    """Accepts a number that may end in a percent sign."""

    def parse(self, text: str) -> float:
        return super().parse(text.removesuffix("%"))


def _read_real(text: str) -> float:
    """Read a real number in every form that C does, which includes the hexadecimal one, except `nan`."""
    with suppress(ValueError, OverflowError):
        number = float.fromhex(text) if "0x" in text.lower() else float(text)
        if not math.isnan(number):
            return number
    raise ValueError("must be a number")


def _read_whole(text: str) -> int:
    """Read a whole number, which scripts may print as `100.0` or `1e+05`.

    A fraction is refused, since its meaning is in doubt.
    """
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        number = float(text)
        if number.is_integer() and abs(number) < 2**53:  # beyond this, floats skip whole numbers
            return int(number)
    raise ValueError("must be a whole number")


class Choice(NamedTuple):
    """Accepts one of a few words."""

    words: tuple[str, ...]

    @property
    def metavar(self) -> str:
        return "|".join(self.words)

    def parse(self, text: str) -> str:
        with suppress(ValueError):
            text = str(_read_whole(text))  # some choices are numbers
        if text not in self.words:
            raise ValueError(f"must be one of {', '.join(self.words)}")
        return text


class Size(NamedTuple):
    """Accepts a number of bytes. The unit is required, since programs differ on what a bare number means."""

    metavar: str = "SIZE"

    def parse(self, text: str) -> int:
        parts = re.fullmatch(r"(\d{1,15}(?:\.\d*)?|\.\d+) ?([KMGT])(?:I?B)?", text.upper())
        if not parts or not float(parts[1]):
            raise ValueError("must be a size above zero with its unit, such as 500M or 4G")
        return math.ceil(float(parts[1]) * 1024 ** ("KMGT".index(parts[2]) + 1))


INPUT = Text("FILE")
OUTPUT = Text("OUT")
PREFIX = Text("PREFIX")
FORMAT = Text("FORMAT")
REAL = Number(float)
POSITIVE = Number(float, above=0)
FRACTION = Number(float, at_least=0, at_most=1)
WHOLE_PERCENT = Percent(int, at_least=0, at_most=100)
LARGEST_INTEGER = 2**31 - 1


def whole(least: int) -> Number:
    """Return the kind of a whole number that is `least` or more, and fits a C int."""
    return Number(int, at_least=least, at_most=LARGEST_INTEGER)
