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
from collections.abc import Callable, Sequence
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


class Answer(NamedTuple):
    """Holds a ranked result. `details` has an entry for each hit's index."""

    result: QueryResult
    details: dict[int, HitDetails]
    options: SearchOptions
    seconds: float


class Wording(NamedTuple):
    """Says how one version of the protocol writes what the server sends. Requests are the same in all."""

    format_answer: Callable[[Answer], bytes]
    format_failure: Callable[[int, str], bytes]


def format_failure(status: int, message: str) -> bytes:
    text = c_strings(message)
    return _STATUS.pack(status, len(text)) + text


def format_answer(answer: Answer) -> bytes:
    hits = [_format_hit(hit, answer.details[hit.index], answer.result) for hit in answer.result.hits]
    offsets = struct.pack(f">{len(hits)}Q", *accumulate(map(len, hits[:-1]), initial=0)) if hits else _NO_OFFSETS
    parts = [_STATISTICS.pack(*statistics(answer)), offsets, *hits]
    return b"".join([_STATUS.pack(OK, sum(map(len, parts))), *parts])


WORDING = Wording(format_answer, format_failure)


def statistics(answer: Answer) -> tuple[float, ...]:
    result, _, options, seconds = answer
    return (
        *(seconds, result.seconds, 0.0),  # elapsed, user and system time
        *(result.Z, result.domZ, options.Z is not None, options.domZ is not None),
        *((result.target_count, 1) if result.targets_are_profiles else (1, result.target_count)),
        *result.passed,
        *(len(result.hits), sum(hit.reported for hit in result.hits), sum(hit.included for hit in result.hits)),
    )


def hit_numbers(hit: Hit, details: HitDetails, result: QueryResult) -> tuple[float, ...]:
    domains = hit.domains
    return (
        0,  # the window, which like the last two numbers is for DNA
        hit.score_bits if result.ranked_by_score else -hit.log_p,
        *(hit.score_bits, hit.score_bits + hit.bias_bits, details.summed_bits),
        *(hit.log_p, details.uncorrected_log_p, details.summed_log_p),
        *(hit.expected_domains, hit.regions, hit.clustered_regions, hit.overlaps, hit.envelopes, len(domains)),
        _REPORTED * hit.reported + _INCLUDED * hit.included,
        *(sum(each.reported for each in domains), sum(each.included for each in domains)),
        *(domains.index(hit.best_domain), 0, 0),
    )


def domain_scores(domain: Domain, forward_nats: float, null2_nats: float) -> tuple[float, ...]:
    correct_residues = domain.accuracy * (domain.env_to - domain.env_from + 1)
    return (
        *(forward_nats, null2_nats, domain.bias_bits * math.log(2), correct_residues, domain.score_bits),
        *(domain.log_p, domain.reported, domain.included),
    )


def profile_and_sequence(hit: Hit, result: QueryResult) -> tuple[Label, Label]:
    return (hit.target, result.query) if result.targets_are_profiles else (result.query, hit.target)


def c_strings(*texts: str) -> bytes:
    return "\0".join((*texts, "")).encode(errors="replace")


def _format_hit(hit: Hit, details: HitDetails, result: QueryResult) -> bytes:
    name, accession, description, _ = hit.target
    texts = c_strings(name, *filter(None, (accession, description)))
    present = _HAS_ACCESSION * bool(accession) + _HAS_DESCRIPTION * bool(description)
    parts = [_HIT.pack(_HIT.size + len(texts), *hit_numbers(hit, details, result), present), texts]
    for domain, nats in zip(hit.domains, details.domain_nats, strict=True):
        ends = domain.env_from, domain.env_to, domain.ali_from, domain.ali_to, 0, 0
        parts.append(_DOMAIN.pack(_DOMAIN.size, *ends, *domain_scores(domain, *nats), 0))
        parts.append(_format_alignment(domain, *profile_and_sequence(hit, result)))
    return b"".join(parts)


def _format_alignment(domain: Domain, profile: Label, sequence: Label) -> bytes:
    texts = c_strings(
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
