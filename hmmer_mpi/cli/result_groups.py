"""The options for tidy results, which the original programs lack."""

from hmmer_mpi.cli.option import OUTPUT, Group, Option

TIDY = Group(
    "Tidy results",
    Option(
        "--table",
        "write named columns at full precision, as OUT ends: .tsv, .jsonl or .parquet",
        OUTPUT,
        echo="tidy table output: {}",
    ),
)

SELECTION = Group(
    "Where several profiles hit one sequence",
    Option("--best", "keep only the profile that scores highest", echo="best profile per sequence only: yes"),
    Option(
        "--no-overlap",
        "keep only the domains that share no residue and score highest in total",
        echo="overlapping domains removed: yes",
    ),
)
