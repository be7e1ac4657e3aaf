"""Chooses the match columns of an aligned FASTA file, which does not mark them, and doubts those that look wrong."""

import warnings

import numpy as np

from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats.hh.alignment import HHAlignment, encode
from hmmer_mpi.formats.hh.input_format import InputFormat
from hmmer_mpi.formats.records.alphabet import DNA, RNA, guess_alphabet
from hmmer_mpi.formats.records.sequences import Ragged
from hmmer_mpi.kernels.hh.codes import SEQUENCE
from hmmer_mpi.kernels.hh.profiles import weights as hh_weights
from hmmer_mpi.kernels.runtime.offsets import offsets_of

_EVERY_BYTE = bytes(range(256))
_AS_MATCH = np.frombuffer(_EVERY_BYTE.upper().replace(b".", b"-"), np.uint8)
_AS_INSERT = np.frombuffer(_EVERY_BYTE.lower(), np.uint8)


def choose_match_columns(
    rows: Ragged, roles: np.ndarray, master: int, keep: np.ndarray, rule: str | int
) -> tuple[Ragged, np.ndarray, np.ndarray]:
    """Given rows of one width, returns the rows as A3M, their codes, and where each match column was.

    `rule` is "first" for the columns where the master has a residue, or the most gaps in percent.
    """
    letters = _AS_MATCH[rows.data].reshape(len(rows), -1)
    if isinstance(rule, str):
        is_match = letters[master] != ord("-")
    else:
        all_codes = encode(Ragged(letters.ravel(), rows.offsets), roles, letters.shape[1])
        is_match = _gap_percentages(all_codes[keep != 0]) <= rule
    columns = np.concatenate([[0], np.flatnonzero(is_match) + 1]).astype(np.int32)

    stays = is_match | ((letters != ord("-")) & (roles == SEQUENCE)[:, None])
    letters[:, ~is_match] = _AS_INSERT[letters[:, ~is_match]]
    rows = Ragged(letters[stays], offsets_of(np.count_nonzero(stays, axis=1)))
    if isinstance(rule, str):
        return rows, encode(rows, roles, len(columns) - 1), columns
    # As in HH-suite, a gap that has only inserts between it and the row's end is then no end gap.
    return rows, all_codes.take([*columns, -1], axis=1), columns


def _gap_percentages(codes: np.ndarray) -> np.ndarray:
    weights, percentages = np.zeros(len(codes), np.float32), np.empty(codes.shape[1], np.float32)
    hh_weights.add_global_weights(codes, np.zeros((codes.shape[1], hh_weights.SYMBOLS), np.int32), weights)
    hh_weights.gap_percentages(codes, weights, percentages)
    return percentages[1:-1]


def first_columns(rows: Ragged, count: int) -> Ragged:
    """Returns rows of A3M, cut before match column `count` + 1."""
    matches_so_far = offsets_of(_AS_MATCH[rows.data] == rows.data)
    starts = rows.offsets[:-1]
    ends = np.minimum(np.searchsorted(matches_so_far, matches_so_far[starts] + count + 1) - 1, rows.offsets[1:])
    kept_and_cut = Ragged(rows.data, np.append(np.column_stack([starts, ends]), len(rows.data)))
    return kept_and_cut.take(np.arange(0, 2 * len(rows), 2))


def warn_of_nucleotides(alignment: HHAlignment, source: str) -> None:
    if (alphabet := guess_alphabet(alignment.rows[alignment.master].tobytes())) is DNA or alphabet is RNA:
        warnings.warn(f"{source}: the sequences look like {alphabet.name}, but are read as protein", InputWarning, 3)


def warn_of_mistakes(alignment: HHAlignment, source: str, how: InputFormat) -> None:
    """Warns if a user's own file, though sound, may not be read as it was meant."""

    def warn(cause: str) -> None:
        warnings.warn(f"{source}: {cause}", InputWarning, stacklevel=3)

    warn_of_nucleotides(alignment, source)
    master = alignment.rows[alignment.master].tobytes()
    if how.match_rule != "a2m":
        return
    if b"-" in master and len(alignment.rows.data) == len(alignment) * alignment.L:
        warn("the first sequence has gaps and no row has an insert. For aligned FASTA, give -M first or -M 50")
    elif (inserts := len(master) - alignment.L) and np.count_nonzero(alignment.roles == SEQUENCE) == 1:
        warn(f"{inserts} residues of the only sequence are in lower case, so they are inserts. -M first takes them all")
