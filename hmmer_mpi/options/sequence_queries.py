"""Declares the options that phmmer and jackhmmer share. The echoed lines are fixed strings of HMMER's report."""

from collections.abc import Mapping
from dataclasses import replace

from hmmer_mpi.options import building, outputs, search
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import FORMAT, INPUT, OUTPUT

ARGUMENTS = (
    Option("<seqfile>", "the query sequences; - reads standard input", INPUT, echo="query sequence file: {}"),
    Option("<seqdb>", "the target sequences; - reads standard input", INPUT, echo="target sequence database: {}"),
)


def adopt(group: Group, echoes: Mapping[str, str | None]) -> Group:
    """Return those options of one of hmmbuild's groups that `echoes` names, with a search's header lines for them."""
    return Group(group.title, *(replace(group[name], echo=echo) for name, echo in echoes.items()))


OUTPUTS = outputs.OUTPUTS.vary("-A", echo="MSA of hits saved to file: {}")

DEEP_ALIGNMENTS = Group(
    "Deep alignments",
    Option("--a3m", "write the rows of -A as A3M, which has no padding", OUTPUT, echo="A3M of hits saved to file: {}"),
    *search.LIMIT.options,
)

SCORE_SYSTEM = (
    adopt(
        building.SCORE_SYSTEM,
        {
            "--popen": "gap open probability: {:f}",
            "--pextend": "gap extend probability: {:f}",
            "--mx": "subst score matrix (built-in): {}",
            "--mxfile": "subst score matrix (file): {}",
        },
    )
    .vary("--popen", help="the chance to open a gap", default="0.02")
    .vary("--pextend", help="the chance to extend a gap", default="0.4")
    .vary("--mx", help="a built-in matrix: BLOSUM45, 50, 62, 80 or 90, PAM30, 70, 120 or 240")
)

CALIBRATION = adopt(
    building.CALIBRATION,
    {
        "--EmL": "seq length, MSV Gumbel mu fit: {}",
        "--EmN": "seq number, MSV Gumbel mu fit: {}",
        "--EvL": "seq length, Vit Gumbel mu fit: {}",
        "--EvN": "seq number, Vit Gumbel mu fit: {}",
        "--EfL": "seq length, Fwd exp tau fit: {}",
        "--EfN": "seq number, Fwd exp tau fit: {}",
        "--Eft": "tail mass for Fwd exp tau fit: {:f}",
    },
)

FORMATS = Group(
    search.TARGET_FORMAT.title,
    Option("--qformat", "read the queries as FORMAT", FORMAT, echo="query <seqfile> format asserted: {}"),
    *search.TARGET_FORMAT.vary("--tformat", echo="target <seqdb> format asserted: {}").options,
)

REFUSED_CUTOFFS = dict.fromkeys(search.CUTOFFS.names, "A query sequence has no cutoffs. Use -T and --incT.")

DEEP_ALIGNMENT_NOTES = """
In the file of `--a3m`, each query after the first starts with a line `#NAME`, and a `*` becomes a gap. `--seq_limit`
works as in AlphaFold 3's patch of HMMER, and changes no E-value.
"""
