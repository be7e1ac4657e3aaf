"""Reads and writes HMMER3's binary profiles, formats 3/a to 3/f, as `.h3m` files hold them.

Numbers are little-endian.
"""

import struct
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.io.files import LARGEST_REAL, MAX_PROFILE_BYTES, MAX_PROFILE_NODES, InputFile
from hmmer_mpi.formats.io.text import as_utf8
from hmmer_mpi.formats.profile import LEAST_SLOPE, Calibration, Cutoff, Profile, ProfileSummary, derive_consensus
from hmmer_mpi.formats.profiles import ProfileFormat
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, RNA
from hmmer_mpi.formats.registry import Signature
from hmmer_mpi.kernels.io.hmm_parser import ROUNDING

ALPHABET_NUMBERS = {RNA: 1, DNA: 2, AMINO: 3}
NUMBERED_ALPHABETS = {number: alphabet for alphabet, number in ALPHABET_NUMBERS.items()}
CUTOFF_FLAGS = {"GA": 1 << 10, "TC": 1 << 11, "NC": 1 << 12}
UNSET = -99999.0  # in place of a missing cutoff or calibration

_MAGICS = {
    f"3/{letter}": bytes([first]) + b"\xed\xed\xe8"
    for letter, first in zip("abcdef", b"\xb6\xb7\xb8\xb9\xb0\xba", strict=True)
}
_VERSIONS = {magic: version for version, magic in _MAGICS.items()}
_DESCRIPTION, _STATS, _MAP, _ACCESSION, _COMPOSITION, _CHECKSUM = (1 << bit for bit in (1, 7, 8, 9, 14, 15))
_LINE_FLAGS = {"reference": 1 << 2, "mask": 1 << 17, "consensus": 1 << 16, "structure": 1 << 3}
_ACCESSIBILITY = 1 << 13  # one more annotation line, which no program uses


class BinaryRecord(NamedTuple):
    """Holds one profile, with its numbers not yet checked."""

    profile: Profile
    source: str

    @property
    def size(self) -> int:
        return self.profile.match.nbytes + self.profile.insert.nbytes + self.profile.transitions.nbytes

    def summary(self) -> ProfileSummary:
        profile = self.profile
        calibrated = profile.calibration is not None
        return ProfileSummary(
            profile.name, profile.alphabet, profile.M, profile.cutoffs, calibrated, self.source, None, profile.accession
        )

    def parse(self) -> Profile:
        if fault := _fault(self.profile):
            raise InputError(self.source, f"profile {self.profile.name} is damaged: {fault}")
        return self.profile


def _fault(profile: Profile) -> str | None:
    """Returns what is wrong with a profile's numbers, or None.

    The limits are those of text, so that what is read can be converted.
    """
    tables = (profile.match, profile.insert, profile.transitions, profile.composition)
    if not all(table is None or (table.min() >= 0 and table.max() < 1 + ROUNDING) for table in tables):
        return "its probabilities are not all between 0 and 1"
    if not (profile.match.any(axis=1).all() and profile.transitions.any(axis=1).all()):
        return "a node has only zeros"  # as a lost disk block leaves it
    if profile.columns is not None and profile.columns.min() < 0:
        return "its map has a negative column"
    numbers = [profile.effective_count or 0, *(profile.calibration or ()), *sum(profile.cutoffs.values(), ())]
    if not all(abs(number) < LARGEST_REAL for number in numbers):
        return "its statistics or cutoffs are not numbers"
    if profile.calibration is not None and min(profile.calibration[1::2]) <= LEAST_SLOPE:
        return f"the slopes of its statistics are not above {LEAST_SLOPE}"
    return None


class _Fields:
    """Takes the fields of one profile from a file, in turn."""

    def __init__(self, read: Callable[[int], bytes], source: str, number: int) -> None:
        self._read, self._source, self._number = read, source, number

    def damaged(self, cause: str) -> InputError:
        return InputError(self._source, f"profile {self._number} is damaged: {cause}")

    def take(self, size: int) -> bytes:
        if len(data := self._read(size)) < size:
            raise InputError(self._source, f"the file is cut short, within profile {self._number}")
        return data

    def numbers(self, layout: str) -> tuple:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def floats(self, rows: int, columns: int) -> np.ndarray:
        return np.frombuffer(self.take(4 * rows * columns), "<f4").reshape(rows, columns).copy()

    def text(self) -> str:
        [size] = self.numbers("<i")
        if not 0 <= size <= MAX_PROFILE_BYTES:
            raise self.damaged(f"a text has the length {size}")
        data = self.take(size)
        if data.find(b"\0") != size - 1:
            raise self.damaged("a text does not end where its length says")
        return as_utf8(data[:-1]).decode()

    def label(self) -> str:
        """Reads a name, accession or description. Tables print these, so a line break is refused."""
        if "\n" in (text := self.text()) or "\r" in text:
            raise self.damaged("its name, accession or description has a line break")
        return text

    def line(self, M: int) -> str:
        data = self.take(M + 2)[1:-1]
        if not (data.isascii() and data.decode().isprintable()):
            raise self.damaged("an annotation line is not printable ASCII")
        return data.decode()


def split_records(file: InputFile) -> Iterator[BinaryRecord]:
    for number in count(1):
        if not file.peek(1):
            return
        yield read_record(file.read, file.name, number)


def read_record(read: Callable[[int], bytes], source: str, number: int) -> BinaryRecord:
    """Reads the next profile of a file, of which `read(size)` gives the next bytes. `number` counts from 1."""
    fields = _Fields(read, source, number)
    if (version := _VERSIONS.get(fields.take(4))) is None:
        raise fields.damaged("it does not start as a binary profile does")
    flags, M, alphabet_number = fields.numbers("<iii")
    if (alphabet := NUMBERED_ALPHABETS.get(alphabet_number)) is None:
        raise fields.damaged("its alphabet is not protein, DNA or RNA")
    if not 1 <= M <= MAX_PROFILE_NODES:
        raise fields.damaged(f"it has {M:,} nodes, but 1 to {MAX_PROFILE_NODES:,} are allowed")
    match = np.concatenate([[np.arange(alphabet.K) == 0], fields.floats(M, alphabet.K)], dtype=np.float32)
    insert, transitions = fields.floats(M + 1, alphabet.K), fields.floats(M + 1, 7)
    profile = Profile(fields.label(), alphabet, match, insert, transitions, consensus="")
    if not profile.name.strip():
        raise fields.damaged("it has no name")
    _read_annotation(fields, profile, flags, version)
    _read_statistics(fields, profile, flags, version)
    if version < "3/e" or not profile.consensus:
        profile.consensus = derive_consensus(match, alphabet)
    return BinaryRecord(profile, source)


def _read_annotation(fields: _Fields, profile: Profile, flags: int, version: str) -> None:
    profile.accession = fields.label() if flags & _ACCESSION else ""
    profile.description = fields.label() if flags & _DESCRIPTION else ""
    for name, flag in _LINE_FLAGS.items():
        if flags & flag:
            setattr(profile, name, fields.line(profile.M))
    if flags & _ACCESSIBILITY:
        fields.take(profile.M + 2)
    profile.commands = commands.split("\n") if (commands := fields.text()) else []
    counts = (*fields.numbers("<if"), *(fields.numbers("<i") if version >= "3/c" else (-1,)))
    profile.sequence_count, profile.effective_count, profile.max_length = (n if n >= 0 else None for n in counts)
    profile.date = fields.text()
    if flags & _MAP:
        profile.columns = np.frombuffer(fields.take(4 * (profile.M + 1)), "<i4")[1:].copy()
    [checksum] = fields.numbers("<I")
    profile.checksum = checksum if flags & _CHECKSUM else None


def _read_statistics(fields: _Fields, profile: Profile, flags: int, version: str) -> None:
    if version == "3/a":
        slope, mu, tau = fields.numbers("<3f")
        calibration = Calibration(mu, slope, mu, slope, tau, slope)
    else:
        calibration = Calibration(*fields.numbers("<6f"))
    profile.calibration = calibration if flags & _STATS else None
    for tag, flag in CUTOFF_FLAGS.items():
        cutoff = Cutoff(*fields.numbers("<2f"))
        if flags & flag:
            profile.cutoffs[tag] = cutoff
    if flags & _COMPOSITION:
        [profile.composition] = fields.floats(1, profile.alphabet.K)


def stored_statistics(data: np.ndarray, starts: np.ndarray, ends: np.ndarray, K: int) -> np.ndarray:
    """Returns the six statistics of each profile between a start and an end in `data`, without parsing it."""
    has_composition = data[starts + 5] & (_COMPOSITION >> 8) != 0
    places = ends - 4 * (K * has_composition + 6 + 2 * len(CUTOFF_FLAGS))  # only these and the cutoffs follow
    return data[places[:, None] + np.arange(24)].view("<f4")


def pack_profile(profile: Profile, version: str = "3/f") -> bytes:
    """Returns the profile as HMMER 3.4 writes it in that version of the format."""
    if version not in _MAGICS:
        raise HmmerMpiError(f"{version!r} is not a profile format. Choose from: {', '.join(_MAGICS)}")
    sequence_count, effective_count, max_length = (
        -1 if n is None else n for n in (profile.sequence_count, profile.effective_count, profile.max_length)
    )
    calibration = profile.calibration or Calibration(*[UNSET] * 6)
    oldest = calibration.msv_lambda, calibration.msv_mu, calibration.forward_tau
    return b"".join([
        _MAGICS[version],
        struct.pack("<iii", _flags(profile), profile.M, ALPHABET_NUMBERS[profile.alphabet]),
        *(table.astype("<f4").tobytes() for table in (profile.match[1:], profile.insert, profile.transitions)),
        _pack_text(profile.name),
        *(_pack_text(text) for text in (profile.accession, profile.description) if text),
        *(pack_line(line, profile) for name in _LINE_FLAGS if (line := getattr(profile, name))),
        _pack_text("\n".join(profile.commands)),
        struct.pack("<if", sequence_count, effective_count),
        struct.pack("<i", max_length) if version >= "3/c" else b"",
        _pack_text(profile.date),
        b"" if profile.columns is None else bytes(4) + profile.columns.astype("<i4").tobytes(),
        struct.pack("<I", profile.checksum or 0),
        struct.pack("<3f", *oldest) if version == "3/a" else struct.pack("<6f", *calibration),
        pack_cutoffs(profile),
        b"" if profile.composition is None else profile.composition.astype("<f4").tobytes(),
    ])  # fmt: skip


def _flags(profile: Profile) -> int:
    present = {
        _DESCRIPTION: profile.description,
        _ACCESSION: profile.accession,
        _STATS: profile.calibration,
        _MAP: profile.columns is not None,
        _COMPOSITION: profile.composition is not None,
        _CHECKSUM: profile.checksum is not None,
        **{flag: getattr(profile, name) for name, flag in _LINE_FLAGS.items()},
        **{flag: tag in profile.cutoffs for tag, flag in CUTOFF_FLAGS.items()},
    }
    return sum(flag for flag, value in present.items() if value)


def _pack_text(text: str) -> bytes:
    data = text.encode(errors="surrogateescape") + b"\0" if text else b""
    return struct.pack("<i", len(data)) + data


def pack_line(line: str, profile: Profile) -> bytes:
    """Packs an annotation line in M + 2 bytes, which are all zero if it is absent."""
    if line and not (len(line) == profile.M and line.isascii()):
        raise HmmerMpiError(f"profile {profile.name}: an annotation needs one ASCII character for each node")
    return f" {line}\0".encode() if line else bytes(profile.M + 2)


def pack_cutoffs(profile: Profile) -> bytes:
    return b"".join(struct.pack("<2f", *profile.cutoffs.get(tag, (UNSET, UNSET))) for tag in CUTOFF_FLAGS)


FORMATS = [
    ProfileFormat(
        name="hmmer3-binary",
        split_records=split_records,
        write=pack_profile,
        signatures=[Signature(rb"[\xb0\xb6-\xba]\xed\xed\xe8", "a binary HMMER3 profile file", binary=True)],
    ),
]
