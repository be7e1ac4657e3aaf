"""Reads a query or a template from any format that the HH programs take."""

import os
import re
import warnings
from collections import Counter
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.hh import hhm
from hmmer_mpi.formats.hh.alignment import HHAlignment
from hmmer_mpi.formats.hh.alignment_reader import alignment_of, parse_hh_alignment, parse_hh_title, read_hh_text
from hmmer_mpi.formats.hh.ffindex import DATA_SUFFIX, INDEX_SUFFIX, DamagedEntry, FFindex
from hmmer_mpi.formats.hh.match_columns import warn_of_mistakes
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.io.text import as_utf8
from hmmer_mpi.hh.profiles.building import build_profile, with_consensus_master
from hmmer_mpi.hh.profiles.filtering import choose_shown_rows, filter_rows, filter_to_neff
from hmmer_mpi.options.hh.profiles import ProfileOptions

PROFILE_END = re.compile(rb"\n//.*\s*+(?:#.*\s*+)*+")
"""The last line of a profile, with the blank lines and comments up to the next."""

_HMMER_START = re.compile(rb"\s*+(?:#.*\s*+)*+HMMER")
_WITHOUT_RESIDUES = re.compile(rb"\s*>.*\n[-.*\s]*\0*")
_TAG_MARGIN = 8  # columns on either side of a run of histidines
_EPITOPES = ("EQKLISEEDL", "DYKDDDDK")  # c-Myc and FLAG


class QueryText(NamedTuple):
    """Holds a user's alignment or profile, in any format."""

    key: str
    source: str  # for messages
    text: bytes

    @classmethod
    def read(cls, path: PathLike) -> Self:
        with InputFile(path) as file:
            return cls(os.fspath(path), file.name, read_hh_text(file, or_profile=True))

    @classmethod
    def of_entry(cls, index: FFindex, entry: int) -> Self:
        return cls(index.key(entry), f"{index.name}{DATA_SUFFIX}, entry {index.key(entry)}", index.read(entry))

    @property
    def lacks_residues(self) -> bool:
        """Tells whether it is one named sequence of only stops and gaps, as gene finders sometimes write."""
        return bool(_WITHOUT_RESIDUES.fullmatch(self.text))

    def parse(self, options: ProfileOptions) -> HHProfile | HHAlignment:
        """Parses the text, with a warning if it may not be read as it was meant."""
        if self.lacks_residues:
            raise InputError(self.source, "its only sequence has no residues")
        found = _parse(self.text, options, self.source)
        if isinstance(found, HHAlignment):
            warn_of_mistakes(found, self.source, options.input)
        elif (end := PROFILE_END.search(self.text)) and end.end() < len(self.text.rstrip(b"\0")):
            warnings.warn(f"{self.source}: only the first of its profiles is used", InputWarning, stacklevel=2)
        return found


class Query(NamedTuple):
    profile: HHProfile  # without pseudocounts, unless its file had them
    alignment: HHAlignment  # filtered; for a profile, the rows that it carries


def read_query(
    source: QueryText | bytes, options: ProfileOptions, name: str = "the query", max_shown: int | None = None
) -> Query:
    """Reads a query from a user's text, or from the bytes of a database's entry, which messages then call `name`."""
    found = source.parse(options) if isinstance(source, QueryText) else _parse(source, options, name)
    if isinstance(found, HHProfile):
        profile = with_consensus_master(found, options.matrix) if options.consensus_master else found
        return Query(profile, alignment_of(found))
    alignment = choose_shown_rows(found.compacted(), options)
    alignment = filter_to_neff(filter_rows(alignment, options.filter, options.matrix), options)
    return Query(build_profile(alignment, options, max_shown), alignment)


def read_template(text: bytes, options: ProfileOptions, name: str) -> HHProfile:
    """Reads a template as `read_query` reads a query, with two differences.

    An alignment's first rows are shown and not its most diverse, and -neff does not apply.
    """
    found = _parse(text, options, name)
    if isinstance(found, HHProfile):
        return found
    other_rows = int(np.count_nonzero(found.is_structure)) + options.show_conservation + options.consensus_master
    return build_profile(filter_rows(found, options.filter, options.matrix), options, other_rows + options.shown_rows)


def read_template_title(text: bytes, options: ProfileOptions, name: str) -> str:
    """Returns the `long_name` of a template that is known to be sound, and reads little else."""
    text = text.rstrip(b"\0")
    if hhm.START.match(text):
        return hhm.parse_hhm_title(text)
    return _parse(text, options, name).long_name if _HMMER_START.match(text) else parse_hh_title(text, name)


def read_template_alignment(text: bytes, options: ProfileOptions, name: str) -> HHAlignment:
    """Reads a template's alignment unfiltered, for merging. A profile gives the rows that it carries."""
    found = _parse(text, options, name)
    return alignment_of(found) if isinstance(found, HHProfile) else found


def _parse(text: bytes, options: ProfileOptions, name: str) -> HHProfile | HHAlignment:
    text = text.rstrip(b"\0")
    if hhm.START.match(text):
        return hhm.parse_hhm(text, name)
    if _HMMER_START.match(text):
        from hmmer_mpi.formats.hh.from_hmmer import from_hmmer  # Few runs need these, and each import delays the start.
        from hmmer_mpi.formats.profiles import hmm_text

        first = text if (end := text.find(b"\n//")) < 0 else text[:end] + b"\n//\n"
        record = hmm_text.text_record(as_utf8(first).replace(b"\r", b""), name, 1)
        return from_hmmer(record.parse(), name, options.show_conservation)
    return parse_hh_alignment(text, name, options.input)


def neutralize_tags(profile: HHProfile) -> HHProfile:
    """Returns the profile with background frequencies in the columns of its first His, c-Myc and FLAG tags.

    A tag would otherwise match every other profile that has it.
    """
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


def sound_entries(queries: FFindex) -> list[int]:
    """Returns the queries of a batch that can be read.

    They come in the order in which they lie in the file, as HH-suite takes them.
    """
    every = range(len(queries))
    for key, count in Counter(queries.keys(every)).most_common(1):
        if count > 1:
            raise InputError(queries.name + INDEX_SUFFIX, f"{count} queries have the key {key}, and each needs its own")
    _, offsets, lengths = queries.spans(every)
    for entry in np.flatnonzero(lengths < 0).tolist():
        try:
            queries.read(entry)
        except DamagedEntry as damage:
            warnings.warn(f"{damage} (not searched)", InputWarning, stacklevel=2)
    order = np.argsort(offsets, kind="stable")
    return list(order[lengths[order] >= 0].tolist())
