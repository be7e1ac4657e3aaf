"""Declares the command line of hmmlogo."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT

HEIGHTS = ("--height_relent_all", "--height_relent_abovebg", "--height_score")


def _height(name: str, text: str) -> Option:
    return Option(name, text, excludes=HEIGHTS)


PROGRAM = Program(
    "hmmlogo",
    "tabulate how tall each letter stands in a profile's logo",
    arguments=[Option("<hmmfile>", "a file whose first profile is used; - reads standard input", INPUT)],
    groups=[
        Group(
            "Heights of the letters",
            _height("--height_relent_all", "all residues share the node's relative entropy, which is the default"),
            _height("--height_relent_abovebg", "only residues that are likelier than in the background share it"),
            _height("--height_score", "each residue is as high as its score in bits"),
        ),
        Group("Output", Option("--no_indel", "leave out the table of insertions and occupancy")),
    ],
    notes="""
    The first table has the letters' heights in bits at each node. The second has the chance of an insertion, its mean
    length, and the chance that the node is not deleted.
    """,
)
