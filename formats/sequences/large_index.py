"""Writes an SSI index of millions of records, whose names must be unique, and finds the records of FASTA for it.

Nothing here imports NumPy, which would take longer than indexing a genome does.
"""

from array import array
from collections.abc import Iterable
from itertools import accumulate, chain, pairwise
from typing import NamedTuple, Self

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.io.text import without_end_mark
from hmmer_mpi.kernels.runtime.named import call_kernel, int64_zeros

NOT_RESIDUES = b" \t\n\v\f\r-._~0123456789"  # which the readers pass over

_WEIGHTS = bytes(
    1 if bytes([byte]).isalpha() or byte in b"*" else 0 if byte in NOT_RESIDUES else 2 for byte in range(256)
)
_BYTES_AT_ONCE = 1 << 19
_RECORDS_AT_ONCE = 1 << 13
_LONGEST_HEADER = 1 << 25


class Entries(NamedTuple):
    """Holds what an index says of a file's records, in the order of the file."""

    names: bytearray
    name_ends: "array[int]"  # It starts with 0.
    places: "array[int]"  # the three numbers of each record's ssi.Place
    aliases: list[tuple[bytes, bytes]]  # each with its record's name
    layout: ssi.Layout

    @classmethod
    def of(
        cls, names: list[bytes], places: Iterable[Iterable[int]], aliases: list[tuple[bytes, bytes]], format: int
    ) -> Self:
        ends = array("q", accumulate(map(len, names), initial=0))
        return cls(bytearray().join(names), ends, array("q", chain.from_iterable(places)), aliases, ssi.Layout(format))


def fasta_entries(pieces: Iterable[bytes], offset: int, format: int) -> Entries | None:
    """Take a file's bytes from its first header on, which is at `offset`. Return None unless they are plainly FASTA."""
    locator, rest, last = _Locator(Entries.of([], [], [], format), offset), b"", b""
    for piece in pieces:
        rest, last = locator.read(rest + piece), (last + piece[-2:])[-2:]
        if len(rest) > _LONGEST_HEADER:
            return None
    line_end = b"" if without_end_mark(last).endswith(b"\n") else b"\n"
    if locator.read(without_end_mark(rest) + line_end, is_last=True) or not locator.found.places:
        return None
    residues, padding, most_residues, most_padding = locator.survey[:4]
    # Easel overlooks a last line that is longer than the full ones, and then fetches the wrong residues from it.
    is_even = 0 < residues == most_residues and padding == most_padding
    layout = ssi.Layout(format, residues + padding, residues) if is_even else ssi.Layout(format)
    return locator.found._replace(layout=layout)


class _Locator:
    """Adds the records of a FASTA file to `found`, a piece of the file at a time."""

    def __init__(self, found: Entries, offset: int) -> None:
        self.found, self.survey, self._offset = found, int64_zeros(8), offset
        self._names, self._ends = bytearray(), int64_zeros(_RECORDS_AT_ONCE)
        self._places = int64_zeros(3 * _RECORDS_AT_ONCE)

    def read(self, text: bytes, is_last: bool = False) -> bytes:
        """Return the end of the text that was not read: a header that may go on, or else all from a fault on."""
        names, ends, places, *_ = self.found
        self._names += bytes(max(len(text) - len(self._names), 0))
        count = _RECORDS_AT_ONCE
        while count == _RECORDS_AT_ONCE:
            size, count, continued = call_kernel(
                "io.fasta_places.locate_records",
                *(text, self._offset, int(is_last), _WEIGHTS, self.survey),
                *(self._names, len(names), self._ends, self._places),
            )
            if places:
                places[-1] += continued
            ends += self._ends[:count]
            names += self._names[: ends[-1] - len(names)]
            places += self._places[: 3 * count]
            text, self._offset = text[size:], self._offset + size
        return text


def write_index(path: str, entries: Entries) -> None:
    """Write the index beside the file at `path`. It is an InputError if a name or an alias occurs twice."""
    names, ends, places, aliases, layout = entries
    count, aliases = len(ends) - 1, sorted(aliases)
    order = int64_zeros(count)
    longest, repeated = call_kernel(
        "io.name_tables.sort_names", names, ends, order, int64_zeros(count), int64_zeros(256 + 2 * count + 3)
    )
    repeats = [bytes(names[ends[repeated] : ends[repeated + 1]])] if repeated >= 0 else []
    repeats += [a for (a, _), (b, _) in pairwise(aliases) if a == b]
    if repeats:
        key = repeats[0].decode(errors="replace")
        raise InputError(path, f"several records have the name or accession {key}, so the file cannot be indexed")
    before, after = ssi.pack_parts(path, count, longest + 1, aliases, layout)
    row_bytes = ssi.name_row(longest + 1).size
    step = _BYTES_AT_ONCE // row_bytes + 1
    with open_output(path + ssi.SUFFIX, mapped=True) as output:
        output.write(before)
        for start in range(0, count, step):
            rows = bytearray(len(chosen := order[start : start + step]) * row_bytes)
            call_kernel("io.name_tables.fill_rows", names, ends, places, chosen, row_bytes, rows)
            output.write(memoryview(rows))
        output.write(after)
