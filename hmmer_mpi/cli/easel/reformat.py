"""Runs esl-reformat, which writes sequences or alignments in another format."""

import os
from collections.abc import Iterator

from hmmer_mpi.easel import reformat
from hmmer_mpi.easel.sequences import read_verbatim
from hmmer_mpi.errors import UsageError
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
    from hmmer_mpi.cli.easel.reformat_alignments import write_alignments  # a run on FASTA need not import it

    write_alignments(call, options, output)
