"""Makes the three parts of each entry of a database, as plans for the scheduler."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.alignment_writer import format_alignment
from hmmer_mpi.formats.hh.ffindex import is_valid_key
from hmmer_mpi.formats.hh.hhm import format_hhm
from hmmer_mpi.formats.hh.match_columns import warn_of_nucleotides
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.hh.database.inputs import EntryInput, EntryMatchRule
from hmmer_mpi.hh.profiles.cstranslate import translate
from hmmer_mpi.hh.profiles.hhmake import HHMAKE_OPTIONS, hhmake
from hmmer_mpi.parallel import Plan, Runner, TrackedTask
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.manifest import file_content
from hmmer_mpi.parallel.checkpoint.records import register_record

BATCH_BYTES = 1 << 16
BATCH_ENTRIES = 32

ENTRIES_VERSION = 1
"""To be raised when an alignment gives another entry, so that older checkpoints' are not used."""

_DATE_LINE = re.compile(rb"^DATE .*\n", re.MULTILINE)


class Entry(NamedTuple):
    key: str
    a3m: bytes
    hhm: bytes
    cs219: bytes


class BuiltEntry(NamedTuple):
    entry: Entry
    place: str  # of its input


class _Failure(NamedTuple):
    """Holds an InputError without its file, which may have moved by the time that a checkpoint is read."""

    within: str
    cause: str
    line: int | None


register_record("database entry", Entry)
register_record("database entry failure", _Failure)


@dataclass(frozen=True)
class EntryOptions:
    match_rule: EntryMatchRule | None = None  # -M; None goes by the format
    context_file: MappedFile | None = None  # the library for the pseudocounts of the column states, if there is one


def make_entries(
    sources: Iterable[EntryInput | InputError], options: EntryOptions, runner: Runner
) -> Iterator[BuiltEntry | InputError]:
    """Yields each source's entry, in order, or the reason why it has none."""
    library = None if options.context_file is None else file_content(options.context_file.path)
    batches = _batches(_first_checked(sources, options.match_rule))
    recipes = (partial(_plan, batch, options, library) for batch in batches)
    return chain.from_iterable(runner.run_divisible(recipes))


def _first_checked(
    sources: Iterable[EntryInput | InputError], match_rule: EntryMatchRule | None
) -> Iterator[EntryInput | InputError]:
    """Yields the sources, with a warning if the first looks like DNA.

    Only the first is checked, because among millions of proteins some always look like DNA.
    """
    for number, source in enumerate(sources):
        if number == 0 and isinstance(source, EntryInput):
            with suppress(InputError):  # the worker that reads it tells those
                warn_of_nucleotides(source.read(match_rule)[1], source.place)
        yield source


def make_entry(source: EntryInput, options: EntryOptions) -> Entry:
    key, alignment = source.read(options.match_rule)
    if not is_valid_key(key):
        raise InputError(source.place, f"{key!r} cannot be a key: it is empty, or has a tab or a line end")
    a3m = format_alignment(alignment.unfiltered())
    profile = hhmake(a3m, source_name=source.place)
    # Without a date, the same inputs give the same bytes.
    hhm = _DATE_LINE.sub(b"", format_hhm(profile, str(HHMAKE_OPTIONS.filter), ("hhdb", "build")), count=1)
    return Entry(key, a3m, hhm, translate(alignment, profile, options.context_file))


def _batches(sources: Iterable[EntryInput | InputError]) -> Iterator[list[EntryInput] | InputError]:
    batch: list[EntryInput] = []
    size = 0
    for source in sources:
        if batch and (isinstance(source, InputError) or size >= BATCH_BYTES or len(batch) == BATCH_ENTRIES):
            yield batch
            batch, size = [], 0
        if isinstance(source, InputError):
            yield source
        else:
            batch.append(source)
            size += len(source.text)
    if batch:
        yield batch


def _plan(
    batch: list[EntryInput] | InputError, options: EntryOptions, library: str | None
) -> Plan[list[BuiltEntry | InputError]]:
    if isinstance(batch, InputError):
        return [batch]
    [results] = yield [TrackedTask(partial(_make_all, batch, options), partial(_key, batch, options, library))]
    return [_outcome(source, result) for source, result in zip(batch, results, strict=True)]


def _key(batch: list[EntryInput], options: EntryOptions, library: str | None) -> bytes:
    sources = (fingerprint(each.text, each.key, each.spare_key, each.first_line, each.marks_matches) for each in batch)
    return fingerprint("database entries", ENTRIES_VERSION, options.match_rule, library, *sources)


def _make_all(batch: list[EntryInput], options: EntryOptions) -> list[Entry | _Failure]:
    return [_attempt(source, options) for source in batch]


def _attempt(source: EntryInput, options: EntryOptions) -> Entry | _Failure:
    try:
        return make_entry(source, options)
    except InputError as error:
        if not error.source.startswith(source.place):  # the library's fault, which no entry can get past
            raise
        return _Failure(error.source.removeprefix(source.place), error.cause, error.line)


def _outcome(source: EntryInput, result: Entry | _Failure) -> BuiltEntry | InputError:
    if isinstance(result, _Failure):
        return InputError(source.place + result.within, result.cause, result.line)
    return BuiltEntry(result, source.place if source.first_line == 1 else f"{source.place}, line {source.first_line}")
