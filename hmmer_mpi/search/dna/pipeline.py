"""Compares a batch of profiles with both strands of a stretch of DNA.

SSV finds seeds, and each later stage sees only the windows around the seeds of the stage before. The filters, Forward
and the definition of domains are those of the protein searches.
"""

import math
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.alphabet import DNA
from hmmer_mpi.kernels.dna import cascade, diagonals
from hmmer_mpi.kernels.dna.cascade import Strand, WindowThresholds
from hmmer_mpi.kernels.dna.scoring import FAILED_FORWARD, Emissions, WindowScoring, score_windows, striped_emissions
from hmmer_mpi.kernels.dna.windows import NO_ROOM, PIECE, WINDOW, Reach, node_reach
from hmmer_mpi.kernels.domains.envelopes import borrow_workspace
from hmmer_mpi.kernels.filters import msv
from hmmer_mpi.kernels.filters.cascade import PAST_FORWARD
from hmmer_mpi.kernels.filters.scores import LN2, null_nats
from hmmer_mpi.kernels.filters.stage_counts import SSV, new_stage_counts
from hmmer_mpi.kernels.runtime.buffers import borrowed
from hmmer_mpi.kernels.runtime.random import first_state
from hmmer_mpi.modeling.finishing import window_length
from hmmer_mpi.modeling.prepared import PreparedProfile
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.dna import DnaOptions
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.search.checkpoint_keys import profiles_fingerprint
from hmmer_mpi.search.comparisons import ComparisonResult, PackedHits
from hmmer_mpi.search.dna.stretches import REPEATED_RESIDUES, Stretch
from hmmer_mpi.search.statistics import exponential_bits, gumbel_bits

SITE = np.dtype([(field, "i8") for field in ("sequence", "origin", "direction", "max_length")])
"""Says where a hit lies: position i of its domain is `origin + direction * i` on the sequence with that index."""

_WINDOWS_AT_FIRST = 1 << 12


class DnaProfile(NamedTuple):
    """Holds what the stages need of one profile, under one search's options."""

    prepared: PreparedProfile
    reach: Reach
    seeds: diagonals.SeedModel
    thresholds: WindowThresholds
    emissions: Emissions


def prepare(prepared: PreparedProfile, options: DnaOptions) -> DnaProfile:
    profile, calibration, (F1, F2, F3) = prepared.profile, prepared.calibration, options.filter_p_values
    max_length = profile.max_length or window_length(profile, BuildOptions())
    thresholds = WindowThresholds(
        gumbel_bits(F1, calibration.msv_mu, calibration.msv_lambda),
        gumbel_bits(F2, calibration.viterbi_mu, calibration.viterbi_lambda),
        exponential_bits(F3, calibration.forward_tau, calibration.forward_lambda),
        options.bias_filter and not options.max,
        options.B1,
        options.B2,
        options.B3,
    )
    seeds = _seed_model(prepared.costs, thresholds.msv_bits, max_length)
    reach = node_reach(prepared.model.nodes.moves, max_length)
    return DnaProfile(prepared, reach, seeds, thresholds, striped_emissions(prepared.model.odds, profile.mask))


def _seed_model(costs: msv.ByteCosts, least_bits: float, L: int) -> diagonals.SeedModel:
    """Find the cell that would give a sequence of L residues an MSV score of `least_bits`."""
    flank = msv.flank_cost(L)
    nats = null_nats(L) + float(np.float32(least_bits)) * LN2 + msv.LOOP_NATS
    units = nats * float(np.float32(msv.UNITS_PER_NAT)) + msv.BASE + msv.EXIT_COST + flank
    threshold = math.ceil(min(max(units, 0), 255 - costs.bias))
    return diagonals.seed_model(costs, max(msv.BASE - flank - costs.entry, 0), threshold)


def dna_profiles_fingerprint(profiles: list[Profile]) -> bytes:
    """Return what a checkpoint knows the profiles by. A search of DNA also reads their MAXL and their mask."""
    windows = (part for profile in profiles for part in (profile.max_length or 0, profile.mask))
    return fingerprint("DNA profiles", profiles_fingerprint(profiles), *windows)


class _Pieces(NamedTuple):
    """Holds the pieces of a stretch for one profile, with places that count from the start of a strand's array."""

    spans: np.ndarray  # PIECE, in the order of the strand
    sequences: np.ndarray  # the sequence of each, within the block


def compare(profiles: list[DnaProfile], stretch: Stretch, options: DnaOptions) -> ComparisonResult:
    """Compare each profile with each sequence, and return the hits and the residues that passed each filter."""
    started, block, stage_counts = time.thread_time(), stretch.block, new_stage_counts()
    margin = diagonals.strand_margin(max(each.prepared.profile.M for each in profiles))
    passed = np.zeros((len(block) if options.scans else len(profiles), 4), np.int64)
    found = []
    for direction in options.directions:
        residues = _strand(block.residues.data, direction, margin)
        pairs = diagonals.base_pairs(residues)
        for number, profile in enumerate(profiles):
            pieces = _place(_cut(stretch, profile, options), direction, margin, len(residues))
            strand = Strand(residues, np.zeros((len(pieces.spans), 4), np.int64), stage_counts)
            windows = _filter(profile, strand, _seed(profile, strand, pairs, pieces.spans, stretch))
            for hit_windows, domains, text in _score(profile, strand, windows, options):
                starts = hit_windows["start"]
                places = starts - margin if direction > 0 else len(residues) - margin - starts + 1
                sequences = pieces.sequences[hit_windows["piece"]]
                found.append(_pack(number, profile, stretch, (sequences, places, direction), domains, text))
            if options.scans:
                passed[pieces.sequences] += strand.passed  # a sequence is one piece
            else:
                passed[number] += strand.passed.sum(axis=0)
    ended = len(block) - stretch.goes_on
    return ComparisonResult(found, passed, ended, stretch.new_residues, time.thread_time() - started, stage_counts)


@cache
def _complements() -> bytes:
    """Return a table for `bytes.translate` with the code of each code's complement. RNA has the codes of DNA."""
    partners = DNA.symbols.translate(str.maketrans("ACGTRYMKHBVD", "TGCAYRKMDVBH"))
    return DNA.encode(partners).tobytes().ljust(256, b"\0")


def _strand(residues: np.ndarray, direction: int, margin: int) -> np.ndarray:
    """Return the residues, or their reverse complement, between margins of gaps."""
    strand = borrowed("strand", (len(residues) + 2 * margin,), np.uint8)
    strand[:margin] = strand[-margin:] = DNA.K
    if direction < 0:
        residues = np.frombuffer(residues.tobytes().translate(_complements()), np.uint8)[::-1]
    strand[margin:-margin] = residues
    return strand


def _cut(stretch: Stretch, profile: DnaProfile, options: DnaOptions) -> _Pieces:
    """Cut a stretch as HMMER reads it, with places that count from the start of the block's residues.

    nhmmer reads a sequence in blocks that overlap by MAXL, and searches each by itself. nhmmscan searches it whole.
    Its parts therefore overlap widely, and each owns the windows that start on its side of the overlap's middle.
    """
    offsets, overlap = stretch.block.residues.offsets, profile.reach.max_length
    if stretch.repeated and overlap > stretch.repeated and stretch.skipped:
        name = profile.prepared.profile.name
        raise HmmerMpiError(f"profile {name} has a MAXL of {overlap:,}, but at most {stretch.repeated:,} is allowed")
    if options.scans:
        sequences, starts, stops = np.arange(len(offsets) - 1), offsets[:-1], offsets[1:]
        half = REPEATED_RESIDUES // 2
        own = starts + half * (stretch.repeated > 0), stops - half * stretch.goes_on
    else:
        firsts = offsets[:-1] + stretch.repeated
        counts = -(-(offsets[1:] - firsts) // options.block_length)
        sequences = np.repeat(np.arange(len(counts)), counts)
        numbers = np.arange(len(sequences)) - np.repeat(np.cumsum(counts) - counts, counts)
        new = firsts[sequences] + numbers * options.block_length
        starts = np.maximum(new - overlap, offsets[sequences])
        own = starts, stops = starts, np.minimum(new + options.block_length, offsets[sequences + 1])
    return _Pieces(np.stack([starts, stops, *own], axis=1), sequences)


def _place(pieces: _Pieces, direction: int, margin: int, strand_length: int) -> _Pieces:
    spans, sequences = pieces.spans + margin, pieces.sequences
    if direction < 0:
        spans, sequences = strand_length - spans[::-1, [1, 0, 3, 2]], sequences[::-1]
    return _Pieces(np.ascontiguousarray(spans).view(PIECE).ravel(), sequences)


def _with_room(fill: Callable[[np.ndarray], int]) -> np.ndarray:
    """Return the windows that a kernel fills in, which is called again with more room if it runs out."""
    windows = np.empty(_WINDOWS_AT_FIRST, WINDOW)
    while (count := fill(windows)) == NO_ROOM:
        windows = np.empty(8 * len(windows), WINDOW)
    return windows[:count]


def _seed(profile: DnaProfile, strand: Strand, pairs: np.ndarray, pieces: np.ndarray, stretch: Stretch) -> np.ndarray:
    """Run SSV, and return the windows around its seeds."""
    if not len(pieces):
        return np.empty(0, WINDOW)
    started, start, stop = time.monotonic(), int(pieces["start"][0]), int(pieces["stop"][-1])
    listed = diagonals.promising_diagonals(profile.seeds, strand.residues, pairs, start, stop)
    windows = _with_room(partial(diagonals.seed_windows, profile.seeds, profile.reach, strand.residues, pieces, listed))
    strand.stage_counts[SSV] += len(pieces), profile.prepared.profile.M * (stop - start), time.monotonic() - started
    return _owned(windows, pieces[0], profile.reach.max_length) if stretch.is_part and len(pieces) == 1 else windows


def _owned(windows: np.ndarray, piece: np.void, max_length: int) -> np.ndarray:
    """Return the windows that are this piece's to search.

    A window that may be too long for one piece to see whole is split between the two, with an overlap of MAXL.
    """
    start, stop, own_start, own_stop = piece.item()
    if not (shared := max(own_start - start, stop - own_stop)):
        return windows
    is_long = windows["stop"] - windows["start"] > shared // 2
    is_owned = (np.where(is_long, windows["stop"] - 1, windows["start"]) >= own_start) & (windows["start"] < own_stop)
    long = windows[is_long]
    long["start"], long["stop"] = np.maximum(long["start"], own_start - max_length), np.minimum(long["stop"], own_stop)
    long["overlap"] = np.maximum(own_start - long["start"], 0)
    windows[is_long] = long
    return windows[is_owned]


def _filter(profile: DnaProfile, strand: Strand, candidates: np.ndarray) -> np.ndarray:
    """Run the MSV, bias and Viterbi filters, and return the windows that go on to Forward."""
    if not len(candidates):
        return candidates
    model = profile.prepared.filters
    rows = cascade.borrow_rows(model)

    def fill(windows: np.ndarray) -> int:
        strand.passed.fill(0)
        return cascade.filter_windows(model, profile.reach, profile.thresholds, strand, candidates, rows, windows)

    return _with_room(fill)


def _score(
    profile: DnaProfile, strand: Strand, windows: np.ndarray, options: DnaOptions
) -> Iterator[tuple[np.ndarray, np.ndarray, str]]:
    """Score the windows, and yield the window, domain and text of each hit, in several parts if the output fills up."""
    if not len(windows):
        return
    prepared, scoring = profile.prepared, _scoring(profile, options)
    lengths, counts = windows["stop"] - windows["start"], np.empty(len(windows), np.int64)
    first, room = 0, 1
    while first < len(windows):
        work, out = borrow_workspace(prepared.profile.M, int(lengths.max()), room, budget().matrix_bytes)
        done, hits, size = score_windows(prepared.model, scoring, strand, windows[first:], work, counts[first:], out)
        if hits:
            hit_windows = np.repeat(windows[first : first + done], np.maximum(counts[first : first + done], 0))
            yield hit_windows, out.records[:hits].copy(), out.text[:size].tobytes().decode("ascii")
        first += done
        if not done:
            room *= 4
    passed = counts != FAILED_FORWARD
    counted_before = windows["overlap"] * np.roll(passed, 1)
    np.add.at(strand.passed[:, PAST_FORWARD], windows["piece"][passed], (lengths - counted_before)[passed])


def _scoring(profile: DnaProfile, options: DnaOptions) -> WindowScoring:
    prepared = profile.prepared
    odds = prepared.model.odds
    local_match = borrowed("local odds", odds.match.shape, np.float32)
    local_match.fill(0)
    return WindowScoring(
        prepared.filters.bias,
        profile.thresholds,
        profile.reach.max_length,
        prepared.calibration.forward_tau,
        prepared.calibration.forward_lambda,
        options.null2,
        first_state(options.seed),
        profile.emissions,
        odds._replace(match=local_match),
    )


def _pack(
    number: int,
    profile: DnaProfile,
    stretch: Stretch,
    where: tuple[np.ndarray, np.ndarray, int],
    domains: np.ndarray,
    text: str,
) -> PackedHits:
    """Pack some hits. `where` has their sequences and their origins within the block, and their direction."""
    (sequences, places, direction), block, model = where, stretch.block, profile.prepared.profile
    sites = np.empty(len(domains), SITE)
    sites["sequence"], sites["direction"] = sequences + block.start, direction
    sites["origin"] = places - block.residues.offsets[sequences] + stretch.skipped
    sites["max_length"] = profile.reach.max_length
    labels = [block.label(index) for index in sequences.tolist()]
    annotated = bool(model.reference), bool(model.structure)
    return PackedHits(number, model.label, model.cutoffs, annotated, sites, labels, domains, text)
