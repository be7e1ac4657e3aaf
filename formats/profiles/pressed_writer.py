"""Writes a pressed library: binary profiles in `.h3m`, striped tables in `.h3f` and `.h3p`, an index in `.h3i`."""

import math
import struct
from collections.abc import Iterable
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.crc import crc32
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.hmm_binary import ALPHABET_NUMBERS, UNSET, pack_cutoffs, pack_line, pack_profile
from hmmer_mpi.formats.profiles.pressed_sums import SUMS, pack_sums
from hmmer_mpi.kernels.filters import msv, viterbi
from hmmer_mpi.kernels.filters.scores import Background, Scores, local_scores
from hmmer_mpi.kernels.io.pressed_striping import StripedTables, striped_tables
from hmmer_mpi.kernels.io.pressed_tables import FILTER_MAGIC, OFFSETS_IN_TAIL, REST_MAGIC, TAIL_BYTES

MODELS, FILTER_SUFFIX, REST, INDEX = SUFFIXES = (".h3m", ".h3f", ".h3p", ".h3i")

# The files hold a profile in multihit local mode, set for a sequence of 400 residues. These follow from that.
_LENGTH = 400
_LOCAL_MODE = 1
_LEAVE = float(np.float32(3) / np.float32(_LENGTH + 3))
_LEAVE_NATS, _LOOP_NATS = (float(np.float32(math.log(p))) for p in (_LEAVE, np.float32(1 - _LEAVE)))
_FLANK_COST = round(-msv.UNITS_PER_NAT * _LEAVE_NATS)
_FLANK_WORDS = struct.pack("<8h", *[-viterbi.EXIT_COST] * 2, *[round(viterbi.UNITS_PER_NAT * _LEAVE_NATS), 0] * 3)
_FLANK_ODDS = struct.pack("<8f", 0.5, 0.5, *[math.exp(_LEAVE_NATS), math.exp(_LOOP_NATS)] * 3)
_REST_END = struct.pack("<fiiI", 1, _LOCAL_MODE, _LENGTH, REST_MAGIC)
_COMPOSITION_SLOTS = 20
REST_TAIL_BYTES = 40  # the cutoffs, the mode and the magic number
REST_SCALAR_BYTES = len(_FLANK_WORDS) + 12 + len(_FLANK_ODDS) + REST_TAIL_BYTES


class PressedProfile(NamedTuple):
    """Holds a profile's record in each file. The offsets in `filters` are left for the writer."""

    name: str
    accession: str
    model: bytes
    filters: bytearray
    rest: bytes


def profile_scores(profile: Profile) -> Scores:
    background = Background(profile.alphabet.background, profile.alphabet.members)
    return local_scores(profile.match, profile.transitions, background)


def press_profile(profile: Profile) -> PressedProfile:
    background = Background(profile.alphabet.background, profile.alphabet.members)
    tables = striped_tables(profile.match, profile.transitions, background)
    filters, rest = _pack_filters(profile, tables), _pack_rest(profile, tables)
    return PressedProfile(profile.name, profile.accession, pack_profile(profile), filters, rest)


def shared_bytes() -> list[bytes]:
    """Returns the fields of `pressed_records.SharedBytes`."""
    return [_byte_scalars(None, 0, 0), _word_scalars(0), _FLANK_ODDS, _REST_END]


def _byte_scalars(max_length: int | None, entry: int, bias: int) -> bytes:
    costs = entry, msv.EXIT_COST, _FLANK_COST, msv.UNITS_PER_NAT, msv.BASE, bias
    return struct.pack("<i3Bf2B", -1 if max_length is None else max_length, *costs)


def _word_scalars(deletion_bound: int) -> bytes:
    return _FLANK_WORDS + struct.pack("<fhhf", viterbi.UNITS_PER_NAT, viterbi.BASE, deletion_bound, 0)


def _pack_head(magic: int, profile: Profile) -> bytes:
    return struct.pack("<Iii", magic, profile.M, ALPHABET_NUMBERS[profile.alphabet]) + _pack_text(profile.name)


def _pack_text(text: str) -> bytes:
    data = text.encode()
    return struct.pack("<i", len(data)) + (data and data + b"\0")


def _pack_filters(profile: Profile, tables: StripedTables) -> bytearray:
    composition = b"" if profile.composition is None else profile.composition.astype("<f4").tobytes()
    return bytearray().join([
        _pack_head(FILTER_MAGIC, profile),
        _byte_scalars(profile.max_length, tables.entry, tables.bias),
        tables.costs,
        struct.pack("<6f24x", *(profile.calibration or [UNSET] * 6)),
        composition.ljust(4 * _COMPOSITION_SLOTS, b"\0"),
        struct.pack("<I", FILTER_MAGIC),
    ])  # fmt: skip


def _pack_rest(profile: Profile, tables: StripedTables) -> bytes:
    lines = profile.reference, profile.mask, profile.structure, profile.consensus
    return b"".join([
        _pack_head(REST_MAGIC, profile),
        _pack_text(profile.accession),
        _pack_text(profile.description),
        *(pack_line(line, profile) for line in lines),
        tables.words,
        _word_scalars(tables.deletion_bound),
        tables.odds,
        _FLANK_ODDS,
        pack_cutoffs(profile),
        _REST_END,
    ])  # fmt: skip


def write_pressed(path: str, batches: Iterable[Iterable[PressedProfile]]) -> list[ssi.Key]:
    """Writes the four files and their checksums, and returns what was indexed. None appears until all are written."""
    keys, running = [], []
    with ExitStack() as stack:
        # Opened first, so that it gets its name last.
        sums = stack.enter_context(open_output(path + SUMS, mapped=True))
        *outputs, index = (stack.enter_context(open_output(path + suffix, mapped=True)) for suffix in SUFFIXES)
        offsets, checksums = [0, 0, 0], [0, 0, 0]
        for batch in batches:
            pieces: list[list[bytes | bytearray]] = [[], [], []]
            for name, accession, model, filters, rest in batch:
                keys.append(ssi.Key(name, accession, offsets[0]))
                struct.pack_into("<3q", filters, len(filters) - TAIL_BYTES + OFFSETS_IN_TAIL, *offsets)
                three: tuple[bytes | bytearray, ...] = model, filters, rest
                for number, record in enumerate(three):
                    pieces[number].append(record)
                    offsets[number] += len(record)
                    checksums[number] = crc32(record, checksums[number])
                running.append(tuple(checksums))
            for output, records in zip(outputs, pieces, strict=True):
                output.write(b"".join(records))  # the system takes one large write much faster than many small ones
            # A search reads little of `.h3m` and `.h3p`, but all of `.h3f`.
            outputs[0].leave_memory()
            outputs[2].leave_memory()
        index.write(ssi.pack_index(path, keys))
        sums.write(pack_sums(offsets, running))
        for output in (*outputs, index, sums):
            output.flush()  # a full disk must show before the first file is renamed
    return keys
