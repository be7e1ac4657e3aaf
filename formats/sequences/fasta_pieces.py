"""Cuts FASTA into pieces of whole records, which workers parse apart from each other.

A piece does not know how many sequences and lines come before it. So it counts its own from zero, and whoever has the
summaries of all pieces adds them up.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmer_mpi.address_space import keep_freed_memory
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io import text as plain_text
from hmmer_mpi.formats.io.byte_ranges import ByteRange
from hmmer_mpi.formats.io.compression import DamagedStream
from hmmer_mpi.formats.io.files import MAX_LINE_BYTES, MAX_SEQUENCE_BYTES, Chunk, InputFile, warn_of_code_page
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences import fasta
from hmmer_mpi.kernels.io.fasta_parser import survey_text

_KEPT_BYTES = 16 << 20  # more than the text of any usual range


class FaultInRange(InputError):
    """Reports bad input whose line is not known. Reading the file from its start gives the whole message."""


class Summary(NamedTuple):
    """Holds what a piece adds to the warnings about its file. Lines count from 0, at the start of the piece."""

    line_count: int
    dropped: int  # gaps and stray digits
    dropped_line: int
    garbled_line: int | None = None  # the first that seems to be in another code page


class FastaText(NamedTuple):
    """Holds records that were cut from a stream, whose reader has cleaned the text and counted its lines."""

    text: np.ndarray  # uint8
    first_line: int

    def read(self) -> np.ndarray:
        return self.text

    def parse(self, alphabet: Alphabet, source: str, to_keep: bool = True) -> tuple[SequenceBlock, Summary]:
        line_count, marks, _ = survey_text(self.text)
        block, dropped, line = fasta.parse_records(self.text, marks, alphabet, source, self.first_line, to_keep=to_keep)
        return block, Summary(line_count, dropped, line - self.first_line)


class FastaRange(NamedTuple):
    """Stands for the records that follow a line end within a range of bytes. The last may reach far beyond it."""

    place: ByteRange

    def read(self) -> np.ndarray:
        """Returns the records as they were saved. A rank that does not see the file is sent just these bytes."""
        try:
            return self.place.file.read_nearest(partial(_read_records, self.place))
        except DamagedStream as damage:
            raise FaultInRange(self.place.file.path, str(damage)) from None

    def parse(self, alphabet: Alphabet, source: str, to_keep: bool = True) -> tuple[SequenceBlock, Summary]:
        keep_freed_memory(_KEPT_BYTES)
        text = self.read()
        line_count, marks, odd_bytes = survey_text(text)
        skipped_lines, garbled_line = 0, None
        try:
            if len(text) and (odd_bytes or text[0] != ord(">") or text[-1] != ord("\n")):
                lines, garbled_line = _clean(text.tobytes())
                start = fasta.skip_comments(lines)
                line_count, skipped_lines = plain_text.count_byte(lines, b"\n"), lines.count(b"\n", 0, start)
                text = np.frombuffer(lines, np.uint8)[start:]
            block, dropped, line = fasta.parse_records(text, marks, alphabet, source, skipped_lines, to_keep=to_keep)
        except (DamagedStream, InputError) as error:
            raise FaultInRange(source, getattr(error, "cause", str(error))) from None
        return block, Summary(line_count, dropped, line, garbled_line)


def cut_stream(file: InputFile, piece_bytes: int) -> Iterator[FastaText]:
    """Cuts a file that can only be read from its start. The cuts depend on the text alone, not on how it arrives."""
    parts: list[memoryview] = []
    first_line, missing = 0, piece_bytes  # the piece ends with the record that holds its last missing byte

    def piece() -> FastaText:
        return FastaText(np.frombuffer(b"".join(parts), np.uint8), first_line)

    try:
        for chunk in fasta.read_records(file):
            first_line, start = first_line or chunk.first_line, 0
            while missing < len(chunk.text):
                stop = _record_start(chunk.text, missing) or len(chunk.text)
                parts.append(memoryview(chunk.text)[start:stop])
                yield piece()
                first_line = _line_at(chunk, stop)
                parts, start = [], stop
                missing += -(-(stop - missing) // piece_bytes) * piece_bytes
            if start < len(chunk.text):
                parts.append(memoryview(chunk.text)[start:])
            missing -= len(chunk.text)
    except InputError:
        if parts:  # a fault in these records comes first
            yield piece()
        raise
    if parts:
        yield piece()


def warn_of_oddities(summaries: Iterable[Summary], source: str, first_line: int, seems_garbled: bool) -> None:
    """Gives the warnings that one reader of the whole file would give, but for one that it has given already."""
    dropped = dropped_line = 0
    for summary in summaries:
        if summary.garbled_line is not None and not seems_garbled:
            seems_garbled = True
            warn_of_code_page(source, first_line + summary.garbled_line)
        if not dropped:
            dropped_line = first_line + summary.dropped_line
        dropped += summary.dropped
        first_line += summary.line_count
    fasta.warn_of_dropped(dropped, source, dropped_line)


def _line_at(chunk: Chunk, position: int) -> int:
    return chunk.next_line - plain_text.count_byte(memoryview(chunk.text)[position:], b"\n")


def _record_start(text: bytes | bytearray, start: int, stop: int | None = None) -> int:
    """Returns where the first record starts that follows a line end at `start` or later, or else 0.

    With `stop`, the line end must lie before it. MMseqs2 puts a zero byte between the line end and the `>`.
    """
    stop, mark = len(text) if stop is None else stop, start
    while (mark := text.find(b">", mark + 1, stop + 2)) > 0:
        line_end = mark - 1 - (text[mark - 1] == 0)
        if start <= line_end < stop and text[line_end] in b"\r\n":
            return line_end + 1
    return 0


def _read_records(place: ByteRange) -> np.ndarray:
    first, own_bytes, following = place.read()
    text: bytes | bytearray = first
    while len(text) < own_bytes + 2 and (more := next(following, b"")):  # to see what the last line end leads to
        text += more
    start = _record_start(text, 0, own_bytes) if place.start else 0
    if place.start and not start:
        return np.empty(0, np.uint8)
    searched = own_bytes
    while not (stop := _record_start(text, searched)) and (more := next(following, b"")):
        if len(text) - own_bytes > MAX_SEQUENCE_BYTES or b"\0\0" in more:  # the rest may be endless
            raise DamagedStream("a record is too long, or is not text")
        searched = max(len(text) - 2, own_bytes)
        text = text if isinstance(text, bytearray) else bytearray(text)
        text += more
    return np.frombuffer(text, np.uint8)[start : stop or None]


def _clean(saved: bytes) -> tuple[bytes, int | None]:
    """Returns the text that `InputFile` would make of these lines, and the first line in another code page."""
    lines = b"".join(plain_text.whole_lines(plain_text.unify_line_ends(iter([saved])), MAX_LINE_BYTES))
    if b"\0" in lines and b"\0" in (lines := plain_text.without_entry_marks(lines)):
        raise DamagedStream("there is a zero byte")
    if lines.isascii():
        return lines, None
    return plain_text.as_utf8(lines), plain_text.find_other_code_page(lines)
