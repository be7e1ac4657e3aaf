"""Computes fingerprints of the parts of a library that a search reads, for checkpoints.

A database may have terabytes, of which a query reads little. So nothing here reads what the search would not.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.hh.ffindex import Entries, entry_array
from hmmer_mpi.hh.database.reader import Database, TemplateText
from hmmer_mpi.hh.search.templates import TemplateLibrary
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.records import register_record

_known: WeakKeyDictionary[TemplateLibrary, dict[range, bytes]] = WeakKeyDictionary()  # every query meets the same parts


class TemplatesRead(NamedTuple):
    """Holds the templates that one query's search has picked from the library, by their numbers."""

    profiles: np.ndarray
    alignments: np.ndarray


register_record("hh reads", TemplatesRead)


def common_fingerprint(library: TemplateLibrary, has_prefilter: bool) -> bytes:
    """Returns a fingerprint of what every query reads: the indexes, and all column states or all templates."""
    databases = [source for source in library.sources if isinstance(source, Database)]
    indexes = [part.index_file.map() for database in databases for part in database.parts()]
    if has_prefilter:
        return fingerprint(*indexes, *(database.column_states().data_file.map() for database in databases))
    return fingerprint(*indexes, *(part_fingerprint(library, part) for part in library.parts()))


def reads_fingerprint(library: TemplateLibrary, reads: TemplatesRead) -> bytes:
    profiles = (part_fingerprint(library, part) for part in library.parts(reads.profiles))
    alignments = (_entry_fingerprint(library.alignment, template) for template in reads.alignments.tolist())
    return fingerprint(*profiles, *alignments)


def part_fingerprint(library: TemplateLibrary, part: Entries) -> bytes:
    """Returns a fingerprint of the templates in one of the library's `parts`."""
    if not isinstance(part, range):
        return fingerprint(*_templates(library, part))
    known = _known.setdefault(library, {})
    if part not in known:
        known[part] = fingerprint(*_templates(library, part))
    return known[part]


def _templates(library: TemplateLibrary, part: Entries) -> Iterator[np.ndarray | bytes]:
    templates = entry_array(part)
    source, first = library.locate(int(templates[0]))
    entries = templates - (templates[0] - first)
    data, offsets, lengths = source.profile_spans(entries)
    for entry, offset, length in zip(entries.tolist(), offsets.tolist(), lengths.tolist(), strict=True):
        yield data[offset : offset + length] if length >= 0 else _entry_fingerprint(source.template, entry)


def _entry_fingerprint(read: Callable[[int], TemplateText], number: int) -> bytes:
    try:
        return fingerprint(read(number).text)
    except InputError:  # the search skips such an entry, and tells the user
        return b"damaged"
