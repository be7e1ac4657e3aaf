"""Defines the records of what a search finds. Coordinates count from 1 and include both ends, as in the reports."""

import math
import sys
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from hmmer_mpi.formats.records.alphabet import Alphabet

_LEAST_LOG_P = math.log(sys.float_info.min)


class Label(NamedTuple):
    """Says how a report names a profile or a sequence. Absent text is empty."""

    name: str
    accession: str
    description: str
    length: int


@dataclass(slots=True, kw_only=True)
class Domain:
    """Holds one alignment of the profile to the sequence, with its lines as the report shows them."""

    env_from: int
    env_to: int
    ali_from: int
    ali_to: int
    hmm_from: int
    hmm_to: int
    score_bits: float
    bias_bits: float
    log_p: float
    accuracy: float  # the mean posterior probability of the envelope's residues
    model_line: str  # the consensus, with `.` at insertions
    match_line: str
    sequence_line: str  # insertions in lower case, `-` at deletions
    posterior_line: str
    reference_line: str  # RF, or empty
    structure_line: str  # CS, or empty
    reported: bool = False
    included: bool = False


@dataclass(slots=True, kw_only=True)
class Hit:
    """Holds one target's score against the query."""

    target: Label
    index: int  # of the target in its database, from 0
    score_bits: float
    bias_bits: float
    log_p: float
    expected_domains: float
    regions: int
    clustered_regions: int
    overlaps: int
    envelopes: int
    domains: list[Domain]
    reported: bool = False
    included: bool = False
    mark: str = " "  # jackhmmer's: `+` if this round has newly included the target, `-` if it has lost it

    @property
    def best_domain(self) -> Domain:
        domains = self.domains
        return domains[0] if len(domains) == 1 else max(domains, key=attrgetter("score_bits"))


class FilterCounts(NamedTuple):
    """Counts how many targets got past each filter."""

    msv: int
    bias: int
    viterbi: int
    forward: int


@dataclass(slots=True)
class QueryResult:
    """Holds all that one query found, best hit first.

    `hits` also holds some that are not `reported`, since HMMER's column widths follow them too.
    """

    query: Label
    alphabet: Alphabet
    hits: list[Hit]
    Z: float
    domZ: float
    target_count: int
    target_length: int  # residues of all target sequences, or nodes of all target profiles
    passed: FilterCounts
    seconds: float = 0.0  # of work, summed over the workers
    targets_are_profiles: bool = False
    ranked_by_score: bool = False  # else by P-value
    model: Label | None = None  # the profile that was built for a query sequence


class Inclusion(NamedTuple):
    """Describes what an alignment of jackhmmer's holds."""

    names: tuple[str, ...] = ()  # of the included targets, each once
    rows: int = 1  # with the query's


class Round(NamedTuple):
    """Describes one of jackhmmer's searches for a query."""

    number: int  # from 1
    result: QueryResult
    before: Inclusion  # what its profile was built from
    after: Inclusion
    new_targets: int
    converged: bool
    is_last: bool


def rank_key(scored: Hit | Domain, name: str, first: Domain, by_score: bool) -> tuple[float, str, bool, int]:
    """Returns the key that sorts hits and domains as HMMER does: by significance, target name, and then position.

    Among ties, an alignment of a single residue goes last: HMMER takes it for the reverse strand.
    """
    significance = -scored.score_bits if by_score else scored.log_p
    return significance, name, first.ali_from >= first.ali_to, first.ali_from


def p_value(log_p: float) -> float:
    """Returns the P-value for its natural logarithm. As in HMMER, it is zero where it would be denormal."""
    return math.exp(log_p) if log_p >= _LEAST_LOG_P else 0.0
