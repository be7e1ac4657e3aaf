"""Runs hmmfetch, which takes profiles out of a file by name or accession."""

import os

from hmmer_mpi.cli.output.held_warnings import warning_comment
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.io.ssi import count_keys
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.profiles.pressed_writer import SUFFIXES
from hmmer_mpi.hmmdb.hmmfetch import INDEX, fetch_profile, fetch_profiles, index_profiles, read_keys
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    if call["--index"] and call["<key>"] is not None:
        raise UsageError("--index takes only <hmmfile>.")
    if not call["--index"] and call["<key>"] is None:
        raise UsageError("Missing argument '<key>'.")
    summary = _index(call["<hmmfile>"]) if call["--index"] else _fetch(call)
    with open_output(None) as output:
        if summary:  # else this stream holds the profiles
            output.write(summary + warning_comment())


def _index(path: str) -> str:
    counts = count_keys(index_profiles(path))
    return f"Working...    done.\nIndexed {counts}.\nSSI index written to file {path}{INDEX}\n"


def _fetch(call: Call) -> str:
    path, key = call["<hmmfile>"], call["<key>"]
    destination = _file_named(key) if call["-O"] else call["-o"]
    inputs = {"<hmmfile>": path, **({"<key>": key} if call["-f"] else {})}
    inputs |= {f"the {suffix} file of <hmmfile>": path + suffix for suffix in (*SUFFIXES, INDEX)}
    check_paths(inputs, {"-O" if call["-O"] else "-o": destination or "-"})
    count = 0
    with open_output(destination) as output:
        for profile in fetch_profiles(path, read_keys(key)) if call["-f"] else [fetch_profile(path, key)]:
            output.write(format_profile(profile))
            count += 1
    if destination in (None, "-"):
        return ""
    return f"\nRetrieved {count} HMMs.\n" if call["-f"] else f"\n\nRetrieved HMM {key}.\n"


def _file_named(key: str) -> str:
    """Return the path that -O writes a key to. Keys come from other people's files, so none may pick a folder."""
    if os.sep in key or key in (os.curdir, os.pardir):
        raise UsageError(f"-O cannot name a file {key!r}. Choose a name with -o.")
    return f"{os.curdir}{os.sep}{key}"  # so that `-` is a file too
