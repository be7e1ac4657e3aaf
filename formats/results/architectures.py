"""Reads which domains lie where on which sequence, from `--table` or `--domtblout` of any search."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.results.tidy_reader import read_tidy_rows

_MODES = ("search", "scan")
_MODE_COMMENT = re.compile(r"# Pipeline mode: +(SEARCH|SCAN)")
_PADDED_COLUMNS = 22  # before the description


class Placement(NamedTuple):
    profile: str
    profile_length: int
    hmm_from: int
    hmm_to: int
    ali_from: int
    ali_to: int
    domain_score: float


class Architecture(NamedTuple):
    name: str
    length: int
    domains: list[Placement]


class _Row(NamedTuple):
    """Holds the columns of a tidy table that are needed."""

    query_name: str
    query_length: int
    target_name: str
    target_length: int
    hmm_from: int
    hmm_to: int
    ali_from: int
    ali_to: int
    domain_score: float
    i_evalue: float
    mode: str

    def sides(self) -> list[tuple[str, int]]:
        """Returns the name and length of the profile, then of the sequence."""
        sides = [(self.query_name, self.query_length), (self.target_name, self.target_length)]
        return sides[::-1] if self.mode == "scan" else sides

    def fits(self) -> bool:
        (_, M), (_, L) = self.sides()
        return self.mode in _MODES and 1 <= self.hmm_from <= self.hmm_to <= M and 1 <= self.ali_from <= self.ali_to <= L


def read_architectures(path: PathLike, most_evalue: float, mode: str | None = None) -> list[Architecture]:
    """Returns the sequences with a domain whose i-Evalue is good enough, in the order of their first such row.

    `mode` is for a `--domtblout` that has lost the comment that says whether it is of a search or a scan.
    """
    found: dict[tuple[str, int], Architecture] = {}
    with InputFile(path) as file:
        for line, row in read_tidy_rows(file, _Row) or _padded_rows(file, mode):
            if not row.fits():
                raise InputError(file.name, f"the coordinates do not fit the lengths, in the mode {row.mode!r}", line)
            if row.i_evalue <= most_evalue:
                profile, sequence = row.sides()
                placement = Placement(*profile, row.hmm_from, row.hmm_to, row.ali_from, row.ali_to, row.domain_score)
                found.setdefault(sequence, Architecture(*sequence, [])).domains.append(placement)
    return list(found.values())


def _padded_rows(file: InputFile, mode: str | None) -> Iterator[tuple[int, _Row]]:
    """Yields the rows of a `--domtblout`, with their line numbers.

    A trailer applies to the rows before it, so tables may be concatenated.
    """
    rows: list[tuple[int, _Row]] = []
    for number, line in file.lines():
        if comment := _MODE_COMMENT.match(line):
            yield from ((at, row._replace(mode=comment[1].lower())) for at, row in rows)
            rows = []
        elif line.strip() and not line.startswith("#"):
            rows.append((number, _parse_padded(line, file.name, number)))
    if rows and mode is None:
        fitting = [each for each in _MODES if all(row._replace(mode=each).fits() for _, row in rows)]
        if len(fitting) > 1:
            raise InputError(file.name, "the table does not say which program wrote it. Give --mode search or scan")
        [mode] = fitting or _MODES[:1]
    yield from ((at, row._replace(mode=mode or "")) for at, row in rows)


def _parse_padded(line: str, source: str, number: int) -> _Row:
    try:
        target, _, L, query, _, M, *numbers = line.split()[:_PADDED_COLUMNS]
        *_, evalue, score, _, hmm_from, hmm_to, ali_from, ali_to, _, _, _ = numbers
        if len(numbers) + 6 == _PADDED_COLUMNS:
            places = int(hmm_from), int(hmm_to), int(ali_from), int(ali_to)
            return _Row(query, int(M), target, int(L), *places, float(score), float(evalue), "")
    except ValueError:
        pass
    raise InputError(source, "this is not a row of a search's --table or --domtblout", number)
