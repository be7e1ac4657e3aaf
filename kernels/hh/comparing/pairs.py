"""Holds what all comparisons of two profiles share: their records, and the scores of a column pair and of a path.

i counts the query's columns and j the template's, both from 1. A path is a run of pair states. It begins and ends
with PAIR, which moves on in both profiles; each of the other states moves on in one of them.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.kernels.hh.math import table_log2
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, f32, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import VECTOR_BYTES

START, PAIR, TEMPLATE_DELETE, QUERY_INSERT, QUERY_DELETE, TEMPLATE_INSERT = range(6)
MOVES_IN_QUERY = np.array([0, 1, 0, 0, 1, 1])
MOVES_IN_TEMPLATE = np.array([0, 1, 1, 1, 0, 0])

PREDICTED, OBSERVED = range(2)
"""The kinds of secondary structure: the columns of `HHModel.structure`, and the bits of `HHModel.known`."""

NO_STRUCTURE, PREDICTED_OBSERVED, OBSERVED_PREDICTED, BOTH_PREDICTED = range(4)
"""Which of the query's kinds is compared with which of the template's."""

STRUCTURE_CODES = 44
LANES = VECTOR_BYTES // 4
"""The floats in a register. No lane depends on another, so the results are the same for any number."""


class HHModel(NamedTuple):
    """Holds a profile with its pseudocounts. Each array has L + 2 rows."""

    emissions: np.ndarray  # float32 (:, 20); row 0 holds the average
    transitions: np.ndarray  # float32 (:, 7), in bits
    structure: np.ndarray  # uint8 (:, 2)
    known: int


class HHModels(NamedTuple):
    """Holds many models, one after the other."""

    emissions: np.ndarray
    transitions: np.ndarray
    structure: np.ndarray
    starts: np.ndarray  # int64 (n + 1,)
    known: np.ndarray  # uint8 (n,)
    neff: np.ndarray  # float32 (n,)


class Comparison(NamedTuple):
    """Holds a query, and how it is scored against a template."""

    query: HHModel
    null_base: np.ndarray  # float32 (20,). The null model is this,
    null_share: float  # plus this much of the template's average
    structure_bits: np.ndarray  # float32 (4, STRUCTURE_CODES, STRUCTURE_CODES)
    structure_mode: int  # the option -ssm
    local: bool
    shift_bits: float
    correlation: float
    query_end_gap_bits: float
    template_end_gap_bits: float


class Steps(NamedTuple):
    """Holds a path from its first step to its last, as int32 arrays."""

    i: np.ndarray
    j: np.ndarray
    states: np.ndarray


@inline
def model_at(models: HHModels, n: int) -> HHModel:
    first, stop = models.starts[n], models.starts[n + 1]
    return HHModel(
        models.emissions[first:stop], models.transitions[first:stop], models.structure[first:stop], int(models.known[n])
    )


@inline
def length(model: HHModel) -> int:
    return len(model.emissions) - 2


@inline
def null_probability(comparison: Comparison, template: HHModel, a: int) -> float:
    return comparison.null_base[a] + f32(comparison.null_share) * template.emissions[0, a]


@inline
def _has(model: HHModel, kind: int) -> bool:
    return (model.known >> kind) & 1 != 0


@kernel
def best_pairing(comparison: Comparison, template: HHModel) -> int:
    """Returns the most telling kinds of secondary structure that the two have.

    Realignment and probabilities go by these.
    """
    query, mode = comparison.query, comparison.structure_mode
    if 1 <= mode <= 2 and _has(query, PREDICTED) and _has(template, OBSERVED):
        return PREDICTED_OBSERVED
    if 1 <= mode <= 2 and _has(query, OBSERVED) and _has(template, PREDICTED):
        return OBSERVED_PREDICTED
    return BOTH_PREDICTED if mode and _has(query, PREDICTED) and _has(template, PREDICTED) else NO_STRUCTURE


@kernel
def viterbi_pairing(comparison: Comparison, template: HHModel) -> int:
    """Returns the kinds of secondary structure that Viterbi compares.

    HH-suite 3.3 scores its Viterbi paths by two predictions or not at all, whatever else is known.
    """
    query = comparison.query
    if _has(query, OBSERVED) and not _has(template, OBSERVED):
        return NO_STRUCTURE
    is_scored = comparison.structure_mode and _has(query, PREDICTED) and _has(template, PREDICTED)
    return BOTH_PREDICTED if is_scored else NO_STRUCTURE


@inline
def structure_codes(pairing: int, query: HHModel, i: int, template: HHModel, j: int) -> tuple[int, int]:
    return (
        query.structure[i, OBSERVED if pairing == OBSERVED_PREDICTED else PREDICTED],
        template.structure[j, OBSERVED if pairing == PREDICTED_OBSERVED else PREDICTED],
    )


@inline
def half_odds(emissions: np.ndarray, columns: np.ndarray, first: int) -> Vector:
    """Returns half of the odds that a query column and each lane's template column emit the same amino acid.

    `columns` starts with a register for each amino acid, over the null model. The halves with `first` at 0 and 2 add up
    to the whole, in HH-suite's order.
    """
    return _every_fourth(emissions, columns, first) + _every_fourth(emissions, columns, first + 1)


@inline
def _every_fourth(emissions: np.ndarray, columns: np.ndarray, first: int) -> Vector:
    total = simd.splat_register(emissions[index(first)]) * simd.load_register(columns, first * LANES)
    for a in (first + 4, first + 8, first + 12, first + 16):
        total += simd.splat_register(emissions[index(a)]) * simd.load_register(columns, a * LANES)
    return total


@kernel
def score_steps(comparison: Comparison, template: HHModel, pairing: int, steps: Steps, bits: np.ndarray) -> None:
    """Fills float32 (2, at least steps): each pair's score for amino acids and for structure, and 0 for a gap."""
    query, null = comparison.query, simd.scratch(np.float32, 20)
    for a in range(20):
        null[a] = f32(1) / null_probability(comparison, template, a)
    for step in range(len(steps.states)):
        bits[0, step] = bits[1, step] = 0
        if steps.states[step] == PAIR:
            i, j = index(steps.i[step]), index(steps.j[step])
            odds = f32(0)
            for a in range(20):
                odds += query.emissions[i, a] * (template.emissions[j, a] * null[a])
            bits[0, step] = table_log2(odds)
            ours, theirs = structure_codes(pairing, query, i, template, j)
            bits[1, step] = comparison.structure_bits[pairing, ours, theirs]


@kernel
def summarize_steps(comparison: Comparison, bits: np.ndarray, count: int) -> tuple[float, float]:
    """Returns the bonus for runs of good columns and the total score for structure, given the bits of `score_steps`."""
    products = structure = f32(0)
    for distance in range(1, 5):
        for step in range(count - 1, distance - 1, -1):
            products += bits[0, step] * bits[0, step - distance]
    for step in range(count - 1, -1, -1):
        structure += bits[1, step]
    return f32(comparison.correlation) * products, structure


@kernel
def transition_bits(query: HHModel, template: HHModel, steps: Steps) -> float:
    """Returns what a path pays for its transitions."""
    q, t, total = query.transitions, template.transitions, 0.0
    for step in range(1, len(steps.states)):
        before, state = steps.states[step - 1], steps.states[step]
        i, j, opens = steps.i[step - 1], steps.j[step - 1], before == PAIR
        if state == PAIR:
            total += q[i, IM if before == QUERY_INSERT else DM if before == QUERY_DELETE else MM]
            total += t[j, IM if before == TEMPLATE_INSERT else DM if before == TEMPLATE_DELETE else MM]
        elif state == TEMPLATE_DELETE:
            total += t[j, MD if opens else DD]
        elif state == QUERY_DELETE:
            total += q[i, MD if opens else DD]
        elif state == QUERY_INSERT:
            total += q[i, MI if opens else II] + t[j, MM]
        else:
            total += t[j, MI if opens else II] + q[i, MM]
    return total


@inline
def last_steps(steps: Steps, first: int) -> Steps:
    """Returns the part of `steps` that a traceback has filled. A traceback fills its space from the end."""
    return Steps(steps.i[first:], steps.j[first:], steps.states[first:])


@kernel
def unfold_states(query_start: int, template_start: int, states: np.ndarray, steps: Steps) -> None:
    """Fills the start of `steps` with the path that has these states."""
    i, j = query_start - 1, template_start - 1
    for step in range(len(states)):
        i, j = i + MOVES_IN_QUERY[states[step]], j + MOVES_IN_TEMPLATE[states[step]]
        steps.i[step], steps.j[step], steps.states[step] = i, j, states[step]
