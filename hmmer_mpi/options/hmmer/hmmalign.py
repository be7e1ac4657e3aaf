"""Declares the command line of hmmalign."""

from hmmer_mpi.options import building, running
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.outputs import OUTFORMAT
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FORMAT, INPUT, OUTPUT

PROGRAM = Program(
    "hmmalign",
    "line sequences up with each other, with a profile as the guide",
    arguments=[
        Option("<hmmfile>", "one profile; - reads standard input", INPUT),
        Option("<seqfile>", "the sequences; - reads standard input", INPUT),
    ],
    groups=[
        Group(
            "Output",
            Option("-o", "write the alignment here, not to standard output", OUTPUT),
            OUTFORMAT,
            Option("--trim", "leave out the residues before and after the profile"),
            Option("--allcol", "give every node a column, as is always done", command_only=True),
        ),
        Group(
            "Input",
            Option("--mapali", "start with the rows of FILE, which the profile was built from", INPUT),
            Option("--informat", "read the sequences as FORMAT", FORMAT),
        ),
        Group("Alphabet, if the profile's is to be checked", *building.ALPHABET.options),
        Group("Memory", running.MEMORY),
        running.PARALLEL,
    ],
    notes="""
    The whole alignment is held in memory. If a sequence has several like domains, the best is aligned and the others
    stay in the flanks. Its posterior probabilities then take that choice as given.
    """,
)
