"""Runs esl-alimask, which removes columns from the first alignment of a file."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from hmmer_mpi.cli.output.timing import cpu_time_since
from hmmer_mpi.easel.alignments import masking, pfam_lines
from hmmer_mpi.easel.alignments.characters import UnsuitableAlignment, reference_columns, reference_columns_if_any
from hmmer_mpi.easel.alignments.files import blaming, format_as_easel, read_mask
from hmmer_mpi.easel.alignments.masking import Mask
from hmmer_mpi.easel.alignments.subsets import select_columns
from hmmer_mpi.easel.alignments.tally import GapTally
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.msafile import only_the_first, read_alignment_records
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.easel.alignments import check_small_formats
from hmmer_mpi.options.easel.alimask import MASK
from hmmer_mpi.options.program import Call

_MASK_TITLES = {"--pmask": "Posterior probability", "--gmask": "Gap frequency", "--fmask": "Final"}


class _Input(NamedTuple):
    source: str
    first_line: int
    alignment: Alignment  # with --small, it has only the first row
    row_count: int
    tally: GapTally


def run(call: Call) -> None:
    started = os.times()
    _check_mode(call)
    path = call["<msafile>"]
    if call["--small"]:
        pfam_lines.check_rereadable(path)
    with ExitStack() as outputs:
        output = outputs.enter_context(open_output(call["-o"]))
        source, first_line, alignment, row_count, tally = (_scan if call["--small"] else _read)(call, path)
        with blaming(source, first_line):
            masks = _choose_columns(call, alignment, row_count, tally)
            is_reference = reference_columns_if_any(alignment)
            report = [
                masking.REPORT_HEADING,
                *(mask.report_line(mode, is_reference) for mode, mask in masks.items()),
                "#\n",
            ]
            report += _save_masks(call, alignment, masks, outputs)
            for text in _masked(call, path, alignment, [*masks.values()][-1].keep):
                output.write(text)
    if call["-o"]:
        report.append(f"# Masked alignment saved to file {one_line(call['-o'])}.\n")
        with open_output(None) as output:
            output.write("".join([] if call["-q"] else report) + cpu_time_since(started))


def _check_mode(call: Call) -> None:
    check_small_formats(call)
    if any(call[flag] for flag in ("-g", "-p", "--rf-is-mask")) == (MASK in call.given):
        raise UsageError("give just one of these: a mask file, -t with a range, -g or -p or both, or --rf-is-mask.")
    if call["--keepins"] and MASK in call.given:
        raise UsageError("--keepins needs -g or -p.")
    if call["-t"]:
        _parse_range(call[MASK])


def _parse_range(text: str) -> tuple[int, int | None]:
    if match := re.fullmatch(r"([0-9]{1,18})[^0-9]+([0-9]{0,18})", text):
        first, last = int(match[1]), int(match[2]) if match[2] else None
        if 0 < first <= (first if last is None else last):
            return first, last
    raise UsageError(f"-t takes a rising range of columns from 1, such as 23-100 or 23:, but has {text!r}.")


def _read(call: Call, path: str) -> _Input:
    record = only_the_first(read_alignment_records(path, call["--informat"]))
    alignment, tally = record.parse(), GapTally(with_posteriors=call["-p"])
    if call["-g"] or call["-p"]:
        with blaming(record.source, record.first_line):
            tally.add_alignment(alignment, np.ones(len(alignment)))
    return _Input(record.source, record.first_line, alignment, len(alignment), tally)


def _scan(call: Call, path: str) -> _Input:
    alignments, tally = pfam_lines.read_pfam(path), GapTally(with_posteriors=call["-p"])
    lines = next(alignments)
    with blaming(lines.source, lines.first_line):
        frame, row_count = lines.outline(tally.add_line if call["-g"] or call["-p"] else lambda _: None)
    only_the_first(chain([lines], alignments))
    return _Input(lines.source, lines.first_line, frame, row_count, tally)


def _choose_columns(call: Call, alignment: Alignment, row_count: int, tally: GapTally) -> dict[str, Mask]:
    """Return the masks by the names that the report gives them. The last is the one to apply."""
    if call["--rf-is-mask"]:
        return {"RF": Mask(reference_columns(alignment, "--rf-is-mask"), True)}
    if call["-t"]:
        keep = masking.range_mask(alignment, *_parse_range(call[MASK]), count_reference=call["--t-rf"])
        keep &= reference_columns(alignment, "--t-rmins") if call["--t-rmins"] else True
        return {"truncation": Mask(keep, call["--t-rmins"])}
    if MASK in call.given:
        return {"maskfile": masking.fit_mask(read_mask(call[MASK]), alignment)}
    keeps = {}
    if call["-g"]:
        keeps["gapfreq"] = masking.gap_mask(tally.gaps, row_count, call["--gapthresh"])
    if call["-p"]:
        keeps["postprobs"] = _confident_columns(call, alignment, row_count, tally)
    if len(keeps) > 1:
        keeps["gapfreq&postprobs"] = keeps["gapfreq"] & keeps["postprobs"]
    is_allowed = None if call["--keepins"] else reference_columns_if_any(alignment)
    return {
        mode: Mask(keep, False) if is_allowed is None else Mask(keep & is_allowed, True) for mode, keep in keeps.items()
    }


def _confident_columns(call: Call, alignment: Alignment, row_count: int, tally: GapTally) -> np.ndarray:
    if tally.posterior_rows < row_count:
        raise UnsuitableAlignment(
            f"-p needs a `#=GR PP` line for each row, but {tally.posterior_rows} of {row_count} have one"
        )
    if call["--ppcons"] is not None:
        keep = masking.consensus_posterior_mask(alignment, call["--ppcons"])
    elif call["--pavg"] is not None:
        keep = masking.mean_posterior_mask(tally.posteriors, call["--pavg"])
    else:
        keep = masking.confident_share_mask(tally.posteriors, call["--pthresh"], call["--pfract"])
    return np.where(masking.residue_counts(tally.posteriors) > 0, keep, call["--pallgapok"])


def _save_masks(call: Call, alignment: Alignment, masks: dict[str, Mask], outputs: ExitStack) -> Iterator[str]:
    """Write the masks that were asked for, and yield the report's line on each."""
    for (prefix, title), mode in zip(_MASK_TITLES.items(), ("postprobs", "gapfreq", [*masks][-1]), strict=True):
        for flag, extent in ((f"{prefix}-rf", "non-gap RF"), (f"{prefix}-all", "full alignment")):
            if path := call[flag]:
                keep = masks[mode].keep[reference_columns(alignment, flag) if flag.endswith("-rf") else ...]
                outputs.enter_context(open_output(path)).write(masking.format_mask(keep))
                yield f"# {title} mask of {extent} length ({len(keep)}) saved to file {one_line(path)}.\n"


def _masked(call: Call, path: str, alignment: Alignment, keep: np.ndarray) -> Iterable[str]:
    mend_pairs = not call["--amino"]
    if call["--small"]:
        return chain.from_iterable(
            masking.mask_lines(lines, keep, mend_pairs=mend_pairs) for lines in islice(pfam_lines.read_pfam(path), 1)
        )
    return [format_as_easel(select_columns(alignment, keep, mend_pairs=mend_pairs), call["--outformat"])]
