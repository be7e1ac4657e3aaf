"""Writes FASTA records, and the titles of open reading frames.

Text is copied a vector at a time, even where less is wanted, and the next store covers the rest. So each output needs
SPARE_BYTES beyond its end.
"""

import numpy as np

from hmmer_mpi.kernels.io.fasta_parser import FieldBuffer
from hmmer_mpi.kernels.runtime import simd
from hmmer_mpi.kernels.runtime.jit import Vector, index, inline, kernel
from hmmer_mpi.kernels.runtime.target import BYTE_LANES

LINE = 60  # letters
SPARE_BYTES = 64
LONGEST_ORF_NAME = 24
LONGEST_ORF_PLACE = 104  # of a description, without the contig's own name and description

_NEWLINE, _BLANK, _ZERO, _HEADER_MARK = b"\n 0>"
_ORF, _SOURCE, _COORDS, _DOTS, _LENGTH, _FRAME, _DESC = (
    np.frombuffer(word, np.uint8)
    for word in (b"orf", b"source=", b" coords=", b"..", b" length=", b" frame=", b" desc=")
)


@inline
def _put(out: np.ndarray, at: int, text: np.ndarray) -> int:
    for i in range(len(text)):
        out[index(at + i)] = text[i]
    return at + len(text)


@inline
def _put_number(out: np.ndarray, at: int, number: int) -> int:
    stop, limit = at + 1, 10
    while number >= limit:
        stop, limit = stop + 1, limit * 10
    rest = index(number)
    for place in range(stop - 1, at - 1, -1):
        out[index(place)] = index(_ZERO) + rest % index(10)
        rest //= index(10)
    return stop


@inline
def _put_item(out: np.ndarray, at: int, field: FieldBuffer, i: int) -> int:
    start, stop = field.offsets[i], field.offsets[i + 1]
    if stop + BYTE_LANES > len(field.data):
        return _put(out, at, field.data[start:stop])
    for place in range(start, stop, BYTE_LANES):
        simd.store(out, at + place - start, simd.load(field.data, place))
    return at + stop - start


@inline
def _spell(codes: Vector, letters: np.ndarray) -> Vector:
    """Looks up codes below 128, in sixteen entries of the table at a time."""
    spelled = simd.look_up(simd.load(letters, 0), codes)
    for first in range(16, 128, 16):
        if first == 32 and not simd.any_greater(codes, simd.splat(np.uint8(31))):
            break  # only verbatim text has higher codes
        later = simd.look_up(simd.load(letters, first), codes)
        spelled = simd.where_greater(codes, simd.splat(np.uint8(first - 1)), later, spelled)
    return spelled


@inline
def _put_unless_empty(out: np.ndarray, at: int, field: FieldBuffer, i: int) -> int:
    out[at] = _BLANK
    return _put_item(out, at + 1, field, i) if field.offsets[i] < field.offsets[i + 1] else at


@kernel
def print_fasta(
    residues: FieldBuffer,
    names: FieldBuffer,
    accessions: FieldBuffer,
    descriptions: FieldBuffer,
    letters: np.ndarray,
    out: np.ndarray,
) -> int:
    """Writes every sequence, and returns the size of the text. `letters` has each code's byte: uint8 (256,)."""
    at, codes, is_spelled = 0, residues.data, True
    for code in range(128):
        is_spelled &= letters[code] == code
    for record in range(len(names.offsets) - 1):
        out[at] = _HEADER_MARK
        at = _put_item(out, at + 1, names, record)
        at = _put_unless_empty(out, at, accessions, record)
        at = _put_unless_empty(out, at, descriptions, record)
        out[at] = _NEWLINE
        at += 1
        start, stop = residues.offsets[record], residues.offsets[record + 1]
        while start < stop:
            count = min(LINE, stop - start)
            if start + SPARE_BYTES <= len(codes):
                for i in range(0, LINE, BYTE_LANES):
                    vector = simd.load(codes, start + i)
                    simd.store(out, at + i, vector if is_spelled else _spell(vector, letters))
            else:
                for i in range(count):
                    out[at + i] = letters[codes[start + i]]
            out[index(at + count)] = _NEWLINE
            at, start = at + count + 1, start + count
    return at


@kernel
def label_orfs(
    orfs: np.ndarray,
    first_number: int,
    contig_starts: np.ndarray,
    contig_names: FieldBuffer,
    contig_descriptions: FieldBuffer,
    names: FieldBuffer,
    descriptions: FieldBuffer,
) -> None:
    """Writes the name and the description that `OrfPlace.label` gives each of many `reading_frames.ORF`."""
    names.offsets[0] = descriptions.offsets[0] = 0
    out = descriptions.data
    for i in range(len(orfs)):
        contig, length, frame = orfs[i]["contig"], orfs[i]["length"], orfs[i]["frame"] + 1
        first = orfs[i]["at"] - contig_starts[contig] + 1
        last = first + (3 * length - 1) * (1 if frame <= 3 else -1)
        names.offsets[i + 1] = _put_number(names.data, _put(names.data, names.offsets[i], _ORF), first_number + i)
        at = _put_item(out, _put(out, descriptions.offsets[i], _SOURCE), contig_names, contig)
        at = _put_number(out, _put(out, at, _COORDS), first)
        at = _put_number(out, _put(out, at, _DOTS), last)
        at = _put_number(out, _put(out, at, _LENGTH), length)
        at = _put_number(out, _put(out, at, _FRAME), frame)
        descriptions.offsets[i + 1] = _put_item(out, _put(out, at, _DESC), contig_descriptions, contig)
