"""What the alignment formats share: lines that hold a piece of a row, and blocks of such lines."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from hmmer_mpi.formats.io.files import MAX_ALIGNMENT_CELLS
from hmmer_mpi.formats.records.alphabet import ILLEGAL, Alphabet

Piece = tuple[int, bytes, bytes]
"""A line's number, its label and its aligned text. The labels of annotation start with `#=`."""

MARKUP = b"#="
LINE_COLUMNS = 60  # in every format that Easel writes, but for Stockholm
CUT_SHORT = "Is the file cut short?"

_PRINTABLE = bytes(range(ord("!"), ord("~") + 1))
_UNNAMED_LABELS = {b"#=SS", b"#=SA"}  # SELEX has one under each row

_Item = TypeVar("_Item")


class Fault(Exception):
    """What is wrong with an alignment's text. Lines count from 0, from the start of that text."""

    def __init__(self, cause: str, line: int) -> None:
        super().__init__(cause, line)
        self.cause, self.line = cause, line


def paragraphs(lines: Iterable[tuple[int, bytes]]) -> Iterator[list[tuple[int, bytes]]]:
    """The runs of numbered lines between blank ones."""
    run: list[tuple[int, bytes]] = []
    for number, line in lines:
        if line.strip():
            run.append((number, line))
        elif run:
            yield run
            run = []
    if run:
        yield run


def mend_blocks(runs: Iterable[list[_Item]], label_of: Callable[[_Item], bytes]) -> list[list[_Item]]:
    """A blank line ends a block only if a label comes again. Runs of lines that bring only new labels are joined."""
    blocks: list[list[_Item]] = []
    labels: set[bytes] = set()  # of the last block, once they are needed
    for run in runs:
        if blocks and label_of(run[0]) != label_of(blocks[-1][0]):
            labels = labels or set(map(label_of, blocks[-1]))
            if labels.isdisjoint(more := set(map(label_of, run)) - _UNNAMED_LABELS):
                blocks[-1] += run
                labels |= more
                continue
        blocks.append(run)
        labels = set()
    return blocks


def piece_label(piece: Piece) -> bytes:
    return piece[1]


def split_row(number: int, line: bytes) -> Piece:
    """A line that has a name, blanks, and aligned text."""
    fields = line.split(None, 1)
    if len(fields) < 2:
        raise Fault(f"expected a name and its residues, but found only {quote(line)}. {CUT_SHORT}", number)
    return number, fields[0], fields[1].rstrip()


def join_blocks(blocks: Sequence[Sequence[Piece]], alphabet: Alphabet | None, *, markup: bool = False) -> np.ndarray:
    """The blocks side by side: uint8 (lines of a block, columns). All must have the same labels in order.

    In a format without `markup`, a label that starts with `#=` is a row's name like any other.
    """
    if not blocks:
        raise Fault("there are no rows", 0)
    labels = [label for _, label, _ in blocks[0]]
    parts = []
    for block in blocks:
        if block is not blocks[0]:
            _check_order(block, labels)
        check_characters(block, alphabet, markup=markup)
        check_widths([(number, label, len(text)) for number, label, text in block])
        parts.append(as_matrix([text for _, _, text in block]))
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def as_matrix(rows: Sequence[bytes]) -> np.ndarray:
    return np.frombuffer(bytearray().join(rows), np.uint8).reshape(len(rows), len(rows[0]))


def check_widths(widths: Sequence[tuple[int, bytes, int]], unit: str = "columns") -> None:
    """Takes each row's line, label and width, and blames the first that differs from most."""
    counts = [width for _, _, width in widths]
    if counts.count(counts[0]) == len(counts):
        return
    usual = Counter(counts).most_common(1)[0][0]
    number, label, width = next(row for row in widths if row[2] != usual)
    cause = f"{title(label)} has {width} {unit}, the others have {usual}"
    raise Fault(f"{cause}. {CUT_SHORT}" if width < usual else cause, number)


def check_characters(pieces: Sequence[Piece], alphabet: Alphabet | None, *, markup: bool = False) -> None:
    legal = legal_characters(alphabet)
    for number, label, text in pieces:
        allowed = _PRINTABLE if markup and label.startswith(MARKUP) else legal
        if illegal := text.translate(None, allowed):
            character = illegal.decode()[0]
            if alphabet and illegal[0] in _PRINTABLE:
                raise Fault(f"{character!r} in {title(label)} is not in the {alphabet.name} alphabet", number)
            raise Fault(f"{character!r} in {title(label)} cannot stand in an alignment's column", number)


@cache
def legal_characters(alphabet: Alphabet | None) -> bytes:
    return _PRINTABLE if alphabet is None else bytes(np.flatnonzero(alphabet.codes != ILLEGAL).tolist())


def check_size(rows: int, columns: int, line: int) -> None:
    """For the formats in which little text can stand for a large alignment."""
    if rows * columns > MAX_ALIGNMENT_CELLS:
        cause = f"{rows:,} rows of {columns:,} columns are more than the limit of {MAX_ALIGNMENT_CELLS:,} cells"
        raise Fault(cause, line)


def title(label: bytes) -> str:
    name = label.decode()[:100]
    return f"`{name}`" if label.startswith(MARKUP) else f"row {name}"


def quote(text: bytes) -> str:
    return repr(text.strip().decode(errors="replace")[:30])


def row_text(row: np.ndarray) -> str:
    return row.tobytes().decode("ascii")


def format_blocks(labels: Sequence[str], lines: Sequence[str], columns: int, gap: int = 1) -> str:
    """Labelled lines in blocks of so many columns, with `gap` blanks after the longest label."""
    margin = max(map(len, labels), default=0) + gap
    labelled = [(label.ljust(margin), line) for label, line in zip(labels, lines, strict=True)]
    return "\n".join([
        "".join([f"{label}{line[start : start + columns]}\n" for label, line in labelled])
        for start in range(0, len(lines[0]) if lines else 0, columns)
    ])  # fmt: skip


def wrap(text: str, columns: int = LINE_COLUMNS) -> str:
    return "".join([f"{text[start : start + columns]}\n" for start in range(0, len(text), columns)])


def _check_order(block: Sequence[Piece], labels: list[bytes]) -> None:
    for (number, label, _), expected in zip(block, labels, strict=False):
        if label != expected:
            raise Fault(f"expected {title(expected)}, as in the first block, but found {title(label)}", number)
    if len(block) < len(labels):
        raise Fault(f"the block ends without {title(labels[len(block)])}. {CUT_SHORT}", block[-1][0])
    if len(block) > len(labels):
        number, label, _ = block[len(labels)]
        raise Fault(f"the block goes on with {title(label)}, where the first block ended", number)
