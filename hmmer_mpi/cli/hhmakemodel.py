"""hhmakemodel: the hits of a result as one alignment, or as rough models."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hmmer_mpi.cli.hh_program import VERBOSITY
from hmmer_mpi.cli.option import INPUT, OUTPUT, Group, Number, Option, Text
from hmmer_mpi.cli.program import Call
from hmmer_mpi.cli.scripts import ScriptProgram, tell

if TYPE_CHECKING:
    from hmmer_mpi.formats.hhr import HitAlignment
    from hmmer_mpi.hh.hit_rows import Query

_ALIGNMENT_OUTPUTS = ("-fas", "-a2m", "-a3m")
_STRUCTURE_OUTPUTS = ("-pir", "-ts", "-al")


def _respell(words: list[str]) -> list[str]:
    """`-m 1 2` becomes `-m 1 -m 2`, and likewise `-d`."""
    spelled: list[str] = []
    for word in words:
        option = spelled[-2] if len(spelled) > 1 else None
        if (option == "-m" and word.isdecimal()) or (option == "-d" and word and Path(word).is_dir()):
            spelled.append(option)
        spelled.append(word)
    return spelled


def _run(call: Call) -> None:
    from hmmer_mpi.formats.hhr_reader import read_hhr
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.hh.hit_rows import choose_hits, complete_query, mirrored, query_of

    source, paths = _paths(call)
    with ExitStack() as stack:
        outputs = {option: stack.enter_context(open_output(path)) for option, path in paths.items()}
        report = read_hhr(source)
        hits = choose_hits(report, source, call["-m"], call["-p"], call["-e"])
        mirrors = [mirrored(hit, source) for hit in hits] if call["-conj"] or call["-conjs"] else []
        query = query_of(Path(source).stem if call["-N"] else report.header.query, [*hits, *mirrors])
        if call["-q"]:
            query = complete_query(query, call["-q"])
        for option, text in _alignments(call, paths, query, hits, mirrors, source):
            outputs[option].write(text)
        if paths.keys() & set(_STRUCTURE_OUTPUTS):
            for option, text in _structures(call, query, hits, source):
                outputs[option].write(text)
    tell(call, f"Wrote {', '.join(paths.values())}")


def _paths(call: Call) -> tuple[str, dict[str, str]]:
    """The input, and the outputs by option."""
    if bool(call["-i"]) == bool(call["<hhrfile>"]):
        raise click.UsageError("give one result file, with or without -i.")
    paths = {option: call[option] for option in (*_ALIGNMENT_OUTPUTS, *_STRUCTURE_OUTPUTS) if call[option]}
    if call["<outfile>"]:
        paths["-fas"] = call["<outfile>"]
    if not paths:
        raise click.UsageError(f"give an output: {', '.join((*_ALIGNMENT_OUTPUTS, *_STRUCTURE_OUTPUTS))}.")
    return call["-i"] or call["<hhrfile>"], paths


def _alignments(
    call: Call,
    paths: dict[str, str],
    query: "Query",
    hits: Sequence["HitAlignment"],
    mirrors: Sequence["HitAlignment"],
    source: str,
) -> Iterator[tuple[str, str]]:
    from hmmer_mpi.hh.hit_rows import format_merged, merged_rows, repeat_rows

    if mirrors:
        rows = repeat_rows(query, hits, mirrors, first_only=call["-first"], centered=call["-conjs"])
    else:
        rows = merged_rows(query, hits, first_only=call["-first"])
    return ((option, format_merged(rows, option[1:], source)) for option in _ALIGNMENT_OUTPUTS if option in paths)


def _structures(call: Call, query: "Query", hits: Sequence["HitAlignment"], source: str) -> Iterator[tuple[str, str]]:
    from hmmer_mpi.formats.casp import Submission, format_models
    from hmmer_mpi.hh.hit_models import backbone_model, format_pir, load_templates
    from hmmer_mpi.hh.hit_rows import query_row

    templates = load_templates(hits, [Path(folder) for folder in call["-d"] or ["."]])
    if call["-pir"]:
        yield "-pir", format_pir(query, templates, source)
    models = [backbone_model(template, call["-s"]) for template in templates]
    submission = Submission(query_row(query).name, call["-server"], repeats_heading=call["-LIVEBENCH"])
    if call["-ts"]:
        yield "-ts", format_models(models, "TS", submission)
    if call["-al"]:
        yield "-al", format_models(models, "AL", submission)


PROGRAM = ScriptProgram(
    "hhmakemodel",
    "turn hits into one alignment, or into rough models",
    arguments=[
        Option("<hhrfile>", "the result of hhsearch, hhblits or hhalign", INPUT, optional=True),
        Option("<outfile>", "the same as -fas", OUTPUT, optional=True, excludes=("-fas",)),
    ],
    groups=[
        Group(
            "Input",
            Option("-i", "in place of <hhrfile>", INPUT),
            Option("-q", "the query as FASTA, A2M, A3M or HHM, to show all of it and not only what is aligned", INPUT),
            Option("-d", "the folders with the templates' PDB or mmCIF files [.]", Text("DIR..."), repeats=True),
            VERBOSITY,
        ),
        Group(
            "Hits (by default the first)",
            Option("-m", "those with these numbers, in this order", Number(int, at_least=1), repeats=True),
            Option("-p", "those of at least this probability, in percent", Number(float, at_least=0, at_most=100)),
            Option("-e", "those of at most this E-value", Number(float, at_least=0)),
        ),
        Group(
            "One alignment of all hits",
            Option("-fas", "write it as aligned FASTA", OUTPUT),
            Option("-a2m", "as A2M", OUTPUT),
            Option("-a3m", "as A3M", OUTPUT),
            Option("-pir", "as PIR for MODELLER, with the residues that have coordinates", OUTPUT),
            Option("-first", "take only the first sequence of each template"),
            Option("-N", "name the query after the result file"),
            Option("-conj", "for a query against itself, add each hit's mirror image", excludes=_STRUCTURE_OUTPUTS),
            Option("-conjs", "the same, with all rows sorted by diagonal", excludes=("-conj", *_STRUCTURE_OUTPUTS)),
        ),
        Group(
            "A model for each hit",
            Option("-ts", "write the query on the template's backbone, as PDB", OUTPUT, aliases=("-pdb",)),
            Option("-al", "write the pairs of residues, in CASP's AL format", OUTPUT),
            Option("-s", "add this to the query's residue numbers", Number(int), default="0"),
            Option("-CASP", "name the target once, which is the default", opposite="-LIVEBENCH"),
            Option("-LIVEBENCH", "name it before each model"),
            Option("-server", "the author of the models", Text("NAME"), default="hmmer-mpi"),
        ),
    ],
    run=_run,
    respell=_respell,
)
