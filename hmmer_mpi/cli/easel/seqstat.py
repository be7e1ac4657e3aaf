"""Runs esl-seqstat, which counts the sequences and the residues of a file."""

from hmmer_mpi.easel.seqstat import Census, composition_heading, composition_lines, length_lines
from hmmer_mpi.easel.sequences import blocks_of, fragments_of
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.sequences.seqfile import open_sequences
from hmmer_mpi.formats.sequences.store import Store
from hmmer_mpi.modeling.choices import asserted_alphabet
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    source = open_sequences(call["<seqfile>"], asserted_alphabet(call), call["--informat"])
    if source.alphabet is None:
        raise InputError(source.name, "there are no sequences to count")
    census, is_listing = Census(source.alphabet, call["-c"]), call["-a"]
    with open_output(None) as output:
        if call["--comptbl"]:
            output.write(composition_heading(source.alphabet))
            for block in blocks_of(source):
                output.write(composition_lines(block))
            return
        for measured in census.take(fragments_of(source)):
            if is_listing:
                output.write(length_lines(measured))
        if not census.sequences:
            raise InputError(source.name, "there are no sequences to count")
        output.write(census.summary("sequence store" if isinstance(source, Store) else source.format))
