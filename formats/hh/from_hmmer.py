"""Converts a HMMER profile in the way that HH-suite does."""

import math
import re

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh_profile import HHProfile, ShownRow, likeliest_residues
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.kernels.hh.codes import BLANK, CODES, CONSERVATION, FILE_ORDER, SPELLINGS, SS_DSSP
from hmmer_mpi.kernels.hh.matrices import substitution
from hmmer_mpi.kernels.hh.text import from_hmmer as hh_hmmer

_COLUMN_NEFF = 10
_INTO_OUR_ORDER = np.argsort(FILE_ORDER)


def from_hmmer(profile: Profile, source: str, show_conservation: bool = True) -> HHProfile:
    """Converts a HMMER profile to an HH profile.

    Its probabilities have HMMER's pseudocounts, and get no more. `source` names the file in messages.
    """
    if profile.alphabet is not AMINO:
        raise InputError(source, f"{profile.name} is not a profile of proteins, which is all that HH-suite compares")
    L, composition = profile.M, profile.composition
    background = substitution().background if composition is None else composition[_INTO_OUR_ORDER]
    frequencies = np.ascontiguousarray(np.vstack([background, profile.match[1:, _INTO_OUR_ORDER], background]))
    transitions = np.empty((L + 1, 7), np.float32)
    hh_hmmer.to_bits(np.ascontiguousarray(profile.transitions), transitions)
    long_name = " ".join(filter(None, [profile.accession, profile.name])) + f" {profile.description}"
    family = re.match(r"\S\.\S\S*\.\S*", profile.description)

    master, shown = likeliest_residues(frequencies), _structure(profile)
    if show_conservation:
        shown.append(ShownRow("Consensus", _conservation(master, frequencies), CONSERVATION))
    shown.append(ShownRow(long_name, master))
    return HHProfile(
        profile.name,
        long_name,
        family[0] if family else "",
        frequencies,
        transitions,
        np.full((L + 1, 3), _COLUMN_NEFF, np.float32),
        _neff(profile.effective_count, frequencies),
        np.arange(L + 1, dtype=np.int32),
        background,
        tuple(shown),
        len(shown) - 1,
        profile.sequence_count or 0,
        profile.sequence_count or 0,
        has_pseudocounts=True,
        from_hmmer=True,
    )


def _neff(effective_count: float | None, frequencies: np.ndarray) -> float:
    """Estimates Neff by HH-suite's curve, which falls below 0 for very few sequences and for very many."""
    x = float(np.float32(max(effective_count or 0, 0)))
    fitted = -1.403534 * x**0.1 + 4.428118 * math.sqrt(x) - 0.2885410 * x - 1.108568
    return float(np.float32(fitted)) if fitted > 0 else hh_hmmer.mean_diversity(frequencies)


def _structure(profile: Profile) -> list[ShownRow]:
    letters = np.frombuffer(profile.structure.encode("ascii", "replace").upper(), np.uint8)
    codes = CODES[SS_DSSP][letters]
    is_state = (codes != 0) & (codes < BLANK)
    if not is_state.any():
        return []
    return [ShownRow("ss_dssp", np.where(is_state, SPELLINGS[SS_DSSP][letters], ord("-")).tobytes().decode(), SS_DSSP)]


def _conservation(master: str, frequencies: np.ndarray) -> str:
    upper, lower = (np.frombuffer(text.encode(), np.uint8) for text in (master, master.lower()))
    strength = frequencies[1:-1].max(axis=1).astype(np.float64)
    return np.where(strength > 0.6, upper, np.where(strength > 0.4, lower, ord("x"))).tobytes().decode()
