"""Writes the lines of text that show a domain's alignment."""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.odds import DELETE_CELL, GROUP, INSERT_CELL, MATCH_CELL, Nodes, Odds
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

MODEL_LINE, REFERENCE_LINE, STRUCTURE_LINE, MATCH_LINE, SEQUENCE_LINE, POSTERIOR_LINE = range(6)
LINES = 6
SPACE, DOT, DASH, PLUS, STAR, ZERO, LOWER_CASE = b" .-+*0\x20"


class Lettering(NamedTuple):
    annotation: np.ndarray  # uint8 (3, M): the profile's consensus, RF and CS lines
    letters: np.ndarray  # uint8 (Kp,): the letter of each code
    codes: np.ndarray  # uint8 (256,): the code of each letter


@inline
def posterior_digit(probability: float) -> int:
    tenths = (probability + 0.05) * 10.0
    return ZERO + int(tenths) if 0 <= tenths < 10 else STAR


@kernel
def write_lines(
    odds: Odds, nodes: Nodes, lettering: Lettering, residues: np.ndarray, path: np.ndarray, text: np.ndarray
) -> None:
    """Writes the LINES lines of a path, each `len(path)` long, one after another."""
    n = len(path)
    for column in range(n):
        step = path[index(n - 1 - column)]
        x, node = index(residues[index(step.position - 1)]), index(step.node - 1)
        for line in range(MATCH_LINE):
            text[index(line * n + column)] = DOT if step.state == INSERT_CELL else lettering.annotation[line, node]

        likeness, letter, digit = SPACE, lettering.letters[x], posterior_digit(step.posterior)
        if step.state == MATCH_CELL:
            q, lane = divmod(nodes.cells[index(step.node)], GROUP)
            consensus = lettering.annotation[MODEL_LINE, node]
            # Arithmetic is quicker than branches that no processor can predict.
            likeness += (odds.match[x, index(q), index(lane)] > 1) * (PLUS - SPACE)
            likeness += (lettering.codes[consensus] == x) * (consensus - likeness)
        elif step.state == DELETE_CELL:
            letter, digit = DASH, DOT
        else:
            letter |= LOWER_CASE
        text[index(MATCH_LINE * n + column)] = likeness
        text[index(SEQUENCE_LINE * n + column)] = letter
        text[index(POSTERIOR_LINE * n + column)] = digit
