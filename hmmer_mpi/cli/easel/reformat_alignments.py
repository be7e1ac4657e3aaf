"""Runs esl-reformat where it writes alignments."""

from collections.abc import Iterator

import numpy as np

from hmmer_mpi.easel import reformat
from hmmer_mpi.easel.alignments import reformatting
from hmmer_mpi.easel.alignments.files import blaming, check_room, format_as_easel
from hmmer_mpi.easel.alignments.pfam_lines import check_rereadable
from hmmer_mpi.easel.alignments.subsets import select_columns
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.alignments.msafile import read_alignment_records
from hmmer_mpi.formats.io.outputs import Output
from hmmer_mpi.options.easel.reformat import LetterOptions
from hmmer_mpi.options.program import Call


def write_alignments(call: Call, options: LetterOptions, output: Output) -> None:
    if options.ignored or options.accepted:
        raise UsageError("--ignore and --acceptx are for unaligned output.")
    path, format, letters = call["<seqfile>"], call["<format>"], reformat.letter_table(options)
    if call["--small"]:
        for text in _stream_alignments(call, letters):
            output.write(text)
        return
    for number, record in enumerate(read_alignment_records(path, call["--informat"]), 1):
        check_room(record.source, record.first_line, number, format)
        alignment = record.parse()
        if call["--mingap"] or call["--nogap"]:
            keep = (
                reformatting.gapless_columns(alignment)
                if call["--nogap"]
                else reformatting.filled_columns(alignment, keep_reference=call["--keeprf"])
            )
            with blaming(record.source, record.first_line):
                alignment = select_columns(alignment, keep, mend_pairs=options.nucleic_acid is not None)
        output.write(format_as_easel(reformatting.respelled(alignment, letters, call["--rename"]), format))


def _stream_alignments(call: Call, letters: np.ndarray) -> Iterator[str]:
    if call["<format>"] == "afa":
        check_rereadable(call["<seqfile>"])
        return reformatting.stream_as_aligned_fasta(call["<seqfile>"], letters, call["--rename"])
    if call["--rename"]:
        raise UsageError("--small can rename rows only when it writes afa.")
    return reformatting.stream_as_pfam(call["<seqfile>"], letters)
