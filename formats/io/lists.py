"""Reads the small tables in which users list names and coordinates, with an item in each line."""

from collections.abc import Iterator
from typing import NamedTuple

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import InputFile, PathLike


class Row(NamedTuple):
    words: list[str]
    source: str
    line: int

    def error(self, cause: str) -> InputError:
        return InputError(self.source, cause, self.line)

    def number(self, column: int) -> int:
        try:
            return int(self.words[column])
        except ValueError:
            raise self.error(
                f"expected a whole number in column {column + 1}, but found {self.words[column]!r}"
            ) from None


def read_rows(path: PathLike, *columns: str) -> Iterator[Row]:
    """Yields each line that is neither blank nor a comment. It must have a word for each of the named columns."""
    with InputFile(path) as file:
        for number, line in file.lines():
            if (words := line.split()) and not words[0].startswith("#"):
                row = Row(words, file.name, number)
                if len(words) < len(columns):
                    raise row.error(f"expected {len(columns)} columns: {', '.join(columns)}")
                yield row


def read_keys(path: PathLike) -> list[str]:
    """Returns the first word of each row. None may be listed twice."""
    keys: dict[str, int] = {}
    for row in read_rows(path):
        if (line := keys.setdefault(row.words[0], row.line)) != row.line:
            raise row.error(f"{row.words[0]} is listed already, in line {line}")
    return list(keys)
