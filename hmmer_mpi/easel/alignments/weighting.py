"""Does the work of esl-weight, which weighs the rows of an alignment or drops those that are much alike."""

from dataclasses import replace
from typing import Literal

import numpy as np

from hmmer_mpi.easel.alignments.characters import GAPS, as_array, is_among, is_residue
from hmmer_mpi.easel.alignments.identity import PlainRows, unlike_rows
from hmmer_mpi.easel.alignments.subsets import select_rows
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.modeling import weights

Method = Literal["tree", "position", "cluster"]


def weigh(alignment: Alignment, alphabet: Alphabet, method: Method, cluster_identity: float) -> Alignment:
    if len(alignment) == 1:
        return alignment if alignment.weights is None else replace(alignment, weights=np.ones(1))
    if method == "position":
        found = weights.position_weights(alphabet.codes[alignment.rows], alphabet, _marked_columns(alignment))
    elif method == "cluster":
        found = weights.cluster_weights(PlainRows(alignment, alphabet).codes, alphabet, cluster_identity)
    else:
        found = weights.tree_weights(PlainRows(alignment, alphabet).codes, alphabet)
    return replace(alignment, weights=found)


def drop_similar_rows(alignment: Alignment, alphabet: Alphabet, least_identity: float) -> Alignment:
    """Of two rows with this identity or more, keep the one that spans more consensus columns."""
    codes, is_consensus = alphabet.codes[alignment.rows], _marked_columns(alignment)
    if is_consensus is None:
        is_consensus = weights.consensus_columns(codes, alphabet)
    filled = (np.flatnonzero(is_residue(row, alphabet)) for row in codes)
    spans = [int(is_consensus[columns[0] : columns[-1] + 1].sum()) if columns.size else 0 for columns in filled]
    return select_rows(alignment, unlike_rows(PlainRows(alignment, alphabet), spans, least_identity))


def _marked_columns(alignment: Alignment) -> np.ndarray | None:
    marked = ~is_among(as_array(alignment.column_annotation.get("RF", "")), GAPS)
    return marked if marked.any() else None
