"""Declares the command line of alimask."""

from hmmer_mpi.options import building
from hmmer_mpi.options.building import echo, seed_echo
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.outputs import OUTFORMAT
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FORMAT, INPUT, OUTPUT, Text, whole

MASKS = ("--alirange", "--modelrange")
ACTIONS = (*MASKS, "--model2ali", "--ali2model")
_RANGES = Text("RANGES")
MASKED = "<postmsafile>"

PROGRAM = Program(
    "alimask",
    "append modelmask line to a multiple sequence alignment",
    arguments=[
        Option("<msafile>", "the alignment; - reads standard input", INPUT, echo=echo("input alignment file")),
        Option(MASKED, "where the masked alignment goes", OUTPUT, echo=echo("output alignment file"), optional=True),
    ],
    groups=[
        Group(
            "What to do, with ranges such as 5-12,60-75",
            Option("--alirange", "mask these columns", _RANGES, echo=echo("alignment range"), excludes=ACTIONS),
            Option(
                "--modelrange", "mask the columns of these nodes", _RANGES, echo=echo("model range"), excludes=ACTIONS
            ),
            Option("--appendmask", "keep the old mask too", echo=echo("add to existing mask", "[on]")),
            Option(
                "--model2ali",
                "only print the columns of these nodes",
                _RANGES,
                echo="ali ranges for model range: {}",
                excludes=ACTIONS,
            ),
            Option(
                "--ali2model",
                "only print the nodes of these columns",
                _RANGES,
                echo="model ranges for ali range: {}",
                excludes=ACTIONS,
            ),
        ),
        Group(
            "Files",
            Option("-o", "write the header here, not to standard output", OUTPUT, echo=echo("output directed to file")),
            Option("--informat", "read the alignment as FORMAT", FORMAT),
            OUTFORMAT,
        ),
        building.ALPHABET,
        building.CONSTRUCTION,
        building.WEIGHTING,
        Group("Other", Option("--seed", "accepted for HMMER's sake; nothing is random", whole(0), "42", seed_echo)),
    ],
    notes="""
    hmmbuild gives background emissions to the masked columns. Give both programs the same options for weights and match
    columns.
    """,
)
