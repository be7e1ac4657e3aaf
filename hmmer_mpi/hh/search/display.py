"""Turns a path into the rows that show it: the sequences of both profiles, with their inserts, column by column."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.hh_profile import HHProfile, ShownRow
from hmmer_mpi.kernels.hh.codes import ANY, CODES, CONSERVATION, SEQUENCE
from hmmer_mpi.kernels.hh.pairs import MOVES_IN_QUERY, MOVES_IN_TEMPLATE, PAIR, Steps

_QUALITY_LETTERS = np.frombuffer(b"=-.+|", np.uint8)
_QUALITY_LIMITS_BITS = (-1.5, -0.5, 0.5, 1.5)
_GAP, _PADDING, _BLANK = b"-. "


class AlignedRow(NamedTuple):
    name: str
    role: int
    text: str
    start: int  # of its first residue, or of the next one if it shows none
    length: int  # the residues of the whole sequence


class Grid:
    """Holds the rows that a profile shows, padded so that their match columns line up."""

    def __init__(self, profile: HHProfile, sequences: int) -> None:
        numbers = [n for n, row in enumerate(profile.shown) if row.role == SEQUENCE]
        hidden = set(numbers[max(sequences, 1) :]) - {profile.master}
        self.rows = [row for n, row in enumerate(profile.shown) if n not in hidden]
        letters, places = zip(*(_match_places(row, profile.L) for row in self.rows), strict=True)
        widths = np.diff(places).max(axis=0)  # of each match column with the inserts after it; 0 is the begin state
        self.starts = np.concatenate([[0], np.cumsum(widths)])
        self.cells = np.full((len(self.rows), self.starts[-1]), _PADDING, np.uint8)
        for cells, row_letters, row_places in zip(self.cells, letters, places, strict=True):
            shifts = np.repeat(self.starts[:-1] - row_places[:-1], np.diff(row_places))
            cells[np.arange(len(shifts)) + shifts] = row_letters[: len(shifts)]
        self.master_letters = self.cells[self.rows.index(profile.shown[profile.master]), self.starts[:-1]]

    def lay_out(self, columns: np.ndarray, places: np.ndarray, gaps: np.ndarray, width: int) -> list[AlignedRow]:
        """Returns the rows with consecutive match `columns` at `places`, and facing the other profile's at `gaps`."""
        first, stop = self.starts[columns[0]], self.starts[columns[-1] + 1]
        shifts = np.repeat(places - self.starts[columns], self.starts[columns + 1] - self.starts[columns])
        texts = np.full((len(self.rows), width), _PADDING, np.uint8)
        texts[:, np.arange(first, stop) + shifts] = self.cells[:, first:stop]
        texts[:, gaps] = np.where(texts[:, gaps] == _PADDING, _GAP, texts[:, gaps])
        is_residue = (self.cells != _GAP) & (self.cells != _PADDING)
        before, lengths = is_residue[:, :first].sum(axis=1).tolist(), is_residue.sum(axis=1).tolist()
        return [
            AlignedRow(row.name, row.role, text.tobytes().decode(), count + 1, length)
            for row, text, count, length in zip(self.rows, texts, before, lengths, strict=True)
        ]


def _match_places(row: ShownRow, L: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns a row's letters after a stand-in for the begin state, and where in them each of 0..L + 1 begins.

    A row with too few match columns is filled with gaps, and one with too many is cut.
    """
    letters = np.frombuffer(b"-%b%b" % (row.text.replace(".", "").encode(), b"-" * (L + 1)), np.uint8)
    is_match = (letters < ord("a")) | (letters > ord("z")) | (row.role == CONSERVATION)
    return letters, np.flatnonzero(is_match)[: L + 2]


class AlignmentDisplay(NamedTuple):
    """Holds the rows that show one alignment. All of its texts are equally long."""

    query: list[AlignedRow]
    template: list[AlignedRow]
    quality: str
    confidence: str | None


def picture(
    query: Grid, template: Grid, steps: Steps, pair_bits: np.ndarray, posteriors: np.ndarray | None
) -> AlignmentDisplay:
    in_query, in_template = MOVES_IN_QUERY[steps.states] > 0, MOVES_IN_TEMPLATE[steps.states] > 0
    widths = (np.diff(query.starts)[steps.i] * in_query, np.diff(template.starts)[steps.j] * in_template)
    places, width = _places(steps.states, *widths)
    is_pair = steps.states == PAIR

    def line(letters: np.ndarray) -> str:
        text = np.full(width, _BLANK, np.uint8)
        text[places[is_pair]] = letters[is_pair]
        return text.tobytes().decode()

    return AlignmentDisplay(
        query.lay_out(steps.i[in_query], places[in_query], places[~in_query], width),
        template.lay_out(steps.j[in_template], places[in_template], places[~in_template], width),
        line(_QUALITY_LETTERS[np.searchsorted(_QUALITY_LIMITS_BITS, pair_bits, side="right")]),
        None if posteriors is None else line(ord("0") + np.clip(10 * posteriors.astype(float), 0, 9).astype(int)),
    )


def _places(states: np.ndarray, query_widths: np.ndarray, template_widths: np.ndarray) -> tuple[np.ndarray, int]:
    """Returns where each step stands, and the whole width.

    A gap in one profile may face the inserts that precede it there.
    """
    places, ours, theirs, previous = [], 0, 0, PAIR
    for state, our_width, their_width in zip(
        states.tolist(), query_widths.tolist(), template_widths.tolist(), strict=True
    ):
        if state == PAIR or previous not in (PAIR, state):
            ours = theirs = max(ours, theirs)
        places.append(ours if our_width else theirs)
        ours, theirs, previous = ours + our_width, theirs + their_width, state
    return np.array(places), max(ours, theirs)


def compare_masters(query: Grid, template: Grid, steps: Steps, score_bits: np.ndarray) -> tuple[int, float]:
    """Returns the number of identical aligned residues in the two masters, and their total substitution score."""
    is_pair = steps.states == PAIR
    ours, theirs = query.master_letters[steps.i[is_pair]], template.master_letters[steps.j[is_pair]]
    a, b = CODES[SEQUENCE, ours], CODES[SEQUENCE, theirs]
    is_scored = (a < ANY) & (b < ANY)
    total_bits = np.add.accumulate(score_bits[a[is_scored], b[is_scored]])[-1] if is_scored.any() else 0.0
    return int(np.count_nonzero((ours == theirs) & (ours != _GAP))), float(total_bits)
