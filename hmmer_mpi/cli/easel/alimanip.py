"""Runs esl-alimanip, which chooses, trims and reorders the rows of alignments, and changes their annotation."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

import numpy as np

from hmmer_mpi.easel.alignments import editing, pfam_lines, row_choices
from hmmer_mpi.easel.alignments.characters import UnsuitableAlignment, reference_columns
from hmmer_mpi.easel.alignments.files import (
    blaming,
    check_room,
    format_as_easel,
    read_in_alphabet,
    read_mask,
    read_names,
)
from hmmer_mpi.easel.alignments.identity import PlainRows, single_linkage_tree
from hmmer_mpi.easel.alignments.row_choices import lengths, share_of_median_length
from hmmer_mpi.easel.alignments.subsets import reorder_rows
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.io.outputs import Output, open_output
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.modeling.choices import asserted_alphabet
from hmmer_mpi.options.easel.alignments import check_small_formats
from hmmer_mpi.options.program import Call

_NEED_STOCKHOLM = ("--mask2rf", "--rm-gc", "--post2pp", "--num-all", "--num-rf")


def run(call: Call) -> None:
    _check_options(call)
    names_path = call["--seq-k"] or call["--seq-r"] or call["--reorder"]
    names = read_names(names_path) if names_path else []
    with open_output(call["-o"]) as output, open_output(call["--tree"]) if call["--tree"] else nullcontext() as trees:
        count = _stream(call, names, output) if call["--small"] else _rewrite(call, names, output, trees)
    with open_output(None) as report:
        if call["-o"]:
            report.write(
                f"# {f'{count} alignments' if count > 1 else 'Alignment'} saved to file {one_line(call['-o'])}.\n"
            )
        if call["--tree"]:
            report.write(f"# Tree(s) saved in Newick format to file {one_line(call['--tree'])}.\n")


def _check_options(call: Call) -> None:
    check_small_formats(call)
    if call["--small"] and not (call["--seq-k"] or call["--seq-r"]):
        raise UsageError("--small needs --seq-k or --seq-r.")
    for flag in _NEED_STOCKHOLM:
        if call[flag] and call["--outformat"] not in ("stockholm", "pfam"):
            raise UsageError(f"{flag} changes annotation, which only the formats stockholm and pfam can hold.")


def _stream(call: Call, names: list[str], output: Output) -> int:
    count = 0
    for lines in pfam_lines.read_pfam(call["<msafile>"]):
        count += 1
        with blaming(lines.source, lines.first_line):
            for text in row_choices.filter_lines(lines, names, keep_listed="--seq-k" in call.given):
                output.write(text)
    return count


def _rewrite(call: Call, names: list[str], output: Output, trees: Output | None) -> int:
    mask, count = read_mask(call["--mask2rf"]) if call["--mask2rf"] else None, 0
    for record, alignment, alphabet in read_in_alphabet(call["<msafile>"], call["--informat"], asserted_alphabet(call)):
        check_room(record.source, record.first_line, count := count + 1, call["--outformat"])
        with blaming(record.source, record.first_line):
            if call["--trim"] and count > 1:
                raise UnsuitableAlignment("--trim is for a file with one alignment, but this is a second")
            result = _edit_residues(call, _choose_rows(call, alignment, alphabet, names), alphabet)
            if trees:
                newick, order = single_linkage_tree(result.names, PlainRows(result, alphabet))
                trees.write(newick)
                result = reorder_rows(result, order)
            output.write(format_as_easel(_annotate(call, result, mask), call["--outformat"], alphabet))
    return count


def _choose_rows(call: Call, alignment: Alignment, alphabet: Alphabet, names: list[str]) -> Alignment:
    """Apply the tests in Easel's order. Each sees only the rows that are left, which matters to the median."""
    tests: dict[str, Callable[[Alignment], np.ndarray]] = {
        "--seq-k": partial(row_choices.listed, names=names),
        "--seq-r": lambda rows: ~row_choices.listed(rows, names),
        "--reorder": partial(row_choices.all_listed, names=names),
        "--lnfract": lambda rows: lengths(rows) >= share_of_median_length(rows, call["--lnfract"]),
        "--lxfract": lambda rows: lengths(rows) <= share_of_median_length(rows, call["--lxfract"]),
        "--lmin": lambda rows: lengths(rows) >= call["--lmin"],
        "--lmax": lambda rows: lengths(rows) <= call["--lmax"],
        "--rffract": lambda rows: row_choices.covering(rows, call["--rffract"]),
        "--detrunc": lambda rows: row_choices.untruncated(rows, call["--detrunc"]),
        "--xambig": lambda rows: row_choices.ambiguous_counts(rows, alphabet) <= call["--xambig"],
        "--seq-ins": lambda rows: row_choices.inserting(rows, call["--seq-ins"], call["--seq-ni"], call["--seq-xi"]),
    }
    for flag, test in tests.items():
        if flag in call.given:
            alignment = row_choices.keep_some(alignment, test(alignment), flag)
    return row_choices.in_listed_order(alignment, names) if call["--reorder"] or call["--k-reorder"] else alignment


def _edit_residues(call: Call, alignment: Alignment, alphabet: Alphabet) -> Alignment:
    if call["--trim"]:
        from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks  # which loads kernels

        blocks = read_sequence_blocks(call["--trim"], alphabet)
        parts = [alphabet.decode(sequence.residues) for block in blocks for sequence in block]
        alignment = editing.trim_rows(alignment, parts, keep_reference=call["--t-keeprf"])
    return editing.drop_doubtful_residues(alignment, call["--minpp"]) if call["--minpp"] else alignment


def _annotate(call: Call, alignment: Alignment, mask: np.ndarray | None) -> Alignment:
    if call["--rm-gc"]:
        alignment = editing.without_column_line(alignment, call["--rm-gc"])
    if mask is not None:
        alignment = editing.mask_as_reference(alignment, mask, keep_letters=call["--m-keeprf"])
    if call["--num-rf"]:
        alignment = editing.number_columns(alignment, "RFCOL", reference_columns(alignment, "--num-rf"))
    if call["--num-all"]:
        alignment = editing.number_columns(alignment, "COL", np.ones(alignment.column_count, np.bool_))
    if call["--post2pp"]:
        alignment = editing.convert_old_posteriors(alignment)
    return editing.add_row_structures(alignment) if call["--sindi"] else alignment
