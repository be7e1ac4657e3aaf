"""Runs hmmfetch, which takes profiles out of a file by name or accession."""

from hmmer_mpi.cli.output.fetching import check_key, fetch_destination
from hmmer_mpi.cli.output.held_warnings import warning_comment
from hmmer_mpi.formats.io.lists import read_keys
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.profiles.pressed_writer import SUFFIXES
from hmmer_mpi.formats.ssi import count_keys
from hmmer_mpi.hmmdb.hmmfetch import INDEX, fetch_profile, fetch_profiles, index_profiles
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    check_key(call)
    summary = _index(call["<hmmfile>"]) if call["--index"] else _fetch(call)
    with open_output(None) as output:
        if summary:  # else this stream holds the profiles
            output.write(summary + warning_comment())


def _index(path: str) -> str:
    counts = count_keys(index_profiles(path))
    return f"Working...    done.\nIndexed {counts}.\nSSI index written to file {path}{INDEX}\n"


def _fetch(call: Call) -> str:
    path, key = call["<hmmfile>"], call["<key>"]
    destination = fetch_destination(call, (*SUFFIXES, INDEX))
    count = 0
    with open_output(destination) as output:
        for profile in fetch_profiles(path, read_keys(key)) if call["-f"] else [fetch_profile(path, key)]:
            output.write(format_profile(profile))
            count += 1
    if destination is None:
        return ""
    return f"\nRetrieved {count} HMMs.\n" if call["-f"] else f"\n\nRetrieved HMM {key}.\n"
