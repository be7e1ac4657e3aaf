"""Implements hhmake, hhfilter and hhconsensus, which each work on one alignment."""

from dataclasses import replace

from hmmer_mpi.formats.hh.alignment import HHAlignment
from hmmer_mpi.formats.hh.alignment_reader import alignment_of
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.hh.profiles.filtering import filter_rows, filter_to_neff
from hmmer_mpi.hh.profiles.loading import QueryText, read_query
from hmmer_mpi.hh.profiles.pseudocounts import with_pseudocounts, with_transition_pseudocounts
from hmmer_mpi.options.hh.profiles import GapOptions, ProfileOptions, PseudocountOptions
from hmmer_mpi.options.program import Call

HHMAKE_OPTIONS = ProfileOptions(shown_rows=10)


def hhmake(
    source: QueryText | bytes,
    options: ProfileOptions = HHMAKE_OPTIONS,
    *,
    name: str | None = None,
    pseudocounts: PseudocountOptions | None = None,
    gaps: GapOptions | None = None,
    source_name: str = "the alignment",
) -> HHProfile:
    """Returns the profile of an alignment, or of an HHM or HMMER file. The source is as for `read_query`.

    It gets no pseudocounts unless they are asked for, since a search adds its own.
    """
    profile = read_query(source, options, source_name, max_shown=options.shown_rows).profile
    if gaps is not None:
        profile = with_transition_pseudocounts(profile, gaps)
    if pseudocounts is not None:
        profile = with_pseudocounts(profile, pseudocounts, options.matrix)
    return profile if name is None else replace(profile, name=name, long_name=name)


def hhfilter(alignment: HHAlignment, options: ProfileOptions) -> HHAlignment:
    """Returns the alignment with the rows that pass the filters marked in `keep`."""
    return filter_to_neff(filter_rows(alignment, options.filter, options.matrix), options)


def hhconsensus(source: QueryText, options: ProfileOptions) -> HHAlignment:
    """Returns an alignment whose master is the consensus, followed by the rows that a profile would show."""
    options = replace(options, consensus_master=True, show_conservation=False)
    profile = read_query(source, options).profile
    shown = profile.shown[: profile.master + options.shown_rows]
    return replace(alignment_of(replace(profile, shown=shown)), has_title=True)


def make_profile(call: Call, source: QueryText) -> HHProfile:
    """Runs a call of hhmake on the text of an alignment."""
    options, pseudocounts = ProfileOptions.of(call), PseudocountOptions.of(call)
    return hhmake(source, options, name=call["-name"], pseudocounts=pseudocounts, gaps=GapOptions.of(call))
