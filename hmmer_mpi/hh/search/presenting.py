"""Formats what one query adds to each output of hhsearch, hhblits and hhalign. This runs on the workers."""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from hmmer_mpi.formats import hh_listings
from hmmer_mpi.formats.hh import hhr
from hmmer_mpi.formats.hh.alignment_writer import format_alignment, format_psi
from hmmer_mpi.formats.hh.hhm import format_hhm
from hmmer_mpi.formats.hh_listings import PairLayout, ProfileHit
from hmmer_mpi.hh.search.matches import Match, ShownRows
from hmmer_mpi.hh.search.rounds import SearchState
from hmmer_mpi.kernels.hh.comparing.pairs import QUERY_DELETE, TEMPLATE_DELETE
from hmmer_mpi.options.hh.common import VERBOSITY
from hmmer_mpi.options.hh.hhsearch import PAIR_LAYOUTS
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.options.option import SEPARATOR
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import OUTPUT

if TYPE_CHECKING:
    from hmmer_mpi.formats.results.tidy import TidyTable

# An output goes by the flag that names it.
REPORT, TABLE, EACH_ROUND, SCREEN = "-o", "--table", "-oalis", "-v"
FAMILY_OUTPUTS = ("-oa3m", "-aa3m", "-opsi", "-apsi", "-ohhm")
"""These show the query's alignment or profile, and no hit."""

HHTexts = dict[str, Any]  # text or bytes; for EACH_ROUND, a list of them

_MIN_WIDTH = 20
_COMMAND = "\0command\0"  # stands in until a text is written, since a checkpoint may keep it for another command line


@dataclass(frozen=True)
class HHPresenter:
    flags: tuple[str, ...]
    options: HHSearchOptions
    shown: ShownRows
    width: int
    command: str  # without the options that say how it runs, so that these change no byte
    table: "TidyTable[ProfileHit] | None"
    wants_hits: bool = True
    wants_alignments: bool = True  # in the report

    @classmethod
    def of(cls, call: Call, options: HHSearchOptions, *more_flags: str) -> Self:
        flags = [name for name in call.given if call.program.options[name].kind is OUTPUT or name == EACH_ROUND]
        return cls(
            tuple(sorted({*flags, *more_flags})),
            options,
            ShownRows(not call["-hide_cons"], not call["-hide_pred"], call["-show_ssconf"], not call["-hide_dssp"]),
            max(call["-aliw"], _MIN_WIDTH),
            " ".join(" ".join([call.program.title, *_words(call)]).splitlines()),
            _table_at(call[TABLE]) if call[TABLE] else None,
        )

    def __str__(self) -> str:
        """Names those settings that the texts depend on and that may change when a run is resumed."""
        return f"{self.flags} {self.table and self.table.format}"

    def finished(self, texts: HHTexts) -> HHTexts:
        """Returns the texts with the command line filled in."""
        reports = {flag: texts[flag].replace(_COMMAND, self.command, 1) for flag in (REPORT, SCREEN) if flag in texts}
        if "-ohhm" in texts:
            reports["-ohhm"] = texts["-ohhm"].replace(_COMMAND.encode(), os.fsencode(self.command), 1)
        return texts | reports

    def hit(self, match: Match) -> HHTexts:
        texts: HHTexts = {}
        listed, figures = match.listed, match.figures
        if listed.alignments and REPORT in self.flags and self.wants_alignments:
            texts[REPORT] = hhr.format_alignment(match.alignment(self.shown), self.width)
        for flag, layout in PAIR_LAYOUTS.items():
            if listed.alignments and flag in self.flags:
                rows = match.aligned_rows(self.shown)
                texts[flag] = hh_listings.format_aligned_rows(rows, cast(PairLayout, layout), self.width)
        if listed.either and "-atab" in self.flags:
            texts["-atab"] = hh_listings.format_pairs(match.template.long_name, match.pairs())
        if listed.either and self.table:
            texts[TABLE] = match.row
        if "-blasttab" in self.flags and self._is_in_blast_table(match.row):
            openings = _count_deletions(match.path.states)
            texts["-blasttab"] = hh_listings.format_blast_row(match.row, match.identical, openings, figures["merit"])
        if "-scores" in self.flags:
            families = match.query.family, match.template.family
            logarithms = figures["log_pvalue"], figures["log_evalue"]
            line = hh_listings.format_scores_row(match.row, families, logarithms, figures["merit"])
            texts["-scores"] = match.template.name, line
        if listed.summary:  # last, since it uses the template if another output has had it read
            texts[SCREEN] = hhr.format_summary_row(match.summary_row())
        return texts

    def _is_in_blast_table(self, row: ProfileHit) -> bool:
        """Returns whether a hit belongs in the BLAST table.

        As in HH-suite, -p and -E apply to this table only if -b is no more than -seq.
        """
        listing = self.options.listing
        is_good = row.probability >= listing.min_probability_percent and row.evalue <= listing.max_evalue
        return is_good or self.options.profile.shown_rows < listing.alignments.least

    def query(self, key: str, found: SearchState, hits: list[HHTexts]) -> HHTexts:
        def each(flag: str) -> list[Any]:
            return [texts[flag] for texts in hits if flag in texts]

        query, family = found.query, found.family
        counts = query.L, query.n_filtered, query.n_in
        header = hhr.HHRHeader(query.long_name, *counts, query.neff, found.searched, time.ctime(), _COMMAND)
        makers = {
            REPORT: lambda: "".join(hhr.assemble_report(header, each(SCREEN), each(REPORT))),
            SCREEN: lambda: "".join(hhr.assemble_report(header, each(SCREEN), ())),
            "-atab": lambda: "".join(each("-atab")),
            "-blasttab": lambda: "".join(each("-blasttab")),
            "-scores": lambda: (
                hh_listings.format_scores_header(query.long_name, query.family, _stem(key), query.L)
                + "".join(_first_of_each(each("-scores")))
            ),
            TABLE: lambda: self.table and self.table.encode(each(TABLE)),
            "-ohhm": lambda: format_hhm(family.profile, str(self.options.profile.filter), [_COMMAND]),
            EACH_ROUND: lambda: [format_alignment(alignment) for alignment in found.alignments],
            **dict.fromkeys(("-oa3m", "-aa3m"), lambda: format_alignment(family.result)),
            **dict.fromkeys(("-opsi", "-apsi"), lambda: format_psi(family.result)),
        }
        texts = {flag: makers[flag]() for flag in self.flags if flag in makers}
        for flag in PAIR_LAYOUTS.keys() & self.flags:
            texts[flag] = "".join(f"No {number}\n{text}" for number, text in enumerate(each(flag), 1))
        return texts


def _table_at(path: str) -> "TidyTable[ProfileHit]":
    from hmmer_mpi.formats.results.tidy import TidyTable  # It is slow to import, and most runs write no table.

    return TidyTable.at(path, ProfileHit)


def _words(call: Call) -> Iterator[str]:
    for name, texts in call.given.items():
        option = call.program.options[name]
        for text in texts.split(SEPARATOR) if option.changes_results or option is VERBOSITY else ():
            yield from (name, text) if text else (name,)


def _stem(key: str) -> str:
    return key.removesuffix(PurePath(key).suffix)


def _count_deletions(states: np.ndarray) -> int:
    """Counts the runs of deletions in a path. HH-suite counts no other gap."""
    is_deletion = (states == QUERY_DELETE) | (states == TEMPLATE_DELETE)
    return int(np.count_nonzero(is_deletion[1:] & ~is_deletion[:-1]))


def _first_of_each(named_lines: list[tuple[str, str]]) -> Iterator[str]:
    first: dict[str, str] = {}
    for name, line in named_lines:
        first.setdefault(name, line)
    return iter(first.values())
