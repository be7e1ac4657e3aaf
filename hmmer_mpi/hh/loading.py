"""Reads a query or a template from any format that the HH programs take."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats import hhm, hmm_text
from hmmer_mpi.formats.files import InputFile, PathLike
from hmmer_mpi.formats.hh_alignment import HHAlignment
from hmmer_mpi.formats.hh_alignment_reader import alignment_of, parse_hh_alignment, read_open_alignment
from hmmer_mpi.formats.hh_from_hmmer import from_hmmer
from hmmer_mpi.formats.hh_match_columns import warn_of_mistakes
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.formats.kinds import detect_kind
from hmmer_mpi.formats.text import as_utf8
from hmmer_mpi.hh.building import build_profile, with_consensus_master
from hmmer_mpi.hh.filtering import choose_shown_rows, filter_rows, filter_to_neff
from hmmer_mpi.hh.options import ProfileOptions

_Item = TypeVar("_Item")

_TAG_MARGIN = 8  # columns on either side of a run of histidines
_EPITOPES = ("EQKLISEEDL", "DYKDDDDK")  # c-Myc and FLAG


class Query(NamedTuple):
    profile: HHProfile  # without pseudocounts, unless its file had them
    alignment: HHAlignment  # filtered; for a profile, the rows that it carries


def read_query(
    source: PathLike | bytes, options: ProfileOptions, name: str = "the query", max_shown: int | None = None
) -> Query:
    """From a path, or from the bytes of a database's entry, which `name` then names in messages."""
    return _query_of(_read(source, options, name), options, max_shown)


def _query_of(found: HHProfile | HHAlignment, options: ProfileOptions, max_shown: int | None = None) -> Query:
    if isinstance(found, HHProfile):
        profile = with_consensus_master(found, options.matrix) if options.consensus_master else found
        return Query(profile, alignment_of(found))
    alignment = choose_shown_rows(found.compacted(), options)
    alignment = filter_to_neff(filter_rows(alignment, options.filter, options.matrix), options)
    return Query(build_profile(alignment, options, max_shown), alignment)


def read_template(source: PathLike | bytes, options: ProfileOptions, name: str = "the template") -> HHProfile:
    """As `read_query`, but an alignment's first rows are shown, and not its most diverse; and -neff does not apply."""
    found = _read(source, options, name)
    if isinstance(found, HHProfile):
        return found
    other_rows = int(np.count_nonzero(found.is_structure)) + options.show_conservation + options.consensus_master
    return build_profile(filter_rows(found, options.filter, options.matrix), options, other_rows + options.shown_rows)


def read_template_alignment(
    source: PathLike | bytes, options: ProfileOptions, name: str = "the template"
) -> HHAlignment:
    """Unfiltered, for merging. A profile gives the rows that it carries."""
    found = _read(source, options, name)
    return alignment_of(found) if isinstance(found, HHProfile) else found


def read_given_query(text: bytes, options: ProfileOptions, name: str) -> Query:
    """As `read_query`, for the text of a user's file, which gets the warnings that its path would."""
    return _query_of(read_given(text, options, name), options)


def read_given(text: bytes, options: ProfileOptions, name: str) -> HHProfile | HHAlignment:
    found = _read(text, options, name)
    if isinstance(found, HHProfile):
        if re.search(rb"\n//.*\n\s*[^\s\0]", text):
            _tell_of_more_profiles(name)
    else:
        warn_of_mistakes(found, name, options.input)
    return found


def _read(source: PathLike | bytes, options: ProfileOptions, name: str) -> HHProfile | HHAlignment:
    if not isinstance(source, bytes):
        with InputFile(source) as file:
            return _read_file(file, options)
    text = source.rstrip(b"\0")
    if hhm.START.match(text):
        return hhm.parse_hhm(text, name)
    if re.match(rb"\s*HMMER", text):
        record = hmm_text.text_record(b"".join(as_utf8(text).replace(b"\r", b"").partition(b"\n//\n")[:2]), name, 1)
        return from_hmmer(record.parse(), name, options.show_conservation)
    return parse_hh_alignment(text, name, options.input)


def _read_file(file: InputFile, options: ProfileOptions) -> HHProfile | HHAlignment:
    if detect_kind(file).format in ("hmmer3", "hmmer2"):
        record = _first(hmm_text.split_records(file), file.name)
        return from_hmmer(record.parse(), file.name, options.show_conservation)
    if hhm.START.match(file.peek_text()):
        text, line = _first(hhm.split_hhms(file), file.name)
        return hhm.parse_hhm(text, file.name, line)
    return read_open_alignment(file, options.input, "a profile, or an alignment")


def _first(profiles: Iterator[_Item], source: str) -> _Item:
    first = next(profiles)
    if next(profiles, None) is not None:
        _tell_of_more_profiles(source)
    return first


def _tell_of_more_profiles(source: str) -> None:
    warnings.warn(f"{source}: only the first of its profiles is used", InputWarning, stacklevel=2)


def neutralize_tags(profile: HHProfile) -> HHProfile:
    """With the background in the columns of the first His, c-Myc and FLAG tag, which would match any other."""
    master = re.sub("[a-z]", "", profile.shown[profile.master].text)
    spans = [found.span() for epitope in _EPITOPES if (found := re.search(epitope, master))]
    if found := re.search("H{5,}", master):
        spans.append((found.start() - _TAG_MARGIN, found.end() + _TAG_MARGIN))
    if not spans:
        return profile
    frequencies = profile.frequencies.copy()
    for start, end in spans:  # one column to the right of the tag, as in HH-suite
        frequencies[max(start + 2, 1) : min(end + 2, profile.L + 1)] = profile.background
    return replace(profile, frequencies=frequencies)
