"""Lets other processes, on any node, write stretches of an output whose owner has left gaps for them.

A network file system may send whole pages, so two nodes that write to one page could undo each other's bytes. The
other process therefore writes only the whole blocks inside a gap, and gives the two ragged ends to the owner.
"""

import os
from collections.abc import Iterator
from typing import NamedTuple

from hmmer_mpi.formats.io.atomic import drafts

BLOCK_BYTES = 1 << 16  # the largest page of any common system
STEP_BYTES = 4 << 20


class Gap(NamedTuple):
    """Stands for a stretch of an output's draft. No other file has the draft's random name."""

    path: str
    start: int
    size: int

    @property
    def middle(self) -> slice:
        """Returns the part of the content that fills whole blocks.

        The last byte is never in it, so that the owner's own writes tell its node how long the file is.
        """
        first = min(-self.start % BLOCK_BYTES, self.size)
        return slice(first, first + max(self.size - 1 - first, 0) // BLOCK_BYTES * BLOCK_BYTES)

    def fill_middle(self, content: memoryview) -> Iterator[None]:
        """Writes the middle of the content, and yields between steps. It raises an OSError if this node cannot.

        The bytes are on the disk in the end, since nobody would notice if a crash of this node lost them.
        """
        at, stop = self.middle.start, self.middle.stop
        if at == stop:
            return
        descriptor = os.open(self.path, os.O_WRONLY)
        try:
            while at < stop:
                at += os.pwrite(descriptor, content[at : min(at + STEP_BYTES, stop)], self.start + at)
                yield
            drafts.sync(descriptor)
        finally:
            os.close(descriptor)
