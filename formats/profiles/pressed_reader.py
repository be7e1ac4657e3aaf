"""Reads a pressed library through mapped files, and refuses files that are damaged or do not belong together.

Bytes are checked as they are first used: against our checksums if the library has them, and otherwise
against what the other files repeat of them.

Before any search, the framing of every record in `.h3f` and the offsets in `.h3i` are checked, and eight evenly spread
profiles are compared between `.h3m`, `.h3f` and `.h3p`. The keys in `.h3i` are compared with the profiles when a key is
not found. Without checksums, these checks stand in:

- `.h3f` holds each score twice, and the two are compared.
- Its statistics are compared with `.h3m`. For queries of under 1,500 residues in all, only those that look odd are.
- A profile that is read from `.h3m` has its texts, cutoffs, statistics, composition and MSV scores compared with the
  other files. If its probabilities do not add up to 1, so have all its scores.

For a large library, the checks of `.h3i`, of the sample and of all of `.h3f` are made once, and noted in the user's
cache (`passed_checks.py`). A short search then skips them until a file is touched, or for `.h3f` until the next day.

The checks without checksums can miss a change in the last digits of a number, or in what only `.h3m` holds, such as the
insert emissions.

HMMER's `hmmpress -f` leaves an old `.sums` file behind. So checksums that do not fit are taken as left over if the
pressed files agree with each other, and only `verify` warns of them. A change that only `.h3m` shows counts as damage
unless the text has it too. If the text is gone, it counts as damage unless the pressed files are all newer than
`.sums`.
"""

import os
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from itertools import islice
from typing import Self

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.files import MAX_PROFILE_NODES
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.passed_checks import check_once, passes_daily
from hmmer_mpi.formats.io.text import as_utf8
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles import pressed_agreement as agreement
from hmmer_mpi.formats.profiles.hmm_binary import (
    ALPHABET_NUMBERS,
    CUTOFF_FLAGS,
    NUMBERED_ALPHABETS,
    UNSET,
    BinaryRecord,
    pack_profile,
    read_record,
    stored_statistics,
)
from hmmer_mpi.formats.profiles.pressed_sums import SUMS, PressedSums, read_sums
from hmmer_mpi.formats.profiles.pressed_writer import FILTER_SUFFIX, INDEX, MODELS, REST, SUFFIXES, profile_scores
from hmmer_mpi.formats.profiles.unpressed import has_no_text, read_file_records
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.kernels.filters import pressed_checks
from hmmer_mpi.kernels.filters.msv import UNITS_PER_NAT, ByteCosts, byte_costs
from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, WRAPPED_VECTORS
from hmmer_mpi.kernels.filters.scores import CODES
from hmmer_mpi.kernels.filters.ssv import ByteLibrary
from hmmer_mpi.kernels.io import pressed_tables
from hmmer_mpi.kernels.runtime.offsets import lengths_of, offsets_of

_SAMPLED_PROFILES = 8
_LEAST_RECORD_BYTES = 64
_OFFSET_FIELDS = {MODELS: "model_at", FILTER_SUFFIX: "start", REST: "rest_at"}
_USUAL_GAP_BITS = (-0.5, 1.75)  # by how much MSV's location lies above Viterbi's
_MIXED = "The pressed files are damaged, or are from different pressings"


def is_pressed(path: str) -> bool:
    """Returns whether any pressed file lies beside `path`."""
    return path != "-" and any(os.path.lexists(path + suffix) for suffix in SUFFIXES)


def press_again(path: str, suffix: str, cause: str) -> InputError:
    return InputError(path + suffix, f"{cause}. Press {path} again, with hmmpress -f")


@dataclass(frozen=True, eq=False, repr=False)
class PressedLibrary:
    """Reads the profiles of a pressed library, which are numbered from 0.

    It is small enough to send to a rank, which then maps the files itself.
    """

    path: str  # without a suffix
    alphabet: Alphabet
    rows: np.ndarray  # pressed_tables.ENTRY_ROW, one for each profile
    filters: MappedFile
    models: MappedFile
    rest: MappedFile
    index: MappedFile
    sums: PressedSums | None

    @classmethod
    def open(cls, path: str) -> Self:
        """Opens a library.

        It checks all of the framing of `.h3f` and the offsets of `.h3i`, and a sample of `.h3m` and `.h3p`.
        """
        for suffix in SUFFIXES:
            if not os.path.lexists(path + suffix):
                raise press_again(path, suffix, "this one of the four pressed files is missing")
        models, filters, rest, index = (MappedFile.of(path + suffix) for suffix in SUFFIXES)
        alphabet, rows = _index_filters(path, filters.map())
        # Damage that changes a size breaks the last profile or the index, and both are checked below.
        if sums := read_sums(path):
            sums.is_stale = (len(sums.running) - 1, *sums.sizes) != (len(rows), models.size, filters.size, rest.size)
        library = cls(path, alphabet, rows, filters, models, rest, index, sums)
        check_once("index", [filters.path, index.path], lambda: library._check_index(index.map()))
        library._check_offsets(MODELS, rows["model_at"], models.size)
        library._check_offsets(REST, rows["rest_at"], rest.size)
        library._check_scalars()
        check_once("pressed_together", [models.path, filters.path, rest.path], library._check_sample)
        return library

    @property
    def has_checksums(self) -> bool:
        """Tells whether there are checksums that have not proved stale so far."""
        return self.sums is not None and not self.sums.is_stale

    def __len__(self) -> int:
        return len(self.rows)

    def name(self, number: int) -> str:
        return as_utf8(self._stored_name(number)).decode()

    def find(self, key: str) -> list[int]:
        """Returns the numbers of the profiles with that name or accession. A damaged index never hides one."""
        if not (numbers := self.look_up(key)):
            self.check_keys()
        return numbers

    def look_up(self, key: str) -> list[int]:
        """Works as `find` does, but trusts the index without checking it."""
        return [bisect_left(self.rows["model_at"], offset) for offset in self._index().find(key)]

    def uncalibrated(self) -> np.ndarray:
        """Returns the numbers of the profiles without statistics."""
        return np.flatnonzero(self.rows["calibration"][:, 0] == UNSET)

    def lacking(self, cutoffs: str) -> np.ndarray:
        """Returns the numbers of the profiles without a "GA", "TC" or "NC" line."""
        second_flag_bytes = self.models.map()[self.rows["model_at"] + 5]
        return np.flatnonzero(second_flag_bytes & (CUTOFF_FLAGS[cutoffs] >> 8) == 0)

    def byte_costs(self, start: int, stop: int) -> ByteLibrary:
        """Returns what SSV needs of profiles start..stop-1, from `.h3f` alone."""
        rows = self.rows[start:stop]
        starts = offsets_of(rows["M"])
        match = np.full((starts[-1], CODES), 255, np.uint8)
        pressed_tables.unstripe_costs(self.filters.map(), rows, self.alphabet.Kp, match)
        return ByteLibrary(match, starts, rows["bias"].copy())

    def profile(self, number: int) -> Profile:
        """Reads a profile from `.h3m`, and checks it against its checksum, or else against the other files."""
        if self._passes_checksum(MODELS, number, number + 1):
            return self._parse(number)
        profile = self._parse(number)
        if not agreement.labels_agree(profile, self._bytes(FILTER_SUFFIX, number), self._bytes(REST, number)):
            raise self._disagreement(number, profile)
        if not agreement.sums_to_one(profile):
            self._check_agreement(number, profile)
        return profile

    def records(self) -> Iterator[BinaryRecord]:
        """Yields all profiles, for the programs that read the library in place of its text."""
        return (BinaryRecord(self.profile(number), self.path + MODELS) for number in range(len(self)))

    def check_filters(self, start: int, stop: int) -> None:
        """Checks profiles start..stop-1 in `.h3f` by their checksum. Without one, `check_scores` must follow."""
        if self._passes_checksum(FILTER_SUFFIX, start, stop):
            return
        rows = self.rows[start:stop]
        # A look into `.h3m` for every profile would take longer than a short search, so only odd ones get it.
        mu, slope, viterbi_mu, viterbi_slope = rows["calibration"][:, :4].T.astype(np.float64)
        is_usual = (slope == viterbi_slope) & (mu - viterbi_mu == np.clip(mu - viterbi_mu, *_USUAL_GAP_BITS))
        self._check_statistics(start + np.flatnonzero(~is_usual))

    def check_scores(self, start: int, stop: int) -> None:
        """Compares the two copies in `.h3f` of the scores of profiles start..stop-1, unless checksums cover them."""
        if not self.has_checksums:
            rows = self.rows[start:stop]
            sound = pressed_checks.count_sound(self.filters.map(), rows, self.alphabet.Kp)
            if sound < len(rows):
                raise press_again(self.path, FILTER_SUFFIX, f"the scores of {self._title(start + sound)} are damaged")

    def filters_have_passed(self) -> bool:
        """Tells whether all of `.h3f` has passed `check_filters` and `check_scores`, now or earlier today."""

        def check() -> None:
            self.check_filters(0, len(self))
            self.check_scores(0, len(self))

        sums = [os.path.realpath(self.path + SUMS)] if self.sums else []
        return passes_daily("filters", [self.filters.path, self.models.path, *sums], check)

    def check_statistics(self, start: int, stop: int) -> None:
        """Compares the statistics in `.h3f` of profiles start..stop-1 with `.h3m`, unless checksums cover them."""
        if not self.has_checksums:
            self._check_statistics(np.arange(start, stop))

    def check_models(self, numbers: np.ndarray) -> None:
        """Checks these profiles in `.h3m` by their checksums, if there are any."""
        for number in numbers.tolist() if self.has_checksums else ():
            self._passes_checksum(MODELS, number, number + 1)

    def check_whole(self, number: int) -> None:
        """Checks all that the three files hold of a profile."""
        for suffix in _OFFSET_FIELDS:
            self._passes_checksum(suffix, number, number + 1)
        self._check_agreement(number, self._parse(number))

    def check_keys(self) -> None:
        """Checks that `.h3i` lists the name and the accession of every profile, in order, and nothing else."""
        names = [self._stored_name(number) for number in range(len(self))]
        accessions = (agreement.stored_accession(self._bytes(REST, number)) for number in range(len(self)))
        aliases = sorted(pair for pair in zip(accessions, names, strict=True) if pair[0])
        if self._index().entries() != (sorted(zip(names, self.rows["model_at"].tolist(), strict=True)), aliases):
            raise press_again(self.path, INDEX, f"its names and accessions are not those of the profiles. {_MIXED}")

    def check_costs(self, number: int, costs: ByteCosts) -> None:
        """Checks the costs in `.h3f` against `costs`, which come from the profile in `.h3m`.

        They may differ by 1, since another machine's logarithm may round a few otherwise.
        """
        row, stored = self.rows[number], self.byte_costs(number, number + 1)
        if (costs.bias, costs.entry) != (row["bias"], row["entry"]) or (
            not np.array_equal(costs.match, stored.match) and abs(costs.match.astype(int) - stored.match).max() > 1
        ):
            raise self._mismatch(MODELS, number)

    def _bytes(self, suffix: str, start: int, stop: int | None = None) -> np.ndarray:
        """Returns what a file holds of one profile, or of profiles start..stop-1."""
        data = {MODELS: self.models, FILTER_SUFFIX: self.filters, REST: self.rest}[suffix].map()
        offsets, stop = self.rows[_OFFSET_FIELDS[suffix]], stop or start + 1
        return data[offsets[start] : offsets[stop] if stop < len(self) else None]

    def _index(self) -> ssi.SSIIndex:
        return ssi.SSIIndex(self.index.map(), self.path + INDEX)

    def _stored_name(self, number: int) -> bytes:
        return self._bytes(FILTER_SUFFIX, number)[pressed_tables.HEAD_BYTES :][
            : self.rows["name_bytes"][number]
        ].tobytes()

    def _title(self, number: int) -> str:
        name = self.name(number)
        return f"profile {number + 1} ({name if name.isprintable() else ascii(name)})"

    def _parse(self, number: int) -> Profile:
        stream = BytesIO(self._bytes(MODELS, number).tobytes())
        try:
            profile = read_record(stream.read, self.path + MODELS, number + 1).parse()
        except InputError as error:
            raise press_again(self.path, MODELS, f"{error.cause}. {_MIXED}") from None
        found = profile.name, profile.alphabet, profile.M, list(profile.calibration or [UNSET] * 6)
        row = self.rows[number]
        if stream.read(1) or found != (self.name(number), self.alphabet, row["M"], row["calibration"].tolist()):
            raise self._mismatch(MODELS, number)
        return profile

    def _mismatch(self, suffix: str, number: int, other: str = FILTER_SUFFIX) -> InputError:
        return press_again(self.path, suffix, f"{self._title(number)} does not match {self.path}{other}. {_MIXED}")

    def _check_agreement(self, number: int, profile: Profile) -> None:
        filters, rest = self._bytes(FILTER_SUFFIX, number), self._bytes(REST, number)
        if not (
            agreement.labels_agree(profile, filters, rest)
            and agreement.filters_agree(profile, filters)
            and agreement.rest_agrees(profile, rest, with_odds=True)
        ):
            raise self._disagreement(number, profile)

    def _disagreement(self, number: int, profile: Profile) -> InputError:
        """Returns an error that blames the file that the other two outvote, where they do."""
        if agreement.rest_agrees(profile, self._bytes(REST, number), with_odds=True):
            return self._mismatch(FILTER_SUFFIX, number, MODELS)
        if agreement.filters_agree(profile, self._bytes(FILTER_SUFFIX, number)):
            return self._mismatch(REST, number, MODELS)
        return self._mismatch(MODELS, number)

    def _passes_checksum(self, suffix: str, start: int, stop: int) -> bool:
        """Checks profiles start..stop-1 of one file by their checksum.

        Returns False if there are no checksums, or if they are stale. Damage is an InputError.
        """
        if self.sums is None or self.sums.is_stale:
            return False
        if self._matches(self.sums, suffix, start, stop):
            return True
        number = next(each for each in range(start, stop) if not self._matches(self.sums, suffix, each, each + 1))
        changed = [each for each in _OFFSET_FIELDS if not self._matches(self.sums, each, number, number + 1)]
        if not self._was_pressed_again(self.sums, number, changed):
            cause = f"{self._title(number)} does not match its checksum in {self.path}{SUMS}"
            raise press_again(self.path, suffix, f"{cause}. {_MIXED}")
        self.sums.is_stale = True
        return False

    def _matches(self, sums: PressedSums, suffix: str, start: int, stop: int) -> bool:
        return sums.match(SUFFIXES.index(suffix), start, stop, self._bytes(suffix, start, stop))

    def _was_pressed_again(self, sums: PressedSums, number: int, changed: list[str]) -> bool:
        """Tells why a profile no longer has its checksums in the `changed` files.

        HMMER's hmmpress leaves our checksums where they are. It writes files that agree with each other, which
        damage to a score never does. What remains are changes that only one file shows, such as a new date.
        """
        if len(changed) > 1:
            self._check_agreement(number, self._parse(number))
            return True
        [suffix], stored = changed, self._bytes(changed[0], number)
        try:
            self._check_agreement(number, profile := self._parse(number))
            if suffix == MODELS and not has_no_text(self.path):
                texts = islice(read_file_records(self.path), number, number + 1)
                return [pack_profile(text.parse()) for text in texts] == [stored.tobytes()]
        except InputError:
            return False
        if suffix == FILTER_SUFFIX:
            return agreement.has_only_moved(profile, stored)
        if suffix == REST and agreement.count_other_bytes(profile, stored) == 1:
            return False  # another machine would round more scores than one differently
        return min(file.modified_ns for file in (self.models, self.filters, self.rest)) > sums.modified_ns

    def _check_index(self, data: np.ndarray) -> None:
        try:
            offsets = np.sort(ssi.SSIIndex(data, self.path + INDEX).offsets)
        except InputError as error:
            raise press_again(self.path, INDEX, error.cause) from None
        if not np.array_equal(offsets, self.rows["model_at"]):
            cause = f"its {len(self):,} profiles are not the {len(offsets):,} that {self.path}{INDEX} lists"
            raise press_again(
                self.path, FILTER_SUFFIX, f"{cause}. It is cut short, or they are from different pressings"
            )

    def _check_offsets(self, suffix: str, offsets: np.ndarray, size: int) -> None:
        if offsets.min() != 0 or (lengths_of(offsets) < _LEAST_RECORD_BYTES).any():
            raise press_again(
                self.path, FILTER_SUFFIX, f"the file is damaged: its offsets into {suffix} are out of order"
            )
        if offsets[-1] > size - _LEAST_RECORD_BYTES:
            raise press_again(self.path, suffix, "the file is cut short, or is from a different pressing")

    def _check_scalars(self) -> None:
        calibrations, M = self.rows["calibration"], self.rows["M"]
        sound = np.isfinite(calibrations).all(axis=1) & (calibrations[:, 1::2] > 0).all(axis=1)
        sound[self.uncalibrated()] = True
        sound &= abs(self.rows["entry"] - UNITS_PER_NAT * np.log(M * (M + 1) / 2)) < 0.501  # it is rounded
        if not sound.all():
            raise press_again(self.path, FILTER_SUFFIX, f"the statistics of profile {sound.argmin() + 1} are damaged")

    def _check_statistics(self, numbers: np.ndarray) -> None:
        if not len(numbers):
            return
        starts = self.rows["model_at"]
        ends = np.where(numbers + 1 < len(self), starts[(numbers + 1) % len(self)], self.models.size)
        stored = stored_statistics(self.models.map(), starts[numbers], ends, self.alphabet.K)
        for number in numbers[(stored != self.rows["calibration"][numbers]).any(axis=1)]:
            self._parse(number)  # this names the fault

    def _check_sample(self) -> None:
        for number in sorted({(len(self) - 1) * n // (_SAMPLED_PROFILES - 1) for n in range(_SAMPLED_PROFILES)}):
            profile = self._parse(number)
            self.check_costs(number, byte_costs(profile_scores(profile)))
            if not agreement.rest_agrees(profile, self._bytes(REST, number), with_odds=False):
                cause = f"{self._title(number)} is cut short, or is not the one in {MODELS}"
                raise press_again(self.path, REST, f"{cause}. {_MIXED}")


def _index_filters(path: str, data: np.ndarray) -> tuple[Alphabet, np.ndarray]:
    head = data[: pressed_tables.HEAD_BYTES].tobytes()
    if len(head) < pressed_tables.HEAD_BYTES:
        raise press_again(path, FILTER_SUFFIX, "the file is cut short")
    alphabet = NUMBERED_ALPHABETS.get(int.from_bytes(head[8:12], "little"))
    if int.from_bytes(head[:4], "little") != pressed_tables.FILTER_MAGIC or alphabet is None:
        raise press_again(path, FILTER_SUFFIX, "this is not a pressed file of format 3/f, as HMMER 3.1 and later write")
    # No record is shorter than its table for SSV, and the rows that stay unused take no memory.
    rows = np.empty(len(data) // (alphabet.Kp * WRAPPED_VECTORS * VECTOR_BYTES) + 1, pressed_tables.ENTRY_ROW)
    status, count = pressed_tables.index_filters(data, ALPHABET_NUMBERS[alphabet], alphabet.Kp, MAX_PROFILE_NODES, rows)
    if status != pressed_tables.WHOLE:
        state = "cut short" if status == pressed_tables.CUT_SHORT else "damaged"
        raise press_again(path, FILTER_SUFFIX, f"the file is {state}, within profile {count + 1}")
    return alphabet, rows[:count]
