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
        domains = self._domains()
        for label, (*fields, count) in zip(self.sequences, self.hits.tolist(), strict=True):
            fields.append(list(islice(domains, count)))
            yield Hit(label, *fields)

    def scan_records(self, library_start: int) -> Iterator[tuple[int, Hit]]:
        """Yield each sequence's index, and its hit with the profile as the target."""
        for hit in self.records():
            sequence = hit.index
            hit.target, hit.index = self.label, library_start + self.profile
            yield sequence, hit

    def _domains(self) -> Iterator[Domain]:
        text, at = self.text, 0
        has_reference, has_structure = self.annotated
        for *fields, n, _, _ in self.domains.tolist():
            model, reference, structure, *lines = [text[i : i + n] for i in range(at, at + LINES * n, n)]
            at += LINES * n
            fields += model, *lines, reference * has_reference, structure * has_structure
            yield Domain(*fields)


class ComparisonResult(NamedTuple):
    """Holds the hits and the counts from comparing a batch of profiles with a block of sequences."""

    found: list[PackedHits]
    passed: np.ndarray  # (queries, 4): the targets that got past each filter
    target_count: int
    target_length: int
    seconds: float
    stage_counts: np.ndarray  # see kernels.filters.stage_counts
