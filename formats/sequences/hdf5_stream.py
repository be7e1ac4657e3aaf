"""Writes an HDF5 file from front to back, with datasets that wait in spools.

h5py lays the file out in memory, with holes for the data. So it never meets a full disk, from which
HDF5 does not recover, and the file goes through the same door as every other output.
"""

import io
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hmmer_mpi.formats.io.outputs import Output
from hmmer_mpi.formats.io.spool import Spool

PAGE_BYTES = 4096
_COPY_BYTES = 1 << 22

Attributes = Mapping[str, bytes | int]


class Dataset(NamedTuple):
    dtype: str
    spool: Spool


class _Outline(io.RawIOBase):
    """Acts as a file in memory, in which unwritten stretches take no room."""

    def __init__(self) -> None:
        self.size = self._position = 0
        self._writes: list[tuple[int, bytes]] = []

    def between(self, start: int, stop: int) -> bytes:
        content = bytearray(stop - start)
        for position, data in self._writes:
            first, last = max(start, position), min(stop, position + len(data))
            if first < last:
                content[first - start : last - start] = data[first - position : last - position]
        return bytes(content)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, self._position = self._position, self._position + len(buffer)
        memoryview(buffer).cast("B")[:] = self.between(start, self._position)
        return len(buffer)

    def write(self, buffer: Any) -> int:
        self._writes.append((self._position, bytes(buffer)))
        self._position += len(buffer)
        self.size = max(self.size, self._position)
        return len(buffer)

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size


def write_hdf5(output: Output, groups: Mapping[str, Attributes], datasets: Mapping[str, Dataset]) -> None:
    """Writes an HDF5 file to `output`.

    Datasets are contiguous, start on a page, and end the file in the order given. Their spools are closed.
    """
    outline, starts = _lay_out(groups, datasets)
    position = 0
    for key, start in sorted(starts.items(), key=lambda item: item[1]):
        spool = datasets[key].spool
        output.write(outline.between(position, start))
        for done in range(0, spool.size_bytes, _COPY_BYTES):
            output.write(spool.read(done, min(_COPY_BYTES, spool.size_bytes - done)))
        position = start + spool.size_bytes
        spool.close()
    output.write(outline.between(position, outline.size))


def _lay_out(groups: Mapping[str, Attributes], datasets: Mapping[str, Dataset]) -> tuple[_Outline, dict[str, int]]:
    import h5py

    outline, starts = _Outline(), {}
    # The format of HDF5 1.8 is the oldest whose metadata has checksums.
    with h5py.File(outline, "w", libver=("v108", "v108"), alignment_threshold=1, alignment_interval=PAGE_BYTES) as root:
        for name, attributes in groups.items():
            for key, value in attributes.items():
                root.require_group(name).attrs[key] = np.bytes_(value) if isinstance(value, bytes) else np.int64(value)
        for key, (dtype, spool) in datasets.items():
            length = spool.size_bytes // np.dtype(dtype).itemsize
            root.create_dataset(key, (length,), dtype, track_times=False)
        for key in datasets:
            if len(dataset := root[key]):
                dataset[0] = 0  # which gives the dataset its place
                starts[key] = dataset.id.get_offset()
    return outline, starts
