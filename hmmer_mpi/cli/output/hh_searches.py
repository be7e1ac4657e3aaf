"""Runs a search of profiles in one of two ways: one query into files, or an ffindex of queries into ffindexes."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hmmer_mpi.cli.output.hh_files import beside_input
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.errors import InputError, UsageError
from hmmer_mpi.formats.hh.ffindex import DATA_SUFFIX, FFindex, write_ffindex
from hmmer_mpi.formats.io.file_names import STANDARD_OUTPUT, names_a_stream
from hmmer_mpi.formats.io.outputs import append_output, open_output
from hmmer_mpi.hh.database.reader import reserved_paths
from hmmer_mpi.hh.profiles.loading import QueryText, sound_entries
from hmmer_mpi.hh.search.presenting import EACH_ROUND, FAMILY_OUTPUTS, REPORT, SCREEN, TABLE, HHPresenter, HHTexts
from hmmer_mpi.hh.search.searching import search_queries, search_sound_queries
from hmmer_mpi.hh.search.templates import TemplateLibrary
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call
from hmmer_mpi.options.values import OUTPUT
from hmmer_mpi.parallel import Runner

_APPENDED = ("-aa3m", "-apsi")


def search_one(call: Call) -> None:
    def lead(runner: Runner) -> None:
        options = HHSearchOptions.of(call)
        with open_outputs(call, options) as (presenter, write):
            query, library = QueryText.read(call["-i"]), TemplateLibrary.open(call["-d"], runner)
            for texts in search_queries([query], 1, library, options, runner, presenter):
                write(texts)

    run_in_parallel(call, lead)


def _output_paths(call: Call) -> dict[str, str]:
    """Return the paths, by flag, of the outputs that take a query's text as it is."""
    paths = {name: path for name, path in call.given.items() if call.program.options[name].kind is OUTPUT}
    return {name: path for name, path in paths.items() if name not in (TABLE, "-png")}


def _database_files(call: Call) -> dict[str, str]:
    return {f"the database's {path}": path for name in call.get("-d") or () for path in reserved_paths(name)}


@contextmanager
def open_outputs(call: Call, options: HHSearchOptions) -> Iterator[tuple[HHPresenter, Callable[[HHTexts], None]]]:
    """Open the outputs of one query, and give what formats its result and a function that writes that."""
    paths = {REPORT: call[REPORT] or beside_input(call, ".hhr")} | _output_paths(call)
    prefix = call.get(EACH_ROUND)
    rounds = (
        {f"round {n} of {EACH_ROUND}": _round_path(prefix, n) for n in range(1, options.rounds.count + 1)}
        if prefix
        else {}
    )
    check_paths({"-i": call["-i"]} | _database_files(call), paths | rounds)
    if call["-v"] >= 2 and not any(path in STANDARD_OUTPUT for path in (*paths.values(), call[TABLE])):
        paths[SCREEN] = "-"
    presenter = HHPresenter.of(call, options, REPORT, SCREEN)
    # AlphaFold discards the report. A checkpoint keeps it all the same, for a run that names other paths.
    if not call.get("--checkpoint"):
        shows_hits = any(path != os.devnull for flag, path in paths.items() if flag not in FAMILY_OUTPUTS)
        wants_hits, wants_alignments = shows_hits or bool(call[TABLE]), paths[REPORT] != os.devnull
        presenter = replace(presenter, wants_hits=wants_hits, wants_alignments=wants_alignments)
    with ExitStack() as stack:
        writers: dict[str, Callable[[Any], object]] = {
            flag: partial(append_output, path) if flag in _APPENDED else stack.enter_context(open_output(path)).write
            for flag, path in paths.items()
        }
        if presenter.table:
            writers[TABLE] = stack.enter_context(presenter.table.open()).write
        if prefix:
            first = stack.enter_context(open_output(_round_path(prefix, 1)))
            writers[EACH_ROUND] = partial(_write_rounds, first.write, prefix)

        def write(texts: HHTexts) -> None:
            texts = presenter.finished(texts)
            for flag, writer in writers.items():
                writer(texts[flag])

        yield presenter, write


def _round_path(prefix: str, number: int) -> str:
    return f"{prefix}_{number}.a3m"


def _write_rounds(write_first: Callable[[bytes], None], prefix: str, alignments: list[bytes]) -> None:
    write_first(alignments[0])
    for number, alignment in enumerate(alignments[1:], 2):
        with open_output(_round_path(prefix, number)) as output:
            output.write(alignment)


def search_batch(call: Call) -> None:
    def lead(runner: Runner) -> None:
        options, prefixes = HHSearchOptions.of(call), _output_paths(call)
        outputs = {flag: prefix + DATA_SUFFIX for flag, prefix in prefixes.items()}
        check_paths({"-i": call["-i"] + DATA_SUFFIX} | _database_files(call), outputs)
        presenter, queries, library = (
            HHPresenter.of(call, options),
            FFindex.open(call["-i"]),
            TemplateLibrary.open(call["-d"], runner),
        )
        entries, settled = sound_entries(queries), 0
        with ExitStack() as stack:
            writers = {flag: stack.enter_context(write_ffindex(prefix)) for flag, prefix in prefixes.items()}
            table = stack.enter_context(presenter.table.open()) if presenter.table else None
            texts = map(partial(QueryText.of_entry, queries), entries)
            outcomes = search_sound_queries(texts, len(entries), library, options, runner, presenter)
            for outcome, entry, key in zip(outcomes, entries, queries.keys(entries), strict=True):
                if outcome is None:
                    settled += QueryText.of_entry(queries, entry).lacks_residues  # then no result is lost
                    continue
                results, settled = presenter.finished(outcome), settled + 1
                for flag, writer in writers.items():
                    writer.add(key, results[flag])
                if table:
                    table.write(results[TABLE])
        if lost := len(queries) - settled:
            cause = f"{lost} of its {len(queries)} queries could not be read. The others' results are written"
            raise InputError(queries.name + DATA_SUFFIX, cause)

    if not _output_paths(call) and not call[TABLE]:
        raise UsageError("no output is named. Give -o, or another of the outputs.")
    for flag, prefix in _output_paths(call).items():
        if prefix in STANDARD_OUTPUT or Path(prefix).is_char_device() or names_a_stream(prefix):
            raise UsageError(f"in a batch, {flag} takes the prefix of a pair of files, not a stream or a device.")
    run_in_parallel(call, lead)
