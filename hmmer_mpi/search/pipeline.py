"""Compares a batch of profiles with a block of sequences. Every search goes through this one pipeline.

SSV takes all the profiles at once. Then each profile takes its own candidates through the other filters,
and the survivors through Forward, domain definition and scoring.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmer_mpi.formats.profile import Calibration
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.kernels.domains.envelopes import HIT, borrow_workspace
from hmmer_mpi.kernels.domains.scoring import ScoredCounts, Scoring, score_survivors
from hmmer_mpi.kernels.filters.cascade import (
    PAST_FORWARD,
    SURVIVOR,
    Candidates,
    FilterBlock,
    FilterThresholds,
    run_filters,
)
from hmmer_mpi.kernels.filters.ssv_gains import needed_gains
from hmmer_mpi.kernels.filters.stage_counts import SSV, new_stage_counts
from hmmer_mpi.kernels.filters.viterbi_bound import borrow_space
from hmmer_mpi.kernels.filters.viterbi_gains import NODE_WORDS
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.random import first_state
from hmmer_mpi.modeling.prepared import PreparedProfile, PreparedProfiles
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.search.comparisons import ComparisonResult, PackedHits
from hmmer_mpi.search.statistics import exponential_bits, gumbel_bits


class SearchSequences(NamedTuple):
    """The mode of hmmsearch, phmmer and jackhmmer: the profiles are the queries, and the sequences the targets."""


class ScanProfiles(NamedTuple):
    """The mode of hmmscan: the sequences are the queries, and the profiles the targets."""

    library_start: int  # the index of the first of these profiles in its library


PipelineMode = SearchSequences | ScanProfiles

_UNIT_CALIBRATION = Calibration(0, 1, 0, 1, 0, 1)


def compare(
    profiles: PreparedProfiles, block: SequenceBlock, options: SearchOptions, mode: PipelineMode
) -> ComparisonResult:
    """Compare each profile with each sequence, and return the hits and the counts of the filters."""
    started = time.thread_time()
    sequences = FilterBlock(
        block.residues.data, block.residues.offsets, np.zeros((len(block), 4), np.int32), new_stage_counts()
    )
    passed = np.zeros((len(profiles.msv_gumbels), 4), np.int64)
    found = []
    for number, candidates, gains in _screen(profiles, sequences, options):
        prepared = profiles[number]
        survivors, passed[number, :PAST_FORWARD] = _filter(prepared, sequences, candidates, gains, options)
        first_target = mode.library_start + number if isinstance(mode, ScanProfiles) else block.start
        scoring = _scoring(prepared, options, least_Z=first_target + 1)
        for hits, domains, text, past_forward in _score(prepared, sequences, survivors, scoring):
            passed[number, PAST_FORWARD] += past_forward
            if len(hits):
                found.append(_label(number, prepared, block, hits, domains, text))
    if isinstance(mode, ScanProfiles):
        passed = sequences.passed
    return ComparisonResult(
        found, passed, len(block), block.residue_count, time.thread_time() - started, sequences.stage_counts
    )


def _screen(
    profiles: PreparedProfiles, sequences: FilterBlock, options: SearchOptions
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Run SSV, and yield each profile that has candidates: its number, their indices, and its gains by sequence.

    The gains are exact for the candidates.
    """
    started = time.monotonic()
    mu, slope = profiles.msv_gumbels.T
    least_bits = mu + gumbel_bits(options.filter_p_values[0], 0, 1) / slope
    needed = needed_gains(profiles.byte_terms, least_bits, sequences.offsets)
    gains = profiles.best_gains(sequences.residues, sequences.offsets, needed)
    wanted = gains >= needed
    sequences.stage_counts[SSV] = gains.size, profiles.nodes * len(sequences.residues), time.monotonic() - started
    unit_bars = _thresholds(_UNIT_CALIBRATION, options), exponential_bits(options.filter_p_values[2], 0, 1)
    profiles.reject_failures(Candidates(sequences, gains, wanted, *unit_bars))
    for number in np.flatnonzero(wanted.any(axis=1)).tolist():
        yield number, np.flatnonzero(wanted[number]), gains[number]


def _filter(
    prepared: PreparedProfile,
    sequences: FilterBlock,
    candidates: np.ndarray,
    gains: np.ndarray,
    options: SearchOptions,
) -> tuple[np.ndarray, tuple[int, int, int]]:
    """Run the MSV, bias and Viterbi filters, and return the survivors and how many passed each filter."""
    model, thresholds = prepared.filters, _thresholds(prepared.calibration, options)
    rows = (
        borrowed("MSV row", (model.costs.match[0].size,), np.uint8),
        borrowed("Viterbi row", (NODE_WORDS * model.words.match[0].size,), np.int16),
    )
    survivors = np.empty(len(candidates), SURVIVOR)
    counts = run_filters(model, thresholds, sequences, candidates, gains, rows, survivors, borrow_space(model.M))
    return survivors[: counts[-1]], counts


def _thresholds(calibration: Calibration, options: SearchOptions) -> FilterThresholds:
    F1, F2, _ = options.filter_p_values
    return FilterThresholds(
        gumbel_bits(F1, calibration.msv_mu, calibration.msv_lambda),
        gumbel_bits(F2, calibration.msv_mu, calibration.msv_lambda),
        gumbel_bits(F2, calibration.viterbi_mu, calibration.viterbi_lambda),
        options.bias_filter and not options.max,
    )


def _scoring(prepared: PreparedProfile, options: SearchOptions, least_Z: int) -> Scoring:
    tau, slope = prepared.calibration.forward_tau, prepared.calibration.forward_lambda
    if options.cutoffs is not None:
        least_bits = prepared.profile.cutoffs[options.cutoffs].sequence_bits
    elif options.T is not None:
        least_bits = options.T
    else:
        least_bits = exponential_bits(options.E / (options.Z or least_Z), tau, slope)
    return Scoring(
        exponential_bits(options.filter_p_values[2], tau, slope),
        least_bits - 0.01,  # ranking decides the close cases
        tau,
        slope,
        options.null2,
        first_state(options.seed),
    )


def _score(
    prepared: PreparedProfile, sequences: FilterBlock, survivors: np.ndarray, scoring: Scoring
) -> Iterator[tuple[np.ndarray, np.ndarray, str, int]]:
    """Score the survivors, and yield their hits, domains and text, and how many passed Forward.

    These come in several parts if the output fills up.
    """
    room = 1
    while len(survivors):
        indices = survivors["sequence"]
        longest = int((sequences.offsets[indices + 1] - sequences.offsets[indices]).max())
        work, out = borrow_workspace(prepared.profile.M, longest, room, budget().matrix_bytes)
        hits = np.empty(len(survivors), HIT)
        progress = ScoredCounts(*score_survivors(prepared.model, scoring, sequences, survivors, work, hits, out))
        text = out.text[: progress.text].tobytes().decode("ascii")
        yield hits[: progress.hits].copy(), out.records[: progress.domains].copy(), text, progress.passed
        survivors = survivors[progress.done :]
        if not progress.done:
            room *= 4


def _label(
    number: int, prepared: PreparedProfile, block: SequenceBlock, hits: np.ndarray, domains: np.ndarray, text: str
) -> PackedHits:
    profile = prepared.profile
    labels = [block.label(index) for index in hits["sequence"].tolist()]
    hits["sequence"] += block.start
    annotated = bool(profile.reference), bool(profile.structure)
    return PackedHits(number, profile.label, profile.cutoffs, annotated, hits, labels, domains, text)
