"""Runs esl-translate, which writes the open reading frames of DNA as proteins."""

from hmmer_mpi.easel.sequences import blocks_of
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.records.alphabet import DNA
from hmmer_mpi.formats.sequences.fasta import format_block
from hmmer_mpi.formats.sequences.seqfile import open_sequences
from hmmer_mpi.options.program import Call
from hmmer_mpi.search.dna.orfs import Translation, find_orfs

_CODONS_AT_ONCE = 1 << 18  # whose text stays in the CPU's cache


def run(call: Call) -> None:
    translation = Translation(
        genetic_code=call["-c"],
        least_length=call["-l"],
        initiators="AUG" if call["-m"] else "code" if call["-M"] else "any",
        strands="watson" if call["--watson"] else "crick" if call["--crick"] else "both",
    )
    contigs = blocks_of(open_sequences(call["<seqfile>"], DNA, call["--informat"]))
    with open_output(None) as output:
        for orfs in find_orfs(contigs, translation, _CODONS_AT_ONCE):
            output.write(format_block(orfs.block()))
