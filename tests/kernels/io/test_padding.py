import random

import numpy as np
import pytest

from hmmer_mpi.kernels.io.padding import (
    UnpaddedRows,
    count_at_nodes,
    locate_letters,
    place_rows,
    place_window,
    widen_inserts,
)


def plain_padded(nodes, inserts, widths):
    """One row, from its letter at each node and its insertion in each of the M + 1 stretches."""
    text = ""
    for k, (node, insert, width) in enumerate(zip(["", *nodes], inserts, widths, strict=True)):
        left = {0: 0, len(nodes): len(insert)}.get(k, len(insert.replace("*", "")) // 2)
        text += node + insert[:left] + "." * (width - len(insert)) + insert[left:]
    return text


@pytest.mark.parametrize("M", [1, 2, 17])
def test_rows_are_padded_like_the_plain_twin(M):
    generator = random.Random(M)
    nodes = [generator.choices("ACD-", k=M) for _ in range(9)]
    inserts = [["".join(generator.choices("acd*", k=generator.randrange(6))) for _ in range(M + 1)] for _ in nodes]
    texts = [
        "".join(node + insert for node, insert in zip(["", *row], row_inserts, strict=True))
        for row, row_inserts in zip(nodes, inserts, strict=True)
    ]
    letters = "".join(texts)
    rows = UnpaddedRows(
        np.frombuffer(letters.encode(), np.uint8),
        np.array([letter in "acd*" for letter in letters]),
        np.cumsum([0, *map(len, texts)]),
        np.ones(len(texts), np.int64),
    )
    widths = np.zeros(M + 1, np.int64)
    widen_inserts(rows, widths)
    assert widths.tolist() == [max(map(len, stretch)) for stretch in zip(*inserts, strict=True)]

    node_columns = np.cumsum([-1, *(widths + 1)])
    padded = np.full((len(texts), node_columns[-1]), ord("."), np.uint8)
    place_rows(rows, rows.letters, node_columns, padded)
    expected = [plain_padded(*row, widths) for row in zip(nodes, inserts, strict=True)]
    assert [row.tobytes().decode() for row in padded] == expected

    columns = np.empty(len(letters), np.int32)
    locate_letters(rows, node_columns, columns)
    for start in range(node_columns[-1] - 2):
        window = np.full((4, 3), ord("."), np.uint8)
        place_window(rows.offsets[2:7], columns, rows.letters, start, window)
        assert [row.tobytes().decode() for row in window] == [row[start : start + 3] for row in expected[2:6]]

    counts = np.zeros((M, 256), np.int64)
    count_at_nodes(rows, rows.letters, counts)
    assert counts.tolist() == [[column.count(chr(byte)) for byte in range(256)] for column in zip(*nodes, strict=True)]
