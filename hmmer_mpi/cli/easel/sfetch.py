"""Runs esl-sfetch, which takes sequences or parts of them out of a file, or indexes the file for that."""

from hmmer_mpi.cli.output.fetching import check_key
from hmmer_mpi.easel.indexing import index_sequences
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    check_key(call)
    summary = _index(call["<seqfile>"], call["--informat"]) if call["--index"] else _fetch(call)
    with open_output(None) as output:
        output.write(summary)


def _index(path: str, format: str | None) -> str:
    counts = ssi.count_records("sequences", *index_sequences(path, format))
    return (
        f"Creating SSI index for {path}...    done.\nIndexed {counts}.\nSSI index written to file {path}{ssi.SUFFIX}\n"
    )


def _fetch(call: Call) -> str:
    from hmmer_mpi.cli.easel.sfetch_records import fetch  # It needs NumPy, for which --index does not wait.

    return fetch(call)
