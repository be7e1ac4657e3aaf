"""Runs Forward on the windows that have passed the filters, and makes a hit of each domain within them.

DNA has no null2 correction. Instead, a domain is scored against a background that leans towards its own composition,
and its bias is what that costs it. Scores are then restated as if every window were MAXL long, so that they compare.
"""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.dna.cascade import Strand, WindowThresholds, biased_null_nats, window_bias_nats
from hmmer_mpi.kernels.dna.diagonals import K
from hmmer_mpi.kernels.domains.accuracy import Decoder, align
from hmmer_mpi.kernels.domains.both_ways import ceiling_nats, finished_nats
from hmmer_mpi.kernels.domains.clustering import HIDDEN, START, STOP
from hmmer_mpi.kernels.domains.display import LINES, write_lines
from hmmer_mpi.kernels.domains.envelopes import (
    DomainBuffers,
    DomainModel,
    Workspace,
    fill_tracks,
    holds_several,
    next_region,
    split_region,
)
from hmmer_mpi.kernels.domains.forward import forward_nats
from hmmer_mpi.kernels.domains.odds import Odds, exp32, multihit, unihit
from hmmer_mpi.kernels.filters.bias import BiasModel
from hmmer_mpi.kernels.filters.scores import CODES, LN2, compensated_sum, null_nats, to_bits
from hmmer_mpi.kernels.filters.stage_counts import DOMAINS, FORWARD, count_comparison
from hmmer_mpi.kernels.runtime import clock, simd
from hmmer_mpi.kernels.runtime.jit import f32, f64, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

BACKGROUND = np.float32(1 / K)
LONGEST_FLANK = 20
"""An envelope that reaches further beyond its alignment is trimmed, since simple repeats draw envelopes out."""
SHORTEST_HIT = 8
FAILED_FORWARD = -1


class Emissions(NamedTuple):
    """Holds what a profile's odds against any background are made from, striped as its odds are."""

    logs: np.ndarray  # float64 (K, Q, W): of the emission probabilities
    is_masked: np.ndarray  # bool (Q, W): whether a node scores 0 against any background


def striped_emissions(odds: Odds, mask: str) -> Emissions:
    """Returns the emissions of a profile with these odds, and with this MM line or none."""
    Q, logs = len(odds.moves), np.empty(odds.match[:K].shape)
    _log_emissions(odds.match[:K].ravel(), logs.ravel())
    letters = np.frombuffer(mask.ljust(Q * W).encode("ascii", "replace"), np.uint8)
    return Emissions(logs, np.ascontiguousarray(ord("m") == letters.reshape(W, Q).T))


@kernel
def _log_emissions(odds: np.ndarray, logs: np.ndarray) -> None:
    for cell in range(len(odds)):
        logs[cell] = math.log(f64(odds[cell] * BACKGROUND))


class WindowScoring(NamedTuple):
    bias: BiasModel
    thresholds: WindowThresholds
    max_length: int
    tau: float
    slope: float
    corrects_bias: bool
    random: int  # the generator's state at the start of each region
    emissions: Emissions
    local_odds: Odds  # scratch space, of zeros at first, for the odds against a domain's own background


@kernel
def score_windows(
    model: DomainModel,
    scoring: WindowScoring,
    strand: Strand,
    windows: np.ndarray,
    work: Workspace,
    hit_counts: np.ndarray,
    out: DomainBuffers,
) -> tuple[int, int, int]:
    """Fills in each window's number of hits, or FAILED_FORWARD. A hit's coordinates count from its window's start.

    Returns how many windows are done, and the hits and bytes of text written. It stops before one that has no room.
    """
    hits = text = 0
    M, now, thresholds = len(model.nodes.cells) - 1, clock.seconds(), scoring.thresholds
    for done in range(len(windows)):
        residues = strand.residues[windows[done].start : windows[done].stop]
        L = len(residues)
        bias = window_bias_nats(scoring.bias, thresholds, residues)
        null = biased_null_nats(null_nats(L), bias, thresholds.forward_bias_length, L)
        nats = f32(ceiling_nats(model.folded, multihit(L), residues, work.decoder))
        now = count_comparison(strand.stage_counts, FORWARD, M * L, now)
        hit_counts[done] = FAILED_FORWARD
        if to_bits(nats - null) < thresholds.forward_bits:
            continue
        nats = finished_nats(model.folded, multihit(L), residues, work.decoder)
        if not to_bits(nats - null) >= thresholds.forward_bits:
            continue
        found, written = _find_hits(model, scoring, residues, work, DomainBuffers(out.records[hits:], out.text[text:]))
        now = count_comparison(strand.stage_counts, DOMAINS, M * L, now)
        if written < 0:
            return done, hits, text
        hit_counts[done], hits, text = found, hits + found, text + written
    return len(windows), hits, text


@kernel
def _find_hits(
    model: DomainModel, scoring: WindowScoring, residues: np.ndarray, work: Workspace, out: DomainBuffers
) -> tuple[int, int]:
    """Returns the hits and the bytes of text written. The bytes are -1 if something has no room."""
    L, tracks, envelopes = len(residues), work.tracks, work.clusters.envelopes
    fill_tracks(multihit(L), L, work.decoder, tracks)
    found = written = 0
    start, stop = next_region(tracks, 1, L)
    while stop:
        count = 1
        envelopes[0, START], envelopes[0, STOP], envelopes[0, HIDDEN] = 1, stop - start + 1, False
        if holds_several(tracks, start, stop):
            count = split_region(model, multihit(L), residues[start - 1 : stop], scoring.random, work, start)
        if count < 0 or found + count > len(out.records):
            return 0, -1
        for n in range(count):
            hit = out.records[found]
            hit.env_from, hit.env_to = start - 1 + envelopes[n, START], start - 1 + envelopes[n, STOP]
            if envelopes[n, HIDDEN] or not _align_hit(model, scoring, residues, work.decoder, hit):
                continue
            if written + LINES * hit.columns > len(out.text):
                return 0, -1
            path, envelope = work.decoder.path[: hit.columns], residues[hit.env_from - 1 : hit.env_to]
            write_lines(_odds(model, scoring), model.nodes, model.lettering, envelope, path, out.text[written:])
            _score_hit(model, scoring, envelope, work.decoder, hit)
            found, written = found + 1, written + LINES * hit.columns
        start, stop = next_region(tracks, stop + 1, L)
    return found, written


@inline
def _odds(model: DomainModel, scoring: WindowScoring) -> Odds:
    return scoring.local_odds if scoring.corrects_bias else model.odds


@kernel
def _align_hit(model: DomainModel, scoring: WindowScoring, residues: np.ndarray, work: Decoder, hit: np.record) -> bool:
    """Aligns an envelope, and once more if it needs trimming. Returns whether that gives a hit."""
    for is_trimmed in (False, True):
        before = hit.env_from - 1
        envelope = residues[before : hit.env_to]
        if scoring.corrects_bias:
            _lean_towards(model, scoring, envelope, len(residues))
        columns, right, nats = align(_odds(model, scoring), model.nodes, unihit(len(envelope)), envelope, work, False)
        if columns == 0:
            return False
        head, tail = work.path[columns - 1], work.path[0]
        hit.ali_from, hit.ali_to = before + head.position, before + tail.position
        hit.hmm_from, hit.hmm_to = head.node, tail.node
        hit.columns, hit.accuracy, hit.forward_nats = columns, right / len(envelope), nats
        first, last = max(hit.env_from, hit.ali_from - LONGEST_FLANK), min(hit.env_to, hit.ali_to + LONGEST_FLANK)
        if is_trimmed or last - first + 1 == len(envelope):
            break
        hit.env_from, hit.env_to = first, last
    return hit.ali_to - hit.ali_from + 1 >= SHORTEST_HIT


@inline
def _local_background(
    members: np.ndarray, envelope: np.ndarray, window_length: int, occurs: np.ndarray, frequencies: np.ndarray
) -> None:
    """Notes which codes occur, and mixes the envelope's composition with the background. A short window keeps more."""
    for code in range(CODES):
        occurs[code] = False
    for x in range(K):
        frequencies[x] = 0
    for code in envelope:
        occurs[code] = True
        if code < K:
            frequencies[code] += 1
            continue
        choices = 0
        for x in range(K):
            choices += members[code, x]
        for x in range(K):
            if members[code, x]:
                frequencies[x] += f32(1) / f32(choices)
    total, kept = compensated_sum(frequencies), f32(25.0 / min(100, max(50, window_length)))
    for x in range(K):
        frequencies[x] = kept * BACKGROUND + (1.0 - kept) * (frequencies[x] / total if total else BACKGROUND)


@kernel
def _lean_towards(model: DomainModel, scoring: WindowScoring, envelope: np.ndarray, window_length: int) -> None:
    """Sets `local_odds`, for the codes in the envelope, against a background that is mostly the envelope's own."""
    members, (logs, is_masked), odds = model.nodes.members, scoring.emissions, scoring.local_odds.match
    occurs, frequencies = simd.scratch(np.uint8, CODES), simd.scratch(np.float32, K)
    _local_background(members, envelope, window_length, occurs, frequencies)
    for code in range(len(members) - 2):
        if code == K or not occurs[code]:
            continue
        cells = odds[code]  # which hold scores until they are made odds
        weight = f32(0)
        for q in range(len(cells)):
            simd.store(cells, q * W, simd.splat(f32(0)))
        for x in range(K):
            if not members[code, x]:
                continue
            share, log_frequency = frequencies[x] if code > K else f32(1), math.log(f64(frequencies[x]))
            weight += share
            for q in range(len(cells)):
                for lane in range(W):
                    cells[q, lane] += f32(logs[x, q, lane] - log_frequency) * share
        for q in range(len(cells)):
            for lane in range(W):
                cells[q, lane] = f32(1) if is_masked[q, lane] else exp32(cells[q, lane] / weight)


@kernel
def _score_hit(model: DomainModel, scoring: WindowScoring, envelope: np.ndarray, work: Decoder, hit: np.record) -> None:
    length, aligned, usual = len(envelope), hit.ali_to - hit.ali_from + 1, scoring.max_length
    nats = plain = f32(hit.forward_nats)
    if scoring.corrects_bias:
        plain = forward_nats(model.odds, unihit(length), envelope, work.cells, work.specials[0])
        nats = min(nats, plain)
    hit.null2_nats = plain - nats

    # The envelope's moves out of N and C, and its loops in them, give way to those of a window of the usual length.
    nats = f32(nats - 2 * math.log(2 / (length + 2)))
    nats = f32(nats + 2 * math.log(2 / (usual + 2)))
    nats = f32(nats - (length - aligned) * math.log(f64(f32(length) / f32(length + 2))))
    nats = f32(nats + (max(usual, length) - aligned) * math.log(f64(f32(usual) / f32(usual + 2))))
    bits = to_bits(nats - null_nats(max(usual, length)))
    hit.score_bits, hit.bias_bits = bits, hit.null2_nats / LN2
    hit.log_p = 0.0 if bits < scoring.tau else -scoring.slope * (bits - scoring.tau)
