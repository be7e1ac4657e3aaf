"""Reads tidy tables back, whatever their names. Columns that the row type lacks are ignored."""

import csv
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, get_type_hints

from hmmer_mpi.errors import InputError
from hmmer_mpi.extras import require
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.results.tidy import FORMULA, Row

_Records = Iterator[tuple[int | None, Mapping[str, Any]]]  # each with its line, if the format has lines
_TSV_HEADER = re.compile(rb'"?[a-z_]*"?(?:([\t,;])"?[a-z_]+"?)+\s')  # spreadsheets and pandas save it as CSV
_PARQUET_BYTES = 1 << 33


def read_tidy_rows(file: InputFile, row_type: type[Row]) -> Iterator[tuple[int | None, Row]] | None:
    """Returns each row with its line, or None if the file is no tidy table. Fields must be str, int or float."""
    if file.peek(4) == b"PAR1":
        records = _parquet_records(file)
    elif file.peek_text().startswith(b"{"):
        records = _json_records(file)
    elif header := _TSV_HEADER.match(file.peek_text()):
        records = _tsv_records(file, header[1].decode())
    else:
        return None
    columns = get_type_hints(row_type)
    return ((line, row_type(*_values(record, columns, file.name, line))) for line, record in records)


def _values(record: Mapping[str, Any], columns: dict[str, type], source: str, line: int | None) -> Iterator[Any]:
    for name, kind in columns.items():
        if record.get(name) is None:
            raise InputError(source, f"there is no value for the column {name}", line)
        try:
            text = str(record[name])
            yield kind(text.removesuffix(".0") if kind is int else text)  # pandas turns joined columns into floats
        except ValueError:
            wanted = "a whole number" if kind is int else "a number"
            raise InputError(source, f"{name} must be {wanted}, but is {record[name]!r}", line) from None


def _tsv_records(file: InputFile, separator: str) -> _Records:
    number = 0

    def lines() -> Iterator[str]:
        nonlocal number
        for number, line in file.lines():  # noqa: B007
            yield f"{line}\n"

    rows = (row for row in csv.reader(lines(), delimiter=separator, strict=True) if "".join(row).strip())
    try:
        names = next(rows)
        for row in rows:
            if len(row) != len(names):
                raise InputError(file.name, f"the row has {len(row)} columns, but the header has {len(names)}", number)
            yield number, dict(zip(names, map(_without_guard, row), strict=True))
    except csv.Error as error:
        raise InputError(file.name, f"this is not valid TSV: {error}", number) from None


def _without_guard(text: str) -> str:
    return text.removeprefix("'") if FORMULA.match(text) else text


def _json_records(file: InputFile) -> _Records:
    for number, line in file.lines():
        try:
            record = json.loads(line) if line.strip() else None
        except (ValueError, RecursionError):
            record = line
        if isinstance(record, dict):
            yield number, record
        elif line.strip():
            raise InputError(file.name, "the line is not a whole JSON object. Is the file cut short?", number)


def _parquet_records(file: InputFile) -> _Records:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        for batch in parquet.ParquetFile(arrow.BufferReader(file.read(_PARQUET_BYTES))).iter_batches(4096):
            yield from ((None, record) for record in batch.to_pylist())
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise InputError(file.name, f"this Parquet file is damaged or cut short: {error}") from None
