"""Writes an SSI index of millions of records, whose names must be unique."""

from itertools import pairwise

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.records.sequences import Ragged
from hmmer_mpi.kernels.io.fasta_parser import FieldBuffer
from hmmer_mpi.kernels.io.name_tables import append_letters, fill_rows

_BYTES_AT_ONCE = 1 << 19


def write_index(
    path: str, names: Ragged, places: np.ndarray, aliases: list[tuple[bytes, bytes]], layout: ssi.Layout
) -> None:
    """Writes the index beside the file at `path`. It is an InputError if a name or an alias occurs twice.

    `places` is int64 (records, 3), and holds the numbers of each one's `ssi.Place`. `aliases` has pairs of an alias and
    a name.
    """
    text, name_bytes = FieldBuffer(names.data, names.offsets), int(np.diff(names.offsets).max(initial=0)) + 1
    order, repeated = _sorting_order(text, name_bytes - 1)
    aliases = sorted(aliases)
    repeats = [names[i].tobytes() for i in repeated[:1]] + [a for (a, _), (b, _) in pairwise(aliases) if a == b]
    if repeats:
        key = repeats[0].decode(errors="replace")
        raise InputError(path, f"several records have the name or accession {key}, so the file cannot be indexed")
    before, after = ssi.pack_parts(path, len(names), name_bytes, aliases, layout)
    row = ssi.name_rows(name_bytes)
    step = _BYTES_AT_ONCE // row.itemsize + 1
    with open_output(path + ssi.SUFFIX, mapped=True) as output:
        output.write(before)
        for start in range(0, len(order), step):
            rows = np.zeros(len(chosen := order[start : start + step]), row)
            fill_rows(text, chosen, rows.view(np.uint8).reshape(len(rows), -1))
            rows["offset"], rows["data"], rows["size"] = places.take(chosen, axis=0).T
            output.write(rows.view(np.uint8).data)
        output.write(after)


def _sorting_order(names: FieldBuffer, longest: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the order that sorts the names, and the indices of those that are repeated.

    NumPy sorts integers many times faster than strings. So each round sorts the names that are still tied by one
    integer, which holds the number of their tie and as many of their next bytes as fit.
    """
    order = np.arange(len(names.offsets) - 1)
    tied, keys, column = order.copy(), np.zeros(len(order), np.uint64), 0  # `tied` points into `order`
    while len(tied) and column < longest:
        members, width = order[tied], (64 - int(keys[-1]).bit_length()) // 8
        append_letters(names, members, column, width, keys)
        column += width
        if (keys[1:] < keys[:-1]).any():
            ranking = keys.argsort()
            order[tied] = members[ranking]
            del members  # each of these arrays takes eight bytes a name
            keys = keys[ranking]
            del ranking
        is_first = np.concatenate([[True], keys[1:] != keys[:-1], [True]])
        stays = ~(is_first[:-1] & is_first[1:])
        tied, keys = tied[stays], np.cumsum(is_first[:-1][stays], dtype=np.uint64)
    return order, order[tied]
