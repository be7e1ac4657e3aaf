"""Runs esl-reformat, which writes sequences or alignments in another format."""

import os
from collections.abc import Iterator

import numpy as np

from hmmer_mpi.easel import reformat
from hmmer_mpi.easel.alignments import reformatting
from hmmer_mpi.easel.alignments.files import blaming, check_room, format_as_easel
from hmmer_mpi.easel.alignments.pfam_lines import check_rereadable
from hmmer_mpi.easel.alignments.subsets import select_columns
from hmmer_mpi.easel.sequences import read_verbatim
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.alignments.msafile import read_alignment_records
from hmmer_mpi.formats.io.files import HeldFile
from hmmer_mpi.formats.io.outputs import Output, open_output
from hmmer_mpi.formats.records.alphabet import Verbatim
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences.fasta import format_block
from hmmer_mpi.options.easel.alignments import check_small_formats
from hmmer_mpi.options.easel.reformat import LetterOptions
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    check_small_formats(call)
    if call["--small"] and call["<format>"] not in ("afa", "pfam"):
        raise UsageError("--small can write only afa and pfam.")
    write = {"fasta": _write_fasta, "hmmpgmd": _write_hmmpgmd}.get(call["<format>"], _write_alignments)
    with open_output(call["-o"]) as output:
        write(call, call.settings(LetterOptions), output)


def _read_sequences(call: Call, options: LetterOptions) -> Iterator[SequenceBlock]:
    blocks = read_verbatim(call["<seqfile>"], call["--informat"], Verbatim(extras=options.ignored + options.accepted))
    unwanted = options.ignored.translate(None, options.accepted)
    return (reformat.without_letters(block, unwanted) for block in blocks)


def _write_fasta(call: Call, options: LetterOptions, output: Output) -> None:
    blocks, letters = _read_sequences(call, options), reformat.letter_table(options)
    for block in reformat.renamed(blocks, os.fsencode(call["--rename"])) if call["--rename"] else blocks:
        output.write(format_block(block, letters))


def _write_hmmpgmd(call: Call, options: LetterOptions, output: Output) -> None:
    path, letters = call["<seqfile>"], reformat.letter_table(options)
    if not HeldFile.of(path) and (path == "-" or os.path.lexists(path)):
        raise UsageError("hmmpgmd's format starts with counts, so <seqfile> must be a file that can be read twice.")
    map_path = call["--id_map"] or f"{path}.map"
    check_paths({"<seqfile>": path}, {"-o": call["-o"] or "-", "the map of names": map_path})
    sizes = [(len(block), block.residue_count) for block in _read_sequences(call, options)]
    sequences, residues = sum(count for count, _ in sizes), sum(count for _, count in sizes)
    with open_output(map_path) as id_map:
        id_map.write(f"{sequences}\n")
        output.write(reformat.hmmpgmd_heading(sequences, residues))
        for block, numbers in reformat.numbered(_read_sequences(call, options)):
            anonymous, lines = reformat.for_hmmpgmd(block, numbers)
            id_map.write(lines)
            output.write(format_block(anonymous, letters))


def _write_alignments(call: Call, options: LetterOptions, output: Output) -> None:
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
