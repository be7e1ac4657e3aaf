"""Runs verify, which checks stores, pressed libraries and HH databases for damage."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from hmmer_mpi.cli.output.wording import counted
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.detection import detect_file_type
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profiles.pressed_reader import is_pressed
from hmmer_mpi.formats.profiles.pressed_writer import SUFFIXES
from hmmer_mpi.formats.sequences.store_outline import read_outline
from hmmer_mpi.formats.sequences.store_verify import find_store_faults
from hmmer_mpi.hh.database.checks import find_damage, present_parts
from hmmer_mpi.hh.database.reader import Database, find_prefix
from hmmer_mpi.hmmdb.library_checks import verify_pressed
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner


class _Verdict(NamedTuple):
    subject: str  # what the file is
    checked: str
    faults: Iterable[object]


def run(call: Call) -> None:
    paths = call["<file...>"]

    def lead(runner: Runner) -> None:
        with open_output(None) as out:

            def say(line: str) -> None:
                out.write(one_line(line) + "\n")
                out.flush()  # since the next file may take long

            failed = [path for path in paths if not _report(path, runner, say)]
        if failed:
            raise HmmerMpiError(f"{counted(len(failed), 'file', 'files')} failed: {one_line(', '.join(failed))}")

    run_in_parallel(call, lead)


def _report(path: str, runner: Runner, say: Callable[[str], None]) -> bool:
    """Say each fault as it is found, and then the verdict. Return whether the file is sound."""
    count = 0
    try:
        subject, checked, faults = _examine(path, runner)
        for fault in faults:
            say(str(fault))
            count += 1
    except InputError as error:
        say(str(error))
        say(f"{path}: FAILED")
        return False
    verdict = f"FAILED, with {counted(count, 'fault', 'faults')}" if count else "OK"
    say(f"{path}: {verdict}. It is {subject}. Checked: {checked}")
    return not count


def _examine(path: str, runner: Runner) -> _Verdict:
    if is_pressed(library := path.removesuffix(Path(path).suffix) if path.endswith(tuple(SUFFIXES)) else path):
        return _examine_pressed(library)
    prefix = find_prefix(path)
    # A store may have the name that the files of a database start with.
    if prefix and (prefix != path or not Path(path).is_file()):
        return _examine_database(prefix, runner)
    with InputFile(path) as file:
        file_type, is_plain = detect_file_type(file), file.is_regular and not file.compressed
    if file_type.format == "hdf5" and is_plain:
        return _examine_store(path)
    if prefix:
        return _examine_database(prefix, runner)
    found = file_type.description if is_plain else "compressed, or comes through a pipe"
    raise InputError(path, f"expected a sequence store, a pressed library or an HH database, but this is {found}")


def _examine_store(path: str) -> _Verdict:
    outline = read_outline(path)
    sequences = counted(outline.header.sequence_count, "sequence", "sequences")
    blocks = "the checksum of each block, " if outline.version > 1 else ""
    checked = f"{blocks}the checksum of the whole content, and the form of each sequence"
    return _Verdict(
        f"a sequence store of version {outline.version} with {sequences}", checked, find_store_faults(outline)
    )


def _examine_pressed(path: str) -> _Verdict:
    profiles = counted(verify_pressed(path), "profile", "profiles")
    return _Verdict(f"a pressed library with {profiles}", "each profile, and that the pressed files agree", ())


def _examine_database(prefix: str, runner: Runner) -> _Verdict:
    database = Database(prefix)
    if database.states is not None:
        database.column_states()  # which refuses those of HH-suite 2
    subject = f"an HH database with {counted(len(database), 'entry', 'entries')}"
    checked = f"the place and form of each entry of {', '.join(present_parts(database))}, and that the parts agree"
    return _Verdict(subject, checked, find_damage(database, runner))
