"""Declares the command line of hmmscan."""

from hmmer_mpi.options import outputs, running, search
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.translation import TRANSLATION_NOTES, translation_options
from hmmer_mpi.options.values import FORMAT, INPUT


def _cpu_echo(threads: int) -> str:
    return "multithread parallelization: " + ("{} workers" if threads else "off")


PROGRAM = Program(
    "hmmscan",
    "search sequence(s) against a profile database",
    arguments=[
        Option("<hmmdb>", "the library of profiles, best pressed with hmmpress", INPUT, echo="target HMM database: {}"),
        Option("<seqfile>", "the query sequences; - reads standard input", INPUT, echo="query sequence file: {}"),
    ],
    echoed_first="<seqfile>",
    groups=[
        outputs.OUTPUTS.without("-A"),
        outputs.TIDY,
        outputs.LAYOUT,
        search.REPORTING.vary("-E", echo="profile reporting threshold: E-value <= {:g}").vary(
            "-T", echo="profile reporting threshold: score >= {:g}"
        ),
        search.INCLUSION.vary("--incE", echo="profile inclusion threshold: E-value <= {:g}").vary(
            "--incT", echo="profile inclusion threshold: score >= {:g}"
        ),
        search.CUTOFFS,
        search.SELECTION,
        search.FILTERS,
        search.SCORING,
        Group(
            "Input", Option("--qformat", "read the queries as FORMAT", FORMAT, echo="input seqfile format asserted: {}")
        ),
        translation_options("queries"),
        running.RESOURCES,
        running.PARALLEL.vary("--cpu", echo=_cpu_echo),
    ],
    notes=search.SELECTION_NOTES + TRANSLATION_NOTES,
)
