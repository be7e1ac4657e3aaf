"""Formats the results of the search programs, and writes them to their output files."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from hmmer_mpi.cli.output.flags import A3M, ALIGNMENT, DNA_OUTPUTS, REPORT, TABLES, TIDY, SearchTexts
from hmmer_mpi.cli.output.held_warnings import warning_comment
from hmmer_mpi.formats.domain_rows import DomainRow, domain_rows
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.hits import QueryResult
from hmmer_mpi.formats.results import tables
from hmmer_mpi.formats.results.report import ReportStyle, format_query_report
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel.long_texts import LongText, marked_if_long, write_text

if TYPE_CHECKING:
    from hmmer_mpi.formats.results.tidy import TableWriter, TidyTable

# What differs from one run to the next: the timings of a report, and the date of one of jackhmmer's profiles.
_VARYING = rb"\n(?:# CPU time: |# Mc/sec: |DATE  ).*"


def with_long_texts(texts: Mapping[str, str | bytes | LongText | Iterable[str]]) -> SearchTexts:
    """Mark the long texts, which in a large job wait on other ranks until they are written."""
    return {flag: marked_if_long(text, _VARYING) if isinstance(text, str) else text for flag, text in texts.items()}


def _report_style(call: Call) -> ReportStyle:
    F1, F2, F3 = call.settings(SearchOptions).filter_p_values
    width = None if call["--notextw"] else call["--textw"]
    return ReportStyle(
        width=width,
        alignments=not call["--noali"],
        accessions=call["--acc"],
        F1=F1,
        F2=F2,
        F3=F3,
        Z_given="-Z" in call.given,
        domZ_given="--domZ" in call.given,
    )


def _output_paths(call: Call) -> dict[str, str]:
    flags = REPORT, ALIGNMENT, A3M, TIDY, *TABLES, *DNA_OUTPUTS
    return {flag: path for flag, path in call.given.items() if flag in flags}


def _tidy_table(call: Call, row_type: type[Any]) -> "TidyTable[Any] | None":
    if TIDY not in call.given:
        return None
    from hmmer_mpi.formats.results.tidy import TidyTable  # with csv and json, which other runs need not import
    from hmmer_mpi.formats.translated_rows import TranslatedRow

    return TidyTable.at(call[TIDY], TranslatedRow if call.get("--translate") else row_type)


def _row_maker(call: Call) -> Callable[[QueryResult], Iterable[DomainRow]]:
    if not call.get("--translate"):
        return domain_rows
    from hmmer_mpi.formats.translated_rows import translated_rows

    return translated_rows


@dataclass(frozen=True, eq=False, repr=False)
class SearchPresenter:
    """Formats a query's result for the outputs that were asked for. It runs on the workers."""

    program: str
    style: ReportStyle
    paths: Mapping[str, str]
    tidy: "TidyTable[Any] | None" = None
    rows_of: Callable[[QueryResult], Iterable[tuple[Any, ...]]] = domain_rows
    row_type: ClassVar[type[Any]] = DomainRow

    @classmethod
    def of(cls, call: Call) -> Self:
        tidy = _tidy_table(call, cls.row_type)
        return cls(call.program.title, _report_style(call), _output_paths(call), tidy, _row_maker(call))

    @property
    def wants_report(self) -> bool:
        return self.paths.get(REPORT) != "/dev/null"  # where most pipelines send the report

    def __call__(self, result: QueryResult, profile: Profile | None, number: int) -> SearchTexts:
        texts = {**self.report_and_tables(result, number), **self.rows(self.rows_of(result))}
        if ALIGNMENT not in self.paths and A3M not in self.paths:
            return with_long_texts(texts)
        from hmmer_mpi.cli.output.hit_alignments import with_alignment

        return with_long_texts(with_alignment(self, result, number, texts))

    def join(self, results: Iterable[QueryResult], first_number: int) -> SearchTexts:
        """Format consecutive queries as one text for each output, so that the lead has no work for each query."""
        texts: list[dict[str, str]] = []
        rows: list[tuple[Any, ...]] = []
        for number, result in enumerate(results, first_number):
            texts.append(self.report_and_tables(result, number))
            if self.tidy and result.hits:
                rows += self.rows_of(result)
        joined = {flag: "".join([each[flag] for each in texts]) for flag in texts[0]}
        return with_long_texts({**joined, **self.rows(rows)})

    def rows(self, rows: Iterable[tuple[Any, ...]]) -> SearchTexts:
        return {TIDY: self.tidy.encode(rows)} if self.tidy else {}

    def tables(self, result: QueryResult, number: int) -> dict[str, str]:
        texts = {}
        if "--tblout" in self.paths:
            texts["--tblout"] = tables.format_target_table(result, header=number == 0)
        if "--domtblout" in self.paths:
            texts["--domtblout"] = tables.format_domain_table(result, header=number == 0)
        if "--pfamtblout" in self.paths:
            texts["--pfamtblout"] = tables.format_pfam_table(result)
        return texts

    def report_and_tables(self, result: QueryResult, number: int) -> dict[str, str]:
        texts = self.tables(result, number)
        if self.wants_report:
            texts[REPORT] = f"{format_query_report(result, self.style)}//\n"
        return texts


@dataclass(frozen=True, eq=False, repr=False)
class SearchOutputs:
    """Holds the open outputs of a search, by their flags."""

    call: Call
    files: Mapping[str, "TableWriter"]

    def write_search(
        self,
        queries: Iterable[SearchTexts],
        query_path: str,
        target_path: str,
        mode: Literal["SEARCH", "SCAN"] = "SEARCH",
    ) -> None:
        """Write the report's header, each query's texts as they come, and the tables' trailers."""
        self.files[REPORT].write(self.call.header())
        for texts in queries:
            for flag, text in texts.items():
                write_text(self.files[flag], text)
        program, command_line = self.call.program.title, self.call.command_line()
        comment = warning_comment() if self.call[REPORT] == "/dev/null" else ""  # the tables stand in for the report
        for flag in TABLES:
            if flag in self.files:
                shown = "SEARCH" if flag == "--pfamtblout" else mode  # as HMMER has it, even for a scan
                self.files[flag].write(
                    comment + tables.format_table_trailer(program, shown, query_path, target_path, command_line)
                )


@contextmanager
def open_search_outputs(call: Call, row_type: type[Any] = DomainRow) -> Iterator[SearchOutputs]:
    """Open every output. The report gets its `[ok]` only when all the others are whole."""
    paths, tidy = _output_paths(call), _tidy_table(call, row_type)
    with open_output(paths.pop(REPORT, None)) as report:
        with ExitStack() as stack:
            files: dict[str, TableWriter] = {
                flag: stack.enter_context(tidy.open() if tidy and flag == TIDY else open_output(path))
                for flag, path in paths.items()
            }
            yield SearchOutputs(call, {REPORT: report, **files})
        report.write(f"{warning_comment()}[ok]\n")
