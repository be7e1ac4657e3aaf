"""Takes entries out of a database, and checks that all of them can be searched."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from urllib.parse import quote

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.ffindex import INDEX_SUFFIX, DamagedEntry, FFindex
from hmmer_mpi.formats.hh_alignment_reader import parse_hh_alignment
from hmmer_mpi.hh.database import Database, entry_ranges
from hmmer_mpi.hh.loading import read_template
from hmmer_mpi.hh.options import ProfileOptions
from hmmer_mpi.kernels.hh_prefilter import ANY_STATE
from hmmer_mpi.parallel import Runner, one_task

TASK_ENTRIES = 256
_KEYS_AT_ONCE = 1 << 16


def read_part(database: Database, entry: int, part: str) -> bytes:
    """An entry's `a3m`, `hhm` or `cs219`, or DamagedEntry."""
    if part == "a3m":
        return database.alignment(entry)
    if part == "cs219":
        return database.column_states().read(entry)
    if database.profiles is None or (number := database.profiles.find(database.key(entry))) is None:
        raise DamagedEntry(database.prefix, database.key(entry), "it has no profile. hhmake makes one of its alignment")
    return database.profiles.read(number)


def all_keys(database: Database) -> Iterator[list[str]]:
    return map(database.keys, entry_ranges(len(database), _KEYS_AT_ONCE))


def file_name(key: str, part: str) -> str:
    """A plain name that no other key has. It is not hidden, is no option, and leads into no other folder."""
    name = quote(key, safe="+,=@", errors="surrogateescape")
    return f"%{ord(name[0]):02X}{name[1:]}.{part}" if name[0] in ".-" else f"{name}.{part}"


def find_faults(database: Database, runner: Runner) -> Iterator[str]:
    """A line for each thing that would keep an entry from being found, by us or by HH-suite."""
    try:
        database.column_states()
    except InputError as error:
        yield str(error)
    for part in dict.fromkeys((database.listing, database.profiles, database.alignments)):
        if part is not None:
            yield from _faults_of_index(part, database.listing)
    tasks = (partial(_faults_of_entries, database, entries) for entries in entry_ranges(len(database), TASK_ENTRIES))
    yield from chain.from_iterable(runner.run(map(one_task, tasks)))


def _faults_of_index(part: FFindex, listing: FFindex) -> Iterator[str]:
    name = part.name + INDEX_SUFFIX
    if not part.is_sorted and part is not listing:
        yield f"{name}: it is not sorted, so HH-suite's own programs miss entries. `LC_ALL=C sort` mends that"
    for entries in entry_ranges(len(part), _KEYS_AT_ONCE):
        numbers = np.asarray(entries)
        for key in part.keys(numbers[part.match(part, entries) != numbers]):
            yield f"{name}: entry {key}: an earlier entry has the same key"
        for key in part.keys(numbers[listing.match(part, entries) < 0]):
            yield f"{name}: entry {key}: {listing.name}{INDEX_SUFFIX} does not list it, so it is never searched"


def _faults_of_entries(database: Database, entries: range) -> list[str]:
    faults = []
    for entry in entries:
        try:
            _check_entry(database, entry)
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
        place = f"{database.alignments.name}, entry {key}"
        columns["alignment"] = parse_hh_alignment(database.alignment(entry), place).L
    if database.alignments is None or (database.profiles is not None and database.profiles.find(key) is not None):
        place, text = database.template(entry)
        columns["profile"] = read_template(text, ProfileOptions(), place).L
    if len(set(columns.values())) > 1:
        counts = ", ".join(f"{count} in the {part}" for part, count in columns.items())
        raise DamagedEntry(database.prefix, key, f"its parts differ in their match columns: {counts}")
