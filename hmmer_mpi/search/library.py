"""Offers a library of profiles as hmmscan's targets, in ranges that a worker prepares for itself and keeps."""

import threading
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.profile import CUTOFF_TAGS, Profile
from hmmer_mpi.formats.profiles.pressed_reader import PressedLibrary, is_pressed
from hmmer_mpi.formats.profiles.pressed_sums import SUMS
from hmmer_mpi.formats.profiles.pressed_writer import SUFFIXES
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.hmmdb.batches import lack_of_cutoffs, lack_of_statistics, read_batches
from hmmer_mpi.hmmdb.staleness import require_fresh
from hmmer_mpi.kernels.filters import pressed_ssv, ssv
from hmmer_mpi.kernels.filters.cascade import Candidates
from hmmer_mpi.kernels.filters.scores import Background
from hmmer_mpi.kernels.io.pressed_rejection import StoredProfiles, reject_failures
from hmmer_mpi.kernels.runtime.offsets import offsets_of
from hmmer_mpi.modeling.prepared import PreparedProfile, PreparedProfiles, ProfileBatch, lazy
from hmmer_mpi.parallel import Runner, Shared, one_task
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.search.checkpoint_keys import profiles_fingerprint
from hmmer_mpi.search.resident import kept_library

TAPE_RESIDUES = 15_000  # fewer do not repay the making of a tape
FEW_CANDIDATES = 32  # with more, one usually survives, and the pipeline then repeats the filters
PRESSED_PROFILE_BYTES = 200  # for what is read of it; the rest is mapped
PARSED_NODE_BYTES = 250
TAPE_NODE_BYTES = 40
KEPT_CUTS = 2  # short queries cut a library into other ranges than long ones
HELD_RANGE_NODES = 100_000  # a millisecond or two for a usual query
PREPARED_NODE_BYTES = 1000  # with the tables of every stage

_Check = Callable[[PressedLibrary, int, int], None]
_QUICK_CHECKS = PressedLibrary.check_filters, PressedLibrary.check_scores
_ALL_CHECKS = *_QUICK_CHECKS, PressedLibrary.check_statistics


class ProfileRange(Protocol):
    """Stands for some consecutive profiles of a library."""

    @property
    def start(self) -> int: ...

    @property
    def nodes(self) -> int: ...

    def open(self, keep: bool) -> PreparedProfiles:
        """Return the profiles, ready to search. With `keep`, they will be used again, so their tables are kept."""

    def fingerprint(self) -> bytes:
        """Return what a checkpoint knows these profiles by. It covers every byte that a search reads of them."""

    def version_1_fingerprint(self) -> bytes:
        """Return what a checkpoint of version 1 knew these profiles by."""


class ProfileLibrary(Protocol):
    alphabet: Alphabet
    count: int
    nodes: int

    def ranges(self, nodes: int, for_short_queries: bool = False) -> list[ProfileRange]:
        """Cut all profiles into ranges, of about `nodes` nodes each where there is a choice.

        Short queries are done sooner than a thorough check of the files, so their ranges get a quicker one.
        """


def open_library(path: str, cutoffs: str | None, runner: Runner) -> ProfileLibrary:
    """Open the pressed files beside `path` if there are any, or else the file. Each range is checked as it is used."""

    def open_to_keep(room_bytes: int) -> tuple[ProfileLibrary, int]:
        if not is_pressed(path):
            parsed = _Parsed(path, cutoffs, runner)
            return parsed, parsed.nodes * PARSED_NODE_BYTES
        pressed = _Pressed(path, cutoffs, runner)
        size_bytes = pressed.count * PRESSED_PROFILE_BYTES
        if (with_tapes := size_bytes + pressed.nodes * KEPT_CUTS * TAPE_NODE_BYTES) <= room_bytes:
            return _Taped(pressed), with_tapes
        return pressed, size_bytes

    if library := kept_library([path + suffix for suffix in ("", *SUFFIXES, SUMS)], cutoffs, open_to_keep):
        return library
    return _Pressed(path, cutoffs, runner) if is_pressed(path) else _Parsed(path, cutoffs, runner)


class HeldLibrary:
    """Holds a library for a server, whose queries come one by one, and may each ask for other cutoffs.

    Tapes are for one machine only, since each task for another rank would carry its own.
    """

    def __init__(self, path: str, runner: Runner, with_tapes: bool) -> None:
        pressed = _Pressed(path, None, runner) if is_pressed(path) else None
        library = pressed or _Parsed(path, None, runner)
        self.alphabet, self.profile_count = library.alphabet, library.count
        if pressed and not with_tapes:
            pressed.check_all()
        self.ranges = (_Taped(pressed) if pressed and with_tapes else library).ranges(HELD_RANGE_NODES)
        self.cache = Shared(RangeCache(0 if pressed else budget().library_bytes))
        self.calibrations = Shared(library.calibrations())
        self._lacking = {tag: library.lacking(tag) for tag in CUTOFF_TAGS}

    def require_cutoffs(self, cutoffs: str | None) -> None:
        if cutoffs and (names := self._lacking[cutoffs]):
            raise HmmerMpiError(lack_of_cutoffs(names, cutoffs))


class RangeCache:
    """Keeps the prepared ranges of one process.

    Each block of queries takes all ranges in turn, so dropping the oldest would drop the next one needed. The first
    ones to come stay instead.
    """

    def __init__(self, size_bytes: int) -> None:
        self._size_bytes = self._free_bytes = size_bytes
        self._kept: dict[int, PreparedProfiles] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return RangeCache, (self._size_bytes,)

    def open(self, part: ProfileRange) -> PreparedProfiles:
        if (profiles := self._kept.get(part.start)) is not None:
            return profiles
        size_bytes = part.nodes * PREPARED_NODE_BYTES
        if size_bytes > self._free_bytes:
            return part.open(keep=False)
        profiles = part.open(keep=True)
        with self._lock:
            if part.start not in self._kept and size_bytes <= self._free_bytes:
                self._kept[part.start] = profiles
                self._free_bytes -= size_bytes
        return profiles


class _PressedProfiles:
    """Prepares pressed profiles. SSV's tape comes from `.h3f`, and only a profile with candidates from `.h3m`."""

    def __init__(self, library: PressedLibrary, start: int, stop: int, keep: bool) -> None:
        self._rows = library.rows[start:stop]
        self.msv_gumbels = self._rows["calibration"][:, :2].astype(np.float64)
        self.byte_terms = np.stack([self._rows["bias"], self._rows["entry"]], axis=1)
        self.nodes = int(self._rows["M"].sum())
        self._library, self._start, self._stop, self._keep = library, start, stop, keep
        self._prepared: dict[int, PreparedProfile] = {}

    @lazy
    def _tape(self) -> ssv.Tape:
        return ssv.make_tape(self._library.byte_costs(self._start, self._stop))

    def best_gains(self, residues: np.ndarray, offsets: np.ndarray, needed: np.ndarray) -> np.ndarray:
        if len(residues) >= TAPE_RESIDUES:
            return ssv.best_gains(self._tape, residues, offsets, needed)
        pairs = ssv.GainTables(residues, offsets, needed, np.zeros_like(needed))
        pressed_ssv.fill_gains(self._library.filters.map(), self._rows, pairs)
        return pairs.best

    def reject_failures(self, candidates: Candidates) -> None:
        counts, library = candidates.wanted.sum(axis=1), self._library
        numbers = np.flatnonzero((counts > 0) & (counts <= FEW_CANDIDATES))
        if self._keep or not len(numbers):
            return
        library.check_models(self._start + numbers)
        background = Background(library.alphabet.background, library.alphabet.members)
        stored = StoredProfiles(library.filters.map(), library.models.map(), library.rows[self._start :], background)
        reject_failures(stored, numbers, candidates)

    def __getitem__(self, number: int) -> PreparedProfile:
        if (prepared := self._prepared.get(number)) is None:
            prepared = PreparedProfile(self._library.profile(self._start + number))
            self._library.check_costs(self._start + number, prepared.costs)
            if self._keep:
                self._prepared[number] = prepared
        return prepared


class _PressedRange(NamedTuple):
    library: Shared[PressedLibrary]
    start: int
    stop: int
    nodes: int
    checks: tuple[_Check, ...]  # what it must pass when it is opened
    taped: "_TapedProfiles | None" = None

    def open(self, keep: bool) -> PreparedProfiles:
        if self.taped is not None and not keep:
            return self.taped
        for check in self.checks:
            check(self.library.value, self.start, self.stop)
        return _PressedProfiles(self.library.value, self.start, self.stop, keep)

    def fingerprint(self) -> bytes:
        library = self.library.value
        models, filters = self._bytes_in(library.models, "model_at"), self._bytes_in(library.filters, "start")
        return fingerprint("pressed", self.start, models, filters)

    def version_1_fingerprint(self) -> bytes:
        return fingerprint("pressed", self.start, self._bytes_in(self.library.value.models, "model_at"))

    def _bytes_in(self, file: MappedFile, offset_field: str) -> np.ndarray:
        starts = self.library.value.rows[offset_field]
        return file.map()[starts[self.start] : starts[self.stop] if self.stop < len(starts) else None]


class _Pressed:
    def __init__(self, path: str, cutoffs: str | None, runner: Runner) -> None:
        library = PressedLibrary.open(path)
        self._shared = Shared(library)
        self._checks_due: tuple[_Check, ...] = _ALL_CHECKS
        self._node_starts = offsets_of(library.rows["M"])
        self.alphabet, self.count, self.nodes = library.alphabet, len(library), int(self._node_starts[-1])
        require_fresh(self._shared, runner)
        if len(uncalibrated := library.uncalibrated()):
            raise InputError(path, lack_of_statistics(library.name(uncalibrated[0])))
        if cutoffs is not None and (names := self.lacking(cutoffs)):
            raise InputError(path, lack_of_cutoffs(names, cutoffs))

    def lacking(self, cutoffs: str) -> list[str]:
        library = self._shared.value
        return [library.name(number) for number in library.lacking(cutoffs)]

    def calibrations(self) -> np.ndarray:
        return np.array(self._shared.value.rows["calibration"])

    def ranges(self, nodes: int, for_short_queries: bool = False) -> list[ProfileRange]:
        checks = self._checks_due
        if for_short_queries and checks:
            checks = () if self._shared.value.filters_have_passed() else _QUICK_CHECKS
        return list(self._ranges(nodes, checks))

    def check_all(self) -> None:
        """Check the whole library now, so that no range has to be."""
        for check in self._checks_due:
            check(self._shared.value, 0, self.count)
        self._checks_due = ()

    def _ranges(self, nodes: int, checks: tuple[_Check, ...]) -> Iterator[_PressedRange]:
        starts = self._node_starts
        cuts = sorted({*np.searchsorted(starts, np.arange(0, self.nodes, nodes)).tolist(), self.count})
        for start, stop in pairwise(cuts):
            yield _PressedRange(self._shared, start, stop, int(starts[stop] - starts[start]), checks)


class _TapedProfiles(_PressedProfiles):
    """Holds profiles that have been checked already, and whose tape serves so many calls that any query may use it."""

    def best_gains(self, residues: np.ndarray, offsets: np.ndarray, needed: np.ndarray) -> np.ndarray:
        return ssv.best_gains(self._tape, residues, offsets, needed)


class _Taped:
    """Holds a pressed library in a resident worker, with the tapes of its ranges.

    All of it is checked at once, so a damaged one is not kept, and each call meets the damage as it would by itself.
    """

    def __init__(self, pressed: _Pressed) -> None:
        self.alphabet, self.count, self.nodes = pressed.alphabet, pressed.count, pressed.nodes
        self._pressed, self._library = pressed, pressed._shared.value
        self._cuts: dict[int, list[ProfileRange]] = {}
        pressed.check_all()

    def ranges(self, nodes: int, for_short_queries: bool = False) -> list[ProfileRange]:
        self._cuts[nodes] = self._cuts.pop(nodes, []) or [
            part._replace(taped=_TapedProfiles(self._library, part.start, part.stop, keep=False))
            for part in self._pressed._ranges(nodes, checks=())
        ]
        self._cuts = dict(list(self._cuts.items())[-KEPT_CUTS:])
        return self._cuts[nodes]


class _ParsedRange(NamedTuple):
    profiles: Shared[list[Profile]]
    start: int
    nodes: int

    def open(self, keep: bool) -> PreparedProfiles:
        return ProfileBatch(self.profiles.value)

    def fingerprint(self) -> bytes:
        return fingerprint("parsed", self.start, profiles_fingerprint(self.profiles.value))

    def version_1_fingerprint(self) -> bytes:
        return self.fingerprint()


class _Parsed:
    """Holds a library that was not pressed. The workers parse its file once, and the lead keeps the profiles."""

    def __init__(self, path: str, cutoffs: str | None, runner: Runner) -> None:
        self.alphabet, batches = read_batches(path, cutoffs)
        self.count = 0
        self._ranges: list[_ParsedRange] = []
        for profiles in runner.run(one_task(batch.parse) for batch in batches):
            self._ranges.append(_ParsedRange(Shared(profiles), self.count, sum(each.M for each in profiles)))
            self.count += len(profiles)
        self.nodes = sum(part.nodes for part in self._ranges)

    def ranges(self, nodes: int, for_short_queries: bool = False) -> list[ProfileRange]:
        return list(self._ranges)

    def lacking(self, cutoffs: str) -> list[str]:
        return [each.name for part in self._ranges for each in part.profiles.value if cutoffs not in each.cutoffs]

    def calibrations(self) -> np.ndarray:
        return np.array([each.calibration for part in self._ranges for each in part.profiles.value])
