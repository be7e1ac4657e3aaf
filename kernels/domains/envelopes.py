"""Finds the domains of a sequence that has passed the filters: its regions, envelopes, null2 scores and alignments."""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.kernels.domains.accuracy import Decoder, align, borrow_decoder
from hmmer_mpi.kernels.domains.backward import flank_posterior, next_weight
from hmmer_mpi.kernels.domains.clustering import (
    ENVELOPE_COLUMNS,
    HIDDEN,
    LEAST_SAMPLES,
    START,
    STOP,
    Clusters,
    find_envelopes,
)
from hmmer_mpi.kernels.domains.display import LINES, Lettering, write_lines
from hmmer_mpi.kernels.domains.forward import AFTER, BEFORE, BEGIN, BETWEEN, END, SCALE
from hmmer_mpi.kernels.domains.null2 import expected_null2
from hmmer_mpi.kernels.domains.odds import Flanks, Nodes, Odds, multihit, unihit
from hmmer_mpi.kernels.domains.sampling import (
    SAMPLES,
    SEGMENT_COLUMNS,
    Ensemble,
    SamplingScratch,
    borrow_sampler,
    sample_paths,
)
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.jit import f32, inline, kernel
from hmmer_mpi.kernels.runtime.target import FLOAT_LANES as W

REGION_PEAK, REGION_EDGE, SECOND_DOMAIN = np.float32(0.25), np.float32(0.10), np.float32(0.20)
"""Posterior probabilities: a region reaches the first, ends below the second, and is split above the third."""

BEGUN, ENDED, INSIDE, NULL2 = range(4)
"""By residue: the expected domains begun and ended so far, the chance to be in one, and the null2 score."""

HIT = np.dtype(
    [("sequence", "i8"), ("score_bits", "f4"), ("bias_bits", "f4"), ("log_p", "f8"), ("expected_domains", "f4")]
    + [(count, "i4") for count in ("regions", "clustered_regions", "overlaps", "envelopes", "domains")],
    align=True,
)
DOMAIN = np.dtype(
    [(end, "i4") for end in ("env_from", "env_to", "ali_from", "ali_to", "hmm_from", "hmm_to")]
    + [(number, "f8") for number in ("score_bits", "bias_bits", "log_p", "accuracy")]
    + [("columns", "i8"), ("forward_nats", "f4"), ("null2_nats", "f4")],
    align=True,
)


class DomainModel(NamedTuple):
    odds: Odds
    nodes: Nodes
    lettering: Lettering
    folded: Odds


class Workspace(NamedTuple):
    decoder: Decoder
    tracks: np.ndarray  # float32 (4, L + 1)
    segments: np.ndarray
    clusters: Clusters
    sampler: SamplingScratch


class DomainBuffers(NamedTuple):
    """Provides room for one sequence's results."""

    records: np.ndarray  # DOMAIN
    text: np.ndarray  # uint8: the lines of each domain in turn


def borrow_workspace(M: int, L: int, room: int, matrix_bytes: int) -> tuple[Workspace, DomainBuffers]:
    """Returns scratch space and room for results, for sequences of up to L residues.

    `room` multiplies all the sizes that L does not settle.
    """
    segments = room * SAMPLES * 64
    clusters = Clusters(
        borrowed("links", (4, segments), np.int32),
        borrowed("diagonals", (3, segments + W), np.float32),
        borrowed("counts", (max(L, M) + 2,), np.int32),
        borrowed("envelopes", (segments // LEAST_SAMPLES + 1, ENVELOPE_COLUMNS), np.int32),
    )
    decoder = borrow_decoder(M, L, matrix_bytes)
    work = Workspace(
        decoder,
        borrowed("tracks", (4, L + 1), np.float32),
        borrowed("segments", (segments, SEGMENT_COLUMNS), np.int32),
        clusters,
        borrow_sampler(M, L, decoder),
    )
    return work, DomainBuffers(borrowed("domains", (room << 10,), DOMAIN), borrowed("text", (room << 20,), np.uint8))


@kernel
def find_domains(
    model: DomainModel, residues: np.ndarray, random: int, work: Workspace, hit: np.record, out: DomainBuffers
) -> int:
    """Fills the hit's counts and its domains, but for their final scores. `both_ways` must just have finished.

    Returns the bytes of text written, or -1 if something has no room.
    """
    L, tracks, envelopes = len(residues), work.tracks, work.clusters.envelopes
    hit.regions = hit.clustered_regions = hit.overlaps = hit.envelopes = hit.domains = 0
    fill_tracks(multihit(L), L, work.decoder, tracks)
    hit.expected_domains = tracks[BEGUN, L]

    written = 0
    start, stop = next_region(tracks, 1, L)
    while stop:
        hit.regions += 1
        sampled = holds_several(tracks, start, stop)
        count = 1
        envelopes[0, START], envelopes[0, STOP], envelopes[0, HIDDEN] = 1, stop - start + 1, False
        if sampled:
            hit.clustered_regions += 1
            count = split_region(model, multihit(L), residues[start - 1 : stop], random, work, start)
            if count < 0:
                return -1

        reached = 0
        for n in range(count):
            if envelopes[n, HIDDEN]:
                continue
            first, last = start - 1 + envelopes[n, START], start - 1 + envelopes[n, STOP]
            hit.envelopes += 1
            hit.overlaps += first <= reached
            if hit.domains == len(out.records):
                return -1
            domain = out.records[hit.domains]
            domain.env_from, domain.env_to = first, last
            if _align_envelope(model, residues, work, sampled, domain):
                if written + LINES * domain.columns > len(out.text):
                    return -1
                path, envelope = work.decoder.path[: domain.columns], residues[first - 1 : last]
                write_lines(model.odds, model.nodes, model.lettering, envelope, path, out.text[written:])
                written += LINES * domain.columns
                hit.domains += 1
                reached = last
        start, stop = next_region(tracks, stop + 1, L)
    return written


@kernel
def fill_tracks(flanks: Flanks, L: int, work: Decoder, tracks: np.ndarray) -> None:
    ahead, behind = specials = work.specials[0], work.specials[1]
    weight = f32(1.0 / behind[0, BEFORE])
    begun = ended = tracks[BEGUN, 0] = tracks[ENDED, 0] = f32(0)
    for i in range(1, L + 1):
        begun += ahead[i - 1, BEGIN] * behind[i - 1, BEGIN] * ahead[i - 1, SCALE] * weight
        weight = next_weight(specials, i - 1, weight)
        ended += ahead[i, END] * behind[i, END] * ahead[i, SCALE] * weight
        outside = f32(0)
        for state in (BEFORE, BETWEEN, AFTER):
            outside += flank_posterior(specials, i, state, flanks, weight)
        tracks[BEGUN, i], tracks[ENDED, i], tracks[INSIDE, i], tracks[NULL2, i] = begun, ended, 1.0 - outside, 0


@kernel
def next_region(tracks: np.ndarray, origin: int, L: int) -> tuple[int, int]:
    """Returns the first and last residue of the first region from `origin` on, or zeros if there is none."""
    start, peaked = origin, False
    for i in range(origin, L + 1):
        if not peaked:
            if tracks[INSIDE, i] - (tracks[BEGUN, i] - tracks[BEGUN, i - 1]) < REGION_EDGE:
                start = i
            peaked = tracks[INSIDE, i] >= REGION_PEAK
        elif tracks[INSIDE, i] - (tracks[ENDED, i] - tracks[ENDED, i - 1]) < REGION_EDGE:
            return start, i
    return 0, 0


@inline
def holds_several(tracks: np.ndarray, start: int, stop: int) -> bool:
    """Returns whether a region has a point with a likely domain end before it and a likely beginning after it."""
    for i in range(start, stop + 1):
        ends, beginnings = tracks[ENDED, i] - tracks[ENDED, start - 1], tracks[BEGUN, stop] - tracks[BEGUN, i - 1]
        if min(ends, beginnings) >= SECOND_DOMAIN:
            return True
    return False


@inline
def split_region(
    model: DomainModel, flanks: Flanks, region: np.ndarray, random: int, work: Workspace, start: int
) -> int:
    ensemble = Ensemble(work.segments, work.tracks[NULL2][start:])
    count = sample_paths(model.odds, model.nodes, flanks, region, random, work.sampler, ensemble)
    if count < 0:
        return -1
    for i in range(len(region)):
        ensemble.null2[i] = math.log(ensemble.null2[i])
    return find_envelopes(work.segments[:count], work.clusters)


@inline
def _align_envelope(
    model: DomainModel, residues: np.ndarray, work: Workspace, sampled: bool, domain: np.record
) -> bool:
    before = domain.env_from - 1
    envelope = residues[before : domain.env_to]
    columns, right, nats = align(model.odds, model.nodes, unihit(len(residues)), envelope, work.decoder, not sampled)
    if columns == 0:
        return False
    head, tail = work.decoder.path[columns - 1], work.decoder.path[0]
    domain.ali_from, domain.ali_to = before + head.position, before + tail.position
    domain.hmm_from, domain.hmm_to = head.node, tail.node
    domain.columns, domain.accuracy, domain.forward_nats = columns, right / len(envelope), nats

    null2 = work.tracks[NULL2][domain.env_from :]
    if not sampled:
        expected_null2(model.nodes, work.decoder, work.sampler.tally, envelope, null2)
    domain.null2_nats = 0
    for i in range(len(envelope)):
        domain.null2_nats += null2[i]
    return True
