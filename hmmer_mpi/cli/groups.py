"""The options that several programs share. The echoed lines are fixed strings of HMMER's report."""

import re
from typing import Literal

from hmmer_mpi.cli.option import FORMAT, OUTPUT, POSITIVE, REAL, Group, Number, Option, Size, Text, whole

OUTPUTS = Group(
    "Output",
    Option("-o", "write the report here, not to standard output", OUTPUT, echo="output directed to file: {}"),
    Option(
        "-A",
        "write the included domains as a Stockholm alignment",
        OUTPUT,
        echo="MSA of all hits saved to file: {}",
    ),
    Option("--tblout", "write a table with one row per hit", OUTPUT, echo="per-seq hits tabular output: {}"),
    Option("--domtblout", "write a table with one row per domain", OUTPUT, echo="per-dom hits tabular output: {}"),
    Option(
        "--pfamtblout",
        "write the short hit and domain tables that Pfam uses",
        OUTPUT,
        echo="pfam-style tabular hit output: {}",
    ),
)

LAYOUT = Group(
    "Layout of the report",
    Option("--acc", "call things by accession, where they have one", echo="prefer accessions over names: yes"),
    Option("--noali", "leave the alignments out", echo="show alignments in output: no"),
    Option(
        "--notextw",
        "never cut or wrap a line",
        echo="max ASCII text line length: unlimited",
        excludes=("--textw",),
    ),
    Option(
        "--textw",
        "fit lines to N columns, 120 or more",
        Number(int, at_least=120),
        default="120",
        echo="max ASCII text line length: {}",
    ),
)


def _threshold(e_flag: str, score_flag: str, default: str, action: str, label: str) -> tuple[Option, Option]:
    """A threshold is set either as an E-value or as a score."""
    return (
        Option(e_flag, f"{action} with an E-value up to X", POSITIVE, default, f"{label}: E-value <= {{:g}}"),
        Option(
            score_flag,
            f"instead, {action} of X bits or more",
            REAL,
            echo=f"{label}: score >= {{:g}}",
            excludes=(e_flag,),
        ),
    )


REPORTING = Group(
    "What is reported",
    *_threshold("-E", "-T", "10.0", "report hits", "sequence reporting threshold"),
    *_threshold("--domE", "--domT", "10.0", "report domains", "domain reporting threshold"),
)

INCLUSION = Group(
    "What is included as significant",
    *_threshold("--incE", "--incT", "0.01", "include hits", "sequence inclusion threshold"),
    *_threshold("--incdomE", "--incdomT", "0.01", "include domains", "domain inclusion threshold"),
)

CUTOFF_FLAGS: dict[str, Literal["GA", "NC", "TC"]] = {"--cut_ga": "GA", "--cut_nc": "NC", "--cut_tc": "TC"}

CUTOFFS = Group(
    "Each profile's own scores, in place of all the thresholds above",
    *(
        Option(
            flag,
            f"use the two scores on the profile's {tag} line",
            echo=f"model-specific thresholding: {tag} cutoffs",
            excludes=(*(option.name for option in REPORTING.options + INCLUSION.options), *CUTOFF_FLAGS),
        )
        for flag, tag in CUTOFF_FLAGS.items()
    ),
)

FILTERS = Group(
    "Filters",
    Option(
        "--max",
        "skip every filter: most sensitive, and slow",
        echo="Max sensitivity mode: on [all heuristic filters off]",
        excludes=("--F1", "--F2", "--F3", "--nobias"),
    ),
    Option("--F1", "largest P-value to pass the MSV filter", REAL, "0.02", "MSV filter P threshold: <= {:g}"),
    Option("--F2", "largest P-value to pass the Viterbi filter", REAL, "1e-3", "Vit filter P threshold: <= {:g}"),
    Option("--F3", "largest P-value to pass the Forward filter", REAL, "1e-5", "Fwd filter P threshold: <= {:g}"),
    Option("--nobias", "skip the filter for biased composition", echo="biased composition HMM filter: off"),
)


def _seed_echo(seed: int) -> str:
    # HMMER prints both lines for a seed of 0.
    drawn = "random number seed: one-time arbitrary\n" if seed == 0 else ""
    return drawn + "random number seed set to: {}"


SCORING = Group(
    "Scores and E-values",
    Option("--nonull2", "leave scores uncorrected for composition", echo="null2 bias corrections: off"),
    Option(
        "-Z",
        "compute E-values as if X targets were searched",
        POSITIVE,
        echo="sequence search space set to: {:.0f}",
    ),
    Option(
        "--domZ",
        "compute domains' conditional E-values as if X hits were reported",
        POSITIVE,
        echo="domain search space set to: {:.0f}",
    ),
    Option(
        "--seed",
        "seed for sampling; 0 draws a new one in each run",
        whole(0),
        default="42",
        echo=_seed_echo,
    ),
)

TARGET_FORMAT = Group(
    "Input",
    Option("--tformat", "read the targets as FORMAT", FORMAT, echo="targ <seqfile> format asserted: {}"),
)

DATABASE = Group(
    "A file of several databases",
    Option(
        "--db",
        "search only database N of an hmmpgmd file or its store, with that database's own Z",
        Number(int, at_least=1),
        echo="target database number: {}",
    ),
)

REFUSED_SLICES = dict.fromkeys(
    ("--restrictdb_stkey", "--restrictdb_n", "--ssifile"), "To split a search, use --cpu or --mpi."
)

MEMORY = Option(
    "--memory",
    "keep each process near SIZE, such as 500M or 4G; results stay the same [1G a thread, at least 4G, if allowed]",
    Size(),
)


class _ShareOf:
    metavar = "I/N"

    def parse(self, text: str) -> tuple[int, int]:
        parts = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
        if not parts or not 1 <= int(parts[1]) <= int(parts[2]):
            raise ValueError("must be I/N with I from 1 to N, such as 3/10")
        return int(parts[1]), int(parts[2])


LONG_RUNS = Group(
    "Long runs",
    Option("--checkpoint", "keep finished work in DIR, so that the same command resumes", Text("DIR")),
    Option(
        "--shard",
        "do share I of N and write no output; the same command without --shard merges",
        _ShareOf(),
        requires=("--checkpoint",),
    ),
    Option("--progress", "tell the progress in plain lines on standard error, for a batch log"),
)

RESOURCES = Group(
    "Long runs, memory and statistics",
    *LONG_RUNS.options,
    MEMORY,
    Option("--stats", "write each stage's counts and seconds as JSON", OUTPUT),
)

PARALLEL = Group(
    "Threads and MPI",
    Option(
        "--cpu",
        "threads to work on, 0 for none [$HMMER_NCPU, else all allowed cores; with --mpi, Slurm's or 1 a rank]",
        Number(int, at_least=0),
        echo="number of worker threads: {}",
    ),
    Option("--stall", "accepted for HMMER's sake; does nothing", requires=("--mpi",)),
    Option("--mpi", "share the work among the ranks that mpiexec or srun started", echo="MPI: on"),
)


HH_PARALLEL = Group(PARALLEL.title, *(option for option in PARALLEL.options if option.name != "--stall"))
