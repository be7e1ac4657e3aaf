"""Runs esl-weight, which weighs the rows of alignments or drops those that are much alike."""

from hmmer_mpi.easel.alignments.files import format_as_easel, read_in_alphabet
from hmmer_mpi.easel.alignments.weighting import Method, drop_similar_rows, weigh
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.modeling.choices import asserted_alphabet
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    method: Method = "position" if call["-p"] else "cluster" if call["-b"] else "tree"
    with open_output(call["-o"]) as output:
        for _, alignment, alphabet in read_in_alphabet(call["<msafile>"], call["--informat"], asserted_alphabet(call)):
            if call["-f"]:
                result = drop_similar_rows(alignment, alphabet, call["--idf"])
            else:
                result = weigh(alignment, alphabet, method, call["--id"])
            output.write(format_as_easel(result, "stockholm"))
