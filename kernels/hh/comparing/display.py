"""Lays out the rows that two profiles carry, with their inserts, along a path."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import ANY, CODES, CONSERVATION, SEQUENCE
from hmmer_mpi.kernels.hh.comparing.pairs import MOVES_IN_QUERY, MOVES_IN_TEMPLATE, PAIR, Steps
from hmmer_mpi.kernels.hh.text.a3m_rows import is_insert
from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline, kernel

_QUALITY_LETTERS = np.frombuffer(b"=-.+|", np.uint8)
_QUALITY_LIMITS_BITS = (-1.5, -0.5, 0.5, 1.5)
_GAP, _PADDING, _BLANK, _ZERO, _NEWLINE = b"-. 0\n"


class ShownColumns(NamedTuple):
    """Holds the R rows of a profile, and where their match columns are."""

    letters: np.ndarray  # uint8: each row in A3M, with at least L + 1 match columns, and then a line end
    places: np.ndarray  # int64 (R, L + 2): where in `letters` each row starts, and then its columns 1..L + 1
    widths: np.ndarray  # int64 (L + 1,): the most that a column takes with the inserts after it
    master: int


class Picture(NamedTuple):
    """Has a row for each of the query's and then for each of the template's. `texts` has two more."""

    texts: np.ndarray  # uint8 (:, at least the sum of all widths); the last rows show quality and confidence
    counts: np.ndarray  # int64 (:, 2): the residues before the alignment, and in the whole row
    places: np.ndarray  # int64: where each step stands


@kernel
def find_columns(rows: ShownColumns, roles: np.ndarray) -> int:
    """Fills `places` and `widths`, and returns the sum of the widths. A row of conservation has no inserts."""
    letters, at = rows.letters, 0
    rows.widths[:] = 0
    for k in range(len(rows.places)):
        places, column = rows.places[k], 1
        places[0] = at
        while column < len(places):
            places[index(column)] = at
            column, at = column + (roles[k] == CONSERVATION or not is_insert(letters[index(at)])), at + 1
        for column in range(len(rows.widths)):
            rows.widths[column] = max(rows.widths[column], places[column + 1] - places[column])
        while letters[index(at)] != _NEWLINE:
            at += 1
        at += 1
    return int(rows.widths.sum())


@kernel
def draw(
    query: ShownColumns, template: ShownColumns, steps: Steps, figures: tuple[np.ndarray, np.ndarray], out: Picture
) -> int:
    """Fills `out`, and returns the width that is used. `figures` has each step's score in bits, and its posterior."""
    pair_bits, posteriors = figures
    width, first = _place_steps(query, template, steps, out.places), len(query.places)
    _lay_out(query, steps.i, steps.states, MOVES_IN_QUERY, out, 0, width)
    _lay_out(template, steps.j, steps.states, MOVES_IN_TEMPLATE, out, first, width)
    quality, confidence = out.texts[-2], out.texts[-1]
    quality[:width], confidence[:width] = _BLANK, _BLANK
    for step in range(len(steps.states)):
        if steps.states[step] == PAIR:
            grade = 0
            for limit in _QUALITY_LIMITS_BITS:
                grade += pair_bits[step] >= limit
            quality[out.places[step]] = _QUALITY_LETTERS[grade]
            confidence[out.places[step]] = _ZERO + int(min(max(10 * f64(posteriors[step]), 0.0), 9.0))
    return width


@inline
def _place_steps(query: ShownColumns, template: ShownColumns, steps: Steps, places: np.ndarray) -> int:
    """Returns the whole width. A gap in one profile may face the inserts that precede it there."""
    ours, theirs, previous = 0, 0, PAIR
    for step in range(len(steps.states)):
        state = steps.states[step]
        if state == PAIR or (previous != PAIR and previous != state):
            ours = theirs = max(ours, theirs)
        places[step], previous = ours if MOVES_IN_QUERY[state] else theirs, state
        ours += query.widths[steps.i[step]] * MOVES_IN_QUERY[state]
        theirs += template.widths[steps.j[step]] * MOVES_IN_TEMPLATE[state]
    return max(ours, theirs)


@kernel
def _lay_out(
    rows: ShownColumns, columns: np.ndarray, states: np.ndarray, moves: np.ndarray, out: Picture, first: int, width: int
) -> None:
    """Fills one profile's rows of `out`, from row `first` on. `moves` says which states take one of its columns."""
    for k in range(len(rows.places)):
        text, places = out.texts[first + k], rows.places[k]
        text[:width] = _PADDING
        for step in range(len(states)):
            place, start = out.places[step], places[columns[step]]
            if moves[states[step]]:
                for at in range(start, places[columns[step] + 1]):
                    text[index(place + at - start)] = rows.letters[index(at)]
            elif text[place] == _PADDING:
                text[place] = _GAP
        out.counts[first + k, 0] = _count_residues(rows.letters[places[0] : places[columns[0]]])
        out.counts[first + k, 1] = _count_residues(rows.letters[places[0] : places[-1]])


@inline
def _count_residues(letters: np.ndarray) -> int:
    count = 0
    for at in range(len(letters)):
        count += letters[at] != _GAP
    return count


@kernel
def compare_masters(query: ShownColumns, template: ShownColumns, steps: Steps, bits: np.ndarray) -> tuple[int, float]:
    """Returns the number of identical aligned residues in the two masters, and their total substitution score."""
    identical, total_bits = 0, f32(0)
    for step in range(len(steps.states)):
        if steps.states[step] == PAIR:
            ours = query.letters[query.places[query.master, steps.i[step]]]
            theirs = template.letters[template.places[template.master, steps.j[step]]]
            identical += ours == theirs and ours != _GAP
            if max(CODES[SEQUENCE, ours], CODES[SEQUENCE, theirs]) < ANY:
                total_bits += bits[CODES[SEQUENCE, ours], CODES[SEQUENCE, theirs]]
    return identical, total_bits
