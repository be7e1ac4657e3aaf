"""Writes answers as the server of HMMER 3.1 did, which eggNOG-mapper brings along and is written for.

That server sent its C structures as they lay in the memory of a 64-bit x86 machine. A hit has only its number in place
of a name, and each pointer has become an offset: in the answer for a hit's domains, and from those for a text.

    status, size of the rest
    statistics, all hits                     or, if the status is not 0, a message
    for each hit, all its domains, and then each one's alignment with its texts
"""

import re
import struct
from itertools import accumulate

from hmmer_mpi.formats.records.hits import Domain, Hit, Label
from hmmer_mpi.server.hmmpgmd.protocol import (
    OK,
    Answer,
    Wording,
    c_strings,
    domain_scores,
    hit_numbers,
    profile_and_sequence,
    statistics,
)

# Requests do not tell which answers their sender expects. eggNOG-mapper starts the server itself, with no way to add
# an option, and then sends this until it gets an answer that it can read.
EGGNOG_GREETING = re.compile(rb"@--(seq|hmm)db 1\n>test\nTESTSEQ\n")

_STATUS = struct.Struct("<I4xQ")
_STATISTICS = struct.Struct("<5d2I9Q")
_HIT = struct.Struct("<Q16xi4xd3f4x3df9i2q2Q")
_DOMAIN = struct.Struct("<4i5f4xd2i16x")
_ALIGNMENT = struct.Struct("<7Qi4x3Q3i4x3Q3qi12x")


def format_failure(status: int, message: str) -> bytes:
    text = c_strings(message)
    return _STATUS.pack(status, len(text)) + text


def format_answer(answer: Answer) -> bytes:
    result, details, *_ = answer
    hits, domains = [], [_format_domains(hit, answer) for hit in result.hits]
    offsets = accumulate(map(len, domains), initial=_STATISTICS.size + _HIT.size * len(domains))
    for hit, offset in zip(result.hits, offsets, strict=False):
        hits.append(_HIT.pack(hit.index + 1, *hit_numbers(hit, details[hit.index], result), offset, offset))
    parts: list[bytes | bytearray] = [_STATISTICS.pack(*statistics(answer)), *hits, *domains]
    return b"".join([_STATUS.pack(OK, sum(map(len, parts))), *parts])


WORDING = Wording(format_answer, format_failure)


def _format_domains(hit: Hit, answer: Answer) -> bytearray:
    block = bytearray()
    for domain, nats in zip(hit.domains, answer.details[hit.index].domain_nats, strict=True):
        ends = domain.env_from, domain.env_to, domain.ali_from, domain.ali_to
        block += _DOMAIN.pack(*ends, *domain_scores(domain, *nats))
    for domain in hit.domains:
        block += _format_alignment(domain, *profile_and_sequence(hit, answer.result), len(block))
    return block


def _format_alignment(domain: Domain, profile: Label, sequence: Label, offset: int) -> bytes:
    optional = domain.reference_line, "", domain.structure_line  # The second is the model's mask.
    lines = domain.model_line, domain.match_line, domain.sequence_line, domain.posterior_line
    texts = [c_strings(text) if text else b"" for text in optional]
    texts += map(c_strings, (*lines, *profile[:3], *sequence[:3]))
    starts = accumulate(map(len, texts), initial=offset + _ALIGNMENT.size)
    offsets = [start if text else 0 for start, text in zip(starts, texts, strict=False)]
    fields = _ALIGNMENT.pack(
        *(*offsets[:7], len(domain.model_line)),
        *(*offsets[7:10], domain.hmm_from, domain.hmm_to, profile.length),
        *(*offsets[10:], domain.ali_from, domain.ali_to, sequence.length, sum(map(len, texts))),
    )
    return b"".join([fields, *texts])
