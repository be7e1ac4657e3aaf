"""Reads Stockholm alignments, and so Pfam's, which have a single block.

As in HMMER, the last of several `ID`, `AC`, `DE` or `AU` lines counts, and rows that `#=GS` lines name come first.
"""

import re
from functools import partial

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments import AlignmentFormat
from hmmer_mpi.formats.alignments.stockholm import format_stockholm
from hmmer_mpi.formats.alignments.text import (
    CUT_SHORT,
    MARKUP,
    Fault,
    Piece,
    check_size,
    join_blocks,
    mend_blocks,
    piece_label,
    quote,
    row_text,
    split_row,
    title,
)
from hmmer_mpi.formats.io.files import LARGEST_REAL
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.registry import Signature

# A header starts a record even where the `//` before it is lost, so that one fault spoils one alignment.
BOUNDARY = re.compile(rb"\n[ \t]*(?:(?P<end>//.*)|# STOCKHOLM \d)")
_NAME = re.compile(rb"\n[ \t]*#=GF[ \t]+ID[ \t]+(\S+)")
_NUMBER = re.compile(rb"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)[;,]?")  # Pfam ends cutoffs with `;`

_Line = tuple[int, bytes]


def parse_stockholm(text: bytes, alphabet: Alphabet | None) -> Alignment:
    try:
        return _parse(text[:-1].split(b"\n"), alphabet)
    except Fault as fault:
        if name := _NAME.search(text):
            raise Fault(f"in alignment {name[1].decode()}, {fault.cause}", fault.line) from None
        raise


def _parse(lines: list[bytes], alphabet: Alphabet | None) -> Alignment:
    if not lines[0].lstrip().startswith(b"# STOCKHOLM 1."):
        raise Fault(f"expected `# STOCKHOLM 1.0`, but found {quote(lines[0])}", 0)
    if not lines[-1].lstrip().startswith(b"//"):
        raise Fault(f"the closing `//` is missing. {CUT_SHORT}", len(lines) - 1)
    if rest := lines[-1].strip().lstrip(b"/"):
        raise Fault(f"{quote(rest)} follows the closing `//`. Is a line end missing?", len(lines) - 1)
    blocks, file_lines, row_lines, comments = _sort_lines(lines)
    matrix = join_blocks(blocks, alphabet, markup=True)
    line_of_row = _find_rows(blocks[0], row_lines)
    order = list(line_of_row.values())
    rows = matrix if order == list(range(len(matrix))) else matrix[order]
    alignment = Alignment([name.decode() for name in line_of_row], rows, comments=comments)
    for number, line in file_lines:
        _add_file_annotation(alignment, number, line)
    row_of_name = {name: row for row, name in enumerate(line_of_row)}
    _add_row_annotation(alignment, row_lines, row_of_name)
    if len(order) < len(matrix):
        _add_aligned_annotation(alignment, blocks[0], matrix, row_of_name)
    return alignment


def _sort_lines(lines: list[bytes]) -> tuple[list[list[Piece]], list[_Line], list[Piece], list[str]]:
    """The blocks, the GF lines, the GS lines (as number, row name and the rest), and the comments."""
    blocks: list[list[Piece]] = [[]]
    file_lines, row_lines, comments = [], [], []
    for number in range(1, len(lines) - 1):
        line = lines[number].lstrip()
        if not line:
            if blocks[-1]:
                blocks.append([])
        elif not line.startswith(b"#"):
            blocks[-1].append(split_row(number, line))
        elif line.startswith(b"#=GF"):
            file_lines.append((number, line))
        elif line.startswith(b"#=GS"):
            _, name, rest = _fields(number, line, 3, "#=GS NAME TAG TEXT")
            row_lines.append((number, name, rest))
        elif line.startswith((b"#=GC", b"#=GR")):
            shape = "#=GC TAG COLUMNS" if line.startswith(b"#=GC") else "#=GR NAME TAG COLUMNS"
            *label, text = _fields(number, line, shape.count(" ") + 1, shape)
            # A blank among the columns would break the line of a profile that it ends up in.
            blocks[-1].append((number, b" ".join(label), text.rstrip().replace(b" ", b".")))
        else:
            comments.append(line[1:].lstrip().decode())
    return mend_blocks(filter(None, blocks), piece_label), file_lines, row_lines, comments


def _fields(number: int, line: bytes, count: int, shape: str) -> list[bytes]:
    fields = line.split(None, count - 1)
    if len(fields) < count or len(fields[0]) != len("#=GF"):
        raise Fault(f"expected `{shape}`, but found {quote(line)}", number)
    return fields


def _find_rows(block: list[Piece], row_lines: list[Piece]) -> dict[bytes, int]:
    """Each row's place in a block. As in Easel, rows are in the order of their first mention, GS lines included."""
    places: dict[bytes, int] = {}
    mentions = [(number, name) for number, name, _ in row_lines]
    for place, (number, label, _) in enumerate(block):
        if places.setdefault(label, place) != place:
            raise Fault(f"{title(label)} comes twice in one block", number)
        if not label.startswith(MARKUP):
            mentions.append((number, label))
        elif label.startswith(b"#=GR"):
            mentions.append((number, label.split()[1]))
    if not mentions:
        raise Fault("there are no rows", 0)
    for number, name in mentions:
        if name not in places:
            raise Fault(f"the line annotates {title(name)}, but there is no such row", number)
    return {name: places[name] for _, name in sorted(mentions)}


def _add_file_annotation(alignment: Alignment, number: int, line: bytes) -> None:
    """As in Easel, the last of several ID, AC, DE, AU, GA, NC or TC lines counts."""
    tag, text = _tag_and_text(_fields(number, line, 2, "#=GF TAG TEXT")[1])
    if tag == "ID":
        alignment.name = _one_word(text, "#=GF ID", number).decode()
    elif tag == "AC":
        alignment.accession = _one_word(text, "#=GF AC", number).decode()
    elif tag == "DE":
        alignment.description = text.decode()
    elif tag == "AU":
        alignment.author = text.decode()
    elif tag not in ("GA", "NC", "TC"):
        alignment.file_annotation.append((tag, text.decode()))
    elif not (tag == "NC" and text.startswith(b"undefined")):  # as in old releases of Rfam
        words = text.split()[:2] or [b""]
        alignment.cutoffs[tag] = tuple(_number(word, f"#=GF {tag}", number) for word in words)


def _add_row_annotation(alignment: Alignment, row_lines: list[Piece], row_of_name: dict[bytes, int]) -> None:
    texts: dict[str, dict[int, list[str]]] = {}
    weights: dict[int, float] = {}
    for number, name, rest in row_lines:
        row, (tag, text) = row_of_name[name], _tag_and_text(rest)
        if row in (weights if tag == "WT" else texts.get(tag, ()) if tag in ("AC", "DE") else ()):
            raise Fault(f"{title(name)} has a second `#=GS {tag}` line", number)
        if tag == "WT":
            weights[row] = _number(_one_word(text, "#=GS WT", number), "#=GS WT", number)
            if weights[row] < 0:
                raise Fault(f"{title(name)} has a negative weight", number)
        else:
            text = _one_word(text, "#=GS AC", number) if tag == "AC" else text
            texts.setdefault(tag, {}).setdefault(row, []).append(text.decode())
    for tag, of_row in texts.items():
        check_size(len(alignment), len(texts) * 8, row_lines[0][0])  # a list takes 8 bytes a row
        alignment.row_annotation[tag] = ["\n".join(of_row.get(row, ())) for row in range(len(alignment))]
    if weights:
        for row, row_name in enumerate(alignment.names):
            if row not in weights:
                raise Fault(f"row {row_name} has no `#=GS WT` line, but other rows have one", row_lines[0][0])
        alignment.weights = np.array([weights[row] for row in range(len(alignment))])


def _add_aligned_annotation(
    alignment: Alignment, block: list[Piece], matrix: np.ndarray, row_of_name: dict[bytes, int]
) -> None:
    annotation = alignment.residue_annotation
    for (number, label, _), characters in zip(block, matrix, strict=True):
        if label.startswith(b"#=GC"):
            alignment.column_annotation[label.split()[1].decode()] = row_text(characters)
        elif label.startswith(b"#=GR"):
            _, name, tag = label.split()
            if tag.decode() not in annotation:
                check_size(len(alignment) * (len(annotation) + 1), alignment.column_count, number)
                annotation[tag.decode()] = np.zeros(alignment.rows.shape, np.uint8)
            annotation[tag.decode()][row_of_name[name]] = characters


def _tag_and_text(rest: bytes) -> tuple[str, bytes]:
    tag, *text = rest.split(None, 1)
    return tag.decode(), text[0] if text else b""


def _one_word(text: bytes, what: str, number: int) -> bytes:
    if len(words := text.split()) != 1:
        raise Fault(f"`{what}` takes one word, but has {quote(text)}", number)
    return words[0]


def _number(word: bytes, what: str, number: int) -> float:
    if not (match := _NUMBER.fullmatch(word)) or abs(value := float(match[1])) >= LARGEST_REAL:
        raise Fault(f"`{what}` takes a number, but has {quote(word)}", number)
    return value


FORMATS = [
    AlignmentFormat(
        name="stockholm",
        title="Stockholm",
        parse=parse_stockholm,
        write=partial(format_stockholm, one_block=False),
        signatures=[Signature(rb"(#.*\n\s*+)*?# STOCKHOLM", "a Stockholm alignment")],
        boundary=BOUNDARY,
    ),
    AlignmentFormat(
        name="pfam",
        title="Stockholm",
        parse=parse_stockholm,
        write=partial(format_stockholm, one_block=True),
        looks_like=["stockholm"],
        boundary=BOUNDARY,
    ),
]
