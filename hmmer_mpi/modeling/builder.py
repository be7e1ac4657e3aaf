"""Builds the profile of an alignment."""

import math
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import BuildError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.profile import II, MI, Cutoff, Profile, derive_consensus
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.kernels.modeling import dirichlet
from hmmer_mpi.kernels.modeling.counting import ModelTables
from hmmer_mpi.kernels.modeling.dirichlet import EntropyGoal, Trial
from hmmer_mpi.modeling.finishing import finish_profile
from hmmer_mpi.modeling.paths import TracedAlignment, trace_alignment
from hmmer_mpi.modeling.priors import Prior, apply_prior, choose_prior
from hmmer_mpi.modeling.weights import link_rows
from hmmer_mpi.options.building import BuildOptions

_AMINO_TARGET_BITS, _NUCLEIC_TARGET_BITS = 0.59, 0.62
_NO_CUTOFF_BITS = -99999.0  # HMMER's mark for a domain cutoff that the alignment lacks


class BuiltProfile(NamedTuple):
    profile: Profile
    traced: TracedAlignment  # `traced.redrawn()` is the alignment as it was counted


def build_profile(alignment: Alignment, alphabet: Alphabet, options: BuildOptions) -> BuiltProfile:
    """Build a calibrated profile with the alignment's name and annotation, or raise a BuildError."""
    traced = trace_alignment(alignment, alphabet, options)
    tables, prior = traced.counts(), choose_prior(options.prior, alphabet)
    if options.maxinsertlen:
        inner = tables.transitions[1:-1]
        inner[:, II] = np.minimum(inner[:, II], np.float32(options.maxinsertlen) * inner[:, MI])
    effective_count = _scale_counts(tables, traced, prior, options)
    apply_prior(prior, tables)

    profile = Profile(
        alignment.name.rstrip(" \t"),
        alphabet,
        *tables,
        consensus=derive_consensus(tables.match, alphabet),
        accession=alignment.accession,
        description=alignment.description.rstrip(" \t"),
        reference=traced.annotation("RF"),
        mask=traced.annotation("MM").replace(".", "-"),
        structure=traced.annotation("SS_cons"),
        columns=np.flatnonzero(traced.paths.is_match).astype(np.int32) + 1,
        cutoffs={tag: _cutoff(bits, alphabet) for tag, bits in alignment.cutoffs.items() if bits},
        sequence_count=len(alignment),
        effective_count=float(np.float32(effective_count)),
        checksum=traced.checksum,
    )
    finish_profile(profile, options)
    # As in HMMER, masked nodes become background only after calibration, and the last one never does.
    masked = np.flatnonzero(np.frombuffer(profile.mask[:-1].encode(), np.uint8) == ord("m"))
    profile.match[masked + 1] = alphabet.background
    return BuiltProfile(profile, traced)


def mean_entropy_bits(profile: Profile) -> float:
    """Return the mean relative entropy of the profile's match states."""
    return dirichlet.mean_relative_entropy(profile.match, profile.alphabet.background)


def _scale_counts(counts: ModelTables, traced: TracedAlignment, prior: Prior, options: BuildOptions) -> float:
    """Scale the counts down to the effective number of sequences, and return that."""
    N, M, alphabet = len(traced.weights), traced.M, traced.alphabet
    least_bits = options.ere or (_AMINO_TARGET_BITS if alphabet is AMINO else _NUCLEIC_TARGET_BITS)
    bits = max(least_bits, (options.esigma - math.log2(2 / (M * (M + 1)))) / M)  # a short model needs more
    by_exponent = options.effective == "entexp"
    goal = EntropyGoal(bits, 1.0, 0.001, True) if by_exponent else EntropyGoal(bits, float(N), 0.01, False)
    scales = np.empty(M + 1, np.float32)
    match options.effective:
        case "ent" | "entexp":
            trial = Trial(counts.match, prior.match, alphabet.background, scales, np.empty_like(counts.match))
            setting = dirichlet.find_setting(trial, goal)
        case "clust":
            setting = link_rows(traced.paths.rows, alphabet, options.eid).max() + 1
        case "none":
            setting = N
        case count:
            setting = count
    if math.isnan(setting):
        cause = f"no weight brings it down to {bits:.3g} bits a position. Try a higher --ere"
        raise BuildError(f"alignment {traced.source.name} cannot be entropy-weighted: {cause}")
    dirichlet.node_scales(counts.match, goal, float(setting if by_exponent else np.float32(setting)), scales)
    for table in counts:
        table *= scales[:, None]
    return dirichlet.mean_node_total(counts.match) if by_exponent else setting


def _cutoff(bits: tuple[float, ...], alphabet: Alphabet) -> Cutoff:
    pair = (*bits, _NO_CUTOFF_BITS)[:2] if alphabet is AMINO else (bits[0], bits[0])
    return Cutoff(*np.array(pair, np.float32).tolist())
