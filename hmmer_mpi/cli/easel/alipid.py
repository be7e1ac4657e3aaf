"""Runs esl-alipid, which gives the identity of each pair of rows."""

from hmmer_mpi.easel.alignments.files import read_in_alphabet
from hmmer_mpi.easel.alignments.identity import PlainRows, format_pairs
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.modeling.choices import asserted_alphabet
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    heading = "" if call["--noheader"] else "# seqname1 seqname2 %id nid denomid %match nmatch denommatch\n"
    with open_output(None) as output:
        for _, alignment, alphabet in read_in_alphabet(call["<msafile>"], call["--informat"], asserted_alphabet(call)):
            for lines in format_pairs(alignment.names, PlainRows(alignment, alphabet)):
                output.write(heading + lines)
                heading = ""
