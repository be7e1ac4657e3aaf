"""Fits curves to the scores of a simulation, and lays out hmmsim's report and plots. `&` ends a series of a plot."""

import math
from collections.abc import Iterator
from itertools import accumulate, repeat, takewhile
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.kernels.modeling.calibration import fit_location, fit_slope
from hmmer_mpi.modeling.simulation import Simulation
from hmmer_mpi.options.hmmer.hmmsim import JUDGED_RANK, SimulationOptions

_CONJECTURED_SLOPE = 0.693147  # ln 2, to the digits that HMMER takes
_BIN_BITS, _FIRST_BIN_BITS = 0.2, -50.0
_CURVE_STEP_BITS, _CURVE_MARGIN_BITS = 0.1, 5.0
_PLOTTED_RANKS = 1000
_LARGEST_EXPONENT, _TINY_CHANCE = 700, 5e-9


class _Gumbel(NamedTuple):
    location: float
    slope: float

    def p_value(self, bits: float) -> float:
        """Return the chance of a higher score. `expm1` would be more exact, but differs from HMMER's sixth digit."""
        expected = math.exp(min(-self.slope * (bits - self.location), _LARGEST_EXPONENT))
        return expected if expected < _TINY_CHANCE else 1 - math.exp(-expected)


class _Exponential(NamedTuple):
    location: float
    slope: float

    def p_value(self, bits: float) -> float:
        return math.exp(-self.slope * max(bits - self.location, 0))


class SimulationReport:
    """Makes the text of each output for one profile."""

    def __init__(self, simulation: Simulation, options: SimulationOptions) -> None:
        self._simulation, self._options, self._N = simulation, options, options.N
        self._rising = np.sort(simulation.bits)
        if not np.isfinite(self._rising).all() or self._rising[0] == self._rising[-1]:
            raise HmmerMpiError(f"profile {simulation.name}: the scores of random sequences fit no curve")
        self._is_forward = options.algorithm == "Forward"
        self._calibration = (_Exponential if self._is_forward else _Gumbel)(simulation.location, simulation.slope)

    def fits(self) -> str:
        """Return the report's lines: each fit, and the E-value that it gives to the tenth best score."""
        rows = [self._tail_row(mass) for mass in self._tail_masses()] if self._is_forward else [self._gumbel_row()]
        name = self._simulation.name
        return "".join(f"{name:<20}  {' '.join(f'{number:8.4f}' for number in row)}\n" for row in rows)

    def scores(self) -> str:
        return "".join(f"{bits:.3f}\n" for bits in self._simulation.bits.tolist())

    def raw_scores(self) -> bytes:
        return self._simulation.bits.tobytes()

    def lengths(self) -> str:
        pairs = zip(self._simulation.lengths.tolist(), self._simulation.bits.tolist(), strict=True)
        return "".join(f"{length}  {bits:.3f}\n" for length, bits in pairs)

    def passing(self, p_value: float) -> str:
        """Return how many scores are as significant as `p_value`. Like HMMER, it takes hybrid scores to have a tail."""
        curve = _Exponential(*self._calibration) if self._options.algorithm == "hybrid" else self._calibration
        count = sum(curve.p_value(bits) <= p_value for bits in self._rising.tolist())
        return f"{self._simulation.name}\t{count}\t{count / self._N:.4f}\n"

    def evalue_plot(self) -> str:
        best = enumerate(self._rising[::-1][:_PLOTTED_RANKS].tolist(), 1)
        lines = (f"{rank} {self._N * self._calibration.p_value(bits):g}\n" for rank, bits in best)
        return f"# {self._simulation.name}\n{''.join(lines)}&\n"

    def survival_plot(self) -> str:
        """Return the observed share of scores above each bin's edge, the best fit, and the fit with a slope of ln 2."""
        lowest, highest = self._rising[[0, -1]].tolist()
        bins, counts = np.unique(np.ceil((self._rising - _FIRST_BIN_BITS) / _BIN_BITS - 1), return_counts=True)
        observed = [(highest, 1 / self._N)] if counts[-1] > 1 else []
        observed += zip(_BIN_BITS * bins[::-1] + _FIRST_BIN_BITS, np.cumsum(counts[::-1]) / self._N, strict=True)
        curves = self._tails(list(self._tail_masses())[-1]) if self._is_forward else self._gumbels()[:2]
        start = curves[0].location if self._is_forward else lowest - _CURVE_MARGIN_BITS
        steps = accumulate(repeat(_CURVE_STEP_BITS), initial=start)
        places = list(takewhile(lambda bits: bits <= highest + _CURVE_MARGIN_BITS, steps))
        series = [observed, *([(bits, curve.p_value(bits)) for bits in places] for curve in curves)]
        return "".join("".join(f"{bits:f}\t{share:g}\n" for bits, share in points) + "&\n" for points in series)

    def _evalue(self, curve: _Gumbel | _Exponential, mass: float = 1.0) -> float:
        return self._N * mass * curve.p_value(float(self._rising[-JUDGED_RANK]))

    def _gumbels(self) -> list[_Gumbel]:
        bits = self._simulation.bits
        slopes = fit_slope(bits), _CONJECTURED_SLOPE, self._calibration.slope
        return [_Gumbel(fit_location(bits, slope), slope) for slope in slopes]

    def _gumbel_row(self) -> list[float]:
        free, *fixed = self._gumbels()
        row = [1.0, *free, self._evalue(free)]
        row += [number for curve in fixed for number in (curve.location, self._evalue(curve))]
        row += [*self._calibration, self._evalue(self._calibration)]
        lengths = self._simulation.lengths
        return [*row, float(lengths.mean()), float(lengths.std(ddof=1))] if len(lengths) else row

    def _tail_masses(self) -> Iterator[float]:
        first, last, steps = self._options.tmin, self._options.tmax, self._options.tpoints - 1
        mass = first
        for _ in range(steps + 1 if last > first else 1):
            yield min(mass, 1.0)
            if self._options.tlinear:
                mass += (last - first) / max(steps, 1)
            else:
                mass *= math.exp(math.log(last / first) / max(steps, 1))

    def _tails(self, mass: float) -> list[_Exponential]:
        tail = self._rising[self._N - int(self._N * mass) :].tolist()
        if len(set(tail)) < 2:
            raise HmmerMpiError(f"a tail of {mass:g} has too few of the {self._N} scores for a fit. Raise -N or --tmin")
        slope = len(tail) / sum(bits - tail[0] for bits in tail)
        return [_Exponential(tail[0], slope), _Exponential(tail[0], _CONJECTURED_SLOPE)]

    def _tail_row(self, mass: float) -> list[float]:
        free, fixed = self._tails(mass)
        fits = [*free, self._evalue(free, mass), fixed.location, self._evalue(fixed, mass)]
        return [mass, *fits, *self._calibration, self._evalue(self._calibration)]
