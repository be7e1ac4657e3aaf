"""Declares the command line of hmmbuild."""

from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.options import building, running
from hmmer_mpi.options.building import echo
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FORMAT, INPUT, OUTPUT, Text


class _Name(Text):
    def parse(self, text: str) -> str:
        if not text.strip() or one_line(text) != text:
            raise ValueError("must be a name on one line")
        return text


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
    building.SCORE_SYSTEM.title,
    Option(
        "--singlemx",
        "model an alignment of one row by a score matrix",
        echo=echo("use score matrix for 1-seq MSAs", "on"),
    ),
    *building.SCORE_SYSTEM.options,
)

_INPUT = Group(
    "Input",
    Option("--informat", "read the alignments as FORMAT", FORMAT),
    Option("--keep-going", "pass over bad alignments, list them at the end, and exit with status 1", command_only=True),
    *building.INSERTS.options,
)

_PARALLEL = (
    running.PARALLEL.vary("--cpu", echo=echo("number of worker threads"))
    .vary("--mpi", echo=echo("parallelization mode", "MPI"))
    .vary("--stall", requires=())
)


PROGRAM = Program(
    "hmmbuild",
    "profile HMM construction from multiple sequence alignments",
    arguments=[
        Option("<hmmfile_out>", "where the profiles go", OUTPUT, echo=echo("output HMM file")),
        Option("<msafile>", "the alignments; - reads standard input", INPUT, echo=echo("input alignment file")),
    ],
    echoed_first="<msafile>",
    groups=[
        _OUTPUTS,
        building.ALPHABET,
        building.CONSTRUCTION,
        building.WEIGHTING,
        building.EFFECTIVE,
        building.PRIORS,
        building.CALIBRATION,
        _SINGLE,
        _INPUT,
        running.LONG_RUNS,
        _PARALLEL,
        building.SEED_AND_WINDOW,
    ],
    notes="""
    If the file holds several alignments, each needs an ID. With very many rows, avoid `--wgsc`, `--wblosum` and
    `--eclust`, whose time is quadratic. `--wgsc` also needs 8 bytes for each pair of rows. As in HMMER, the gap
    probabilities of `--singlemx` replace the transitions of every profile in the file, and a profile of one row gets
    that row's name.
    """,
)
