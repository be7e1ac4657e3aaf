"""Writes hmmbuild's outputs: the profiles, the summary table, and the alignments as they were counted."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import groupby
from typing import Any, NamedTuple

from hmmer_mpi.cli.output.held_warnings import warning_comment
from hmmer_mpi.cli.output.timing import cpu_time_since
from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.alignments.msafile import format_alignment
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.modeling.builder import mean_entropy_bits
from hmmer_mpi.modeling.hmmbuild import BuildResult
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel.checkpoint.records import register_record
from hmmer_mpi.parallel.long_texts import LongText, marked_if_long, write_text


class ModelTexts(NamedTuple):
    """Holds what one model adds to each output."""

    profile: str
    summary: str
    alignment: str


register_record("model texts", ModelTexts)


class JoinedTexts(NamedTuple):
    """Holds what some consecutive models add to each output."""

    models: int
    profiles: str | LongText
    summaries: str
    alignments: str | LongText


def present_model(redraw: bool, model: BuildResult) -> ModelTexts:
    """Format one model for each output. This runs on the workers."""
    number, alignment, profile, traced = model
    window = "" if profile.alphabet is AMINO else f" {profile.max_length:5}"
    summary = (
        f"{number:<5} {one_line(alignment.name):<20} {len(alignment):5} {alignment.column_count:5}"
        f" {profile.M:5}{window} {profile.effective_count:8.2f} {mean_entropy_bits(profile):6.3f}"
        f" {alignment.description}\n"
    )
    redrawn = format_alignment(traced.redrawn(), "stockholm") if redraw and traced else ""
    return ModelTexts(format_profile(profile), summary, redrawn)


def join_models(outcomes: list[Any]) -> list[JoinedTexts | InputError]:
    """Join the texts of each series of models between failures, so that rank 0 has no work for a single model."""
    joined: list[JoinedTexts | InputError] = []
    for has_failed, series in groupby(outcomes, lambda outcome: isinstance(outcome, InputError)):
        if has_failed:
            joined += series
            continue
        models = list(series)
        profiles, summaries, alignments = map("".join, zip(*models, strict=True))
        marked = marked_if_long(profiles, varying=rb"\nDATE  .*"), summaries, marked_if_long(alignments)
        joined.append(JoinedTexts(len(models), *marked))
    return joined


def write_models(call: Call, alphabet: Alphabet, outcomes: Iterable[JoinedTexts | InputError]) -> None:
    """Write each model to the outputs.

    With --keep-going the outputs are finished first, and then all failures are raised in one error.
    """
    started, failures, built = os.times(), [], 0
    with open_output(call["-o"]) as report:
        with ExitStack() as stack:
            profiles = stack.enter_context(open_output(call["<hmmfile_out>"]))
            alignments = stack.enter_context(open_output(call["-O"])) if call["-O"] else None
            report.write(call.header() + _headings(alphabet))
            for outcome in outcomes:
                if isinstance(outcome, InputError):
                    if not call["--keep-going"]:
                        raise outcome
                    failures.append(outcome)
                    continue
                built += outcome.models
                write_text(profiles, outcome.profiles)
                report.write(outcome.summaries)
                if alignments:
                    write_text(alignments, outcome.alignments)
            if not built:  # older outputs are worth more than empty ones
                raise _listed(failures, built)
        report.write(f"\n{warning_comment()}{cpu_time_since(started)}")
    if failures:
        raise _listed(failures, built)


def _listed(failures: list[InputError], built: int) -> HmmerMpiError:
    lines = "".join(f"\n  {failure}" for failure in failures)
    return HmmerMpiError(f"{len(failures)} of {len(failures) + built} alignments gave no model:{lines}")


def _headings(alphabet: Alphabet) -> str:
    window = [] if alphabet is AMINO else ["    W"]
    titles = [" idx", "name".ljust(20), " nseq", " alen", " mlen", *window, "eff_nseq", "re/pos", "description"]
    return f"#{' '.join(titles)}\n#{' '.join('-' * len(title) for title in titles)}\n"
