"""Formats the results of nhmmer and nhmmscan for their output files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from hmmer_mpi.cli.output.flags import REPORT, SearchTexts
from hmmer_mpi.cli.output.searches import SearchPresenter
from hmmer_mpi.formats.dna_rows import DnaRow, dna_rows
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.records.hits import QueryResult
from hmmer_mpi.formats.results import dna_report
from hmmer_mpi.options.dna import DnaOptions
from hmmer_mpi.options.program import Call
from hmmer_mpi.search.dna.column_scores import column_scores


@dataclass(frozen=True, eq=False, repr=False)
class DnaPresenter(SearchPresenter):
    """Formats a query's result as SearchPresenter does, in the layouts that HMMER has for DNA."""

    row_type = DnaRow

    @classmethod
    def of(cls, call: Call) -> Self:
        presenter = super().of(call)
        F1, F2, F3 = call.settings(DnaOptions, scans=presenter.program == "nhmmscan").filter_p_values
        strands = 1 if call["--watson"] else 2  # HMMER counts both for --crick
        style = replace(presenter.style, F1=F1, F2=F2, F3=F3, scanned_strands=strands)
        return replace(presenter, style=style, rows_of=dna_rows)

    def __call__(self, result: QueryResult, profile: Profile | None, number: int) -> SearchTexts:
        texts = super().__call__(result, profile, number)
        if profile and "--aliscoresout" in self.paths:
            texts["--aliscoresout"] = "".join(_column_score_lines(result, profile))
        if profile and "--hmmout" in self.paths:
            texts["--hmmout"] = format_profile(profile)
        return texts

    def report_and_tables(self, result: QueryResult, number: int) -> dict[str, str]:
        texts = {}
        if "--tblout" in self.paths:
            texts["--tblout"] = dna_report.format_hit_table(result, header=number == 0)
        if "--dfamtblout" in self.paths:
            texts["--dfamtblout"] = dna_report.format_dfam_table(result)
        if self.wants_report:
            texts[REPORT] = f"{dna_report.format_dna_report(result, self.style)}//\n"
        return texts


def _column_score_lines(result: QueryResult, profile: Profile) -> Iterator[str]:
    for name, domain, scores in column_scores(result, profile):
        columns = "".join(" >" if bits is None else f" {bits:.3f}" for bits in scores)
        yield f"{result.query.name} {name} {domain.ali_from} {domain.ali_to} :{columns}\n"
