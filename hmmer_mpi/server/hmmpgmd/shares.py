"""Defines a worker's share of a search and what it finds, and writes both as plain data.

Nobody vouches for the other end of a socket. So this is JSON, which unlike a pickle can make its reader run nothing.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.profile import Cutoff
from hmmer_mpi.formats.records.hits import Label
from hmmer_mpi.kernels.domains.envelopes import DOMAIN, HIT
from hmmer_mpi.search.comparisons import PackedHits

T = TypeVar("T")


class Share(NamedTuple):
    """Names some tasks of a request: of each `cycle` of them, those from `start` to `stop`."""

    request: bytes
    seed: int
    start: int
    stop: int
    cycle: int

    def select(self, tasks: Iterable[T]) -> Iterator[T]:
        return (task for number, task in enumerate(tasks) if self.start <= number % self.cycle < self.stop)

    def encode(self) -> bytes:
        return json.dumps(self[1:]).encode() + b"\n" + self.request

    @classmethod
    def decode(cls, message: bytes) -> Self:
        numbers, _, request = message.partition(b"\n")
        return cls(request, *json.loads(numbers))


@dataclass
class Findings:
    """Holds what some tasks of a search have found. Sequences and profiles have their indices in the whole file."""

    found: list[PackedHits] = field(default_factory=list)
    passed: Sequence[int] = (0, 0, 0, 0)  # the targets that got past each filter
    seconds: float = 0.0
    _added_bytes: int = 0

    def add(self, other: "Findings", most_bytes: int) -> None:
        self._added_bytes += sum(len(each.text) + each.hits.nbytes + each.domains.nbytes for each in other.found)
        if self._added_bytes > most_bytes:
            raise HmmerMpiError(f"The hits fill more than the limit of {most_bytes:,} bytes. Use a stricter -E or -T.")
        self.found += other.found
        self.passed = [ours + theirs for ours, theirs in zip(self.passed, other.passed, strict=True)]
        self.seconds += other.seconds

    def encode(self) -> bytes:
        return json.dumps([self.found, self.passed, self.seconds], default=lambda array: array.tobytes().hex()).encode()

    @classmethod
    def decode(cls, messages: Iterable[bytes], most_bytes: int) -> Self:
        """Return the findings of several shares as one."""
        findings = cls()
        for found, passed, seconds in map(json.loads, messages):
            findings.add(cls([_packed_hits(*fields) for fields in found], passed, seconds), most_bytes)
        return findings


def _packed_hits(*fields: Any) -> PackedHits:
    profile, label, cutoffs, annotated, hits, sequences, domains, text = fields
    return PackedHits(
        profile,
        Label(*label),
        {kind: Cutoff(*bits) for kind, bits in cutoffs.items()},
        tuple(annotated),
        np.frombuffer(bytes.fromhex(hits), HIT),
        [Label(*sequence) for sequence in sequences],
        np.frombuffer(bytes.fromhex(domains), DOMAIN),
        text,
    )
