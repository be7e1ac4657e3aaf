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
