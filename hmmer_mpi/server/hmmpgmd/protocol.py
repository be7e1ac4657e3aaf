"""Reads the requests of HMMER 3.4's client protocol, and writes its answers.

A request is text: `@` and the options on one line, then a FASTA record or a profile, and then `//`. A command has `!`
in place of `@`, and no query. An answer is binary and big-endian, with a zero byte after each text:

    status, size of the rest
    statistics, the offset of each hit       or, if the status is not 0, a message
    each hit, and after it each of its domains with its alignment
"""

import math
import re
import struct
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from hmmer_mpi.formats.records.hits import Domain, Hit, Label, QueryResult
from hmmer_mpi.options.search import SearchOptions

OK, FAILED, MALFORMED = 0, 1, 7  # Easel's codes

_STATUS = struct.Struct(">IQ")
_STATISTICS = struct.Struct(">5d2B9Q")
_HIT = struct.Struct(">Iid3f3df9i2qB")
_DOMAIN = struct.Struct(">I6q5fd3i")
_ALIGNMENT = struct.Struct(">I4i3qB")
_NO_OFFSETS = b"\xff" * 8
_INCLUDED, _REPORTED = 1, 2
_HAS_ACCESSION, _HAS_DESCRIPTION = 1, 2
_HAS_REFERENCE, _HAS_STRUCTURE, _HAS_POSTERIORS, _HAS_SEQUENCE = 1, 4, 8, 16

# A profile ends in `//` by itself, and some clients send a second one, with or without a line end.
_BETWEEN_REQUESTS = re.compile(rb"[\s/]*")
_END = re.compile(rb"[\r\n]//")


class RequestBuffer:
    """Cuts what a client sends into requests, however the network has divided it."""

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._searched = 0  # so that a request that trickles in is still searched only once

    def __len__(self) -> int:
        return len(self._bytes)

    def add(self, data: bytes) -> None:
        self._bytes += data

    def take(self) -> bytes | None:
        """Return the next request without its `//`, or None if it is not all here. Its lines end in `\\n`."""
        if filler := _BETWEEN_REQUESTS.match(self._bytes):
            del self._bytes[: filler.end()]
        if not (end := _END.search(self._bytes, self._searched)):
            self._searched = max(len(self._bytes) - 2, 0)
            return None
        request = bytes(self._bytes[: end.start() + 1])
        del self._bytes[: end.end()]
        self._searched = 0
        return request.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


class HitDetails(NamedTuple):
    """Holds what the protocol tells of a hit beyond what reports do."""

    uncorrected_log_p: float
    summed_bits: float  # the score as the sum over its domains
    summed_log_p: float
    domain_nats: Sequence[tuple[float, float]]  # each envelope's Forward and null2 scores


def format_failure(status: int, message: str) -> bytes:
    text = _texts(message)
    return _STATUS.pack(status, len(text)) + text


def format_answer(result: QueryResult, details: dict[int, HitDetails], options: SearchOptions, seconds: float) -> bytes:
    """Return the answer for a ranked result. `details` has an entry for each hit's index."""
    hits = [_format_hit(hit, details[hit.index], result) for hit in result.hits]
    counts = (result.target_count, 1) if result.targets_are_profiles else (1, result.target_count)
    statistics = _STATISTICS.pack(
        *(seconds, result.seconds, 0.0),  # elapsed, user and system time
        *(result.Z, result.domZ, options.Z is not None, options.domZ is not None),
        *counts,
        *result.passed,
        *(len(hits), sum(hit.reported for hit in result.hits), sum(hit.included for hit in result.hits)),
    )
    offsets = struct.pack(f">{len(hits)}Q", *accumulate(map(len, hits[:-1]), initial=0)) if hits else _NO_OFFSETS
    parts = [statistics, offsets, *hits]
    return b"".join([_STATUS.pack(OK, sum(map(len, parts))), *parts])


def _format_hit(hit: Hit, details: HitDetails, result: QueryResult) -> bytes:
    target, domains = hit.target, hit.domains
    texts = _texts(target.name, *filter(None, (target.accession, target.description)))
    fields = _HIT.pack(
        *(_HIT.size + len(texts), 0),  # the window, like the last two numbers, is for DNA
        hit.score_bits if result.ranked_by_score else -hit.log_p,
        *(hit.score_bits, hit.score_bits + hit.bias_bits, details.summed_bits),
        *(hit.log_p, details.uncorrected_log_p, details.summed_log_p),
        *(hit.expected_domains, hit.regions, hit.clustered_regions, hit.overlaps, hit.envelopes, len(domains)),
        _REPORTED * hit.reported + _INCLUDED * hit.included,
        *(sum(each.reported for each in domains), sum(each.included for each in domains)),
        *(domains.index(hit.best_domain), 0, 0),
        _HAS_ACCESSION * bool(target.accession) + _HAS_DESCRIPTION * bool(target.description),
    )
    profile, sequence = (target, result.query) if result.targets_are_profiles else (result.query, target)
    parts = [fields, texts]
    for domain, nats in zip(domains, details.domain_nats, strict=True):
        parts += _format_domain(domain, *nats), _format_alignment(domain, profile, sequence)
    return b"".join(parts)


def _format_domain(domain: Domain, forward_nats: float, null2_nats: float) -> bytes:
    correct_residues = domain.accuracy * (domain.env_to - domain.env_from + 1)
    return _DOMAIN.pack(
        *(_DOMAIN.size, domain.env_from, domain.env_to, domain.ali_from, domain.ali_to, 0, 0),
        *(forward_nats, null2_nats, domain.bias_bits * math.log(2), correct_residues, domain.score_bits),
        *(domain.log_p, domain.reported, domain.included, 0),
    )


def _format_alignment(domain: Domain, profile: Label, sequence: Label) -> bytes:
    texts = _texts(
        *filter(None, (domain.reference_line, domain.structure_line)),
        *(domain.model_line, domain.match_line, domain.sequence_line, domain.posterior_line),
        *(profile.name, profile.accession, profile.description),
        *(sequence.name, sequence.accession, sequence.description),
    )
    annotation = _HAS_REFERENCE * bool(domain.reference_line) + _HAS_STRUCTURE * bool(domain.structure_line)
    fields = _ALIGNMENT.pack(
        *(_ALIGNMENT.size + len(texts), len(domain.model_line), domain.hmm_from, domain.hmm_to, profile.length),
        *(domain.ali_from, domain.ali_to, sequence.length, annotation + _HAS_POSTERIORS + _HAS_SEQUENCE),
    )
    return fields + texts


def _texts(*texts: str) -> bytes:
    return "\0".join((*texts, "")).encode(errors="replace")
