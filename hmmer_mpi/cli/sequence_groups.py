"""The options that phmmer and jackhmmer share. The echoed lines are fixed strings of HMMER's report."""

from collections.abc import Mapping
from dataclasses import replace

from hmmer_mpi.cli import build_groups, groups
from hmmer_mpi.cli.option import FORMAT, INPUT, OUTPUT, Group, Option, whole

ARGUMENTS = (
    Option("<seqfile>", "the query sequences; - reads standard input", INPUT, echo="query sequence file: {}"),
    Option("<seqdb>", "the target sequences; - reads standard input", INPUT, echo="target sequence database: {}"),
)


def adopt(group: Group, echoes: Mapping[str, str | None]) -> Group:
    """The options of one of hmmbuild's groups that `echoes` names, with a search's lines for them."""
    options = {option.name: option for option in group.options}
    return Group(group.title, *(replace(options[name], echo=echo) for name, echo in echoes.items()))


OUTPUTS = groups.OUTPUTS.vary("-A", echo="MSA of hits saved to file: {}")

DEEP_ALIGNMENTS = Group(
    "Deep alignments",
    Option("--a3m", "write the rows of -A as A3M, which has no padding", OUTPUT, echo="A3M of hits saved to file: {}"),
    Option(
        "--seq_limit",
        "keep only the N best hits of each search",
        whole(1),
        echo="set max sequence hits to return: {}",
    ),
)

SCORE_SYSTEM = (
    adopt(
        build_groups.SCORE_SYSTEM,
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
    build_groups.CALIBRATION,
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
    groups.TARGET_FORMAT.title,
    Option("--qformat", "read the queries as FORMAT", FORMAT, echo="query <seqfile> format asserted: {}"),
    *groups.TARGET_FORMAT.vary("--tformat", echo="target <seqdb> format asserted: {}").options,
)

REFUSED_CUTOFFS = dict.fromkeys(groups.CUTOFF_FLAGS, "A query sequence has no cutoffs. Use -T and --incT.")
