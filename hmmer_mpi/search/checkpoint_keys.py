"""Makes the keys under which the searches file their hits in a checkpoint: fingerprints of what was compared.

A change to a fingerprint is safe, but makes the tasks of older checkpoints count as not done.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from hmmer_mpi.formats.profile import Cutoff, Profile
from hmmer_mpi.formats.records.hits import Label
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.kernels.domains.display import LINES
from hmmer_mpi.kernels.domains.envelopes import DOMAIN, HIT
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.records import register_record
from hmmer_mpi.search.comparisons import ComparisonResult, PackedHits

COMPARISON_VERSION = 1
"""To be raised when a comparison gives other results, or when a field of `ComparisonResult` changes its meaning."""

register_record("findings", ComparisonResult, stored_as={"stage_counts": "effort"})
register_record("profile hits", PackedHits)
register_record("label", Label)
register_record("cutoff", Cutoff)


def comparison_key(queries: Callable[[], bytes], targets: Callable[[], bytes], options: SearchOptions) -> bytes:
    """Return the key of a comparison, made from the fingerprints of its two sides.

    A checkpoint has one set of options, but Z may come from the database, so the key covers Z and the seed.
    """
    return fingerprint(_layout(), queries(), targets(), float(options.Z or 0), options.seed)


@cache
def _layout() -> bytes:
    return fingerprint(COMPARISON_VERSION, LINES, *HIT.names or (), *DOMAIN.names or ())


def block_fingerprint(block: SequenceBlock) -> bytes:
    return fingerprint("sequences", block.alphabet.name, block.start, *block.arrays)


def profiles_fingerprint(profiles: list[Profile]) -> bytes:
    return fingerprint("profiles", *map(_profile_fingerprint, profiles))


def _profile_fingerprint(profile: Profile) -> bytes:
    """Return a fingerprint of all that a comparison reads of a profile, and of nothing else.

    The date, for one, is left out, since it is new each time that a query's profile is built.
    """
    tags = sorted(profile.cutoffs)
    numbers = [*(profile.calibration or ()), *(bits for tag in tags for bits in profile.cutoffs[tag])]
    return fingerprint(
        *(profile.name, profile.accession, profile.description, profile.alphabet.name),
        *(profile.consensus, profile.reference, profile.structure, " ".join(tags)),
        *(profile.match, profile.transitions, np.array(numbers, "<f4"), profile.composition),
    )
