"""Reads the table of nodes of a HMMER3 text profile.

    [COMPO  K numbers]
            K insert emissions        node 0
            7 transitions
     k      K match emissions, the alignment column, and one character for each annotation
            K insert emissions        nodes 1..M
            7 transitions
    //

A number is the negative natural logarithm of a probability, and `*` stands for probability 0.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES

OK, TOO_FEW_FIELDS, TOO_MANY_FIELDS, NOT_A_NUMBER, ABOVE_ONE = range(5)
WRONG_NODE, BAD_COLUMN, BAD_ANNOTATION, TOO_FEW_NODES, TOO_MANY_NODES = range(5, 10)

_NEWLINE, _BLANK, _HASH, _STAR, _PLUS, _MINUS, _POINT, _SLASH, _ZERO, _NINE, _C, _E = b"\n #*+-./09Ce"
_LOWER_CASE = 32
_PATTERN = int.from_bytes(b" 0.00000", "little")
_NOT_DIGITS = ~0x0F0F0F0F0F000F00
_SIXES = 0x0606060606000600
_LARGEST_EXACT = 10**17
_EXP_DOUBT = 2.0**-32  # more than the relative errors of `_series_exp` and of the C library before it rounds
ROUNDING = 1e-4  # how far above 1 a probability may be


class NodeTable(NamedTuple):
    """Holds a profile's nodes.

    Row k of the first three arrays is node k, and row 0 of `match` holds the composition, as the file has it.
    """

    match: np.ndarray  # float32 (M + 1, K)
    insert: np.ndarray  # float32 (M + 1, K)
    transitions: np.ndarray  # float32 (M + 1, 7)
    columns: np.ndarray  # int32 (M,), or (0,) if the profile has no map
    annotations: np.ndarray  # uint8 (2 to 4, M)


@inline
def _at(text: np.ndarray, i: int) -> int:
    return np.int64(text[np.uint64(i)])  # type: ignore[return-value]


@inline
def _word(text: np.ndarray, i: int) -> int:
    """Returns the eight bytes from `i` on."""
    return simd.array_at(text, i, np.int64, (1,))[0]


@inline
def _skip_blanks(text: np.ndarray, i: int) -> int:
    while _at(text, i) <= _BLANK and _at(text, i) != _NEWLINE:
        i += 1
    return i


@inline
def _skip_field(text: np.ndarray, i: int) -> int:
    while _at(text, i) > _BLANK:
        i += 1
    return i


@inline
def _next_row(text: np.ndarray, i: int) -> int:
    """Finds the first field from `i` on that is not in a comment, or else the last newline."""
    while i < len(text) - 1 and (_at(text, i) <= _BLANK or _at(text, i) == _HASH):
        if _at(text, i) == _HASH:
            while _at(text, i) != _NEWLINE:
                i += 1
        else:
            i += 1
    return i


@inline
def _end_row(text: np.ndarray, i: int) -> tuple[int, int]:
    i = _skip_blanks(text, i)
    if text[i] != _NEWLINE and text[i] != _HASH:
        return TOO_MANY_FIELDS, i
    return OK, _next_row(text, i)


@inline
def _integer(text: np.ndarray, i: int) -> int:
    """Returns the value of the field at `i`, or -1 if it is not a natural number below a billion."""
    value, start = 0, i
    while _ZERO <= text[i] <= _NINE and i < start + 9:
        value = 10 * value + _at(text, i) - _ZERO
        i += 1
    return value if i > start and text[i] <= _BLANK else -1


@kernel
def _any_number(text: np.ndarray, i: int) -> float:
    """Returns the value of the field at `i`, or NaN."""
    if text[i] == _STAR:
        return math.inf if text[i + 1] <= _BLANK else math.nan
    sign = -1.0 if text[i] == _MINUS else 1.0
    i += text[i] == _MINUS or text[i] == _PLUS
    mantissa = digits = exponent = 0
    after_point = False
    while _ZERO <= text[i] <= _NINE or (text[i] == _POINT and not after_point):
        if text[i] == _POINT:
            after_point = True
        elif mantissa < _LARGEST_EXACT:
            mantissa = 10 * mantissa + _at(text, i) - _ZERO
            digits += 1
            exponent -= after_point
        else:
            exponent += not after_point
        i += 1
    if text[i] | _LOWER_CASE == _E:
        negative = text[i + 1] == _MINUS
        power = _integer(text, i + 1 + (negative or text[i + 1] == _PLUS))
        if power < 0:
            return math.nan
        exponent += -power if negative else power
    elif text[i] > _BLANK:
        return math.nan
    if digits == 0:
        return math.nan
    scale = math.pow(10.0, float(min(abs(exponent), 300)))
    return sign * (mantissa / scale if exponent < 0 else mantissa * scale)


@inline
def _usual_number(text: np.ndarray, i: int) -> int:
    """Returns 100,000 times the value of a field of the form `  1.23456` at `i`, or -1 for any other.

    Its last eight bytes are taken as one word, first byte lowest. Less the pattern ` 0.00000`, each
    byte is a digit's value, which 6 more leaves below 16. Neighbours then merge: by tens, by hundreds.
    """
    if i + 9 >= len(text):
        return -1
    word = _word(text, i + 1) ^ _PATTERN
    if (word & _NOT_DIGITS) | ((word + _SIXES) & _NOT_DIGITS):
        return -1
    if _at(text, i) != _BLANK or _at(text, i + 9) > _BLANK:
        return -1
    word = (word & ~0xFF00) | (word & 0xFF00) << 8  # the units take the place of the point
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF
    return (word & 0xFFFF) * 10_000 + (word >> 32)


@inline
def _probabilities(text: np.ndarray, i: int, row: np.ndarray) -> tuple[int, int]:
    """Fills `row` from the next fields of the line. Like HMMER, it rounds to float32 before `exp`.

    A field of the usual form is left as a negative logarithm, for `_exponentiate` to take many at once.
    """
    i = _skip_blanks(text, i)
    if i >= 2 and text[i - 1] == _BLANK and text[i - 2] == _BLANK:
        i -= 2  # back to where the usual form starts
    for x in range(len(row)):
        scaled = _usual_number(text, i)
        if scaled >= 0:
            row[x] = scaled / -1e5 if scaled else 1.0
            i += 9
        else:
            i = _skip_blanks(text, i)
            if text[i] == _NEWLINE:
                return TOO_FEW_FIELDS, i
            value = _any_number(text, i)
            if not value >= -ROUNDING:
                return NOT_A_NUMBER if math.isnan(value) else ABOVE_ONE, i
            row[x] = math.exp(f32(-value))
            i = _skip_field(text, i)
    return OK, i


@inline
def _series_exp(x: float) -> float:
    """Returns exp(x) for x from -10 to 0, within 2**-38 of its size, as the 32nd power of a Taylor series."""
    r = x * (1 / 32)
    high = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800))))
    y = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * high)))))
    for _ in range(5):
        y *= y
    return y


@kernel
def _exponentiate(table: np.ndarray) -> None:
    """Replaces each negative number by the C library's `expf` of it, which is called only where rounding is close."""
    cells = table.flat
    for i in range(table.size):
        y = _series_exp(f64(cells[i]))
        is_settled = (cells[i] < 0) & (f32(y * (1 - _EXP_DOUBT)) == f32(y * (1 + _EXP_DOUBT)))
        cells[i] = f32(y) if is_settled else cells[i]
    zero = simd.splat(f32(0))
    for start in range(0, table.size, FLOAT_LANES):
        stop = start + FLOAT_LANES
        if stop > table.size or simd.any_greater(zero, simd.load(table, start)):
            for i in range(start, min(stop, table.size)):
                if cells[i] < 0:
                    cells[i] = math.exp(cells[i])


@inline
def _plain_row(text: np.ndarray, i: int, row: np.ndarray) -> tuple[int, int]:
    if text[i] == _SLASH:
        return TOO_FEW_NODES, i
    status, i = _probabilities(text, i, row)
    return _end_row(text, i) if status == OK else (status, i)


@inline
def _match_row(text: np.ndarray, i: int, k: int, table: NodeTable) -> tuple[int, int]:
    if _integer(text, i) != k:
        return TOO_FEW_NODES if text[i] == _SLASH else WRONG_NODE, i
    status, i = _probabilities(text, _skip_field(text, i), table.match[k])
    if status != OK:
        return status, i
    for field in range(-1, len(table.annotations)):
        i = _skip_blanks(text, i)
        if text[i] == _NEWLINE:
            return TOO_FEW_FIELDS, i
        if field >= 0:
            if text[i] > 126 or text[i + 1] > _BLANK:
                return BAD_ANNOTATION, i
            table.annotations[field, k - 1] = text[i]
        elif len(table.columns):
            table.columns[k - 1] = _integer(text, i)
            if table.columns[k - 1] < 0:
                return BAD_COLUMN, i
        i = _skip_field(text, i)
    return _end_row(text, i)


@inline
def _repeats(text: np.ndarray, i: int, earlier: int, size: int) -> bool:
    """Returns whether the `size` bytes at `earlier` come again at `i`, with a field after them."""
    if i + size >= len(text):
        return False
    difference = 0
    for j in range(0, size, 8):  # a row has at least four fields, so its last word starts within it
        at = min(j, size - 8)
        difference |= _word(text, i + at) ^ _word(text, earlier + at)
    return difference == 0 and text[i + size] > _BLANK and text[i + size] != _HASH


@kernel
def scan_nodes(text: np.ndarray, table: NodeTable) -> tuple[int, int, int, bool]:
    """Fills `table`. `text` must end with a newline, which is what stops every inner loop.

    Returns the status, the position and the node of the fault, and whether there is a composition.
    """
    status, i = OK, _next_row(text, 0)
    insert_start = insert_size = 0
    has_composition = text[i] == _C
    if has_composition:
        status, i = _plain_row(text, _skip_field(text, i), table.match[0])
    for k in range(len(table.match)):
        if status == OK and k > 0:
            status, i = _match_row(text, i, k, table)
        if status == OK and k > 0 and _repeats(text, i, insert_start, insert_size):
            for x in range(table.insert.shape[1]):  # nearly all nodes of a profile have the same row
                table.insert[k, x] = table.insert[k - 1, x]
            i += insert_size
        elif status == OK:
            insert_start = i
            status, i = _plain_row(text, i, table.insert[k])
            insert_size = i - insert_start
            _exponentiate(table.insert[k : k + 1])
        if status == OK:
            status, i = _plain_row(text, i, table.transitions[k])
        if status != OK:
            return status, i, k, has_composition
    _exponentiate(table.match[0 if has_composition else 1 :])
    _exponentiate(table.transitions)
    return OK if text[i] == _SLASH else TOO_MANY_NODES, i, len(table.match) - 1, has_composition
