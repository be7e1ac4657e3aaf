"""Compares a profile of `.h3m` with what `.h3f` and `.h3p` repeat of it.

The last bits of a score depend on the logarithm of the machine that pressed it, so scores need only be close.
"""

import struct
from itertools import zip_longest

import numpy as np

from hmmer_mpi.formats.io.text import as_utf8
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.hmm_binary import UNSET, pack_cutoffs
from hmmer_mpi.formats.profiles.pressed_writer import REST_SCALAR_BYTES, REST_TAIL_BYTES, press_profile
from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, WRAPPED_VECTORS
from hmmer_mpi.kernels.io.pressed_striping import table_sizes
from hmmer_mpi.kernels.io.pressed_tables import (
    COMPOSITION_IN_TAIL,
    OFFSETS_IN_TAIL,
    REST_MAGIC,
    SCALARS_BYTES,
    SUM_TOLERANCE,
    TAIL_BYTES,
)

_ODDS_TOLERANCE = 1e-4  # a ratio; one rounding of a score of 20 nats changes its odds by 2e-6
_WORD_SCALAR_BYTES = 28  # they lie between the tables of words and those of floats


def sums_to_one(profile: Profile) -> bool:
    """Returns whether each node's probabilities add up to 1.

    Those of a sound profile need not, if it was made by hand.
    """
    errors = profile.match.sum(axis=1) - 1, profile.transitions.sum(axis=1) - 3
    return bool(abs(np.concatenate(errors)).max() < SUM_TOLERANCE)


def labels_agree(profile: Profile, filters: np.ndarray, rest: np.ndarray) -> bool:
    """Returns whether the two records hold the profile's texts, cutoffs and composition. This is quick."""
    if profile.composition is not None:
        composition = filters[len(filters) - TAIL_BYTES + COMPOSITION_IN_TAIL :][: profile.composition.nbytes]
        if composition.tobytes() != profile.composition.tobytes():
            return False
    cutoffs = np.frombuffer(pack_cutoffs(profile), "<f4")
    if len(rest) < REST_SCALAR_BYTES or rest[-4:].tobytes() != struct.pack("<I", REST_MAGIC):
        return False
    stored = rest[-REST_TAIL_BYTES:][: cutoffs.nbytes].view("<f4")
    return bool(((stored == cutoffs) | (cutoffs == UNSET)).all()) and _texts_end(profile, rest) is not None


def _texts_end(profile: Profile, rest: np.ndarray) -> int | None:
    """Returns where the texts of a `.h3p` record end, or None if they are not the profile's."""
    at = 12
    for text in (profile.name, profile.accession, profile.description):
        size = int.from_bytes(rest[at : at + 4].tobytes(), "little")
        if as_utf8(rest[at + 4 : at + 4 + size].tobytes()) != text.encode():
            return None
        at += 4 + size + bool(size)
    for line in (profile.reference, profile.mask, profile.structure, profile.consensus):
        stored = rest[at : at + profile.M + 2].tobytes()
        if stored[:1] != b"\0" and stored[1:-1] != line.encode():  # an absent line starts with a zero
            return None
        at += profile.M + 2
    return at


def stored_accession(rest: np.ndarray) -> bytes:
    """Returns the accession in a `.h3p` record, in the encoding that it was pressed with."""
    at = 17 + int.from_bytes(rest[12:16].tobytes(), "little")
    return rest[at + 4 :][: int.from_bytes(rest[at : at + 4].tobytes(), "little")].tobytes()


def filters_agree(profile: Profile, record: np.ndarray) -> bool:
    """Returns whether a `.h3f` record holds the profile's scalars and both of its tables, padding and all."""
    expected = np.frombuffer(press_profile(profile).filters, np.uint8)
    Kp = profile.alphabet.Kp
    ssv_bytes, msv_bytes, *_ = table_sizes(profile.M, Kp)
    cuts = [SCALARS_BYTES, SCALARS_BYTES + ssv_bytes]
    body = slice(-(cuts[1] + msv_bytes + TAIL_BYTES), -TAIL_BYTES)
    (scalars, ssv, msv), (expected_scalars, _, expected_msv) = (
        np.split(record[body], cuts),
        np.split(expected[body], cuts),
    )
    if not np.array_equal(scalars, expected_scalars) or len(msv) != msv_bytes:
        return False
    costs = msv.reshape(Kp, -1, VECTOR_BYTES).astype(int)
    wrapped = costs[:, np.arange(costs.shape[1] + WRAPPED_VECTORS) % costs.shape[1]]
    return np.array_equal(ssv.view(np.int8), np.minimum(wrapped - int(scalars[-1]), 127).ravel()) and bool(
        (abs(costs.ravel() - expected_msv) <= (expected_msv < 255)).all()
    )


def rest_agrees(profile: Profile, record: np.ndarray, *, with_odds: bool) -> bool:
    """Returns whether a `.h3p` record holds the profile's Viterbi scores, and `with_odds` those of Forward too."""
    expected = np.frombuffer(press_profile(profile).rest, np.uint8)
    at, expected_at = _texts_end(profile, record), _texts_end(profile, expected)
    if at is None or expected_at is None or len(record) - at != len(expected) - expected_at:
        return False
    ends = np.r_[:12, -REST_TAIL_BYTES:0]
    _, _, word_bytes, _ = table_sizes(profile.M, profile.alphabet.Kp)
    cuts = [word_bytes, word_bytes + _WORD_SCALAR_BYTES]
    words, scalars, odds = np.split(record[at:-REST_TAIL_BYTES], cuts)
    expected_words, expected_scalars, expected_odds = np.split(expected[expected_at:-REST_TAIL_BYTES], cuts)
    if not (np.array_equal(record[ends], expected[ends]) and _words_agree(words, expected_words, 1)):
        return False
    with np.errstate(invalid="ignore"):  # damage can leave any bits in a float
        return not with_odds or (
            _words_agree(scalars, expected_scalars, 3)  # the bound on deletions is a sum of three words
            and np.allclose(odds.view("<f4"), expected_odds.view("<f4"), rtol=_ODDS_TOLERANCE, atol=1e-30)
        )


def has_only_moved(profile: Profile, filters: np.ndarray) -> bool:
    """Returns whether a `.h3f` record is the profile's to the byte, except for offsets, which change if it moves."""
    stored = bytearray(filters.data)
    stored[OFFSETS_IN_TAIL - TAIL_BYTES : COMPOSITION_IN_TAIL - TAIL_BYTES] = bytes(24)
    return stored == press_profile(profile).filters


def count_other_bytes(profile: Profile, rest: np.ndarray) -> int:
    """Counts in how many bytes a `.h3p` record differs from the one that this machine would write."""
    return sum(ours != theirs for ours, theirs in zip_longest(press_profile(profile).rest, rest.tobytes()))


def _words_agree(stored: np.ndarray, expected: np.ndarray, tolerance: int) -> bool:
    return bool(abs(stored.view("<i2").astype(int) - expected.view("<i2")).max() <= tolerance)
