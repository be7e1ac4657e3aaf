"""Reads a pressed library through mapped files, and refuses files that do not belong together."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from io import BytesIO
from typing import Self

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.alphabet import Alphabet
from hmmer_mpi.formats.files import MAX_PROFILE_NODES
from hmmer_mpi.formats.hmm_binary import ALPHABET_NUMBERS, CUTOFF_FLAGS, NUMBERED_ALPHABETS, UNSET, read_record
from hmmer_mpi.formats.mapping import MappedFile
from hmmer_mpi.formats.pressing import FILTERS, INDEX, MODELS, REST, SUFFIXES, profile_scores, rest_fault
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.text import as_utf8
from hmmer_mpi.kernels import pressing
from hmmer_mpi.kernels.msv import ByteCosts, byte_costs
from hmmer_mpi.kernels.scores import CODES
from hmmer_mpi.kernels.ssv import ByteLibrary

_SAMPLED_PROFILES = 8
_ROWS_AT_ONCE = 8192
_LEAST_RECORD_BYTES = 64
_MIXED = "The pressed files are damaged, or are from different pressings"


def is_pressed(path: str) -> bool:
    """Whether any pressed file lies beside `path`."""
    return path != "-" and any(os.path.lexists(path + suffix) for suffix in SUFFIXES)


def press_again(path: str, suffix: str, cause: str) -> InputError:
    return InputError(path + suffix, f"{cause}. Press {path} again, with hmmpress -f")


@dataclass(frozen=True, eq=False)
class PressedLibrary:
    """Small enough to send to a rank, which then maps the files itself. Profiles are numbered from 0."""

    path: str  # without a suffix
    alphabet: Alphabet
    rows: np.ndarray  # kernels.pressing.ENTRY_ROW, one for each profile
    filters: MappedFile
    models: MappedFile

    @classmethod
    def open(cls, path: str) -> Self:
        """Checks all of the framing of `.h3f` and the offsets of `.h3i`, and a sample of `.h3m` and `.h3p`."""
        for suffix in SUFFIXES:
            if not os.path.lexists(path + suffix):
                raise press_again(path, suffix, "this one of the four pressed files is missing")
        models, filters, rest, index = (MappedFile.of(path + suffix) for suffix in SUFFIXES)
        library = cls(path, *_index_filters(path, filters.map()), filters, models)
        library._check_index(index.map())
        library._check_offsets(MODELS, library.rows["model_at"], models.size)
        library._check_offsets(REST, library.rows["rest_at"], rest.size)
        library._check_calibrations()
        last = len(library) - 1
        library.check_profiles(sorted({last * n // (_SAMPLED_PROFILES - 1) for n in range(_SAMPLED_PROFILES)}))
        return library

    def __len__(self) -> int:
        return len(self.rows)

    def name(self, number: int) -> str:
        start = self.rows["start"][number] + pressing.HEAD_BYTES
        return as_utf8(self.filters.map()[start : start + self.rows["name_bytes"][number]].tobytes()).decode()

    def find(self, name: str) -> list[int]:
        """The numbers of the profiles with that name or accession."""
        index = ssi.Index(MappedFile.of(self.path + INDEX).map(), self.path + INDEX)
        return list(np.searchsorted(self.rows["model_at"], index.find(name)))

    def uncalibrated(self) -> np.ndarray:
        """The numbers of the profiles without statistics."""
        return np.flatnonzero(self.rows["calibration"][:, 0] == UNSET)

    def lacking(self, cutoffs: str) -> np.ndarray:
        """The numbers of the profiles without a "GA", "TC" or "NC" line."""
        second_flag_bytes = self.models.map()[self.rows["model_at"] + 5]
        return np.flatnonzero(second_flag_bytes & (CUTOFF_FLAGS[cutoffs] >> 8) == 0)

    def byte_costs(self, start: int, stop: int) -> ByteLibrary:
        """What SSV needs of profiles start..stop-1, from `.h3f` alone."""
        rows = self.rows[start:stop]
        starts = np.append(0, np.cumsum(rows["M"]))
        match = np.full((starts[-1], CODES), 255, np.uint8)
        pressing.unstripe_costs(self.filters.map(), rows, self.alphabet.Kp, match)
        return ByteLibrary(match, starts, rows["bias"].copy())

    def profile(self, number: int) -> Profile:
        """From `.h3m`, checked against what `.h3f` says of it."""
        stream = BytesIO(self._record(self.models.map(), "model_at", number))
        try:
            profile = read_record(stream.read, self.path + MODELS, number + 1).parse()
        except InputError as error:
            raise press_again(self.path, MODELS, f"{error.cause}. {_MIXED}") from None
        found = profile.name, profile.alphabet, profile.M, list(profile.calibration or [UNSET] * 6)
        row = self.rows[number]
        if stream.read(1) or found != (self.name(number), self.alphabet, row["M"], row["calibration"].tolist()):
            raise self._mismatch(MODELS, number)
        return profile

    def check_costs(self, number: int, costs: ByteCosts) -> None:
        """`costs` come from the profile in `.h3m`. Another machine's logarithm may round a few otherwise."""
        row, stored = self.rows[number], self.byte_costs(number, number + 1)
        if (costs.bias, costs.entry) != (row["bias"], row["entry"]) or (
            not np.array_equal(costs.match, stored.match) and abs(costs.match.astype(int) - stored.match).max() > 1
        ):
            raise self._mismatch(MODELS, number)

    def _record(self, data: np.ndarray, field: str, number: int) -> bytes:
        start, stop, *_ = [*self.rows[field][number : number + 2], len(data)]
        return data[start:stop].tobytes()

    def _mismatch(self, suffix: str, number: int) -> InputError:
        cause = f"profile {number + 1} ({self.name(number)}) does not match {self.path}{FILTERS}"
        return press_again(self.path, suffix, f"{cause}. {_MIXED}")

    def _check_index(self, data: np.ndarray) -> None:
        try:
            offsets = np.sort(ssi.Index(data, self.path + INDEX).offsets)
        except InputError as error:
            raise press_again(self.path, INDEX, error.cause) from None
        if not np.array_equal(offsets, self.rows["model_at"]):
            cause = f"its {len(self):,} profiles are not the {len(offsets):,} that {self.path}{INDEX} lists"
            raise press_again(self.path, FILTERS, f"{cause}. It is cut short, or they are from different pressings")

    def _check_offsets(self, suffix: str, offsets: np.ndarray, size: int) -> None:
        if offsets.min() != 0 or (np.diff(offsets) < _LEAST_RECORD_BYTES).any():
            raise press_again(self.path, FILTERS, f"the file is damaged: its offsets into {suffix} are out of order")
        if offsets[-1] > size - _LEAST_RECORD_BYTES:
            raise press_again(self.path, suffix, "the file is cut short, or is from a different pressing")

    def _check_calibrations(self) -> None:
        calibrations = self.rows["calibration"]
        sound = np.isfinite(calibrations).all(axis=1) & (calibrations[:, 1::2] > 0).all(axis=1)
        sound[self.uncalibrated()] = True
        if not sound.all():
            raise press_again(self.path, FILTERS, f"the statistics of profile {sound.argmin() + 1} are damaged")

    def check_profiles(self, numbers: Iterable[int]) -> None:
        """Compares what `.h3f` and `.h3p` hold of these profiles with `.h3m`."""
        rest = MappedFile.of(self.path + REST).map()
        for number in numbers:
            profile = self.profile(number)
            self.check_costs(number, byte_costs(profile_scores(profile)))
            if fault := rest_fault(self._record(rest, "rest_at", number), profile):
                raise press_again(self.path, REST, f"profile {number + 1} ({profile.name}) {fault}. {_MIXED}")


def _index_filters(path: str, data: np.ndarray) -> tuple[Alphabet, np.ndarray]:
    head = data[: pressing.HEAD_BYTES].tobytes()
    if len(head) < pressing.HEAD_BYTES:
        raise press_again(path, FILTERS, "the file is cut short")
    alphabet = NUMBERED_ALPHABETS.get(int.from_bytes(head[8:12], "little"))
    if int.from_bytes(head[:4], "little") != pressing.FILTER_MAGIC or alphabet is None:
        raise press_again(path, FILTERS, "this is not a pressed file of format 3/f, as HMMER 3.1 and later write")
    parts, status, at = [], pressing.FULL, 0
    while status == pressing.FULL:
        rows = np.zeros(_ROWS_AT_ONCE, pressing.ENTRY_ROW)
        status, count, at = pressing.index_filters(
            data, at, ALPHABET_NUMBERS[alphabet], alphabet.Kp, MAX_PROFILE_NODES, rows
        )
        parts.append(rows[:count])
    if status != pressing.WHOLE:
        state = "cut short" if status == pressing.CUT_SHORT else "damaged"
        raise press_again(path, FILTERS, f"the file is {state}, within profile {sum(map(len, parts)) + 1}")
    return alphabet, np.concatenate(parts)
