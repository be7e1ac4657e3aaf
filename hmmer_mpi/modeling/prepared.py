"""Prepares profiles in the forms that the kernels read. Each form is made when it is first needed, and kept."""

from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.profile import Calibration, Profile
from hmmer_mpi.kernels.domains import odds
from hmmer_mpi.kernels.domains.display import Lettering
from hmmer_mpi.kernels.domains.envelopes import DomainModel
from hmmer_mpi.kernels.domains.folding import folded_odds
from hmmer_mpi.kernels.filters import bias, msv, ssv, viterbi
from hmmer_mpi.kernels.filters.cascade import Candidates, FilterModel
from hmmer_mpi.kernels.filters.scores import Background, Scores, local_scores

T = TypeVar("T")


class lazy(Generic[T]):
    """Acts as `functools.cached_property`, without the lock that all instances share before Python 3.12."""

    def __init__(self, make: Callable[[Any], T]) -> None:
        self._make = make

    def __get__(self, owner: object, _: type) -> T:
        value = vars(owner)[self._make.__name__] = self._make(owner)
        return value


class PreparedProfile:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.background = Background(profile.alphabet.background, profile.alphabet.members)

    @property
    def calibration(self) -> Calibration:
        if self.profile.calibration is None:
            raise HmmerMpiError(f"profile {self.profile.name} has no STATS lines, so it can give no E-values")
        return self.profile.calibration

    @lazy
    def scores(self) -> Scores:
        return local_scores(self.profile.match, self.profile.transitions, self.background)

    @lazy
    def costs(self) -> msv.ByteCosts:
        return msv.byte_costs(self.scores)

    @lazy
    def filters(self) -> FilterModel:
        composition = self.profile.composition
        if composition is None:  # as in HMMER: the biased state then emits nothing, and the filter is lenient
            composition = np.zeros_like(self.background.frequencies)
        bias_model = bias.bias_model(self.profile.M, composition, self.background)
        return FilterModel(msv.stripe_costs(self.costs), bias_model, viterbi.word_scores(self.scores), self.profile.M)

    @lazy
    def model(self) -> DomainModel:
        profile, striped = self.profile, odds.striped_odds(self.scores)
        lines = "".join(line.ljust(profile.M) for line in (profile.consensus, profile.reference, profile.structure))
        annotation = np.frombuffer(lines.encode("ascii", "replace"), np.uint8).reshape(3, profile.M)
        lettering = Lettering(annotation, profile.alphabet.letters, profile.alphabet.codes)
        nodes = odds.node_tables(striped, profile.M, self.background)
        return DomainModel(striped, nodes, lettering, folded_odds(striped, nodes))


class PreparedProfiles(Protocol):
    """Stands for profiles that are searched together: all at once by SSV, then singly if they have candidates."""

    nodes: int

    def best_gains(self, residues: np.ndarray, offsets: np.ndarray, needed: np.ndarray) -> np.ndarray:
        """Return SSV's gains, as `ssv.best_gains` gives them."""

    def reject_failures(self, candidates: Candidates) -> None:
        """Run the other filters for profiles that are cheaper to reject than to prepare.

        Where no candidate survives, clear that row of `wanted`, and count in `block` what passed each filter.
        """

    @property
    def byte_terms(self) -> np.ndarray:
        """Return each profile's bias and entry cost in MSV, as int64 (profiles, 2)."""

    @property
    def msv_gumbels(self) -> np.ndarray:
        """Return the location and slope of each profile's MSV scores, as float64 (profiles, 2)."""

    def __getitem__(self, number: int) -> PreparedProfile: ...


class ProfileBatch:
    """Holds a batch of profiles in memory. Only they are pickled, and each rank prepares them for its own CPU."""

    def __init__(self, profiles: list[Profile]) -> None:
        self.profiles = profiles
        self.nodes = sum(profile.M for profile in profiles)
        self._prepared = [PreparedProfile(profile) for profile in profiles]

    def __reduce__(self) -> tuple[Any, ...]:
        return ProfileBatch, (self.profiles,)

    def __getitem__(self, number: int) -> PreparedProfile:
        return self._prepared[number]

    def best_gains(self, residues: np.ndarray, offsets: np.ndarray, needed: np.ndarray) -> np.ndarray:
        return ssv.best_gains(self.tape, residues, offsets, needed)

    def reject_failures(self, candidates: Candidates) -> None:
        """Leave all profiles to the pipeline, since the tape has needed their scores anyway."""

    @lazy
    def byte_terms(self) -> np.ndarray:
        return np.array([(prepared.costs.bias, prepared.costs.entry) for prepared in self._prepared])

    @lazy
    def tape(self) -> ssv.Tape:
        return ssv.make_tape(ssv.join_costs([prepared.costs for prepared in self._prepared]))

    @lazy
    def msv_gumbels(self) -> np.ndarray:
        return np.array([prepared.calibration[:2] for prepared in self._prepared])
