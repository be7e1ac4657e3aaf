"""Runs esl-mask, which masks a stretch of each sequence."""

from collections.abc import Iterator

from hmmer_mpi.easel.mask import Mask, in_step
from hmmer_mpi.easel.sequences import TextSequence, fasta_texts, one_by_one, read_verbatim
from hmmer_mpi.easel.sfetch import gather
from hmmer_mpi.formats.io.lists import Row, read_rows
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    mask = Mask(None if call["-l"] else call["-m"], is_outside=call["-r"], margin=call["-x"])
    masked = (mask.apply(sequence, row.number(1), row.number(2)) for row, sequence in _pair_up(call))
    with open_output(call["-o"]) as output:
        for text in fasta_texts(masked):
            output.write(text)


def _pair_up(call: Call) -> Iterator[tuple[Row, TextSequence]]:
    path, format = call["<seqfile>"], call["--informat"]
    rows = read_rows(call["<maskfile>"], "the name", "the first residue", "the last residue")
    if not call["-R"]:
        return in_step(rows, one_by_one(read_verbatim(path, format)))
    listed = list(rows)
    finder = gather(path, format, {row.words[0] for row in listed})
    return ((row, finder.sequence(row.words[0])) for row in listed)
