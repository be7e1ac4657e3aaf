"""Takes Viterbi one template column further, for as many templates as a register has lanes.

The loops go along the query. A cell does not look back at its three neighbours. It works out the five ways that lead
on from it, while its own states are still in registers:

    (i, j) --> (i, j + 1)        TEMPLATE_DELETE and QUERY_INSERT, which wait in `ways`
      |    \\
      |     -> (i + 1, j + 1)    the best way into PAIR, which waits there too
      v
    (i + 1, j)                   QUERY_DELETE and TEMPLATE_INSERT, which stay in registers

So three vectors are kept for each row, not five, and all transitions are those of row i and column j. Each sum is
made in HH-suite's order, so the scores are the same to the last bit. Each cell leaves a byte for the traceback:

    bits 0-2   the state from which the best way leads into PAIR, or START
    bit s + 1  for each gap state s: whether the best way into it is from PAIR, and not from s itself

With n lanes in use a cell takes n bytes. All lanes are stored, and the next cell overwrites the spare ones.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.hh.codes import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.kernels.hh.comparing.pairs import (
    LANES,
    PAIR,
    PREDICTED,
    QUERY_DELETE,
    QUERY_INSERT,
    START,
    STRUCTURE_CODES,
    TEMPLATE_DELETE,
    TEMPLATE_INSERT,
    Comparison,
    HHModels,
    half_odds,
    length,
)
from hmmer_mpi.kernels.hh.math import FLOAT_MAX
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Row, Vector, f32, index, inline, kernel

NEVER = f32(-FLOAT_MAX)

# These number the vectors of `Column.vectors`. The odds of the 20 amino acids come first.
MOVES, NULL, EDGE, STRUCTURE = 20, 28, 48, 49
VECTORS = STRUCTURE + STRUCTURE_CODES
_ODDS_FLOATS = 20 * LANES

TRACE_CODES = np.array([[state, 2 << state] for state in range(TEMPLATE_INSERT + 1)], np.int32)
"""For each state, its code as the origin of PAIR, and its bit as a gap that was opened."""


class Column(NamedTuple):
    """Holds the column at which each lane stands. All arrays but the last are float32, with the lanes as last axis."""

    vectors: np.ndarray  # (VECTORS, LANES)
    ways: np.ndarray  # (Lq + 1, 3, LANES): into PAIR, TEMPLATE_DELETE and QUERY_INSERT
    pair_bits: np.ndarray  # (Lq + 1, LANES): what each pair of columns scores, and then its PAIR state
    closed: np.ndarray  # (Lq + 1, LANES): how many bands close each cell
    codes: np.ndarray  # TRACE_CODES. Were they constants, LLVM would narrow them, and pay to pack every comparison.


@inline
def vector(array: np.ndarray, number: int) -> Vector:
    return simd.load_register(array, number * LANES)


@inline
def _all(value: float) -> Vector:
    return simd.splat_register(f32(value))


@kernel
def gather(templates: HHModels, rows: np.ndarray, vectors: np.ndarray) -> None:
    """Brings one row of `templates` into each lane: its transitions, and its amino acids over the null model."""
    emissions, transitions = simd.scratch(np.int64, LANES), simd.scratch(np.int64, LANES)
    for lane in range(LANES):
        emissions[lane], transitions[lane] = 20 * rows[lane], 7 * rows[lane]
    for a in range(0, 20, 4):
        four = simd.gather_fours(templates.emissions, emissions, a)
        for k in range(4):
            simd.store(vectors, (a + k) * LANES, four[k] / vector(vectors, NULL + a + k))
    for kind in range(0, 8, 4):
        four = simd.gather_fours(templates.transitions, transitions, kind)
        for k in range(4):
            simd.store(vectors, (MOVES + kind + k) * LANES, four[k])


@kernel
def score_pairs(comparison: Comparison, column: Column, with_structure: bool) -> None:
    """Fills `pair_bits`.

    The sum over the amino acids is made in two halves, so that the odds of either stay in 16 registers. The logarithms
    have a loop of their own, so that the CPU has several under way.
    """
    query, bits, shift = comparison.query, column.pair_bits, _all(comparison.shift_bits)
    odds = simd.scratch(np.float32, _ODDS_FLOATS)  # no store can change a copy of its own, so it stays in registers
    for a in range(20):
        simd.store(odds, a * LANES, vector(column.vectors, a))
    for i in range(1, length(query) + 1):
        simd.store(bits, i * LANES, half_odds(query.emissions[index(i)], odds, 0))
    for i in range(1, length(query) + 1):
        simd.store(bits, i * LANES, vector(bits, i) + half_odds(query.emissions[index(i)], odds, 2))
    for i in range(1, length(query) + 1):
        score = _log2(vector(bits, i))
        if with_structure:
            score += vector(column.vectors, STRUCTURE + query.structure[index(i), PREDICTED])
        simd.store(bits, i * LANES, score + shift)


@inline
def _log2(x: Vector) -> Vector:
    """Returns log2 by the polynomial that HH-suite uses here, whose errors show in the scores."""
    m, exponent = simd.split_floats(x)
    slope = _all(-0.107254423828329604454) * m + _all(0.688243882994381274313)
    slope = (slope * m + _all(-1.75647175389045657003)) * m + _all(2.61761038894603480148)
    return slope * (m - _all(1)) + exponent


@kernel
def leave_edge(comparison: Comparison, t: np.ndarray, lane: int, column: Column) -> None:
    """Gives one lane the ways out of column 0, where only PAIR has a score. `t` has that column's transitions."""
    ways, floor, never = column.ways, _floor(comparison), NEVER
    t_mm, t_md, t_dd, entry = t[MM], t[MD], t[DD], never
    for i in range(len(ways)):
        q, pair = comparison.query.transitions[index(i)], f32(-i * f32(comparison.query_end_gap_bits))
        ways[index(i), 0, index(lane)], entry = entry, max(pair + q[MM] + t_mm, floor)
        ways[index(i), 1, index(lane)] = max(pair + t_md, never + t_dd)
        ways[index(i), 2, index(lane)] = max(pair + q[MI] + t_mm, never + q[II] + t_mm)


@kernel
def advance(comparison: Comparison, column: Column, has_closed_cells: bool, trace: np.ndarray, n: int) -> Vector:
    """Turns the ways into a column into the ways out of it. Returns the highest PAIR scores."""
    ways, q, t, codes = column.ways, comparison.query.transitions, _moves(column.vectors), _codes(column.codes)
    floor, never = _all(_floor(comparison)), _all(NEVER)
    peak, edge = never, (vector(column.vectors, EDGE), never, never, never, never)
    entry, _, _, q_delete, t_insert, _ = _ways_on(edge, q[0], t, floor, codes)
    for i in range(1, length(comparison.query) + 1):
        pair = vector(ways, 3 * i) + vector(column.pair_bits, i)
        t_delete, q_insert = vector(ways, 3 * i + 1), vector(ways, 3 * i + 2)
        if has_closed_cells:
            penalty = simd.where_greater(vector(column.closed, i), _all(0), never, _all(0))
            pair, t_delete, q_insert = pair + penalty, t_delete + penalty, q_insert + penalty
            q_delete, t_insert = q_delete + penalty, t_insert + penalty
        simd.store(ways, 3 * i * LANES, entry)
        states = pair, t_delete, q_insert, q_delete, t_insert
        entry, t_delete, q_insert, q_delete, t_insert, code = _ways_on(states, q[index(i)], t, floor, codes)
        simd.store(ways, (3 * i + 1) * LANES, t_delete)
        simd.store(ways, (3 * i + 2) * LANES, q_insert)
        simd.store(column.pair_bits, i * LANES, pair)
        simd.store_bytes(trace, i * n, code)
        peak = simd.maximum(pair, peak)
    return peak


@inline
def _ways_on(states: Row, q: np.ndarray, t: Row, floor: Vector, codes: Row) -> Row:
    """Returns the best way from a cell's five states into each of the five, and then its traceback code.

    `q` and `t` are the transitions of the cell's row and column.
    """
    pair, t_delete, q_insert, q_delete, t_insert = states
    q_mm = _all(q[MM])
    pair_on, insert_on = pair + q_mm, t_insert + q_mm
    entry, code = _best_of(floor, simd.splat_register(np.int32(START)), pair_on + t[MM], codes[PAIR])
    entry, code = _best_of(entry, code, t_delete + q_mm + t[DM], codes[TEMPLATE_DELETE])
    entry, code = _best_of(entry, code, q_insert + _all(q[IM]) + t[MM], codes[QUERY_INSERT])
    entry, code = _best_of(entry, code, q_delete + _all(q[DM]) + t[MM], codes[QUERY_DELETE])
    entry, code = _best_of(entry, code, insert_on + t[IM], codes[TEMPLATE_INSERT])
    t_delete, code = _gap(pair + t[MD], t_delete + t[DD], code, codes[TEMPLATE_DELETE])
    q_insert, code = _gap(pair + _all(q[MI]) + t[MM], q_insert + _all(q[II]) + t[MM], code, codes[QUERY_INSERT])
    q_delete, code = _gap(pair + _all(q[MD]), q_delete + _all(q[DD]), code, codes[QUERY_DELETE])
    t_insert, code = _gap(pair_on + t[MI], insert_on + t[II], code, codes[TEMPLATE_INSERT])
    return entry, t_delete, q_insert, q_delete, t_insert, code


@inline
def _floor(comparison: Comparison) -> float:
    """Returns the score with which a path may start anywhere."""
    return f32(0) if comparison.local else NEVER


@inline
def _moves(vectors: np.ndarray) -> Row:
    """Returns the seven transitions of a template column."""
    from_match = vector(vectors, MOVES + MM), vector(vectors, MOVES + MI), vector(vectors, MOVES + MD)
    from_insert = vector(vectors, MOVES + IM), vector(vectors, MOVES + II)
    return (*from_match, *from_insert, vector(vectors, MOVES + DM), vector(vectors, MOVES + DD))


@inline
def _codes(table: np.ndarray) -> Row:
    return _both(table[0]), _both(table[1]), _both(table[2]), _both(table[3]), _both(table[4]), _both(table[5])


@inline
def _both(codes: np.ndarray) -> Row:
    return simd.splat_register(codes[0]), simd.splat_register(codes[1])


@inline
def _best_of(best: Vector, origin: Vector, way: Vector, codes: Row) -> tuple[Vector, Vector]:
    return simd.maximum(way, best), simd.where_greater(way, best, codes[0], origin)


@inline
def _gap(opened: Vector, extended: Vector, code: Vector, codes: Row) -> tuple[Vector, Vector]:
    bit = simd.where_greater(opened, extended, codes[1], simd.splat_register(np.int32(0)))
    return simd.maximum(opened, extended), simd.wrapping_add(code, bit)


@kernel
def first_rows(pair_bits: np.ndarray, peak: Vector) -> Vector:
    """Returns the lowest i at which each lane has its peak, as floats."""
    rows, row = _all(1), _all(len(pair_bits) - 1)
    for i in range(len(pair_bits) - 1, 0, -1):
        rows, row = simd.where_greater(peak, vector(pair_bits, i), rows, row), row - _all(1)
    return rows
