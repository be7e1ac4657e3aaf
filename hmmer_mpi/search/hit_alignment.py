"""The multiple alignment of the domains that a search includes."""

from collections.abc import Iterable

import numpy as np

from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.hits import Domain, QueryResult
from hmmer_mpi.kernels.padding import UnpaddedRows, place_rows, widen_inserts

_DOT, _DASH = b".-"
_POSTERIOR_SYMBOLS = b"0123456789*"
_POSTERIOR_VALUES = np.array([0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0], np.float32)


def align_hits(result: QueryResult, program: str = "hmmsearch") -> Alignment | None:
    """A row for each included domain and a column for each node of the query; None if there is no row.

    `program` is named as the alignment's author.
    """
    if result.targets_are_profiles:
        raise ValueError("hits to different profiles cannot be aligned to each other")
    included = [
        (hit.target, domain) for hit in result.hits if hit.included for domain in hit.domains if domain.included
    ]
    if not included:
        return None
    domains = [domain for _, domain in included]
    unpadded = _unpadded_rows(domains)
    node_columns = _node_columns(unpadded, result.query.length)
    nodes = node_columns[1:-1]

    rows = np.full((len(domains), node_columns[-1]), _DOT, np.uint8)
    posteriors = rows.copy()
    rows[:, nodes] = _DASH
    place_rows(unpadded, unpadded.letters, node_columns, rows)
    place_rows(unpadded, _joined(domain.posterior_line for domain in domains), node_columns, posteriors)
    return Alignment(
        names=[f"{target.name}/{domain.ali_from}-{domain.ali_to}" for target, domain in included],
        rows=rows,
        name=result.query.name,
        accession=result.query.accession,
        description=result.query.description,
        author=f"{program} (HMMER 3.4)",
        row_annotation={
            "AC": [target.accession for target, _ in included],
            "DE": [f"[subseq from] {target.description or target.name}" for target, _ in included],
        },
        column_annotation={
            "PP_cons": _column_line(_mean_posteriors(posteriors[:, nodes]), node_columns),
            "RF": _column_line(ord("x"), node_columns),
        },
        residue_annotation={"PP": posteriors},
    )


def _joined(lines: Iterable[str]) -> np.ndarray:
    return np.frombuffer("".join(lines).encode("ascii"), np.uint8)


def _unpadded_rows(domains: list[Domain]) -> UnpaddedRows:
    return UnpaddedRows(
        letters=_joined(domain.sequence_line for domain in domains),
        inserted=_joined(domain.model_line for domain in domains) == _DOT,
        offsets=np.cumsum([0] + [len(domain.model_line) for domain in domains], dtype=np.int64),
        first_nodes=np.array([domain.hmm_from for domain in domains], np.int64),
    )


def _node_columns(rows: UnpaddedRows, M: int) -> np.ndarray:
    """The column of each node, between -1 and the number of columns: int64 (M + 2,)."""
    insert_widths = np.zeros(M + 1, np.int64)
    widen_inserts(rows, insert_widths)
    return np.cumsum(np.concatenate([[-1], insert_widths + 1]))


def _mean_posteriors(posteriors: np.ndarray) -> np.ndarray:
    """Each column's mean, as a symbol. As in HMMER, it is the mean of the rounded values."""
    counts = np.array([np.count_nonzero(posteriors == symbol, axis=0) for symbol in _POSTERIOR_SYMBOLS])
    residues = counts.sum(axis=0)
    totals = (counts * _POSTERIOR_VALUES.astype(np.float64)[:, None]).sum(axis=0)  # exact in any order
    means = (totals / np.maximum(residues, 1)).astype(np.float32).astype(np.float64)
    symbols = np.frombuffer(_POSTERIOR_SYMBOLS, np.uint8)[((means + 0.05) * 10).astype(np.intp)]
    return np.where(residues > 0, symbols, _DOT)


def _column_line(at_nodes: np.ndarray | int, node_columns: np.ndarray) -> str:
    line = np.full(node_columns[-1], _DOT, np.uint8)
    line[node_columns[1:-1]] = at_nodes
    return line.tobytes().decode()
