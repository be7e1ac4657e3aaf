"""Checks all of a sequence store, where a search checks only what it reads."""

from hashlib import sha256

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.sequences.seqfile import BLOCK_RESIDUES
from hmmer_mpi.formats.sequences.store import Store
from hmmer_mpi.formats.sequences.store_file import DamagedStore, Extent
from hmmer_mpi.formats.sequences.store_layout import content_checksum
from hmmer_mpi.formats.sequences.store_outline import Outline

_PIECE_BYTES = 1 << 22


def find_store_faults(outline: Outline) -> list[InputError]:
    """Returns the first damage in each dataset.

    If there is none, it checks the whole content's checksum, and then the sequences' form.
    """
    file, _, header, extents = outline
    digests, faults = [], []
    for extent in extents.values():
        try:
            digests.append(_digest(outline, extent))
        except DamagedStore as damage:
            faults.append(damage.as_error(file.name))
    if faults:
        return faults
    if content_checksum(header, digests) != file.checksum:
        faults.append(DamagedStore("its content does not match its checksum").as_error(file.name))
    try:
        for database in (None, *range(1, len(header.databases) + 1)):
            for _block in Store.of(outline, header.alphabet, database).blocks(BLOCK_RESIDUES):
                pass  # to read a block is to check it
    except InputError as error:
        faults.append(error)
    return faults


def _digest(outline: Outline, extent: Extent) -> bytes:
    digest, step = sha256(), _PIECE_BYTES // np.dtype(extent.dtype).itemsize
    with outline.file.reading() as file:
        for start in range(0, extent.length, step):
            digest.update(file.read(extent, start, min(start + step, extent.length)).data)
    return digest.digest()
