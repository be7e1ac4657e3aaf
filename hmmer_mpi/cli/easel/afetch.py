"""Runs esl-afetch, which takes alignments out of a file by name or accession."""

from hmmer_mpi.cli.output.fetching import check_key, fetch_destination
from hmmer_mpi.easel.afetch import fetch_alignments
from hmmer_mpi.easel.indexing import index_alignments
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.lists import read_keys
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    check_key(call)
    summary = _index(call["<msafile>"], call["--informat"]) if call["--index"] else _fetch(call)
    with open_output(None) as output:
        output.write(summary)


def _index(path: str, format: str | None) -> str:
    counts = ssi.count_records("alignments", *index_alignments(path, format))
    return f"Working...    done.\nIndexed {counts}.\nSSI index written to file {path}{ssi.SUFFIX}\n"


def _fetch(call: Call) -> str:
    destination, key, count = fetch_destination(call, [ssi.SUFFIX]), call["<key>"], 0
    keys = read_keys(key) if call["-f"] else [key]
    with open_output(destination) as output:
        for text in fetch_alignments(call["<msafile>"], call["--informat"], keys, call["--outformat"]):
            output.write(text)
            count += 1
    if destination is None:
        return ""
    return f"\nRetrieved {count} alignments.\n" if call["-f"] else f"\n\nRetrieved alignment {key}.\n"
