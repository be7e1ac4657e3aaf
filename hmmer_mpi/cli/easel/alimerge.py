"""Runs esl-alimerge, which merges alignments that have the same RF line."""

import os
from collections.abc import Iterator
from pathlib import PurePath

from hmmer_mpi.cli.output.timing import cpu_time_since
from hmmer_mpi.easel.alignments import pfam_lines
from hmmer_mpi.easel.alignments.files import blaming, format_as_easel, read_words
from hmmer_mpi.easel.alignments.merging import Merger, Part, StreamedMerge, lost_annotation
from hmmer_mpi.errors import InputError, UsageError
from hmmer_mpi.formats.alignments.msafile import read_alignment_records
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.easel.alignments import check_small_formats
from hmmer_mpi.options.paths import check_paths
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    started, paths = os.times(), _input_paths(call)
    merger = Merger(drop_inserts=call["--rfonly"], mend_pairs=not call["--amino"])
    streamed = StreamedMerge() if call["--small"] else None
    with open_output(call["-o"]) as output:
        table = list(_collect(paths, call["--informat"], merger, streamed))
        for text in (
            streamed.lines(paths, merger) if streamed else [format_as_easel(merger.merged(), call["--outformat"])]
        ):
            output.write(text)
    if call["-o"]:
        lost = ", ".join(lost_annotation(merger.parts[0].alignment, merger.merged_frame())) or "none"
        details = f"{''.join(table)}#\n# Annotation of the first alignment that is left out: {lost}\n#\n"
        saved = (
            f"# {'Outputting merged' if streamed else 'Saving'} alignment to file {one_line(call['-o'])} ... done\n#\n"
        )
        with open_output(None) as report:
            report.write((details if call["-v"] else "") + saved + cpu_time_since(started))


def _input_paths(call: Call) -> list[str]:
    check_small_formats(call)
    if call["--list"] == ("<file2>" in call.given):
        raise UsageError("give two files of alignments, or --list and one file that names them.")
    paths = [call["<file1>"], call["<file2>"]]
    if call["--list"]:
        if not (paths := [word for _, word in read_words(call["<file1>"], comments=True)]):
            raise InputError(call["<file1>"], "expected the names of files, but found none")
        check_paths(
            {f"file {number} of the list": path for number, path in enumerate(paths, 1)}, {"-o": call["-o"] or "-"}
        )
    for path in paths if call["--small"] else ():
        pfam_lines.check_rereadable(path)
    return paths


def _collect(paths: list[str], format: str | None, merger: Merger, streamed: StreamedMerge | None) -> Iterator[str]:
    """Add every alignment to the merger, and yield the lines of the table that -v prints."""
    names, total = [one_line(PurePath(path).name) for path in paths], 0
    widths = [7, max(len("file name"), *map(len, names)), 7, 9, 9, 13, 8]

    def line(mark: str, *cells: object) -> str:
        aligned = (f"{cell:{side}{width}}" for cell, side, width in zip(cells, "><>>>>>", widths, strict=True))
        return f"{mark} {'  '.join(aligned)}\n"

    yield f"# Reading {len(paths)} alignment files...\n#\n"
    yield line("#", *[""] * 6, "ncols")
    yield line("#", "file #", "file name", "ali #", "#seq/ali", "ncols/ali", "# seq total", "required")
    yield line("#", *("-" * width for width in widths))
    for number, (path, name) in enumerate(zip(paths, names, strict=True), 1):
        for part, row_count in _scan(path, merger, streamed) if streamed else _read(path, format, merger):
            total += row_count
            yield line(
                " ", number, name, len(merger.parts), row_count, part.alignment.column_count, total, merger.column_count
            )


def _read(path: str, format: str | None, merger: Merger) -> Iterator[tuple[Part, int]]:
    for record in read_alignment_records(path, format):
        with blaming(record.source, record.first_line):
            part = merger.add(record.parse())
        yield part, len(part.alignment)


def _scan(path: str, merger: Merger, streamed: StreamedMerge) -> Iterator[tuple[Part, int]]:
    for lines in pfam_lines.read_pfam(path):
        frame, row_count = lines.outline(streamed.measure)
        with blaming(lines.source, lines.first_line):
            part = merger.add(frame)
        yield part, row_count
