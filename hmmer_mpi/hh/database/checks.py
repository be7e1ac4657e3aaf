"""Checks all of an HH database, for `hhdb check` and `verify`. Each fault is a line of text."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.alignment_reader import parse_hh_alignment
from hmmer_mpi.formats.hh.ffindex import INDEX_SUFFIX, DamagedEntry, FFindex
from hmmer_mpi.hh.database.extraction import KEYS_AT_ONCE
from hmmer_mpi.hh.database.reader import PARTS, Database, entry_ranges
from hmmer_mpi.hh.profiles.loading import read_template
from hmmer_mpi.kernels.hh.prefilter import ANY_STATE
from hmmer_mpi.options.hh.profiles import ProfileOptions
from hmmer_mpi.parallel import Runner, one_task

TASK_ENTRIES = 256


def present_parts(database: Database) -> list[str]:
    return [part for part in PARTS if FFindex.exists(f"{database.prefix}_{part}")]


def find_faults(database: Database, runner: Runner) -> Iterator[str]:
    """Yields all that would keep an entry from being found, by us or by HH-suite, whether or not it is damage."""
    try:
        database.column_states()
    except InputError as error:
        yield str(error)
    for part in _searched_parts(database):
        if not part.is_sorted and part is not database.listing:
            cause = "it is not sorted, so HH-suite's own programs miss entries. `LC_ALL=C sort` mends that"
            yield f"{part.name}{INDEX_SUFFIX}: {cause}"
    yield from find_damage(database, runner)


def find_damage(database: Database, runner: Runner) -> Iterator[str]:
    """Yields a line for each entry that cannot be read or parsed, and for each disagreement between the parts."""
    searched = _searched_parts(database)
    for part in searched:
        yield from _faults_of_keys(part, database.listing)
    yield from _check_each(partial(_check_entry, database), len(database), runner)
    for kind in present_parts(database):
        if (name := f"{database.prefix}_{kind}") not in (part.name for part in searched):
            part = FFindex.open(name)
            if kind == "a3m":  # searches pass over it, for the compressed alignments beside it
                yield from _check_each(partial(_check_alignment, part), len(part), runner)
            else:
                yield from _faults_of_places(part)
    if (packed := database.compressed) and len(packed.headers) != len(packed.sequences):
        counts = f"it has {len(packed.headers):,} entries, but there are {len(packed.sequences):,} sequences"
        yield f"{packed.headers.name}{INDEX_SUFFIX}: {counts}"


def _searched_parts(database: Database) -> list[FFindex]:
    parts = dict.fromkeys((database.listing, database.profiles, database.alignments))
    return [part for part in parts if part is not None]


def _faults_of_keys(part: FFindex, listing: FFindex) -> Iterator[str]:
    name = part.name + INDEX_SUFFIX
    for entries in entry_ranges(len(part), KEYS_AT_ONCE):
        numbers = np.asarray(entries)
        for key in part.keys(numbers[part.match(part, entries) != numbers]):
            yield f"{name}: entry {key}: an earlier entry has the same key"
        for key in part.keys(numbers[listing.match(part, entries) < 0]):
            yield f"{name}: entry {key}: {listing.name}{INDEX_SUFFIX} does not list it, so it is never searched"


def _faults_of_places(part: FFindex) -> Iterator[str]:
    """Yields a fault for each entry that lies outside the data file, or does not end with a zero byte."""
    for entries in entry_ranges(len(part), KEYS_AT_ONCE):
        misplaced = entries.start + np.flatnonzero(part.spans(entries).lengths < 0)
        yield from _faults_of_entries(part.read, misplaced.tolist())


def _check_each(check: Callable[[int], object], count: int, runner: Runner) -> Iterator[str]:
    tasks = (partial(_faults_of_entries, check, entries) for entries in entry_ranges(count, TASK_ENTRIES))
    return chain.from_iterable(runner.run(map(one_task, tasks)))


def _faults_of_entries(check: Callable[[int], object], entries: range | list[int]) -> list[str]:
    faults = []
    for entry in entries:
        try:
            check(entry)
        except InputError as error:
            faults.append(str(error))
    return faults


def _check_entry(database: Database, entry: int) -> None:
    key, columns = database.key(entry), {}
    if database.states is not None:
        states = database.states.read(entry)
        if max(states, default=0) > ANY_STATE:
            raise database.states.damage(entry, "it has a byte that is no column state")
        columns["column states"] = len(states)
    if database.alignments is not None:
        columns["alignment"] = _count_columns(database.alignment(entry), f"{database.alignments.name}, entry {key}")
    if database.alignments is None or (database.profiles is not None and database.profiles.find(key) is not None):
        place, text = database.template(entry)
        _check_text(text, place)
        columns["profile"] = read_template(text, ProfileOptions(), place).L
    if len(set(columns.values())) > 1:
        counts = ", ".join(f"{count} in the {part}" for part, count in columns.items())
        raise DamagedEntry(database.prefix, key, f"its parts differ in their match columns: {counts}")


def _check_alignment(part: FFindex, entry: int) -> None:
    _count_columns(part.read(entry), f"{part.name}, entry {part.key(entry)}")


def _count_columns(alignment: bytes, place: str) -> int:
    _check_text(alignment, place)
    return parse_hh_alignment(alignment, place).L


def _check_text(text: bytes, place: str) -> None:
    """Refuses an entry that has a zero byte inside it.

    A failing disk leaves zeros, and a wrong length takes in the next entry. The parsers may pass over either.
    """
    if b"\0" in text.rstrip(b"\0"):
        raise InputError(place, "it has a zero byte inside it")
