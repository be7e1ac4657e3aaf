"""Declares the command line of plot."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Menu, Program
from hmmer_mpi.options.values import INPUT, OUTPUT, POSITIVE, Choice, Number, Text

_MOST_SEQUENCES = 500

_OUTPUT = Group("Output", Option("-o", "the picture, as OUT ends: .png or .svg (required)", OUTPUT))
_POSITION = Number(int, at_least=1)

_LOGO = Program(
    "logo",
    "draw a profile's logo",
    arguments=[Option("<hmmfile>", "the profile; - reads standard input", INPUT)],
    groups=[
        _OUTPUT,
        Group(
            "What is drawn",
            Option("--name", "the profile with this name or accession, if the file has several", Text("NAME")),
            Option("--from", "the first position", _POSITION, "1"),
            Option("--to", "the last position [the profile's last]", _POSITION),
            Option("--above-background", "only the residues that are likelier than in the background"),
        ),
    ],
    notes="""
    A logo holds up to 3,000 nodes. A stack is as high as its node's relative entropy, and two strips underneath darken
    with the chances of a deletion and an insertion.
    """,
)

_DOMAINS = Program(
    "domains",
    "draw the domains of proteins",
    arguments=[Option("<table>", "the --table or --domtblout of a search; - reads standard input", INPUT)],
    groups=[
        _OUTPUT,
        Group(
            "What is drawn",
            Option("-E", "domains with an i-Evalue up to X", POSITIVE, "0.01"),
            Option("--name", "these sequences, with commas between them", Text("NAMES")),
            Option("--limit", "the first N sequences", Number(int, at_least=1, at_most=_MOST_SEQUENCES), "50"),
        ),
        Group(
            "Input",
            Option("--mode", "for a --domtblout without comments: scan if it is hmmscan's", Choice(("search", "scan"))),
        ),
    ],
    notes="""
    All proteins are drawn to one scale. A jagged end means that over 15% of the profile is missing, and a domain under
    the line overlaps a better one. Only the 80 commonest profiles get a color.
    """,
)


PROGRAM = Menu(
    "Draw a picture, as PNG or SVG. `hmmer-mpi plot logo -h` lists a picture's options.",
    "logo|domains [ARGS]...",
    {"logo": _LOGO, "domains": _DOMAINS},
)
