"""Turns a path into the rows that show it: the sequences of both profiles, with their inserts, column by column."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.kernels.hh.codes import SEQUENCE
from hmmer_mpi.kernels.hh.comparing import display as hh_display
from hmmer_mpi.kernels.hh.comparing.pairs import Steps


class AlignedRow(NamedTuple):
    name: str
    role: int
    text: str
    start: int  # of its first residue, or of the next one if it shows none
    length: int  # the residues of the whole sequence


class Grid:
    """Holds the rows that a profile shows, and where their match columns are.

    A row with too few match columns is filled with gaps, and one with too many is cut.
    """

    def __init__(self, profile: HHProfile, sequences: int) -> None:
        numbers = [n for n, row in enumerate(profile.shown) if row.role == SEQUENCE]
        hidden = set(numbers[max(sequences, 1) :]) - {profile.master}
        self.rows = [row for n, row in enumerate(profile.shown) if n not in hidden]
        ending = "-" * (profile.L + 1) + "\n"
        letters = "".join([row.text.replace(".", "") + ending for row in self.rows]).encode()
        self.columns = hh_display.ShownColumns(
            np.frombuffer(letters, np.uint8),
            np.empty((len(self.rows), profile.L + 2), np.int64),
            np.empty(profile.L + 1, np.int64),
            self.rows.index(profile.shown[profile.master]),
        )
        self.width = hh_display.find_columns(self.columns, np.array([row.role for row in self.rows], np.uint8))


class AlignmentDisplay(NamedTuple):
    """Holds the rows that show one alignment. All of its texts are equally long."""

    query: list[AlignedRow]
    template: list[AlignedRow]
    quality: str
    confidence: str | None


def picture(
    query: Grid, template: Grid, steps: Steps, pair_bits: np.ndarray, posteriors: np.ndarray | None
) -> AlignmentDisplay:
    shown, room = query.rows + template.rows, query.width + template.width
    out = hh_display.Picture(
        np.empty((len(shown) + 2, room), np.uint8),
        np.empty((len(shown), 2), np.int64),
        np.empty(len(pair_bits), np.int64),
    )
    figures = pair_bits, np.zeros_like(pair_bits) if posteriors is None else posteriors
    width = hh_display.draw(query.columns, template.columns, steps, figures, out)
    text = out.texts[:, :width].tobytes().decode()
    *texts, quality, confidence = [text[start : start + width] for start in range(0, len(text), width)]
    rows = [
        AlignedRow(row.name, row.role, text, before + 1, length)
        for row, text, (before, length) in zip(shown, texts, out.counts.tolist(), strict=True)
    ]
    count = len(query.rows)
    return AlignmentDisplay(rows[:count], rows[count:], quality, None if posteriors is None else confidence)
