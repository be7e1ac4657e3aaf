"""Declares the command line of hhmakemodel."""

from pathlib import Path

from hmmer_mpi.options.hh.common import VERBOSITY, hh_program
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import INPUT, OUTPUT, Number, Text

ALIGNMENT_OUTPUTS = ("-fas", "-a2m", "-a3m")
STRUCTURE_OUTPUTS = ("-pir", "-ts", "-al")


def _respell(words: list[str]) -> list[str]:
    """Rewrite `-m 1 2` as `-m 1 -m 2`, and likewise for `-d`."""
    spelled: list[str] = []
    for word in words:
        option = spelled[-2] if len(spelled) > 1 else None
        if (option == "-m" and word.isdecimal()) or (option == "-d" and word and Path(word).is_dir()):
            spelled.append(option)
        spelled.append(word)
    return spelled


PROGRAM = hh_program(
    "hhmakemodel",
    "turn hits into one alignment, or into rough models",
    arguments=[
        Option("<hhrfile>", "the result of hhsearch, hhblits or hhalign", INPUT, optional=True),
        Option("<outfile>", "the same as -fas", OUTPUT, optional=True, excludes=("-fas",)),
    ],
    groups=[
        Group(
            "Input",
            Option("-i", "in place of <hhrfile>", INPUT),
            Option("-q", "take the query's unaligned ends from this FASTA, A2M, A3M or HHM file", INPUT),
            Option("-d", "the folders with the templates' PDB or mmCIF files [.]", Text("DIR..."), repeats=True),
            VERBOSITY,
        ),
        Group(
            "Hits (by default the first)",
            Option("-m", "those with these numbers, in this order", Number(int, at_least=1), repeats=True),
            Option("-p", "those of at least this probability, in percent", Number(float, at_least=0, at_most=100)),
            Option("-e", "those of at most this E-value", Number(float, at_least=0)),
        ),
        Group(
            "One alignment of all hits",
            Option("-fas", "write it as aligned FASTA", OUTPUT),
            Option("-a2m", "as A2M", OUTPUT),
            Option("-a3m", "as A3M", OUTPUT),
            Option("-pir", "as PIR for MODELLER, with the residues that have coordinates", OUTPUT),
            Option("-first", "take only the first sequence of each template"),
            Option("-N", "name the query after the result file"),
            Option("-conj", "for a query against itself, add each hit's mirror image", excludes=STRUCTURE_OUTPUTS),
            Option("-conjs", "the same, with all rows sorted by diagonal", excludes=("-conj", *STRUCTURE_OUTPUTS)),
        ),
        Group(
            "A model for each hit",
            Option("-ts", "write the query on the template's backbone, as PDB", OUTPUT, aliases=("-pdb",)),
            Option("-al", "write the pairs of residues, in CASP's AL format", OUTPUT),
            Option("-s", "add this to the query's residue numbers", Number(int), default="0"),
            Option("-CASP", "name the target once, which is the default", opposite="-LIVEBENCH"),
            Option("-LIVEBENCH", "name it before each model"),
            Option("-server", "the author of the models", Text("NAME"), default="hmmer-mpi"),
        ),
    ],
    respell=_respell,
    notes="""
    The models of `-ts` have no side chains or loops, and most viewers show only the first model of a file. `-pir`,
    `-ts` and `-al` need the `structure` extra, and leave out hits without coordinates.

    In the folders of `-d`, a template `4I6P_A` or `d4i6pa_` is sought under that name, `4i6p_A`, `4i6p`, `4I6P` and
    `pdb4i6p`. The file may end in `.pdb`, `.ent`, `.cif` or `.mmcif`, may be gzipped, and may lie in a PDB mirror's
    subfolders.
    """,
)
