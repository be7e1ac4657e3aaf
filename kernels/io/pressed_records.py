"""Presses a protein profile of the usual form in one call, from its text to its records in `.h3m`, `.h3f` and `.h3p`.

`pressed_writer.press_profile` gives the same bytes for any profile, but spends more time in Python than all this takes.
"""

from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.filters.scores import Background
from hmmer_mpi.kernels.io import usual_header as lines
from hmmer_mpi.kernels.io.hmm_parser import OK, NodeTable, scan_nodes
from hmmer_mpi.kernels.io.pressed_striping import fill_tables, scratch_bytes, table_sizes
from hmmer_mpi.kernels.io.pressed_tables import FILTER_MAGIC, HEAD_BYTES, REST_MAGIC, SCALARS_BYTES
from hmmer_mpi.kernels.io.usual_header import BLANK, NEWLINE, UsualHeader, has, whole_number
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import index, inline, kernel

_MODEL_MAGIC = 0xE8EDEDBA
_AMINO, _K = 3, 20
_LEAST_NODE_BYTES = 400  # of text. It keeps a false LENG from leading beyond the buffer.
_MOST_NODES = 100_000
_STATS_FLAG, _COMPOSITION_FLAG = 1 << 7, 1 << 14
_FLAG_BITS = (
    *((lines.DESC, 1), (lines.RF, 2), (lines.CS, 3), (lines.MAP, 8), (lines.ACC, 9)),
    *((lines.GA, 10), (lines.TC, 11), (lines.NC, 12), (lines.CKSUM, 15), (lines.CONS, 16), (lines.MM, 17)),
)
_ANNOTATIONS = (lines.CONS, lines.RF, lines.MM, lines.CS)  # in the order of the text

# Where a profile's own numbers go among the scalars that all profiles share.
_ENTRY_IN_SCALARS, _BIAS_IN_SCALARS, _BOUND_IN_SCALARS = 4, 12, 22


class SharedBytes(NamedTuple):
    """Holds the stretches of the records that are alike in all profiles, but for an entry cost, a bias and a bound."""

    byte_scalars: np.ndarray
    word_scalars: np.ndarray
    odds_scalars: np.ndarray
    rest_end: np.ndarray


class _Parsed(NamedTuple):
    text: np.ndarray
    header: UsualHeader
    nodes: NodeTable
    composition: np.ndarray  # the bytes of K floats, which are zeros if the profile has none


def press_text(
    text: bytes, background: Background, shared: SharedBytes
) -> tuple[str, str, bytes, bytearray, bytes] | None:
    """Returns the name, the accession and the three records, or None if anything about the text is unusual."""
    out = borrowed("pressed records", (5 * len(text) + (1 << 15),), np.uint8)
    model, filters, rest, end, *words = _press(np.frombuffer(text, np.uint8), background, shared, out)
    if not end:
        return None
    name, accession, data = text[words[0] : words[1]].decode(), text[words[2] : words[3]].decode(), out.data
    return name, accession, bytes(data[model:filters]), bytearray(data[filters:rest]), bytes(data[rest:end])


@kernel
def _press(text: np.ndarray, background: Background, shared: SharedBytes, out: np.ndarray) -> tuple[int, ...]:
    """Returns where the records start in `out` and where they end, then the spans of the name and the accession."""
    declined = 0, 0, 0, 0, 0, 0, 0, 0
    spans = simd.array_at(out, 0, np.int64, (lines.LINES, 2))
    header = UsualHeader(spans, simd.scratch(np.float32, 13))
    start = lines.read_header(text, header) if text[-1] == NEWLINE else 0
    if not start:
        return declined
    M, count = _number(text, header, lines.LENG), _number(text, header, lines.NSEQ)
    checksum = _number(text, header, lines.CKSUM) if has(header, lines.CKSUM) else 0
    if not (0 < M <= min((len(text) - start) // _LEAST_NODE_BYTES, _MOST_NODES) and 0 < count < 1 << 31):
        return declined

    # The probabilities are parsed into their places in the record. The composition lies before them, for a moment.
    columns_at, Kp = 8 * spans.size, len(background.members)
    scratch_at = columns_at + 8 * M
    model = scratch_at + scratch_bytes(M, Kp) + 4 * _K
    match_at, table_bytes = model + HEAD_BYTES - 4 * _K, 4 * _K * (M + 1)
    nodes = NodeTable(
        simd.array_at(out, match_at, np.float32, (M + 1, _K)),
        simd.array_at(out, match_at + table_bytes, np.float32, (M + 1, _K)),
        simd.array_at(out, match_at + 2 * table_bytes, np.float32, (M + 1, 7)),
        simd.array_at(out, columns_at, np.int32, (M if has(header, lines.MAP) else 0,)),
        simd.array_at(out, columns_at + 4 * M, np.uint8, (len(_ANNOTATIONS), M)),
    )
    nodes.match[0] = 0
    status, end, _, has_composition = scan_nodes(text[start:], nodes)
    if status != OK or lines.line_end(text, start + end) != len(text) - 1 or not 0 <= checksum < 1 << 32:
        return declined
    parsed = _Parsed(text, header, nodes, simd.scratch(np.uint8, 80))
    _put(parsed.composition, 0, out[match_at : match_at + 4 * _K])

    flags = _STATS_FLAG | _COMPOSITION_FLAG * has_composition
    for line, bit in _FLAG_BITS:
        flags |= has(header, line) << bit
    _put_integers(out, model, (_MODEL_MAGIC, flags, M, _AMINO))
    filters = _finish_model(out, match_at + 2 * table_bytes + 4 * nodes.transitions.size, parsed, count, checksum)
    if has_composition:
        filters = _put(out, filters, parsed.composition)
    rest, end = _put_tables(out, filters, parsed, background, shared, out[scratch_at:model])
    return (
        model,
        filters,
        rest,
        end,
        spans[lines.NAME, 0],
        spans[lines.NAME, 1],
        spans[lines.ACC, 0],
        spans[lines.ACC, 1],
    )


@inline
def _finish_model(out: np.ndarray, at: int, parsed: _Parsed, count: int, checksum: int) -> int:
    """Writes what lies between the transitions and the composition. Like all below, it returns where it has ended."""
    header, columns = parsed.header, parsed.nodes.columns
    for line in (lines.NAME, lines.ACC, lines.DESC):
        if has(header, line):
            at = _put_text(out, at, parsed, line, 1)
    for row in (1, 2, 0, 3):
        if has(header, _ANNOTATIONS[row]):
            at = _put_annotation(out, at, parsed, row)
    at = _put_commands(out, at, parsed.text, header.spans[lines.COM, 0], header.spans[lines.COM, 1])
    at = _put_reals(out, _put_integers(out, at, (count,)), header.reals[12:])
    at = _put_text(out, _put_integers(out, at, (-1,)), parsed, lines.DATE, 1)
    for k in range(len(columns) + 1 if len(columns) else 0):
        at = _put_integers(out, at, (columns[k - 1] if k else 0,))
    return _put_reals(out, _put_integers(out, at, (checksum,)), header.reals[:12])


@inline
def _put_tables(
    out: np.ndarray, at: int, parsed: _Parsed, background: Background, shared: SharedBytes, scratch: np.ndarray
) -> tuple[int, int]:
    """Writes the records of `.h3f` and `.h3p`, and returns the end of each."""
    nodes, reals, M = parsed.nodes, parsed.header.reals, len(parsed.nodes.match) - 1
    ssv_bytes, msv_bytes, word_bytes, odds_bytes = table_sizes(M, len(background.members))
    at = _put_text(out, _put_integers(out, at, (FILTER_MAGIC, M, _AMINO)), parsed, lines.NAME, 0)
    costs = _put(out, at, shared.byte_scalars)
    at = _put_integers(out, _put_reals(out, costs + ssv_bytes + msv_bytes, reals[:6]), (0, 0, 0, 0, 0, 0))
    rest = _put_integers(out, _put(out, at, parsed.composition), (FILTER_MAGIC,))

    words = _put_integers(out, rest, (REST_MAGIC, M, _AMINO))
    for line in (lines.NAME, lines.ACC, lines.DESC):
        words = _put_text(out, words, parsed, line, 0)
    for row in (1, 2, 3, 0):
        words = _put_annotation(out, words, parsed, row)
    odds = _put(out, words + word_bytes, shared.word_scalars)
    at = _put_reals(out, _put(out, odds + odds_bytes, shared.odds_scalars), reals[6:12])

    tables = out[costs:], out[words:], out[odds:]
    bias, entry, bound = fill_tables(nodes.match, nodes.transitions, background, scratch, tables)
    out[costs - SCALARS_BYTES + _ENTRY_IN_SCALARS], out[costs - SCALARS_BYTES + _BIAS_IN_SCALARS] = entry, bias
    simd.array_at(out, words + word_bytes + _BOUND_IN_SCALARS, np.int16, (1,))[0] = bound
    return rest, _put(out, at, shared.rest_end)


@inline
def _number(text: np.ndarray, header: UsualHeader, line: int) -> int:
    return whole_number(text, header.spans[line, 0], header.spans[line, 1])


@kernel
def _put(out: np.ndarray, at: int, data: np.ndarray) -> int:
    for i in range(len(data)):
        out[index(at + i)] = data[i]
    return at + len(data)


@inline
def _put_integers(out: np.ndarray, at: int, values: tuple[int, ...]) -> int:
    for value in values:
        simd.array_at(out, at, np.int32, (1,))[0] = value
        at += 4
    return at


@inline
def _put_reals(out: np.ndarray, at: int, reals: np.ndarray) -> int:
    for value in reals:
        simd.array_at(out, at, np.float32, (1,))[0] = value
        at += 4
    return at


@kernel
def _put_text(out: np.ndarray, at: int, parsed: _Parsed, line: int, counted_zeros: int) -> int:
    """Writes the length of a line's value, and if it has one, the value and a zero, which only `.h3m` counts."""
    text = parsed.text[parsed.header.spans[line, 0] : parsed.header.spans[line, 1]]
    if not len(text):
        return _put_integers(out, at, (0,))
    at = _put(out, _put_integers(out, at, (len(text) + counted_zeros,)), text)
    out[at] = 0
    return at + 1


@kernel
def _put_annotation(out: np.ndarray, at: int, parsed: _Parsed, row: int) -> int:
    """Writes M + 2 bytes, which are all zero if the profile lacks that annotation."""
    letters = parsed.nodes.annotations[row]
    out[at : at + len(letters) + 2] = 0
    if has(parsed.header, _ANNOTATIONS[row]):
        out[at] = BLANK
        _put(out, at + 1, letters)
    return at + len(letters) + 2


@inline
def _put_commands(out: np.ndarray, at: int, text: np.ndarray, start: int, stop: int) -> int:
    """Writes the commands of the COM lines between `start` and `stop` as one text, with a line for each."""
    end = at + 4
    while start < stop:
        following = lines.line_end(text, start) + 1
        end, start = _put(out, end, text[lines.command_start(text, start) : following]), following
    out[end - 1] = 0
    _put_integers(out, at, (end - at - 4,))
    return end
