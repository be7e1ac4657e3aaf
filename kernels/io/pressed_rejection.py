"""Rejects pressed profiles whose candidates all fail a filter, with no work in Python for any of them.

Of the profiles that SSV picks for one query, nearly all end at the MSV, bias, Viterbi or Forward filter. Here each
filter's tables are made in scratch space, and only if a candidate gets that far. A profile is left to the pipeline if a
candidate survives, or if anything about its bytes is unusual, since the pipeline's reader can tell what is damaged.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains import odds
from hmmer_mpi.kernels.domains.forward import SPECIALS, doubt_nats, forward_nats
from hmmer_mpi.kernels.filters.bias import BiasModel, fill_bias_model
from hmmer_mpi.kernels.filters.cascade import (
    SURVIVOR,
    Candidates,
    FilterBlock,
    FilterModel,
    FilterThresholds,
    UngappedModel,
    filter_by_msv_and_bias,
    filter_by_viterbi,
    set_viterbi_bars,
)
from hmmer_mpi.kernels.filters.msv import ByteCosts, quantise_costs, stripe_bytes
from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, byte_vectors
from hmmer_mpi.kernels.filters.scores import CODES, Background, Scores, score_matches, score_moves, to_bits
from hmmer_mpi.kernels.filters.stage_counts import FORWARD, count_comparison
from hmmer_mpi.kernels.filters.viterbi import MOVES, NEVER, WordScores, stripe_words
from hmmer_mpi.kernels.filters.viterbi_gains import NODE_WORDS
from hmmer_mpi.kernels.io.pressed_tables import COMPOSITION_IN_TAIL, SUM_TOLERANCE, unstripe_costs
from hmmer_mpi.kernels.runtime import clock, simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel
from hmmer_mpi.kernels.runtime.offsets import lengths_of
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, FLOAT_LANES, WORD_LANES

_HEAD_BYTES = 16  # of a `.h3m` record: its magic number, flags, M and alphabet
_HAS_COMPOSITION = 1 << 14
_NUMBERS_BEFORE_COMPOSITION = 12  # six statistics, then six cutoffs


class StoredProfiles(NamedTuple):
    """Holds a library's mapped files, and its index from the first profile of a range on."""

    filters: np.ndarray
    models: np.ndarray
    rows: np.ndarray
    background: Background


class _Scratch(NamedTuple):
    """Holds bytes for the tables of the longest profile, and what the filters need."""

    match_nats: np.ndarray
    move_nats: np.ndarray
    stored_costs: np.ndarray
    striped_costs: np.ndarray
    costs: np.ndarray
    match_table: np.ndarray  # Viterbi's, and then Forward's
    move_table: np.ndarray
    row: np.ndarray  # each filter's in turn
    bias_odds: np.ndarray
    specials: np.ndarray
    trial: FilterBlock  # whose counts are taken over only if the profile is rejected
    sequences: np.ndarray
    survivors: np.ndarray


def reject_failures(profiles: StoredProfiles, numbers: np.ndarray, candidates: Candidates) -> None:
    """Clears the rows of `wanted` among `numbers` in which no candidate survives, and counts their work in `block`."""
    nodes, block = int(profiles.rows["M"][numbers].max()) + BYTE_LANES, candidates.block
    lengths = lengths_of(block.offsets)

    def table(purpose: str, node_bytes: int) -> np.ndarray:
        return borrowed(f"rejection's {purpose}", (nodes * node_bytes,), np.uint8)

    scratch = _Scratch(
        table("match scores", 4 * CODES),
        table("move scores", 4 * 8),
        table("stored costs", CODES),
        table("striped costs", CODES),
        table("costs", CODES),
        table("match table", 4 * CODES),
        table("move table", 4 * odds.MOVES),
        table("row", max(2 * NODE_WORDS, 4 * odds.GROUP // FLOAT_LANES)),
        np.empty(CODES, np.float32),
        borrowed("rejection's specials", (int(lengths.max()) + 1, SPECIALS), np.float32),
        block._replace(passed=np.empty_like(block.passed), stage_counts=np.empty_like(block.stage_counts)),
        np.empty(len(lengths), np.int64),
        np.empty(len(lengths), SURVIVOR),
    )
    _reject(profiles, numbers, candidates, scratch)


@kernel
def _reject(profiles: StoredProfiles, numbers: np.ndarray, candidates: Candidates, scratch: _Scratch) -> None:
    rows, trial = profiles.rows, scratch.trial
    for number in numbers:
        end = rows[number + 1].model_at if number + 1 < len(rows) else len(profiles.models)
        record = profiles.models[rows[number].model_at : end]
        trial.passed[:] = 0
        trial.stage_counts[:] = 0
        if _matches_h3f(record, profiles, rows[number]) and _all_fail(record, profiles, number, candidates, scratch):
            candidates.wanted[number] = False
            _add(candidates.block.passed, trial.passed)
            _add(candidates.block.stage_counts, trial.stage_counts)


@inline
def _all_fail(record: np.ndarray, profiles: StoredProfiles, number: int, picked: Candidates, scratch: _Scratch) -> bool:
    """Makes the profile's tables as `PreparedProfile` does, and filters. `record` is its part of `.h3m`."""
    row, count = profiles.rows[number], 0
    for sequence in range(picked.wanted.shape[1]):
        scratch.sequences[count] = sequence
        count += picked.wanted[number, sequence]
    thresholds, trials = _thresholds(picked.unit_thresholds, row), scratch.survivors
    model = _ungapped_model(record, profiles, number, scratch)
    sequences, gains = scratch.sequences[:count], picked.gains[number]
    _, count = filter_by_msv_and_bias(model, thresholds, scratch.trial, sequences, gains, scratch.row, trials)
    if count == 0:
        return True
    scores = Scores(
        simd.array_at(scratch.match_nats, 0, np.float32, (row.M + 1, CODES)),
        simd.array_at(scratch.move_nats, 0, np.float32, (row.M + 1, 8)),
    )
    if not (_fill_scores(record, profiles.background, scores) and _costs_agree(scores, row, scratch)):
        return False
    count = _count_past_viterbi(model, scores, thresholds, trials[:count], scratch)
    forward_bits = f64(row.calibration[4]) + picked.unit_forward_bits / f64(row.calibration[5])
    return count == 0 or _all_fail_forward(scores, forward_bits, trials[:count], scratch)


@inline
def _add(totals: np.ndarray, counts: np.ndarray) -> None:
    for i in range(len(totals)):
        for j in range(totals.shape[1]):
            totals[i, j] += counts[i, j]


@inline
def _thresholds(unit: FilterThresholds, row: np.record) -> FilterThresholds:
    msv_mu, msv_slope = f64(row.calibration[0]), f64(row.calibration[1])
    return FilterThresholds(
        msv_mu + unit.msv_bits / msv_slope,
        msv_mu + unit.skip_viterbi_bits / msv_slope,
        f64(row.calibration[2]) + unit.viterbi_bits / f64(row.calibration[3]),
        unit.use_bias,
    )


@inline
def _transitions_at(M: int, K: int) -> int:
    return _HEAD_BYTES + 4 * K * (2 * M + 1)


@inline
def _matches_h3f(record: np.ndarray, profiles: StoredProfiles, row: np.record) -> bool:
    """Tells whether a `.h3m` record has the length, statistics and composition that `.h3f` has."""
    M, (Kp, K), filters = row.M, profiles.background.members.shape, profiles.filters
    statistics_at = len(record) - 4 * (_NUMBERS_BEFORE_COMPOSITION + K)
    if statistics_at < _transitions_at(M, K) + 4 * 7 * (M + 1):
        return False
    head, tail_at = simd.array_at(record, 0, np.int32, (4,)), row.costs_at + Kp * byte_vectors(M) * VECTOR_BYTES
    return (
        head[1] & _HAS_COMPOSITION != 0
        and head[2] == M
        and _start_alike(record[statistics_at:], filters[tail_at:], 4 * len(row.calibration))
        and _start_alike(record[len(record) - 4 * K :], filters[tail_at + COMPOSITION_IN_TAIL :], 4 * K)
    )


@inline
def _start_alike(a: np.ndarray, b: np.ndarray, size: int) -> bool:
    i = 0
    while i < size and a[i] == b[i]:
        i += 1
    return i == size


@inline
def _rows_sum_to(probabilities: np.ndarray, expected: int) -> bool:
    """A sum would not show that a tiny number has lost its sign, so that is checked too."""
    for k in range(len(probabilities)):
        total = least = f32(0)
        for x in range(probabilities.shape[1]):
            total, least = total + probabilities[k, x], min(least, probabilities[k, x])
        if least < 0 or not abs(total - expected) < SUM_TOLERANCE:
            return False
    return True


@inline
def _ungapped_model(record: np.ndarray, profiles: StoredProfiles, number: int, scratch: _Scratch) -> UngappedModel:
    """Returns the tables of the MSV and the bias filter. The costs are those of `.h3f`."""
    row, (Kp, K) = profiles.rows[number], profiles.background.members.shape
    stored = simd.array_at(scratch.stored_costs, 0, np.uint8, (row.M, CODES))
    striped = simd.array_at(scratch.striped_costs, 0, np.uint8, (CODES, -(-row.M // BYTE_LANES), BYTE_LANES))
    _fill(stored, 255)
    _fill(striped, 255)
    unstripe_costs(profiles.filters, profiles.rows[number : number + 1], Kp, stored)
    stripe_bytes(stored, striped)
    composition = simd.array_at(record, len(record) - 4 * K, np.float32, (K,))
    stay, leave = fill_bias_model(row.M, composition, profiles.background, scratch.bias_odds)
    return UngappedModel(ByteCosts(striped, row.bias, row.entry), BiasModel(scratch.bias_odds, stay, leave), row.M)


@inline
def _fill_scores(record: np.ndarray, background: Background, scores: Scores) -> bool:
    """Returns whether the probabilities add up to 1. If so, it fills in their scores."""
    M, K = len(scores.match) - 1, len(background.frequencies)
    match = simd.array_at(record, _HEAD_BYTES, np.float32, (M, K))
    transitions = simd.array_at(record, _transitions_at(M, K), np.float32, (M + 1, 7))
    if not (_rows_sum_to(match, 1) and _rows_sum_to(transitions, 3)):
        return False
    _fill(scores.match, -np.inf)
    _fill(scores.moves, -np.inf)
    score_matches(match, background, scores.match)
    score_moves(transitions, scores.moves)
    return True


@inline
def _costs_agree(scores: Scores, row: np.record, scratch: _Scratch) -> bool:
    """Tells whether the scores from `.h3m` give the costs that `_ungapped_model` has read."""
    bias, entry = quantise_costs(scores.match, simd.array_at(scratch.costs, 0, np.uint8, (row.M, CODES)))
    difference = np.uint8(0)
    for cell in range(row.M * CODES):
        difference = np.uint8(difference | scratch.costs[cell] ^ scratch.stored_costs[cell])
    return bias == row.bias and entry == row.entry and difference == 0


@inline
def _count_past_viterbi(
    model: UngappedModel, scores: Scores, thresholds: FilterThresholds, trials: np.ndarray, scratch: _Scratch
) -> int:
    Q = -(-model.M // WORD_LANES)
    match = simd.array_at(scratch.match_table, 0, np.int16, (CODES, Q, WORD_LANES))
    moves = simd.array_at(scratch.move_table, 0, np.int16, (Q, MOVES, WORD_LANES))
    across = simd.scratch(np.int16, WORD_LANES)
    _fill(match, NEVER)
    _fill(moves, NEVER)
    _fill(across, NEVER)
    words = WordScores(match, moves, across, stripe_words(scores, match, moves, across))
    set_viterbi_bars(words, thresholds, scratch.trial.offsets, trials)
    whole = FilterModel(model.costs, model.bias, words, model.M)
    rows = simd.array_at(scratch.row, 0, np.int16, (len(scratch.row) // 2,))
    return filter_by_viterbi(whole, thresholds, scratch.trial, trials, rows)


@inline
def _all_fail_forward(scores: Scores, bar_bits: float, trials: np.ndarray, scratch: _Scratch) -> bool:
    """Tells whether all the trials fall short by so much that the pipeline's order of sums would agree."""
    M, block = len(scores.match) - 1, scratch.trial
    Q = -(-M // FLOAT_LANES)
    tables = odds.Odds(
        simd.array_at(scratch.match_table, 0, np.float32, (CODES, Q, FLOAT_LANES)),
        simd.array_at(scratch.move_table, 0, np.float32, (Q, odds.MOVES, FLOAT_LANES)),
        f32(0),
    )
    _fill(tables.match, 0)
    _fill(tables.moves, 0)
    odds.stripe_odds(scores, tables)
    row, now = simd.array_at(scratch.row, 0, np.float32, (Q * odds.GROUP,)), clock.seconds()
    for trial in trials:
        residues = block.residues[block.offsets[trial.sequence] : block.offsets[trial.sequence + 1]]
        L = len(residues)
        nats = f32(forward_nats(tables, odds.multihit(L), residues, row, scratch.specials) + doubt_nats(L, Q))
        now = count_comparison(block.stage_counts, FORWARD, M * L, now)
        if not to_bits(nats - trial.null_nats) < bar_bits:
            return False
    return True


@inline
def _fill(table: np.ndarray, value: float) -> None:
    cells = table.flat
    for i in range(table.size):
        cells[i] = value
