"""Runs the Forward filter, and gives the final scores to the sequences that pass it and to their domains."""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.both_ways import ceiling_nats, finished_nats
from hmmer_mpi.kernels.domains.envelopes import NULL2, DomainBuffers, DomainModel, Workspace, find_domains
from hmmer_mpi.kernels.domains.odds import multihit
from hmmer_mpi.kernels.filters.cascade import PAST_FORWARD, FilterBlock
from hmmer_mpi.kernels.filters.scores import LN2, compensated_sum, null_nats, to_bits
from hmmer_mpi.kernels.filters.stage_counts import DOMAINS, FORWARD, count_comparison
from hmmer_mpi.kernels.runtime import clock
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel

NULL2_PRIOR_NATS = math.log(1 / 256)


class Scoring(NamedTuple):
    forward_bits: float  # the Forward filter's threshold
    least_bits: float  # no hit below this can be reported
    tau: float
    slope: float
    use_null2: bool
    random: int  # the generator's state at the start of each region


class ScoredCounts(NamedTuple):
    """Counts how many survivors are done, how many of them passed Forward, and how much output they gave."""

    done: int
    passed: int
    hits: int
    domains: int
    text: int


@kernel
def score_survivors(
    model: DomainModel,
    scoring: Scoring,
    block: FilterBlock,
    survivors: np.ndarray,
    work: Workspace,
    hits: np.ndarray,
    out: DomainBuffers,
) -> ScoredCounts:
    """Runs Forward on the sequences that passed the earlier filters, and scores the hits and their domains.

    It stops early, before a sequence for which `out` or the segments have no room.
    """
    passed = found = domains = text = 0
    M, now = len(model.nodes.cells) - 1, clock.seconds()
    for done in range(len(survivors)):
        sequence = survivors[done].sequence
        residues = block.residues[block.offsets[sequence] : block.offsets[sequence + 1]]
        L = len(residues)
        null, nats = survivors[done].null_nats, f32(ceiling_nats(model.folded, multihit(L), residues, work.decoder))
        now = count_comparison(block.stage_counts, FORWARD, M * L, now)
        if to_bits(nats - null) < scoring.forward_bits:
            continue
        nats = finished_nats(model.folded, multihit(L), residues, work.decoder)
        if not to_bits(nats - null) >= scoring.forward_bits:
            continue
        hit, room = hits[found], DomainBuffers(out.records[domains:], out.text[text:])
        written = find_domains(model, residues, scoring.random, work, hit, room)
        now = count_comparison(block.stage_counts, DOMAINS, M * L, now)
        if written < 0:
            return ScoredCounts(done, passed, found, domains, text)
        passed += 1
        block.passed[sequence, PAST_FORWARD] += 1
        if hit.domains > 0:
            hit.sequence = sequence
            _score_hit(scoring, nats, work.tracks[NULL2][1 : L + 1], hit, room.records[: hit.domains])
            if hit.score_bits >= scoring.least_bits:
                found, domains, text = found + 1, domains + hit.domains, text + written
    return ScoredCounts(len(survivors), passed, found, domains, text)


@kernel
def _null2_penalty(scoring: Scoring, null2_nats: float) -> float:
    """Returns log(1 + prior * odds), in steps of 1/1000 nat as HMMER's table has it."""
    if not scoring.use_null2:
        return f32(0)
    nats = f32(NULL2_PRIOR_NATS + null2_nats)
    if not abs(nats) < f32(15.7):
        return max(nats, f32(0))
    return max(nats, f32(0)) + f32(math.log(1.0 + math.exp(-int(abs(nats) * f32(1000)) / 1000)))


@inline
def _log_p(scoring: Scoring, bits: float) -> float:
    return 0.0 if bits < scoring.tau else -scoring.slope * (bits - scoring.tau)


@kernel
def _score_hit(scoring: Scoring, forward: float, null2: np.ndarray, hit: np.record, domains: np.ndarray) -> None:
    """Scores a sequence by the better of its Forward score and the sum over its domains."""
    L = len(null2)
    null, flank_nats = null_nats(L), math.log(f64(f32(L) / f32(L + 3)))
    summed = summed_null2 = f32(0)
    covered = 0
    for n in range(len(domains)):
        domain = domains[n]
        length = domain.env_to - domain.env_from + 1
        penalty = _null2_penalty(scoring, domain.null2_nats)
        bits = to_bits(f32(domain.forward_nats + (L - length) * flank_nats) - (null + penalty))
        domain.score_bits, domain.bias_bits, domain.log_p = bits, penalty / LN2, _log_p(scoring, bits)
        if domain.forward_nats > (domain.null2_nats if scoring.use_null2 else 0):
            summed += domain.forward_nats
            summed_null2 += domain.null2_nats
            covered += length

    nats, bits = forward, to_bits(forward - (null + _null2_penalty(scoring, compensated_sum(null2))))
    summed = f32(summed + (L - covered) * flank_nats)
    summed_bits = to_bits(summed - (null + _null2_penalty(scoring, summed_null2)))
    if covered > 0 and summed_bits > bits:
        nats, bits = summed, summed_bits
    hit.score_bits, hit.bias_bits, hit.log_p = bits, to_bits(nats - null) - bits, _log_p(scoring, bits)
