"""Makes a profile, without pseudocounts, of the rows that an alignment keeps."""

from dataclasses import replace

import numpy as np

from hmmer_mpi.formats.hh.alignment import HHAlignment
from hmmer_mpi.formats.hh_profile import HHProfile, ShownRow
from hmmer_mpi.kernels.hh.codes import ANY, CONSERVATION, LETTERS, MATCH_NEFF, SEQUENCE
from hmmer_mpi.kernels.hh.matrices import Substitution, substitution
from hmmer_mpi.kernels.hh.profiles.kept_rows import FilteredRows, ProfileScratch, estimate_profile
from hmmer_mpi.kernels.hh.text.a3m_rows import Strings
from hmmer_mpi.kernels.hh.text.hhm_columns import Columns
from hmmer_mpi.options.hh.profiles import ProfileOptions

_UPPER, _LOWER = (np.frombuffer(letters.encode(), np.uint8) for letters in (LETTERS, LETTERS.lower()))


def build_profile(alignment: HHAlignment, options: ProfileOptions, max_shown: int | None = None) -> HHProfile:
    """Builds the profile of an alignment, without filtering it.

    The profile carries the rows of `display`, up to `max_shown` once it has its master.
    """
    matrix = substitution(options.matrix)
    table, neff = _estimate(alignment, options)

    def row(k: int) -> ShownRow:
        return ShownRow(alignment.names.text(k), alignment.rows.text(k), int(alignment.roles[k]))

    shown = sorted(map(row, np.flatnonzero(alignment.is_structure).tolist()), key=lambda row: row.role)
    if options.show_conservation:
        shown.append(ShownRow("Consensus", _conservation(table, neff, matrix), CONSERVATION))
    master = len(shown)
    if options.consensus_master:
        shown.append(_consensus_row(alignment.name, table.frequencies, matrix))
    sequences = np.flatnonzero((alignment.display != 0) & (alignment.roles == SEQUENCE))
    shown += map(row, sequences[: None if max_shown is None else max(max_shown, master + 1) - len(shown)])
    return HHProfile(
        alignment.name,
        alignment.long_name,
        alignment.family,
        table.frequencies,
        table.transitions,
        table.column_neff,
        neff,
        alignment.columns,
        matrix.background,
        tuple(shown),
        master,
        len(alignment),
        alignment.n_filtered,
    )


def with_consensus_master(profile: HHProfile, matrix: str = "gonnet") -> HHProfile:
    """Returns a profile that was read from a file, with its consensus as the master.

    A profile that is built gets that row through its options instead.
    """
    row = _consensus_row(profile.name, profile.frequencies, substitution(matrix))
    return replace(profile, shown=(*profile.shown[: profile.master], row, *profile.shown[profile.master :]))


def alignment_neff(alignment: HHAlignment, options: ProfileOptions) -> float:
    """Returns the diversity (Neff) of the rows that are kept."""
    return _estimate(alignment, options)[1]


def _estimate(alignment: HHAlignment, options: ProfileOptions) -> tuple[Columns, float]:
    L, N = alignment.L, int(np.count_nonzero(alignment.keep))
    table = Columns(
        np.empty((L + 2, 20), np.float32),
        np.empty((L + 1, 7), np.float32),
        np.empty((L + 1, 3), np.float32),
        alignment.columns,
    )
    rows = Strings(alignment.rows.data, alignment.rows.offsets)
    filtered = FilteredRows(rows, alignment.codes, alignment.keep, alignment.n_filtered)
    background, space = substitution(options.matrix).background, ProfileScratch.of(N, L, N * (L + 2))
    return table, estimate_profile(filtered, options.global_weights, background, space, table)


def _consensus(frequencies: np.ndarray, matrix: Substitution) -> np.ndarray:
    """Returns the code that is furthest above its background in each of the L columns."""
    excess = frequencies[1:-1] - matrix.background
    return np.where(excess.max(axis=1) > 0, excess.argmax(axis=1), ANY)


def _consensus_row(name: str, frequencies: np.ndarray, matrix: Substitution) -> ShownRow:
    return ShownRow(f"{name}_consensus", _UPPER[_consensus(frequencies, matrix)].tobytes().decode())


def _conservation(table: Columns, neff: float, matrix: Substitution) -> str:
    """Returns the row of conservation.

    The consensus is in upper case where a column is well filled with residues like it, in lower case where it is less
    so, and x elsewhere.
    """
    consensus = _consensus(table.frequencies, matrix)
    similarity = matrix.similarity[consensus % ANY]
    strength = np.add.accumulate(table.frequencies[1:-1] * similarity * similarity, axis=1)[:, -1]
    strength *= table.column_neff[1:, MATCH_NEFF] / (np.float32(neff) + 1)
    strength = np.where(consensus == ANY, 0, strength.astype(np.float64))
    weak = np.where(strength > 0.4, _LOWER[consensus], _LOWER[ANY])
    return np.where(strength > 0.6, _UPPER[consensus], weak).tobytes().decode()
