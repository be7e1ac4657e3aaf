"""Rejects pressed profiles whose candidates all fail a filter, with no work in Python for any of them.

Of the profiles that SSV picks for one query, 19 in 20 end at the MSV, bias or Viterbi filter. Here their tables are
made in scratch space, straight from `.h3m`. A profile is left to the pipeline if a candidate survives, or if anything
about its bytes is unusual, since the pipeline's reader can tell what is damaged.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.bias import BiasModel, fill_bias_model
from hmmer_mpi.kernels.filters.cascade import SURVIVOR, FilterBlock, FilterModel, FilterThresholds, run_filters
from hmmer_mpi.kernels.filters.msv import ByteCosts, quantise_costs, stripe_bytes
from hmmer_mpi.kernels.filters.pressed_layout import VECTOR_BYTES, byte_vectors
from hmmer_mpi.kernels.filters.scores import CODES, Background, Scores, score_matches, score_moves
from hmmer_mpi.kernels.filters.viterbi import MOVES, NEVER, WordScores, stripe_words
from hmmer_mpi.kernels.filters.viterbi_gains import NODE_WORDS
from hmmer_mpi.kernels.io.pressed_tables import COMPOSITION_IN_TAIL, SUM_TOLERANCE
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import f32, f64, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES, WORD_LANES

_HEAD_BYTES = 16  # of a `.h3m` record: its magic number, flags, M and alphabet
_HAS_COMPOSITION = 1 << 14
_NUMBERS_BEFORE_COMPOSITION = 12  # six statistics, then six cutoffs


class PressedBytes(NamedTuple):
    """Holds a library's mapped files, and its index."""

    filters: np.ndarray
    models: np.ndarray
    rows: np.ndarray


class _Scratch(NamedTuple):
    """Holds bytes for the tables of the longest profile, and what `run_filters` needs."""

    match_nats: np.ndarray
    move_nats: np.ndarray
    costs: np.ndarray
    striped_costs: np.ndarray
    match_words: np.ndarray
    move_words: np.ndarray
    rows: tuple[np.ndarray, np.ndarray]
    trial: FilterBlock  # whose counts are taken over only if the profile is rejected
    candidates: np.ndarray
    survivors: np.ndarray


def reject_failures(
    library: PressedBytes,
    background: Background,
    first: int,
    numbers: np.ndarray,
    unit_thresholds: FilterThresholds,
    block: FilterBlock,
    gains: np.ndarray,
    wanted: np.ndarray,
) -> None:
    """Clears the rows of `wanted` among `numbers` in which no candidate survives, and counts their work in `block`.

    Row 0 of `gains` and `wanted` is the library's profile `first`. The thresholds are for location 0 and slope 1.
    """
    nodes, count = int(library.rows["M"][first + numbers].max()) + BYTE_LANES, wanted.shape[1]

    def table(purpose: str, node_bytes: int) -> np.ndarray:
        return borrowed(f"rejection's {purpose}", (nodes * node_bytes,), np.uint8)

    scratch = _Scratch(
        table("match scores", 4 * CODES),
        table("move scores", 4 * 8),
        table("costs", CODES),
        table("striped costs", CODES),
        table("match words", 2 * CODES),
        table("move words", 2 * MOVES),
        (table("MSV row", 1), table("Viterbi row", 2 * NODE_WORDS).view(np.int16)),
        block._replace(passed=np.empty_like(block.passed), stage_counts=np.empty_like(block.stage_counts)),
        np.empty(count, np.int64),
        np.empty(count, SURVIVOR),
    )
    _reject(library, background, first, numbers, unit_thresholds, block, gains, wanted, scratch)


@kernel
def _reject(
    library: PressedBytes,
    background: Background,
    first: int,
    numbers: np.ndarray,
    unit_thresholds: FilterThresholds,
    block: FilterBlock,
    gains: np.ndarray,
    wanted: np.ndarray,
    scratch: _Scratch,
) -> None:
    rows, trial = library.rows, scratch.trial
    for number in numbers:
        row, following = rows[first + number], first + number + 1
        end = rows[following].model_at if following < len(rows) else len(library.models)
        record = library.models[row.model_at : end]
        if not _is_usual(record, library.filters, row, background):
            continue
        count = 0
        for sequence in range(wanted.shape[1]):
            scratch.candidates[count] = sequence
            count += wanted[number, sequence]
        trial.passed[:] = 0
        trial.stage_counts[:] = 0
        thresholds = _thresholds(unit_thresholds, row)
        candidates = scratch.candidates[:count]
        if _all_fail(record, library.filters, row, background, thresholds, candidates, gains[number], scratch):
            wanted[number] = False
            _add(block.passed, trial.passed)
            _add(block.stage_counts, trial.stage_counts)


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
def _is_usual(record: np.ndarray, filters: np.ndarray, row: np.record, background: Background) -> bool:
    """Tells whether a `.h3m` record has the length, statistics and composition that `.h3f` has, and sums to one."""
    M, (Kp, K) = row.M, background.members.shape
    statistics_at = len(record) - 4 * (_NUMBERS_BEFORE_COMPOSITION + K)
    if statistics_at < _transitions_at(M, K) + 4 * 7 * (M + 1):
        return False
    head, tail_at = simd.array_at(record, 0, np.int32, (4,)), row.costs_at + Kp * byte_vectors(M) * VECTOR_BYTES
    return (
        head[1] & _HAS_COMPOSITION != 0
        and head[2] == M
        and _start_alike(record[statistics_at:], filters[tail_at:], 4 * len(row.calibration))
        and _start_alike(record[len(record) - 4 * K :], filters[tail_at + COMPOSITION_IN_TAIL :], 4 * K)
        and _rows_sum_to(simd.array_at(record, _HEAD_BYTES, np.float32, (M, K)), 1)
        and _rows_sum_to(simd.array_at(record, _transitions_at(M, K), np.float32, (M + 1, 7)), 3)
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
def _all_fail(
    record: np.ndarray,
    filters: np.ndarray,
    row: np.record,
    background: Background,
    thresholds: FilterThresholds,
    candidates: np.ndarray,
    gains: np.ndarray,
    scratch: _Scratch,
) -> bool:
    """Makes the profile's tables as `PreparedProfile` does, and filters. It is false if `.h3f` has other costs."""
    M, (Kp, K) = row.M, background.members.shape
    scores = Scores(
        simd.array_at(scratch.match_nats, 0, np.float32, (M + 1, CODES)),
        simd.array_at(scratch.move_nats, 0, np.float32, (M + 1, 8)),
    )
    _fill(scores.match, -np.inf)
    _fill(scores.moves, -np.inf)
    score_matches(simd.array_at(record, _HEAD_BYTES, np.float32, (M, K)), background, scores.match)
    score_moves(simd.array_at(record, _transitions_at(M, K), np.float32, (M + 1, 7)), scores.moves)

    by_node = simd.array_at(scratch.costs, 0, np.uint8, (M, CODES))
    bias, entry = quantise_costs(scores.match, by_node)
    stored = simd.array_at(filters, row.costs_at, np.uint8, (Kp, byte_vectors(M), VECTOR_BYTES))
    if bias != row.bias or entry != row.entry or not _costs_agree(by_node, stored):
        return False
    striped = simd.array_at(scratch.striped_costs, 0, np.uint8, (CODES, -(-M // BYTE_LANES), BYTE_LANES))
    _fill(striped, 255)
    stripe_bytes(by_node, striped)

    odds, composition = simd.scratch(np.float32, CODES), simd.array_at(record, len(record) - 4 * K, np.float32, (K,))
    stay, leave = fill_bias_model(M, composition, background, odds)

    Q = -(-M // WORD_LANES)
    match = simd.array_at(scratch.match_words, 0, np.int16, (CODES, Q, WORD_LANES))
    moves = simd.array_at(scratch.move_words, 0, np.int16, (Q, MOVES, WORD_LANES))
    across = simd.scratch(np.int16, WORD_LANES)
    _fill(match, NEVER)
    _fill(moves, NEVER)
    _fill(across, NEVER)
    words = WordScores(match, moves, across, stripe_words(scores, match, moves, across))

    model = FilterModel(ByteCosts(striped, bias, entry), BiasModel(odds, stay, leave), words, M)
    return (
        run_filters(model, thresholds, scratch.trial, candidates, gains, scratch.rows, scratch.survivors, None)[2] == 0
    )


@inline
def _fill(table: np.ndarray, value: float) -> None:
    cells = table.flat
    for i in range(table.size):
        cells[i] = value


@inline
def _costs_agree(by_node: np.ndarray, stored: np.ndarray) -> bool:
    Kp, Q, _ = stored.shape
    difference = 0
    for k in range(len(by_node)):
        lane, q = divmod(k, Q)
        for x in range(Kp):
            difference |= by_node[k, x] ^ stored[x, index(q), index(lane)]
    return difference == 0
