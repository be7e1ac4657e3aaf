"""Declares the command line of esl-sfetch."""

import re

from hmmer_mpi.options.easel.common import INFORMAT, SEQFILE
from hmmer_mpi.options.fetching import KEY, fetching_options
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import Text


class _Coordinates:
    metavar = "FROM..TO"

    def parse(self, text: str) -> tuple[int, int]:
        if not (numbers := re.fullmatch(r"(\d{1,18})\D+(\d{0,18})", text)) or not int(numbers[1]):
            raise ValueError("must be two coordinates that count from 1, such as 23..100")
        return int(numbers[1]), int(numbers[2] or 0)


_ONE_KEY_ONLY = ("-f", "--index")

PROGRAM = Program(
    "esl-sfetch",
    "copy sequences or parts of them out of a file, by name or accession",
    arguments=[SEQFILE, KEY],
    groups=[
        *fetching_options(SEQFILE.name, "sequence"),
        Group(
            "Parts and strands",
            Option(
                "-c",
                "fetch these residues; without TO, up to the end; if FROM is the greater, their reverse complement",
                _Coordinates(),
                excludes=_ONE_KEY_ONLY,
            ),
            Option("-C", "each line for -f has four words: a new name, FROM, TO and the key", requires=("-f",)),
            Option("-r", "write the reverse complement", excludes=("--index",)),
            Option("-n", "call the sequence NAME", Text("NAME"), excludes=_ONE_KEY_ONLY),
        ),
        Group("Input", INFORMAT),
    ],
    style="Easel",
    notes="""
    With an index, `-f` gives the records in the order of the list, and without one in the order of the file. `--index`
    needs memory of about three times the index's size. Easel reads our indexes, and we read Easel's. A bgzip file or a
    store can be indexed for our tools only.
    """,
)
