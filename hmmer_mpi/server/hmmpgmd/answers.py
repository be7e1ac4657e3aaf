"""Ranks the hits that the tasks of a search have found, and makes the answer of them."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.profile import Calibration
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.hits import FilterCounts, Hit, Label, QueryResult
from hmmer_mpi.kernels.domains.scoring import NULL2_PRIOR_NATS
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Shared
from hmmer_mpi.search.ranking import rank_hits
from hmmer_mpi.server.hmmpgmd.databases import Naming
from hmmer_mpi.server.hmmpgmd.protocol import Answer, HitDetails
from hmmer_mpi.server.hmmpgmd.shares import Findings


class Subject(NamedTuple):
    """Holds what is needed to turn the findings of a search into an answer."""

    query: Label
    target_count: int
    is_scan: bool
    naming: Naming
    options: SearchOptions
    calibrations: Shared[np.ndarray]  # a row for each profile


def with_Z(options: SearchOptions, Z: int) -> SearchOptions:
    """Fix Z, which for a sequence database is not the number searched: it stays the same for any ranges."""
    return replace(options, Z=options.Z or Z)


def make_answer(subject: Subject, findings: Findings, seconds: float, format: Callable[[Answer], bytes]) -> bytes:
    hits, details, cutoffs = [], {}, {}
    for packed in findings.found:
        calibration = Calibration(*subject.calibrations.value[packed.profile].tolist())
        nats = iter(packed.domains[["forward_nats", "null2_nats"]].tolist())
        for hit in packed.records():
            L = hit.target.length
            if subject.is_scan:
                hit.target, hit.index = packed.label, packed.profile
            hit.target = subject.naming.label(hit.target, hit.index)
            details[hit.index] = _details(hit, L, list(islice(nats, len(hit.domains))), calibration, subject.options)
            cutoffs[hit.index] = packed.cutoffs
            hits.append(hit)
    hits.sort(key=lambda hit: hit.index)  # The tasks have ended in any order.
    result = QueryResult(subject.query, AMINO, hits, 0, 0, subject.target_count, 0, FilterCounts(*findings.passed))
    result.seconds, result.targets_are_profiles = findings.seconds, subject.is_scan
    options, kind = subject.options, subject.options.cutoffs
    rank_hits(
        result,
        options if subject.is_scan else with_Z(options, subject.target_count),
        (lambda hit: cutoffs[hit.index][kind]) if kind else None,
    )
    return format(Answer(result, details, options, seconds))


def _details(
    hit: Hit, L: int, domain_nats: list[tuple[float, float]], calibration: Calibration, options: SearchOptions
) -> HitDetails:
    """Work out the score that the domains add up to. The pipeline keeps it only where it beats Forward's."""
    nats = null2 = 0.0
    outside = L
    for domain, (forward_nats, null2_nats) in zip(hit.domains, domain_nats, strict=True):
        if forward_nats > (null2_nats if options.null2 else 0):
            nats, null2 = nats + forward_nats, null2 + null2_nats
            outside -= domain.env_to - domain.env_from + 1
    odds = NULL2_PRIOR_NATS + null2
    penalty = max(odds, 0) + math.log1p(math.exp(-abs(odds))) if options.null2 else 0.0
    null = L * math.log(L / (L + 1)) - math.log(L + 1)
    summed_bits = (nats + outside * math.log(L / (L + 3)) - null - penalty) / math.log(2)

    def log_p(bits: float) -> float:
        return min(-calibration.forward_lambda * (bits - calibration.forward_tau), 0.0)

    return HitDetails(log_p(hit.score_bits + hit.bias_bits), summed_bits, log_p(summed_bits), domain_nats)
