"""Reads regions of one FASTA record, in a time that does not grow with the record's length."""

from bisect import bisect_left, bisect_right

from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.seekable import SeekableFile
from hmmer_mpi.formats.sequences.large_index import NOT_RESIDUES

_STEP_BYTES = 1 << 14


class FastaRegions:
    """In even lines the place of a residue is computed. In others the residues before it are counted, but only once."""

    def __init__(self, file: SeekableFile, place: ssi.Place, layout: ssi.Layout) -> None:
        self._file, self._place, self._layout = file, place, layout
        self._counts = [0]  # of the residues before each step of the record's bytes, as far as they were needed

    def letters(self, start: int, stop: int) -> bytes | None:
        """Return a slice of the residues, or None if the record has fewer than its index says."""
        return self._from_even_lines(start, stop) or self._by_counting(start, stop)

    def _from_even_lines(self, start: int, stop: int) -> bytes | None:
        """Read just the lines that hold a slice. Return None if they are not as even as the index says."""
        _, line_bytes, line_residues = self._layout
        if not line_residues:
            return None
        first, last = start // line_residues, (stop - 1) // line_residues
        # The byte before the first line is read too, to see that a line does end there.
        offset = self._place.data_offset + first * line_bytes - 1
        text = self._file.read(offset, offset + (last - first + 1) * line_bytes)
        letters = text.partition(b">")[0].translate(None, NOT_RESIDUES)
        expected = min((last + 1) * line_residues, self._place.length) - first * line_residues
        if text[::line_bytes].strip(b"\n") or len(letters) != expected:
            return None
        return letters[start - first * line_residues : stop - first * line_residues]

    def _by_counting(self, start: int, stop: int) -> bytes | None:
        counts = self._counts
        while counts[-1] < stop:
            letters, is_last = self._read_steps(len(counts) - 1, len(counts))
            if is_last and counts[-1] + len(letters) < stop:
                return None
            if is_last:  # It is not noted, so that no step ever reaches into the next record.
                break
            counts.append(counts[-1] + len(letters))
        first = bisect_right(counts, start) - 1
        letters, _ = self._read_steps(first, bisect_left(counts, stop))
        return letters[start - counts[first] : stop - counts[first]]

    def _read_steps(self, first: int, after: int) -> tuple[bytes, bool]:
        """Return the residues in these steps, and whether the record ends there."""
        text = self._file.read(*(self._place.data_offset + step * _STEP_BYTES for step in (first, after)))
        text = text.partition(b">")[0]
        return text.translate(None, NOT_RESIDUES), len(text) < (after - first) * _STEP_BYTES
