"""Declares the command line of seqpress."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FORMAT, INPUT, OUTPUT, Number

PROGRAM = Program(
    "seqpress",
    "pack sequence files into one store, which searches need not parse",
    arguments=[Option("<seqfile...>", "one or more sequence files; - reads standard input", INPUT, repeats=True)],
    groups=[
        Group("Output", Option("-o", "write the store to OUT (required)", OUTPUT)),
        Group(
            "Input",
            Option("--amino", "the sequences are protein", excludes=("--dna", "--rna")),
            Option("--dna", "the sequences are DNA", excludes=("--rna",)),
            Option("--rna", "the sequences are RNA"),
            Option("--informat", "read the files as FORMAT", FORMAT),
            Option("--db", "keep only database N of an hmmpgmd file, with its own Z", Number(int, at_least=1)),
        ),
    ],
    notes="""
    Pressing takes little memory, but needs room on the disk for up to twice the store's size. A DNA store serves RNA
    profiles too, and the reverse. A store keeps no lower case.

    A store that is pressed from one file in hmmpgmd's format keeps all of that file's databases, and a search chooses
    one with `--db`. Here `--db` keeps only that one, and adds up the Z of several files.
    """,
)
