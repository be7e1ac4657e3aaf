"""Holds what comparisons found, in flat arrays that are cheap to pass between ranks until records are needed."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.profile import Cutoff
from hmmer_mpi.formats.records.hits import Domain, Hit, Label
from hmmer_mpi.kernels.domains.display import LINES


class PackedHits(NamedTuple):
    """Holds one profile's hits in one block of sequences."""

    profile: int  # its number in the batch
    label: Label
    cutoffs: dict[str, Cutoff]
    annotated: tuple[bool, bool]  # whether it has RF and CS lines
    hits: np.ndarray  # envelopes.HIT, with indices into the whole database
    sequences: list[Label]  # one for each hit
    domains: np.ndarray  # envelopes.DOMAIN, of each hit in turn
    text: str  # the lines of each domain in turn

    def records(self) -> Iterator[Hit]:
        """Yield the hits, with the sequences as their targets."""
        domains = self.domain_records()
        for label, row in zip(self.sequences, self.hits.tolist(), strict=True):
            index, score_bits, bias_bits, log_p, expected, regions, clustered, overlaps, envelopes, count = row
            yield Hit(
                target=label,
                index=index,
                score_bits=score_bits,
                bias_bits=bias_bits,
                log_p=log_p,
                expected_domains=expected,
                regions=regions,
                clustered_regions=clustered,
                overlaps=overlaps,
                envelopes=envelopes,
                domains=list(islice(domains, count)),
            )

    def scan_records(self, library_start: int) -> Iterator[tuple[int, Hit]]:
        """Yield each sequence's index, and its hit with the profile as the target."""
        for hit in self.records():
            sequence = hit.index
            hit.target, hit.index = self.label, library_start + self.profile
            yield sequence, hit

    def domain_records(self) -> Iterator[Domain]:
        text, at = self.text, 0
        has_reference, has_structure = self.annotated
        for row in self.domains.tolist():
            env_from, env_to, ali_from, ali_to, hmm_from, hmm_to, score_bits, bias_bits, log_p, accuracy, n, _, _ = row
            yield Domain(
                env_from=env_from,
                env_to=env_to,
                ali_from=ali_from,
                ali_to=ali_to,
                hmm_from=hmm_from,
                hmm_to=hmm_to,
                score_bits=score_bits,
                bias_bits=bias_bits,
                log_p=log_p,
                accuracy=accuracy,
                model_line=text[at : at + n],
                reference_line=text[at + n : at + 2 * n] if has_reference else "",
                structure_line=text[at + 2 * n : at + 3 * n] if has_structure else "",
                match_line=text[at + 3 * n : at + 4 * n],
                sequence_line=text[at + 4 * n : at + 5 * n],
                posterior_line=text[at + 5 * n : at + 6 * n],
            )
            at += LINES * n


class ComparisonResult(NamedTuple):
    """Holds the hits and the counts from comparing a batch of profiles with a block of sequences."""

    found: list[PackedHits]
    passed: np.ndarray  # (queries, 4): the targets that got past each filter
    target_count: int
    target_length: int
    seconds: float
    stage_counts: np.ndarray  # see kernels.filters.stage_counts
