"""Makes a query's result of its hits in DNA: places them, gives them E-values, drops duplicates and ranks them."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hmmer_mpi.formats.records.hits import Domain, Hit, rank_key
from hmmer_mpi.options.dna import DnaOptions
from hmmer_mpi.search.comparisons import PackedHits

_FLUSH_RESIDUES = 3  # two hits whose starts or ends are this close are one
_COVERED_SHARE = 0.95  # and so are two of which one lies this far within the other


def placed_hits(packed: PackedHits, log_windows: Callable[[int, int], float]) -> Iterator[Hit]:
    """Yield the hits, with the sequences as their targets and with coordinates on those.

    `log_windows` takes a sequence's index and MAXL, and gives the logarithm of the number of windows searched. That is
    added to each `log_p`, which so becomes the logarithm of an E-value.
    """
    for label, site, domain in zip(packed.sequences, packed.hits.tolist(), packed.domain_records(), strict=True):
        sequence, origin, direction, max_length = site
        domain.env_from, domain.env_to = origin + direction * domain.env_from, origin + direction * domain.env_to
        domain.ali_from, domain.ali_to = origin + direction * domain.ali_from, origin + direction * domain.ali_to
        domain.log_p += log_windows(sequence, max_length)
        yield Hit(
            target=label,
            index=sequence,
            score_bits=domain.score_bits,
            bias_bits=domain.bias_bits,
            log_p=domain.log_p,
            expected_domains=1.0,
            regions=1,
            clustered_regions=0,
            overlaps=0,
            envelopes=1,
            domains=[domain],
        )


def log_window_count(residues: int, max_length: int) -> float:
    """Return the logarithm of the number of windows in so many residues, rounded as in HMMER."""
    return math.log(np.float32(max(residues, 1)) / np.float32(max_length))


def rank_hits(hits: list[Hit], options: DnaOptions, cutoff_bits: Callable[[Hit], float]) -> list[Hit]:
    """Return the hits in their order, flagged as reported and included. `cutoff_bits` is for `options.cutoffs`."""
    for hit in _without_duplicates(hits):
        if options.cutoffs is not None:
            hit.reported = hit.included = hit.score_bits >= cutoff_bits(hit)
        else:
            hit.reported = _meets(hit, options.E, options.T)
            hit.included = hit.reported and _meets(hit, options.incE, options.incT)
        hit.domains[0].reported, hit.domains[0].included = hit.reported, hit.included
    ranked = sorted(hits, key=lambda hit: rank_key(hit, hit.target.name, hit.domains[0], by_score=False))
    if options.seq_limit is None:
        return ranked
    return [hit for hit in ranked if hit.reported][: options.seq_limit]


def _meets(hit: Hit, evalue: float, score_bits: float | None) -> bool:
    return math.exp(hit.log_p) <= evalue if score_bits is None else hit.score_bits >= score_bits


def _span(domain: Domain) -> tuple[int, int]:
    return min(domain.ali_from, domain.ali_to), max(domain.ali_from, domain.ali_to)


def _strand_of(hit: Hit) -> tuple[int, bool]:
    return hit.index, hit.domains[0].ali_from > hit.domains[0].ali_to


def _without_duplicates(hits: list[Hit]) -> list[Hit]:
    """Return all but the worse of each two hits that overlapping windows have found at one place."""

    def place(hit: Hit) -> tuple[tuple[int, bool], int, int]:
        start, end = _span(hit.domains[0])
        return _strand_of(hit), start, -end

    kept: list[Hit] = []
    for hit in sorted(hits, key=place):
        if not (kept and _strand_of(kept[-1]) == _strand_of(hit) and _are_one(kept[-1].domains[0], hit.domains[0])):
            kept.append(hit)
        elif hit.log_p < kept[-1].log_p:
            kept[-1] = hit
    return kept


def _are_one(first: Domain, second: Domain) -> bool:
    if min(first.hmm_to, second.hmm_to) < max(first.hmm_from, second.hmm_from):
        return False
    (start, end), (other_start, other_end) = _span(first), _span(second)
    common = min(end, other_end) - max(start, other_start) + 1
    shorter = min(end - start, other_end - other_start) + 1
    is_flush = min(abs(start - other_start), abs(end - other_end)) <= _FLUSH_RESIDUES
    return is_flush or common >= shorter * _COVERED_SHARE
