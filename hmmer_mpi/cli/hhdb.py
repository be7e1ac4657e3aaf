"""hhdb: build and maintain a database for hhsearch and hhblits."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hmmer_mpi.cli import groups
from hmmer_mpi.cli.hh_groups import MatchRule
from hmmer_mpi.cli.option import FORMAT, INPUT, OUTPUT, PREFIX, Choice, Group, Option, Text
from hmmer_mpi.cli.paths import check_paths
from hmmer_mpi.cli.program import HELP_SETTINGS, Call, Program
from hmmer_mpi.cli.wording import counted
from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.alignment_formats import READABLE_FORMATS
from hmmer_mpi.formats.file_names import one_line

if TYPE_CHECKING:
    from hmmer_mpi.hh.hhdb import Summary
    from hmmer_mpi.parallel import Runner


def _words(call: Call) -> list[str]:
    """The last argument, which may be many."""
    first = call[call.program.arguments[-1].name]
    return [first, *click.get_current_context().params["more"]] if first else []


def _write(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.hh import hhdb
    from hmmer_mpi.hh.hhdb_entries import EntryOptions, make_entries
    from hmmer_mpi.hh.hhdb_inputs import check_inputs, find_sources
    from hmmer_mpi.hh.states import find_library

    prefix, paths = call.get("<db>") or call["-o"], _words(call)
    if prefix is None:
        raise click.UsageError("-o is needed, to name the database.")
    format = call["--informat"] and call["--informat"].lower()
    if format not in (None, "fasta", *READABLE_FORMATS):
        raise click.UsageError(f"--informat must be one of fasta, {', '.join(READABLE_FORMATS)}.")
    check_paths({f"input {number}": path for number, path in enumerate(paths, 1)}, {})

    def lead(runner: "Runner") -> None:
        check_inputs(paths)
        options = EntryOptions(call["-M"], None if call["--nocontxt"] else find_library(call["--contxt"]))
        outcomes = make_entries(find_sources(paths, format), options, runner)
        if "<db>" in call.given:
            _summarize(prefix, hhdb.add(prefix, outcomes, call["--keep-going"], call["--replace"]))
        else:
            _summarize(prefix, hhdb.build(prefix, outcomes, call["--keep-going"]))

    run_in_parallel(call, lead)


def _remove(call: Call) -> None:
    from hmmer_mpi.hh import hhdb

    if not (keys := _keys(call)):
        raise click.UsageError("name the entries to remove, by their keys or with -f.")
    _summarize(call["<db>"], hhdb.remove(call["<db>"], keys))


def _get(call: Call) -> None:
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.hh.database import Database, reserved_paths
    from hmmer_mpi.hh.hhdb import refuse_missing
    from hmmer_mpi.hh.hhdb_reading import all_keys, file_name, read_part

    keys, part = _keys(call), call["--part"]
    if bool(keys) == (call["--all"] or call["--list"]):
        raise click.UsageError("name the entries by their keys or with -f, or else give --all or --list.")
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
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.hh.database import Database
    from hmmer_mpi.hh.database_checks import find_faults

    def lead(runner: "Runner") -> None:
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
    from hmmer_mpi.formats.files import InputFile

    if not call["-f"]:
        return _words(call)
    with InputFile(call["-f"]) as file:
        return [*_words(call), *filter(None, (line.partition("\t")[0].strip() for _, line in file.lines()))]


def _summarize(prefix: str, summary: "Summary") -> None:
    """With --keep-going the database is whole before the failures are raised, all in one error."""
    from hmmer_mpi.formats.outputs import open_output

    changes = [f"{count:,} {verb}" for count, verb in ((summary.added, "added"), (summary.removed, "removed")) if count]
    with open_output(None) as out:
        out.write(f"{one_line(prefix)}: {counted(summary.entries, 'entry', 'entries')} ({', '.join(changes)})\n")
    if summary.failures:
        count = counted(len(summary.failures), "input was", "inputs were")
        raise HmmerMpiError("\n".join([f"{count} left out:", *map(str, summary.failures)]))


def _action(
    name: str, purpose: str, run: Callable[[Call], None], arguments: Sequence[Option], *option_groups: Group
) -> Program:
    action = Program(f"hhdb {name}", purpose, arguments=arguments, groups=option_groups, run=run)
    action.name, action.short_help = name, purpose
    if arguments[-1] is not _DATABASE:
        action.params.append(click.Argument(["more"], nargs=-1))
    return action


_DATABASE = Option("<db>", "the database: what its files' names start with", PREFIX)
_INPUTS = Option("<input...>", "folders of alignments, files of alignments or of sequences, or databases", Text("PATH"))
_KEYS = Option("<key...>", "the entries", Text("KEY"), optional=True)
_KEY_FILE = Option("-f", "read keys from FILE, one on each line", INPUT)

_BUILDING = Group(
    "Entries",
    Option("--informat", "read the files as FORMAT: fasta for sequences, or a format of alignments", FORMAT),
    Option(
        "-M",
        "match columns: by case, where the first row has a residue, or with at most N% gaps "
        "[a2m for A3M and A2M, else first]",
        MatchRule(),
    ),
    Option("--contxt", "the context library for the column states [HH-suite's context_data.lib]", INPUT),
    Option("--nocontxt", "make the column states without a context library", excludes=("--contxt",)),
    Option("--keep-going", "pass over bad inputs, list them at the end, and exit with status 1"),
)
_WRITING = (_BUILDING, groups.LONG_RUNS, groups.HH_PARALLEL)

_GETTING = Group(
    "Options",
    _KEY_FILE,
    Option("--all", "get every entry", excludes=("--list",)),
    Option("--list", "list the keys instead", excludes=("--part", "--dir")),
    Option("--part", "the alignment, the profile or the column states", Choice(("a3m", "hhm", "cs219")), "a3m"),
    Option("-o", "write to OUT, not to standard output", OUTPUT, excludes=("--dir",)),
    Option("--dir", "write a file for each entry into DIR", Text("DIR")),
)

PROGRAM = click.Group(
    "hhdb",
    [
        _action(
            "build",
            "make a complete database",
            _write,
            [_INPUTS],
            Group("Output", Option("-o", "start the files' names with PREFIX (required)", PREFIX)),
            *_WRITING,
        ),
        _action(
            "add",
            "add entries to a database",
            _write,
            [_DATABASE, _INPUTS],
            Group("Keys", Option("--replace", "let new entries replace those with the same keys")),
            *_WRITING,
        ),
        _action("remove", "take entries out of a database", _remove, [_DATABASE, _KEYS], Group("Keys", _KEY_FILE)),
        _action("get", "write out entries, or list their keys", _get, [_DATABASE, _KEYS], _GETTING),
        _action("check", "read every entry, and name those that are damaged", _check, [_DATABASE], groups.HH_PARALLEL),
    ],
    help="Build and maintain a database for hhsearch and hhblits. `hmmer-mpi hhdb ACTION -h` tells more.",
    context_settings=HELP_SETTINGS,
    no_args_is_help=False,
    subcommand_metavar="ACTION [ARGS]...",
)
