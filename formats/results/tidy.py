"""Writes tidy tables: named columns at full precision, as TSV, JSON Lines or Parquet. Hits on DNA may be GFF3 or BED.

A row is a NamedTuple of str, int, float and bool fields, which name the columns. Any worker can encode
rows, and one writer takes the pieces in order.

TSV is UTF-8 with a header, and quotes a text that has a tab, a line break or a `"`. A text that starts with `=`, `+`,
`-` or `@`, after any spaces and `'`, gets a `'` in front, so that no spreadsheet runs it as a formula. A strand's sign
does not. JSON has no infinite numbers, so those become `null`.
"""

import csv
import io
import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import PurePath
from typing import Any, Generic, Literal, Protocol, Self, TypeVar, get_type_hints

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.extras import require
from hmmer_mpi.formats.io.outputs import Output, open_output
from hmmer_mpi.formats.records.features import Feature
from hmmer_mpi.formats.results.features import GFF3_HEADER, format_bed, format_gff3

Row = TypeVar("Row", bound=tuple[Any, ...])
Format = Literal["tsv", "jsonl", "parquet", "gff3", "bed"]

_FORMATS: dict[str, Format] = {".tsv": "tsv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}
FEATURE_FORMATS: dict[str, Format] = {".gff3": "gff3", ".gff": "gff3", ".bed": "bed"}
_STREAM = re.compile(r"-|/dev/(stdout|stderr|null|fd/\d+)|/proc/self/fd/\d+")
# What a spreadsheet would run. Apostrophes before it count, so that adding one can be undone.
FORMULA = re.compile(r"['\s]*[=+\-@]")
_JSON = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":"))
ROW_GROUP_ROWS = 1 << 15


class TableWriter(Protocol):
    def write(self, data: Any, /) -> object: ...


@dataclass(frozen=True)
class TidyTable(Generic[Row]):
    """Describes a table that is yet to be written. It is picklable."""

    path: str
    format: Format
    row_type: type[Row]

    @classmethod
    def at(cls, path: str | os.PathLike[str], row_type: type[Row]) -> Self:
        """Returns a table to be written at `path`.

        The extension chooses the format, and a stream gets TSV. It fails at once if that format cannot be written.
        """
        name, suffix, is_on_dna = os.fspath(path), PurePath(path).suffix.lower(), hasattr(row_type, "feature")
        formats = _FORMATS | FEATURE_FORMATS if is_on_dna else _FORMATS
        format = "tsv" if _STREAM.fullmatch(name) else formats.get(suffix)
        if format is None:
            endings = ".tsv, .jsonl, .parquet, .gff3 or .bed" if is_on_dna else ".tsv, .jsonl or .parquet"
            reason = ". GFF3 and BED are for hits on DNA" if suffix in FEATURE_FORMATS else ""
            raise HmmerMpiError(f"{name}: the name of a table must end in {endings}{reason}")
        if format == "parquet":
            require("pyarrow.parquet", "parquet")
        return cls(name, format, row_type)

    def encode(self, rows: Iterable[Row]) -> bytes:
        """Encodes rows as a piece for the writer."""
        if not (listed := list(rows)):
            return b""
        return _ENCODERS[self.format](listed, self.row_type)

    @contextmanager
    def open(self) -> Iterator[TableWriter]:
        """Yields a writer of pieces.

        A table without rows still has its columns, where the format has a place for them.
        """
        with open_output(self.path) as output:
            if self.format == "parquet":
                with _parquet_writer(output, self.row_type) as writer:
                    yield writer
                return
            if self.format == "tsv":
                output.write("\t".join(_columns(self.row_type)) + "\n")
            elif self.format == "gff3":
                output.write(GFF3_HEADER)
            yield output


@cache
def _columns(row_type: type) -> dict[str, type]:
    return get_type_hints(row_type)


def _encode_tsv(rows: Sequence[tuple[Any, ...]], row_type: type) -> bytes:
    columns: list[Iterable[Any]] = [
        # A strand is our own + or -, and no text of the user's.
        map(_guarded, column) if kind is str and name != "strand" else column
        for (name, kind), column in zip(_columns(row_type).items(), zip(*rows, strict=True), strict=True)
    ]
    lines = _Lines()
    csv.writer(lines, "excel-tab").writerows(zip(*columns, strict=True))
    return "".join(lines).encode(errors="replace")


def _guarded(text: str) -> str:
    return f"'{text}" if FORMULA.match(text) else text


class _Lines(list[str]):
    """Collects the lines of a csv writer, and changes their ends from CRLF to LF.

    Before Python 3.13, csv quotes a CR only if its lines end in CRLF.
    """

    def write(self, line: str) -> None:
        self.append(line[:-2] + "\n")


def _encode_json_lines(rows: Sequence[tuple[Any, ...]], row_type: type) -> bytes:
    names = _columns(row_type)
    return "".join([_json_line(dict(zip(names, row, strict=True))) for row in rows]).encode(errors="replace")


def _json_line(record: dict[str, Any]) -> str:
    try:
        return _JSON.encode(record) + "\n"
    except ValueError:  # JSON has no infinity
        unfit = (name for name, value in record.items() if isinstance(value, float) and not math.isfinite(value))
        return _JSON.encode(record | dict.fromkeys(unfit)) + "\n"


@cache
def _arrow_schema(row_type: type) -> Any:
    arrow = require("pyarrow", "parquet")
    types = {str: arrow.string(), int: arrow.int64(), float: arrow.float64(), bool: arrow.bool_()}
    return arrow.schema([(name, types[kind]) for name, kind in _columns(row_type).items()])


def _encode_arrow(rows: Sequence[tuple[Any, ...]], row_type: type) -> bytes:
    batch = require("pyarrow", "parquet").record_batch(list(zip(*rows, strict=True)), schema=_arrow_schema(row_type))
    return batch.serialize().to_pybytes()


def _encode_features(format_lines: Callable[[Iterable[Feature]], str], rows: Sequence[Any], _: type) -> bytes:
    return format_lines(row.feature() for row in rows).encode(errors="replace")


_ENCODERS: dict[Format, Callable[[Sequence[Any], type], bytes]] = {
    "tsv": _encode_tsv,
    "jsonl": _encode_json_lines,
    "parquet": _encode_arrow,
    "gff3": partial(_encode_features, format_gff3),
    "bed": partial(_encode_features, format_bed),
}


class _RowGroups:
    """Gathers pieces into Parquet row groups of one size, so that the file does not show how they were cut."""

    _MOST_PIECES = 256  # each takes far more memory than its few rows

    def __init__(self, file: Any) -> None:
        self._arrow, self._file = require("pyarrow", "parquet"), file
        self._batches: list[Any] = []
        self._row_count = self._piece_count = 0

    def write(self, piece: bytes) -> None:
        if not piece:
            return
        batch = self._arrow.ipc.read_record_batch(piece, self._file.schema)
        self._batches.append(batch)
        self._row_count += batch.num_rows
        self._piece_count += 1
        if self._row_count >= ROW_GROUP_ROWS or self._piece_count % self._MOST_PIECES == 0:
            self._write_rows(self._row_count // ROW_GROUP_ROWS * ROW_GROUP_ROWS)

    def finish(self) -> None:
        self._write_rows(self._row_count)

    def _write_rows(self, count: int) -> None:
        table = self._arrow.Table.from_batches(self._batches, self._file.schema).combine_chunks()
        for start in range(0, count, ROW_GROUP_ROWS):
            self._file.write_table(table.slice(start, ROW_GROUP_ROWS))
        self._batches, self._row_count = table.slice(count).to_batches(), self._row_count - count


class _Sink(io.RawIOBase):
    """Wraps an Output as the file object that pyarrow wants. Without one it drops what it is given."""

    def __init__(self, output: Output) -> None:
        self.output: Output | None = output

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        if self.output is not None:
            self.output.write(bytes(data))
        return len(data)


@contextmanager
def _parquet_writer(output: Output, row_type: type) -> Iterator[TableWriter]:
    sink = _Sink(output)
    with require("pyarrow.parquet", "parquet").ParquetWriter(sink, _arrow_schema(row_type)) as file:
        try:
            groups = _RowGroups(file)
            yield groups
            groups.finish()
        except BaseException:
            sink.output = None  # a footer would make the part that a pipe has got look whole
            raise
