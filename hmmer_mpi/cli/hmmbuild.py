"""hmmbuild: a profile from each alignment of a file."""

import warnings
from dataclasses import dataclass
from functools import partial

import click

from hmmer_mpi.cli import build_groups, groups
from hmmer_mpi.cli.build_groups import echo, seed_echo
from hmmer_mpi.cli.option import FORMAT, FRACTION, INPUT, OUTPUT, Group, Option, Text, whole
from hmmer_mpi.cli.program import Call, Program
from hmmer_mpi.errors import InputWarning
from hmmer_mpi.formats.file_names import one_line


@dataclass(frozen=True)
class _Name(Text):
    def parse(self, text: str) -> str:
        if not text.strip() or one_line(text) != text:
            raise ValueError("must be a name on one line")
        return text


def _build(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.build_outputs import present_model, write_models
    from hmmer_mpi.cli.building import asserted_alphabet, build_options, score_matrix
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.modeling.hmmbuild import build_library, open_library
    from hmmer_mpi.parallel import Runner

    if call["<hmmfile_out>"] == "-" and call["-o"] in (None, "-"):
        raise click.UsageError("the profiles can go to standard output only if -o sends the summary elsewhere.")

    def lead(runner: Runner) -> None:
        alphabet, singlemx = asserted_alphabet(call), call["--singlemx"]
        for flag in ("--mx", "--mxfile"):
            if flag in call.given and not singlemx:
                warnings.warn(f"{flag} has no effect without --singlemx", InputWarning, stacklevel=1)
        library = open_library(call["<msafile>"], call["--informat"], alphabet, call["-n"], call["--keep-going"])
        options = build_options(call, score_matrix(call, library.alphabet) if singlemx else None)
        redraw = "-O" in call.given
        form = "texts with the alignment" if redraw else "texts"
        outcomes = build_library(library, options, singlemx, runner, partial(present_model, redraw), form)
        write_models(call, library.alphabet, outcomes)

    run_in_parallel(call, lead)


_OUTPUTS = Group(
    "Output",
    Option("-n", "call the model NAME; for a file of one alignment", _Name("NAME"), echo=echo("name (the single) HMM")),
    Option("-o", "write the summary here, not to standard output", OUTPUT, echo=echo("output directed to file")),
    Option(
        "-O",
        "write the alignments as they were counted, with weights and match columns",
        OUTPUT,
        echo=echo("processed alignment resaved to"),
    ),
)

_SINGLE = Group(
    build_groups.SCORE_SYSTEM.title,
    Option(
        "--singlemx",
        "model an alignment of one row by a score matrix",
        echo=echo("use score matrix for 1-seq MSAs", "on"),
    ),
    *build_groups.SCORE_SYSTEM.options,
)

_INPUT = Group(
    "Input",
    Option("--informat", "read the alignments as FORMAT", FORMAT),
    Option("--keep-going", "pass over bad alignments, list them at the end, and exit with status 1"),
    Option(
        "--maxinsertlen", "count insertions as N long on average, at most", whole(5), echo=echo("max insert length")
    ),
)

_PARALLEL = (
    groups.PARALLEL.vary("--cpu", echo=echo("number of worker threads"))
    .vary("--mpi", echo=echo("parallelization mode", "MPI"))
    .vary("--stall", requires=())
)

_OTHER = Group(
    "Seed, and the window of a nucleic model",
    Option("--seed", "seed for calibration; 0 draws a new one in each run", whole(0), "42", seed_echo),
    Option(
        "--w_beta",
        "the share of the model's sequences that may exceed its MAXL [1e-7]",
        FRACTION,
        echo=echo("window length tail mass", "{:g} bits"),
    ),
    Option("--w_length", "instead, set MAXL to N", whole(0), echo=echo("window length ")),
)

PROGRAM = Program(
    "hmmbuild",
    "profile HMM construction from multiple sequence alignments",
    arguments=[
        Option("<hmmfile_out>", "where the profiles go", OUTPUT, echo=echo("output HMM file")),
        Option("<msafile>", "the alignments; - reads standard input", INPUT, echo=echo("input alignment file")),
    ],
    groups=[
        _OUTPUTS,
        build_groups.ALPHABET,
        build_groups.CONSTRUCTION,
        build_groups.WEIGHTING,
        build_groups.EFFECTIVE,
        build_groups.PRIORS,
        build_groups.CALIBRATION,
        _SINGLE,
        _INPUT,
        groups.LONG_RUNS,
        _PARALLEL,
        _OTHER,
    ],
    run=_build,
)
# The header follows this order, and names the input first.
PROGRAM.options = {"<msafile>": PROGRAM.options["<msafile>"], **PROGRAM.options}
