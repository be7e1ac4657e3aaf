"""Writes and changes a database. Whatever happens, all its files are the old ones or all are the new."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats.hh.ffindex import FFindex, FFindexWriter, write_ffindex
from hmmer_mpi.formats.io.atomic.file_sets import replacing_together
from hmmer_mpi.hh.database.entries import BuiltEntry
from hmmer_mpi.hh.database.reader import Database, entry_ranges

BUILT_PARTS = ("a3m", "hhm", "cs219")
KEYED_PARTS = (*BUILT_PARTS, "ca3m")
HH_SUITE_KEY_BYTES = 31

_COPIED_AT_ONCE = 1 << 14
_KEYS_SHOWN = 5


class ChangeSummary(NamedTuple):
    entries: int  # in the database now
    added: int = 0
    removed: int = 0  # or replaced
    failures: tuple[InputError, ...] = ()


def build(prefix: str, outcomes: Iterable[BuiltEntry | InputError], keep_going: bool = False) -> ChangeSummary:
    """Writes a new database, in place of any that has the prefix."""
    _check_target(prefix)
    outcomes = _started(outcomes)
    with replacing_together(prefix) as folder, _writers(folder, prefix, BUILT_PARTS) as writers:
        keys, failures = _write_new(prefix, outcomes, writers, keep_going, None)
    return ChangeSummary(len(keys), len(keys), 0, failures)


def add(
    prefix: str, outcomes: Iterable[BuiltEntry | InputError], keep_going: bool = False, replace: bool = False
) -> ChangeSummary:
    """Adds entries to the parts that a database has. Only with `replace` may a key be there already."""
    prefix = Database(prefix).prefix
    _check_target(prefix)
    outcomes = _started(outcomes)
    with replacing_together(prefix) as folder:
        listing, parts = Database(prefix).listing, _open_parts(prefix)
        with _writers(folder, prefix, parts) as writers:
            keys, failures = _write_new(prefix, outcomes, writers, keep_going, None if replace else listing)
            for name, part in parts.items():
                _copy(part, writers[name], keys)
        replaced = int(np.count_nonzero(listing.find_all(keys) >= 0))
    return ChangeSummary(len(listing) + len(keys) - replaced, len(keys), replaced, failures)


def remove(prefix: str, keys: Collection[str]) -> ChangeSummary:
    """Takes entries out, even damaged ones. Each key must be in some part."""
    prefix, keys = Database(prefix).prefix, dict.fromkeys(keys)
    with replacing_together(prefix) as folder:
        listing, parts = Database(prefix).listing, _open_parts(prefix)
        refuse_missing(prefix, keys, np.max([part.find_all(keys) for part in parts.values()], axis=0))
        with _writers(folder, prefix, parts) as writers:
            for name, part in parts.items():
                _copy(part, writers[name], keys)
        listed = int(np.count_nonzero(listing.find_all(keys) >= 0))
    return ChangeSummary(len(listing) - listed, 0, len(keys))


def refuse_missing(prefix: str, keys: Iterable[str], entries: np.ndarray) -> None:
    if missing := [key for key, entry in zip(keys, entries.tolist(), strict=True) if entry < 0]:
        more = f" and {len(missing) - _KEYS_SHOWN:,} more" if len(missing) > _KEYS_SHOWN else ""
        raise InputError(prefix, f"it has no entry with the key {', '.join(missing[:_KEYS_SHOWN])}{more}")


def _check_target(prefix: str) -> None:
    if prefix.endswith("/") or Path(prefix).name in ("", "..", "-"):
        raise HmmerMpiError(f"{prefix}: a database needs the start of its files' names, such as folder/db")
    if not Path(prefix).parent.is_dir():
        raise HmmerMpiError(f"{prefix}: cannot write it: its directory does not exist")
    if FFindex.exists(f"{prefix}_ca3m"):
        raise HmmerMpiError(f"{prefix} has compressed alignments, which cannot be written. Build under another name")


def _started(outcomes: Iterable[BuiltEntry | InputError]) -> Iterator[BuiltEntry | InputError]:
    """Returns the same outcomes, with the first already computed.

    A job of an array ends during that step, before it could touch the database.
    """
    remaining = iter(outcomes)
    return chain(list(islice(remaining, 1)), remaining)


def _open_parts(prefix: str) -> dict[str, FFindex]:
    return {name: FFindex.open(f"{prefix}_{name}") for name in KEYED_PARTS if FFindex.exists(f"{prefix}_{name}")}


@contextmanager
def _writers(folder: Path, prefix: str, parts: Iterable[str]) -> Iterator[dict[str, FFindexWriter]]:
    with ExitStack() as stack:
        yield {part: stack.enter_context(write_ffindex(folder / Path(f"{prefix}_{part}").name)) for part in parts}


def _write_new(
    prefix: str,
    outcomes: Iterable[BuiltEntry | InputError],
    writers: dict[str, FFindexWriter],
    keep_going: bool,
    taken: FFindex | None,
) -> tuple[Collection[str], tuple[InputError, ...]]:
    """Writes the new entries, and returns their keys and the failures."""
    places: dict[str, str] = {}
    failures: list[InputError] = []
    for outcome in outcomes:
        checked = outcome if isinstance(outcome, InputError) else _clash(outcome, places, taken) or outcome
        if isinstance(checked, InputError):
            if not keep_going:
                raise checked
            failures.append(checked)
            continue
        places[checked.entry.key] = checked.place
        for part, writer in writers.items():
            writer.add(checked.entry.key, getattr(checked.entry, part))
    if not places:
        raise HmmerMpiError(
            "\n".join([f"{prefix}: the inputs give no entry, so nothing is written", *map(str, failures)])
        )
    if long := [key for key in places if len(key.encode(errors="surrogateescape")) > HH_SUITE_KEY_BYTES]:
        cause = f"HH-suite's own programs misread keys of over {HH_SUITE_KEY_BYTES} bytes, and it has {len(long):,}"
        warnings.warn(f"{prefix}: {cause}, such as {long[0]}", InputWarning, stacklevel=1)
    return places, tuple(failures)


def _clash(made: BuiltEntry, places: dict[str, str], taken: FFindex | None) -> InputError | None:
    key = made.entry.key
    if key in places:
        return InputError(made.place, f"the key {key} is also that of {places[key]}")
    if taken is not None and taken.find(key) is not None:
        return InputError(made.place, f"the database has the key {key} already. --replace puts this entry in its place")
    return None


def _copy(part: FFindex, writer: FFindexWriter, left_out: Collection[str]) -> None:
    for entries in entry_ranges(len(part), _COPIED_AT_ONCE):
        data, offsets, lengths = part.spans(entries)
        for entry, key, offset, length in zip(entries, part.keys(entries), offsets, lengths, strict=True):
            if key not in left_out:
                writer.add(key, data[offset : offset + length].tobytes() if length >= 0 else part.read(entry))
