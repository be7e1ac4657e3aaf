"""Declares the command line of esl-alimask."""

from dataclasses import replace

from hmmer_mpi.options.building import ALPHABET
from hmmer_mpi.options.easel.alignments import MSAFILE, SMALL
from hmmer_mpi.options.easel.common import INFORMAT, OUTFILE
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.outputs import OUTFORMAT
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FRACTION, INPUT, OUTPUT

MASK = "<maskfile|range>"


def _mask_files(prefix: str, which: str, *requires: str) -> list[Option]:
    return [
        Option(f"{prefix}-rf", f"write {which}, with a digit for each RF column", OUTPUT, requires=requires),
        Option(f"{prefix}-all", f"write {which}, with a digit for each column", OUTPUT, requires=requires),
    ]


PROGRAM = Program(
    "esl-alimask",
    "remove columns from an alignment",
    arguments=[
        MSAFILE,
        Option(
            MASK, "a file with 1 for each column to keep and 0 for the others; with -t, a range", INPUT, optional=True
        ),
    ],
    groups=[
        Group(
            "Keep a range, such as 23-100, or 23: to the end",
            Option("-t", "take the last argument as that range", excludes=("-g", "-p", "--rf-is-mask")),
            Option("--t-rf", "the range counts only RF columns", requires=("-t",)),
            Option("--t-rmins", "keep only the RF columns within it", requires=("-t",)),
        ),
        Group(
            "Keep columns with few gaps",
            Option("-g", "choose columns in this way, alone or with -p"),
            Option("--gapthresh", "at most this share of the rows may have a gap", FRACTION, "0.5", requires=("-g",)),
            *_mask_files("--gmask", "this mask", "-g"),
        ),
        Group(
            "Keep columns that are aligned with confidence",
            Option("-p", "choose columns in this way, by the PP lines"),
            Option(
                "--pfract", "at least this share of the residues must be confident", FRACTION, "0.95", requires=("-p",)
            ),
            Option(
                "--pthresh", "a confident residue has this posterior probability", FRACTION, "0.95", requires=("-p",)
            ),
            Option(
                "--pavg",
                "instead, ask for this mean probability",
                FRACTION,
                requires=("-p",),
                excludes=("--pfract", "--pthresh"),
            ),
            Option(
                "--ppcons",
                "instead, ask for this probability in the PP_cons line",
                FRACTION,
                requires=("-p",),
                excludes=("--keepins", "--pavg", "--pfract", "--pthresh"),
            ),
            Option("--pallgapok", "keep the columns that have only gaps", requires=("-p",)),
            *_mask_files("--pmask", "this mask", "-p"),
        ),
        Group(
            "The RF line",
            Option("--rf-is-mask", "keep just the columns that it marks", excludes=("-g", "-p", "--keepins")),
            Option("--keepins", "let -g and -p keep columns that it does not mark"),
        ),
        Group(
            "Files",
            replace(OUTFILE, help="write the alignment to OUT, and a report to standard output"),
            Option("-q", "leave that report out", requires=("-o",)),
            INFORMAT,
            OUTFORMAT,
            SMALL,
            *_mask_files("--fmask", "the final mask"),
        ),
        ALPHABET,
    ],
    style="Easel",
)
