"""Turns text as people save it into UTF-8 with `\\n` line ends. Clean ASCII is only scanned.

It may be UTF-8, UTF-16, UTF-32 with a byte-order mark, or Windows-1252.
"""

import codecs
import re
from collections.abc import Iterator

from hmmer_mpi.formats.io.compression import DamagedStream

# Decoding with `surrogateescape` leaves these for the bytes that are not UTF-8.
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_FOREIGN_WORD = re.compile(rb"[\x80-\x9f\xa1-\xff]{4,}")  # Western text has no such runs of accents
_ENTRY_MARK = re.compile(rb"(?m)^\0(?=[>#\n])")
_END_MARKS = (b"\x1a", b"\0")  # of DOS, and of an entry from MMseqs2


def count_byte(text: bytes | memoryview, byte: bytes) -> int:
    """Returns `text.count(byte)`, but is several times faster."""
    import numpy as np  # A program that reads only raw bytes need not wait for it.

    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(byte)))


def survey(lines: bytes) -> tuple[int, bool]:
    """Returns the number of lines, and whether they are ASCII with no zero byte."""
    return count_byte(lines, b"\n"), lines.isascii() and b"\0" not in lines


def wide_encoding(head: bytes) -> str | None:
    """Returns the codec of a file that starts with `head`, if it is UTF-16 or UTF-32."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:8:2], head[1:8:2]
    if len(head) >= 8 and all(even) and not any(odd):
        return "utf-16-le"
    if len(head) >= 8 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def transcode(pieces: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for piece in pieces:
            yield decoder.decode(piece).encode()
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        raise DamagedStream(f"the {encoding.upper()} text is damaged ({error.reason})") from None


def unify_line_ends(pieces: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for piece in filter(None, pieces):
        if after_return:
            piece = piece.removeprefix(b"\n")
        after_return = piece.endswith(b"\r")
        yield piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in piece else piece


def whole_lines(pieces: Iterator[bytes], max_line_bytes: int, fragment_bytes: int | None = None) -> Iterator[bytes]:
    """Yields the same text, cut at line ends. The last line gets its `\\n` if it has none.

    With `fragment_bytes`, a longer line that may be a chromosome comes in fragments, which end in a letter.
    """
    unfinished: list[bytes] = []
    size, may_be_residues = 0, False
    for piece in pieces:
        if end := piece.rfind(b"\n") + 1:
            yield b"".join([*unfinished, memoryview(piece)[:end]])
            unfinished, size = [], 0
        unfinished.append(part := piece[end:])
        may_be_residues = (may_be_residues if size else part[:1].isalpha()) and b">" not in part
        size += len(part)
        if fragment_bytes and size > fragment_bytes and may_be_residues and part[-1:].isalpha():
            yield b"".join(unfinished)
            unfinished, size = [], 0
            continue
        if part.find(b"\0", 1, -1) >= 0:
            break  # the caller refuses this line, and the rest of it may be endless
        if size > max_line_bytes:
            raise DamagedStream(overlong_line(max_line_bytes))
    if last := without_end_mark(b"".join(unfinished)):
        yield last + b"\n"


def overlong_line(max_line_bytes: int) -> str:
    return f"the line is longer than the limit of {max_line_bytes:,} bytes"


def without_end_mark(last: bytes) -> bytes:
    """Takes the last bytes of a file."""
    return last[:-1] if last.endswith(_END_MARKS) and not last.endswith(b"\0\0") else last


def without_entry_marks(lines: bytes) -> bytes:
    """Removes the zero bytes that end entries.

    MMseqs2, and so ColabFold, ends each alignment with a zero byte, which stays where such files are joined.
    """
    return _ENTRY_MARK.sub(b"", lines)


def find_other_code_page(lines: bytes) -> int | None:
    """Returns the first line, from 0, that seems to be neither UTF-8 nor Windows-1252."""
    if _is_utf8(lines):
        return None
    words = _FOREIGN_WORD.finditer(lines)
    return next((lines.count(b"\n", 0, word.start()) for word in words if not _is_utf8(word[0])), None)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def as_utf8(lines: bytes) -> bytes:
    """Returns whole lines as UTF-8, with no byte-order marks, and with blanks for the no-break spaces of web pages.

    Each byte that is not UTF-8 is read as Windows-1252, since files from different sources get joined.
    """
    if lines.isascii():
        return lines
    text = _ESCAPED_BYTE.sub(_as_windows_1252, lines.decode(errors="surrogateescape"))
    return text.replace("\ufeff", "").replace("\xa0", " ").encode()


def _as_windows_1252(escaped: re.Match[str]) -> str:
    byte = escaped[0].encode(errors="surrogateescape")
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")  # the first leaves five bytes undefined
