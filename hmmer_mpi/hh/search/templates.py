"""Brings all the templates of a search under one numbering, be they in databases, in flat files or in memory."""

import os
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.detection import detect_file_type, wrong_type_error
from hmmer_mpi.formats.hh import ffindex_survey, hhm
from hmmer_mpi.formats.hh.ffindex import Entries, Spans, entry_array
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.hh.database.reader import Database, TemplateText, find_prefix, index_files
from hmmer_mpi.hh.profiles.loading import PROFILE_END
from hmmer_mpi.parallel import Plan, Runner, in_groups
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.manifest import file_content

PART_BYTES = 8 << 20  # of profiles' text, which is about 500 templates: enough to fill the lanes evenly
PART_TEMPLATES = 512
PART_COLUMNS = 1 << 15  # of the templates that have passed the prefilter
_MOST_LANES = 16  # that Viterbi has on any CPU


@dataclass(frozen=True, eq=False)
class FlatFile:
    """Holds templates one after the other. A plain file is mapped, and anything else is held in memory."""

    name: str
    content: MappedFile | bytes
    bounds: np.ndarray  # int64 (n + 1,)

    @classmethod
    def of_profiles(cls, path: PathLike) -> Self:
        """Opens a file of HHM or HMMER profiles."""
        with InputFile(path) as file:
            head, file_type = file.peek(4096), detect_file_type(file)
            if not hhm.START.match(file.peek_text()) and file_type.format not in ("hmmer3", "hmmer2"):
                raise wrong_type_error(file, file_type, "profiles", "HHM, HMMER or ffindex")
            is_plain = file.is_regular and not file.compressed and re.fullmatch(rb"(HH|HMMER)[^\r\0]*", head)
            content = MappedFile.of(path) if is_plain else file.read_text()
        text = _bytes_of(content).data
        ends = [end.end() for end in PROFILE_END.finditer(text)]
        return cls(file.name, content, np.array(sorted({0, *ends, len(text)})))

    @classmethod
    def of_one(cls, text: bytes, name: str) -> Self:
        """Wraps the text of one profile or alignment."""
        return cls(name, text, np.array([0, len(text)]))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def key(self, entry: int) -> str:
        return str(entry + 1) if len(self) > 1 else Path(self.name).stem

    def files(self) -> list[MappedFile | bytes]:
        return [self.content]

    def profile_spans(self, entries: Entries) -> Spans:
        numbers = entry_array(entries)
        return Spans(_bytes_of(self.content), self.bounds[numbers], self.bounds[numbers + 1] - self.bounds[numbers])

    def template(self, entry: int) -> TemplateText:
        text = _bytes_of(self.content)[self.bounds[entry] : self.bounds[entry + 1]].tobytes()
        return TemplateText(f"{self.name}, profile {entry + 1}" if len(self) > 1 else self.name, text)

    def templates(self, entries: np.ndarray) -> Iterator[tuple[str, TemplateText]]:
        return ((self.key(entry), self.template(entry)) for entry in entries.tolist())


TemplateSource: TypeAlias = Database | FlatFile


def _bytes_of(content: MappedFile | bytes) -> np.ndarray:
    return np.frombuffer(content, np.uint8) if isinstance(content, bytes) else content.map()


class TemplateLibrary:
    def __init__(self, sources: Sequence[TemplateSource]) -> None:
        self.sources = sources
        self.starts = [0, *accumulate(map(len, sources))]
        self.identity = fingerprint(*(part for source in sources for part in _identity(source)))

    def __getstate__(self) -> tuple[dict[str, Any], list[ffindex_survey.Findings]]:
        """Takes along what is known of the indexes, so that no other rank has to read them whole."""
        parts = (part for source in self.sources if isinstance(source, Database) for part in source.parts())
        return vars(self), [ffindex_survey.findings(part.index_file) for part in parts]

    def __setstate__(self, state: tuple[dict[str, Any], list[ffindex_survey.Findings]]) -> None:
        vars(self).update(state[0])
        for findings in state[1]:
            ffindex_survey.remember(findings)

    @cached_property
    def content(self) -> bytes:
        """Returns a fingerprint for checkpoints, which stays the same for a copy of the files.

        Of a large file it covers only samples.
        """
        return fingerprint(*(part for source in self.sources for part in _content(source)))

    @classmethod
    def open(cls, paths: Sequence[PathLike], runner: Runner | None = None) -> Self:
        """Opens a library. Each path is the prefix of a database, or a file of profiles.

        The workers of a runner share the reading of large indexes.
        """
        if runner and runner.workers > 1:
            [_] = runner.run([_survey_indexes(paths)])
        library = cls([_open_source(os.fspath(path)) for path in paths])
        if not len(library):
            raise InputError(os.fspath(paths[0]), "this database has no entries")
        return library

    def __len__(self) -> int:
        return self.starts[-1]

    def locate(self, template: int) -> tuple[TemplateSource, int]:
        number = bisect_right(self.starts, template) - 1
        return self.sources[number], template - self.starts[number]

    def by_source(self, templates: np.ndarray) -> Iterator[tuple[TemplateSource, np.ndarray, np.ndarray]]:
        """Yields each source that has some of these templates, with their places in `templates` and their entries."""
        for source, (start, stop) in zip(self.sources, pairwise(self.starts), strict=True):
            if len(places := np.flatnonzero((start <= templates) & (templates < stop))):
                yield source, places, templates[places] - start

    def templates(self, templates: np.ndarray) -> list[tuple[str, TemplateText]]:
        """Returns the key of each template, and its profile or else its alignment."""
        found: dict[int, tuple[str, TemplateText]] = {}
        for source, places, entries in self.by_source(templates):
            found.update(zip(places.tolist(), source.templates(entries), strict=True))
        return [found[place] for place in range(len(templates))]

    def alignment(self, template: int) -> TemplateText:
        """Returns a template's alignment.

        Where a database has none at all, its profile stands for the rows that it carries.
        """
        source, entry = self.locate(template)
        if isinstance(source, Database) and source.alignments is not None:
            return TemplateText(f"{source.prefix}, entry {source.key(entry)}", source.alignment(entry))
        return source.template(entry)

    def parts(self, templates: np.ndarray | None = None) -> list[Entries]:
        """Returns all templates or the given ones, cut into the work of one task each. A part lies in one source."""
        parts: list[Entries] = []
        for source, (start, stop) in zip(self.sources, pairwise(self.starts), strict=True):
            chosen = range(start, stop) if templates is None else templates[(start <= templates) & (templates < stop)]
            size = _part_size(source) if templates is None else max(_part_size(source) // 8, 16)
            parts += [chosen[first : first + size] for first in range(0, len(chosen), size)]
        return parts

    def parts_by_length(self, templates: np.ndarray) -> list[np.ndarray]:
        """Returns templates of databases, cut into the work of one task each, the longest first.

        Templates of like length fill Viterbi's lanes evenly.
        """
        parts = []
        for database, start in self.databases():
            chosen = templates[(start <= templates) & (templates < start + len(database))]
            lengths = database.sizes(chosen - start)
            order = np.argsort(-lengths, kind="stable")
            parts += [(lengths[rows[0]], chosen[rows]) for rows in _cut_by_columns(order, lengths)]
        return [part for _, part in sorted(parts, key=lambda each: -each[0])]

    def databases(self) -> Iterator[tuple[Database, int]]:
        """Yields each database and the number of its first template, for the prefilter."""
        for source, start in zip(self.sources, self.starts, strict=False):
            if isinstance(source, FlatFile):
                cause = "a file of profiles has nothing to prefilter. Give -noprefilt, or make a database with `hhdb`"
                raise InputError(source.name, cause)
            yield source, start


def _cut_by_columns(order: np.ndarray, lengths: np.ndarray) -> Iterator[np.ndarray]:
    while len(order):
        groups = max(PART_COLUMNS // (_MOST_LANES * max(int(lengths[order[0]]), 1)), 1)
        size = min(groups * _MOST_LANES, PART_TEMPLATES)
        yield order[:size]
        order = order[size:]


def _survey_indexes(paths: Sequence[PathLike]) -> Plan[None]:
    files = (file for path in paths if (prefix := find_prefix(path)) for file in index_files(prefix))
    large = [file for file in files if file.size > ffindex_survey.LEAST_PIECE_BYTES]
    for file, pieces in zip(large, (yield from in_groups(map(ffindex_survey.piece_tasks, large))), strict=True):
        ffindex_survey.remember(ffindex_survey.Findings.of(file, pieces))


def _open_source(path: str) -> TemplateSource:
    is_file = path == "-" or (Path(path).exists() and not Path(path).is_dir())
    return FlatFile.of_profiles(path) if is_file and not find_prefix(path) else Database(path)


def _identity(source: TemplateSource) -> Iterator[bytes]:
    for file in source.files():
        yield file if isinstance(file, bytes) else b"%d %d %b" % (file.size, file.modified_ns, file.digest)


def _content(source: TemplateSource) -> Iterator[str | None]:
    for file in source.files():
        yield fingerprint(file).hex() if isinstance(file, bytes) else file_content(file.path)


def _part_size(source: TemplateSource) -> int:
    """Returns how many templates go into one task, judged by the mean size of an entry."""
    size_bytes = sum(len(file) if isinstance(file, bytes) else file.size for file in source.files())
    return min(max(PART_BYTES * len(source) // max(size_bytes, 1), 16), PART_TEMPLATES)
