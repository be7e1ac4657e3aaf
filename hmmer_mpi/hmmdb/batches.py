"""Cuts a file of profiles into batches, and checks what a search needs of them."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeVar

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.file_names import STANDARD_INPUT
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile, ProfileSummary
from hmmer_mpi.formats.profiles.hmmfile import ProfileRecord, read_profile_records
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.modeling.loading import load_profile
from hmmer_mpi.parallel import Runner, one_task

T = TypeVar("T")

BATCH_NODES = 3200
"""About three panels of SSV's tape. With a shard of targets, that is a task of a tenth of a second."""
_NODE_BYTES = 470  # of a protein profile's text
NAMES_SHOWN = 10


class RecordBatch(NamedTuple):
    start: int  # the index of the first profile in its file
    records: list[ProfileRecord]

    def parse(self) -> list[Profile]:
        return [load_profile(record) for record in self.records]


def read_batches(
    path: PathLike, cutoffs: str | None, calibrated: bool = True
) -> tuple[Alphabet, Iterator[RecordBatch]]:
    """Return the alphabet of a file of profiles, and an iterator over their batches.

    With `cutoffs`, all profiles are first checked to have that kind of cutoff.
    """
    records = read_profile_records(path)
    if cutoffs is not None:
        can_read_again = os.fspath(path) not in STANDARD_INPUT and Path(path).is_file()
        checked = records if can_read_again else list(records)
        require_cutoffs((record.summary() for record in checked), cutoffs)
        records = read_profile_records(path) if can_read_again else iter(checked)
    first = next(records)
    summary = first.summary()
    return summary.alphabet, _batches(chain([first], records), summary, calibrated)


def map_by_size(
    function: Callable[[ProfileSummary, ProfileRecord], T], path: PathLike, runner: Runner
) -> Iterator[list[T]]:
    """Yield what `function` makes of the first profile's summary and each record on the workers, batch by batch.

    Batches are cut by size, so that only the workers need to read the profiles' headers.
    """
    records = read_profile_records(path)
    first = next(records)
    task = partial(_apply, partial(function, first.summary()))
    return runner.run(one_task(partial(task, batch)) for batch in _by_size(chain([first], records)))


def _by_size(records: Iterable[ProfileRecord]) -> Iterator[list[ProfileRecord]]:
    batch, size = [], 0
    for record in records:
        batch.append(record)
        if (size := size + record.size) >= BATCH_NODES * _NODE_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _apply(function: Callable[[ProfileRecord], T], records: list[ProfileRecord]) -> list[T]:
    return [function(record) for record in records]


def load_like(first: ProfileSummary, record: ProfileRecord) -> Profile:
    """Load a profile, which must have the alphabet of the first one in its file."""
    profile = load_profile(record)
    if profile.alphabet is not first.alphabet:
        _check(record.summary(), first, calibrated=False)
    return profile


def require_cutoffs(profiles: Iterable[ProfileSummary], cutoffs: str) -> None:
    if lacking := [profile for profile in profiles if cutoffs not in profile.cutoffs]:
        raise InputError(lacking[0].source, lack_of_cutoffs([each.name for each in lacking], cutoffs), lacking[0].line)


def lack_of_cutoffs(names: list[str], cutoffs: str) -> str:
    return f"--cut_{cutoffs.lower()} needs a {cutoffs} line in every profile, but there is none in {list_names(names)}"


def lack_of_statistics(name: str) -> str:
    return f"profile {name} has no STATS lines, so it can give no E-values. Build it again"


def list_names(names: list[str]) -> str:
    more = f" and {len(names) - NAMES_SHOWN:,} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more


def _batches(records: Iterator[ProfileRecord], first: ProfileSummary, calibrated: bool) -> Iterator[RecordBatch]:
    batch, nodes = RecordBatch(0, []), 0
    for record in records:
        profile = record.summary()
        _check(profile, first, calibrated)
        if batch.records and nodes + profile.M > BATCH_NODES:
            yield batch
            batch, nodes = RecordBatch(batch.start + len(batch.records), []), 0
        batch.records.append(record)
        nodes += profile.M
    yield batch


def _check(profile: ProfileSummary, first: ProfileSummary, calibrated: bool) -> None:
    if profile.alphabet is not first.alphabet:
        cause = f"profile {profile.name} is {profile.alphabet.name}, but {first.name} is {first.alphabet.name}"
        raise InputError(profile.source, f"{cause}. Search each alphabet by itself", profile.line)
    if calibrated and not profile.calibrated:
        raise InputError(profile.source, lack_of_statistics(profile.name), profile.line)
