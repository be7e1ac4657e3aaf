"""Implements hhmakemodel, which turns the hits of a result into one alignment, or into rough models."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from hmmer_mpi.formats.hh.hhr import HitAlignment
from hmmer_mpi.formats.hh.hhr_reader import read_hhr
from hmmer_mpi.formats.structures.casp import Submission, format_models
from hmmer_mpi.hh.scripts.hit_models import backbone_model, format_pir, load_templates
from hmmer_mpi.hh.scripts.hit_rows import (
    QueryRow,
    choose_hits,
    complete_query,
    format_merged,
    merged_rows,
    mirrored,
    query_of,
    query_row,
    repeat_rows,
)
from hmmer_mpi.options.hh.hhmakemodel import ALIGNMENT_OUTPUTS, STRUCTURE_OUTPUTS
from hmmer_mpi.options.program import Call


def make_models(call: Call, source: str, wanted: Collection[str]) -> Iterator[tuple[str, str]]:
    """Reads the result file `source`, and gives the flag and the text of each output that is `wanted`."""
    report = read_hhr(source)
    hits = choose_hits(report, source, call["-m"], call["-p"], call["-e"])
    mirrors = [mirrored(hit, source) for hit in hits] if call["-conj"] or call["-conjs"] else []
    query = query_of(Path(source).stem if call["-N"] else report.header.query, [*hits, *mirrors])
    if call["-q"]:
        query = complete_query(query, call["-q"])
    yield from _alignments(call, wanted, query, hits, mirrors, source)
    if any(flag in wanted for flag in STRUCTURE_OUTPUTS):
        yield from _structures(call, query, hits, source)


def _alignments(
    call: Call,
    wanted: Collection[str],
    query: QueryRow,
    hits: Sequence[HitAlignment],
    mirrors: Sequence[HitAlignment],
    source: str,
) -> Iterator[tuple[str, str]]:
    if mirrors:
        rows = repeat_rows(query, hits, mirrors, first_only=call["-first"], centered=call["-conjs"])
    else:
        rows = merged_rows(query, hits, first_only=call["-first"])
    return ((option, format_merged(rows, option[1:], source)) for option in ALIGNMENT_OUTPUTS if option in wanted)


def _structures(call: Call, query: QueryRow, hits: Sequence[HitAlignment], source: str) -> Iterator[tuple[str, str]]:
    templates = load_templates(hits, [Path(folder) for folder in call["-d"] or ["."]])
    if call["-pir"]:
        yield "-pir", format_pir(query, templates, source)
    models = [backbone_model(template, call["-s"]) for template in templates]
    submission = Submission(query_row(query).name, call["-server"], repeats_heading=call["-LIVEBENCH"])
    if call["-ts"]:
        yield "-ts", format_models(models, "TS", submission)
    if call["-al"]:
        yield "-al", format_models(models, "AL", submission)
