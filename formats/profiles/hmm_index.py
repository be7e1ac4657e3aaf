"""Finds profiles by their place in a file: makes a file's SSI index, and reads at one of its offsets."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.detection import detect_file_type
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.text import as_utf8
from hmmer_mpi.formats.profiles import hmm_binary, hmm_text
from hmmer_mpi.formats.profiles.hmmfile import read_profile_records
from hmmer_mpi.formats.profiles.unpressed import ProfileRecord, has_no_text
from hmmer_mpi.formats.ssi import Key

_HEAD_BYTES = 4096
_RECORD_END = re.compile(rb"\n[ \t]*//[^\n]*\n?")
_RECORD_END_WITH_CR = re.compile(rb"[\r\n][ \t]*//[^\r\n]*\r?\n?")  # much slower to search for


class SeekableProfiles:
    """Reads at any offset of a regular, uncompressed file of profiles, as text or binary."""

    def __init__(self, path: str) -> None:
        with InputFile(path) as file:
            if file.compressed or not file.is_regular:
                raise InputError(file.name, "only a regular, uncompressed file can have an .ssi index")
            self._is_binary = detect_file_type(file).format == "hmmer3-binary"
        self._path, self._data = path, MappedFile.of(path).map().data
        self._record_end = _RECORD_END_WITH_CR if b"\r" in self._data[:_HEAD_BYTES].tobytes() else _RECORD_END

    def keys(self) -> Iterator[Key]:
        if has_no_text(self._path):  # or else pressed files would be read in its place
            raise InputError(self._path, "expected profiles, but the file is empty")
        records = read_profile_records(self._path)
        for record, offset in zip_longest(records, self._offsets()):
            if record is None or offset is None:
                raise InputError(self._path, "text in this encoding cannot be indexed. Rewrite it with hmmconvert")
            summary = record.summary()
            yield Key(summary.name, summary.accession, offset)

    def record_at(self, offset: int) -> ProfileRecord:
        """Returns the record at `offset`. Its line numbers count from there."""
        return self._read(offset)[0]

    def _offsets(self) -> Iterator[int]:
        """Yields the records' offsets as HMMER has them: each record starts where the one before it ends."""
        offset = 0
        if self._is_binary:
            while offset < len(self._data):
                yield offset
                offset = self._read(offset)[1]
        else:
            for end in self._record_end.finditer(self._data):
                yield offset
                offset = end.end()

    def _read(self, offset: int) -> tuple[ProfileRecord, int]:
        """Returns the record at `offset`, and where it ends."""
        position = offset

        def read(size: int) -> bytes:
            nonlocal position
            position += size
            return self._data[position - size : position].tobytes()

        if self._is_binary:
            return hmm_binary.read_record(read, self._path, 1), position
        if offset >= len(self._data) or not (end := self._record_end.search(self._data, offset)):
            raise InputError(self._path, f"no profile starts at byte {offset:,}")
        lines = read(end.end() - offset).replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip() + b"\n"
        return hmm_text.text_record(as_utf8(lines), self._path, 1), position
