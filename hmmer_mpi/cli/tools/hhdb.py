"""Runs hhdb, which builds and maintains a database for hhsearch and hhblits."""

from pathlib import Path

from hmmer_mpi.cli.output.wording import counted
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.errors import HmmerMpiError, UsageError
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.registry import format_names
from hmmer_mpi.hh.database import hhdb
from hmmer_mpi.hh.database.checks import find_faults
from hmmer_mpi.hh.database.entries import EntryOptions, make_entries
from hmmer_mpi.hh.database.extraction import all_keys, file_name, read_part
from hmmer_mpi.hh.database.hhdb import ChangeSummary, refuse_missing
from hmmer_mpi.hh.database.inputs import check_inputs, find_sources
from hmmer_mpi.hh.database.reader import Database, reserved_paths
from hmmer_mpi.hh.profiles.cstranslate import find_library
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner


def _write(call: Call) -> None:
    prefix, paths = call.get("<db>") or call["-o"], call["<input...>"]
    if prefix is None:
        raise UsageError("-o is needed, to name the database.")
    format = call["--informat"] and call["--informat"].lower()
    known = ["fasta", *format_names("alignments")]
    if format not in (None, *known):
        raise UsageError(f"--informat must be one of {', '.join(known)}.")
    check_paths({f"input {number}": path for number, path in enumerate(paths, 1)}, {})

    def lead(runner: Runner) -> None:
        check_inputs(paths)
        options = EntryOptions(call["-M"], None if call["--nocontxt"] else find_library(call["--contxt"]))
        outcomes = make_entries(find_sources(paths, format), options, runner)
        if "<db>" in call.given:
            _summarize(prefix, hhdb.add(prefix, outcomes, call["--keep-going"], call["--replace"]))
        else:
            _summarize(prefix, hhdb.build(prefix, outcomes, call["--keep-going"]))

    run_in_parallel(call, lead)


def _remove(call: Call) -> None:
    if not (keys := _keys(call)):
        raise UsageError("name the entries to remove, by their keys or with -f.")
    _summarize(call["<db>"], hhdb.remove(call["<db>"], keys))


def _get(call: Call) -> None:
    keys, part = _keys(call), call["--part"]
    if bool(keys) == (call["--all"] or call["--list"]):
        raise UsageError("name the entries by their keys or with -f, or else give --all or --list.")
    database = Database(call["<db>"])
    check_paths({file: file for file in reserved_paths(call["<db>"])}, {"-o": call["-o"] or "-"})
    entries = database.listing.find_all(keys)
    refuse_missing(database.prefix, keys, entries)
    chosen = entries.tolist() if keys else range(len(database))
    if call["--dir"]:
        Path(call["--dir"]).mkdir(parents=True, exist_ok=True)
        for entry in chosen:
            with open_output(Path(call["--dir"], file_name(database.key(entry), part))) as out:
                out.write(read_part(database, entry, part))
        return
    with open_output(call["-o"]) as out:
        if call["--list"]:
            for some in all_keys(database):
                out.write("\n".join(some) + "\n")
        else:
            for entry in chosen:
                out.write(read_part(database, entry, part))


def _check(call: Call) -> None:
    def lead(runner: Runner) -> None:
        database, faults = Database(call["<db>"]), 0
        with open_output(None) as out:
            for fault in find_faults(database, runner):
                out.write(one_line(fault) + "\n")
                faults += 1
            counts = f"{one_line(database.prefix)}: {counted(len(database), 'entry', 'entries')}"
            if faults:
                raise HmmerMpiError(f"{counts}, {counted(faults, 'fault', 'faults')}")
            out.write(f"{counts}, no faults\n")

    run_in_parallel(call, lead)


def _keys(call: Call) -> list[str]:
    keys = call["<key...>"] or []
    if not call["-f"]:
        return keys
    with InputFile(call["-f"]) as file:
        return [*keys, *filter(None, (line.partition("\t")[0].strip() for _, line in file.lines()))]


def _summarize(prefix: str, summary: ChangeSummary) -> None:
    """Print what changed in the database, and then raise all failures that --keep-going passed in one error."""
    changes = [f"{count:,} {verb}" for count, verb in ((summary.added, "added"), (summary.removed, "removed")) if count]
    with open_output(None) as out:
        out.write(f"{one_line(prefix)}: {counted(summary.entries, 'entry', 'entries')} ({', '.join(changes)})\n")
    if summary.failures:
        count = counted(len(summary.failures), "input was", "inputs were")
        raise HmmerMpiError("\n".join([f"{count} left out:", *map(str, summary.failures)]))


def run(call: Call) -> None:
    actions = {"build": _write, "add": _write, "remove": _remove, "get": _get, "check": _check}
    actions[call.program.title.removeprefix("hhdb ")](call)
