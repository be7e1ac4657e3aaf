"""Holds the Dirichlet priors that HMMER has fitted, and uses them to turn counts into probabilities."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from hmmer_mpi.formats.profile import DD, DM, II, IM, MD, MI, MM
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.kernels.modeling.counting import ModelTables
from hmmer_mpi.kernels.modeling.dirichlet import NO_MIXTURE, Mixture, estimate, make_mixture, normalise

# Blocks9, of Sjolander and others (1996).
_AMINO_WEIGHTS = (0.178091, 0.056591, 0.0960191, 0.0781233, 0.0834977, 0.0904123, 0.114468, 0.0682132, 0.234585)
_AMINO_MATCH = (
    (0.270671, 0.039848, 0.017576, 0.016415, 0.014268, 0.131916, 0.012391, 0.022599, 0.020358, 0.030727,
     0.015315, 0.048298, 0.053803, 0.020662, 0.023612, 0.216147, 0.147226, 0.065438, 0.003758, 0.009621),
    (0.021465, 0.010300, 0.011741, 0.010883, 0.385651, 0.016416, 0.076196, 0.035329, 0.013921, 0.093517,
     0.022034, 0.028593, 0.013086, 0.023011, 0.018866, 0.029156, 0.018153, 0.036100, 0.071770, 0.419641),
    (0.561459, 0.045448, 0.438366, 0.764167, 0.087364, 0.259114, 0.214940, 0.145928, 0.762204, 0.247320,
     0.118662, 0.441564, 0.174822, 0.530840, 0.465529, 0.583402, 0.445586, 0.227050, 0.029510, 0.121090),
    (0.070143, 0.011140, 0.019479, 0.094657, 0.013162, 0.048038, 0.077000, 0.032939, 0.576639, 0.072293,
     0.028240, 0.080372, 0.037661, 0.185037, 0.506783, 0.073732, 0.071587, 0.042532, 0.011254, 0.028723),
    (0.041103, 0.014794, 0.005610, 0.010216, 0.153602, 0.007797, 0.007175, 0.299635, 0.010849, 0.999446,
     0.210189, 0.006127, 0.013021, 0.019798, 0.014509, 0.012049, 0.035799, 0.180085, 0.012744, 0.026466),
    (0.115607, 0.037381, 0.012414, 0.018179, 0.051778, 0.017255, 0.004911, 0.796882, 0.017074, 0.285858,
     0.075811, 0.014548, 0.015092, 0.011382, 0.012696, 0.027535, 0.088333, 0.944340, 0.004373, 0.016741),
    (0.093461, 0.004737, 0.387252, 0.347841, 0.010822, 0.105877, 0.049776, 0.014963, 0.094276, 0.027761,
     0.010040, 0.187869, 0.050018, 0.110039, 0.038668, 0.119471, 0.065802, 0.025430, 0.003215, 0.018742),
    (0.452171, 0.114613, 0.062460, 0.115702, 0.284246, 0.140204, 0.100358, 0.550230, 0.143995, 0.700649,
     0.276580, 0.118569, 0.097470, 0.126673, 0.143634, 0.278983, 0.358482, 0.661750, 0.061533, 0.199373),
    (0.005193, 0.004039, 0.006722, 0.006121, 0.003468, 0.016931, 0.003647, 0.002184, 0.005019, 0.005990,
     0.001473, 0.004158, 0.009055, 0.003630, 0.006583, 0.003172, 0.003690, 0.002967, 0.002772, 0.002686),
)  # fmt: skip
_AMINO_INSERT = (681, 120, 623, 651, 313, 902, 241, 371, 687, 676, 143, 548, 647, 415, 551, 926, 623, 505, 102, 269)
_AMINO_MOVES = ((0.7939, 0.0278, 0.0135), (0.1551, 0.1331), (0.9002, 0.5630))

_NUCLEIC_WEIGHTS = (0.24, 0.26, 0.08, 0.42)
_NUCLEIC_MATCH = (
    (0.16, 0.45, 0.12, 0.39),
    (0.09, 0.03, 0.09, 0.04),
    (1.29, 0.40, 6.58, 0.51),
    (1.74, 1.49, 1.57, 1.95),
)
_NUCLEIC_MOVES = ((2.0, 0.1, 0.1), (0.12, 0.4), (0.5, 1.0))

_STATE_MOVES = (slice(MM, MD + 1), slice(IM, II + 1), slice(DM, DD + 1))


class Prior(NamedTuple):
    match: Mixture
    insert: Mixture
    from_match: Mixture
    from_insert: Mixture
    from_delete: Mixture


def _single(alphas: Sequence[float]) -> Mixture:
    return make_mixture([1.0], [alphas])


@cache
def choose_prior(kind: str, alphabet: Alphabet) -> Prior:
    if kind == "none":
        return Prior(*[NO_MIXTURE] * 5)
    if kind == "laplace":
        return Prior(*(_single([1.0] * size) for size in (alphabet.K, alphabet.K, 3, 2, 2)))
    if alphabet is AMINO:
        return Prior(make_mixture(_AMINO_WEIGHTS, _AMINO_MATCH), *map(_single, (_AMINO_INSERT, *_AMINO_MOVES)))
    return Prior(make_mixture(_NUCLEIC_WEIGHTS, _NUCLEIC_MATCH), *map(_single, ([1.0] * 4, *_NUCLEIC_MOVES)))


def apply_prior(prior: Prior, tables: ModelTables) -> None:
    """Turn counts into probabilities, in place."""
    match, insert, t = tables
    estimate(match, prior.match)
    estimate(insert, prior.insert)
    for moves, mixture in zip(_STATE_MOVES, prior[2:], strict=True):
        part = t[:, moves].copy()
        estimate(part, mixture)
        t[:, moves] = part

    # Node 0 has no match emissions and no delete state, and the last node leads to no delete state.
    match[0] = 0
    match[0, 0] = 1
    t[-1, DM], t[-1, DD] = 1, 0
    if prior.match is not NO_MIXTURE:
        t[0, DM], t[0, DD], t[-1, MD] = 1, 0, 0
        normalise(t[-1, : MD + 1])
    elif t[-1, MD] > 0:  # the node had no counts
        t[-1, MM], t[-1, MI], t[-1, MD] = 0.5, 0.5, 0
