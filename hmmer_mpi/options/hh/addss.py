"""Declares the command line of addss."""

from hmmer_mpi.options.hh.common import REWRITABLE, ROW_FORMATS, VERBOSITY, hh_program
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import INPUT, OUTPUT, Text

FORMAT_OPTIONS = tuple(f"-{name}" for name in (*ROW_FORMATS, "hmm"))
_FORMAT_TITLES = ("aligned FASTA", "A2M", "A3M", "Stockholm", "PSI-BLAST", "Clustal", "HMMER or HHM profiles")

PROGRAM = hh_program(
    "addss",
    "add secondary structure to an alignment or to profiles",
    arguments=[
        Option("<infile>", "the alignment, or the profiles", REWRITABLE, optional=True),
        Option("<outfile>", "the result; for an alignment by default <infile> with .a3m", OUTPUT, optional=True),
    ],
    groups=[
        Group(
            "Files",
            Option("-i", "in place of <infile>", REWRITABLE),
            Option("-o", "in place of <outfile>", OUTPUT),
            VERBOSITY,
        ),
        Group(
            "Format of the input (by default from its extension, else A3M)",
            *(
                Option(name, title, excludes=FORMAT_OPTIONS)
                for name, title in zip(FORMAT_OPTIONS, _FORMAT_TITLES, strict=True)
            ),
        ),
        Group(
            "Predicted structure: ss_pred and ss_conf",
            Option("-psipred", "take it from this .horiz or .ss2 file, and do not run PSIPRED", INPUT),
            Option(
                "-psipred_home",
                "PSIPRED's folder, with bin and data; by default $PSIPRED_HOME, or found on the PATH",
                Text("DIR"),
                excludes=("-psipred",),
            ),
            Option("-nopred", "add no prediction", excludes=("-psipred", "-psipred_home")),
        ),
        Group(
            "Known structure: ss_dssp",
            Option("-dssp", "take it from this DSSP file", INPUT, excludes=("-pdb", "-d")),
            Option("-pdb", "from the helices and sheets of this PDB or mmCIF file", INPUT, aliases=("-cif",)),
            Option(
                "-d",
                "from the file in this folder that the first sequence's PDB or SCOP name leads to",
                Text("DIR"),
                excludes=("-pdb",),
                repeats=True,
            ),
            Option("-chain", "the chain; by default the one in the name, or the one that fits best", Text("ID")),
        ),
    ],
    notes="""
    The result replaces the input by default, and a HMMER profile takes only a prediction. The states are matched to the
    first sequence, so tags, mutations and missing loops do no harm. A PDB or mmCIF file gives only the states H, G, E
    and C, and needs the `structure` extra. `-d` finds files as hhmakemodel does, and also takes `.dssp`.
    """,
)
