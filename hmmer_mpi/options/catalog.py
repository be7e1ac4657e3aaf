"""Lists every program by task.

`hmmer.phmmer` is declared in `options.hmmer.phmmer`, and runs in `cli.hmmer.phmmer`. One of Easel's tools is listed by
its module, so `easel.sfetch` is the program `esl-sfetch`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hmmer_mpi.options.program import Menu, Program

# The words that ask for MPI, for code that must know this without parsing a command line.
MPI_FLAGS = frozenset(("--mp", "--mpi", "-mpi"))

_CATALOG = {
    "Search with profiles and sequences": {
        "hmmer.hmmsearch": "find the sequences that belong to each profile's family",
        "hmmer.hmmscan": "find which families of a library occur in each sequence",
        "hmmer.phmmer": "find the relatives of each protein among many sequences",
        "hmmer.jackhmmer": "the same in rounds, each with a profile of the hits so far",
        "hmmer.nhmmer": "find where each DNA or RNA profile, alignment or sequence occurs in a genome",
        "hmmer.nhmmscan": "find which DNA or RNA families of a library occur in each sequence",
        "hmmer.hmmpgmd": "answer searches over the network, from databases that stay in memory",
    },
    "Build, use and draw profiles": {
        "hmmer.hmmbuild": "build a profile from each alignment of a file",
        "hmmer.hmmalign": "line sequences up, with a profile as the guide",
        "hmmer.hmmemit": "make up members of a profile's family, or its consensus",
        "hmmer.hmmsim": "test a profile's E-values on random sequences",
        "hmmer.alimask": "mark the columns of an alignment that hmmbuild is to mask",
        "tools.plot": "draw a profile's logo, or the domains of proteins",
        "hmmer.hmmlogo": "give the letter heights of a profile's logo",
    },
    "Keep libraries and databases": {
        "hmmer.hmmpress": "pack a library of profiles, so that hmmscan loads it quickly",
        "hmmer.hmmfetch": "take profiles out of a file, by name or accession",
        "hmmer.hmmstat": "tabulate the size and information of profiles",
        "hmmer.hmmconvert": "rewrite profiles in another format",
        "tools.seqpress": "pack sequence files into one store, which searches need not parse",
        "tools.hhdb": "build and maintain a database for hhsearch and hhblits",
        "tools.verify": "check a store, a pressed library or an HH database for damage",
    },
    "Find remote homologs, profile against profile": {
        "hh.hhsearch": "search an alignment or profile against a database of profiles",
        "hh.hhblits": "the same behind a prefilter, in rounds that grow the alignment",
        "hh.hhalign": "align two profiles, or one with itself",
        "hh.hhsearch_omp": "hhsearch for an ffindex of queries",
        "hh.hhblits_omp": "hhblits for an ffindex of queries",
    },
    "Prepare alignments and structure models": {
        "hh.hhmake": "build an HHM profile from an alignment",
        "hh.hhfilter": "thin out an alignment by identity, coverage or diversity",
        "hh.hhconsensus": "compute the consensus of an alignment",
        "hh.reformat": "convert an alignment to another format",
        "hh.addss": "add secondary structure to an alignment",
        "hh.hhmakemodel": "turn hits into an alignment for MODELLER, or a rough model",
        "hh.splitfasta": "write each sequence of a file to a file of its own",
    },
    "Handle sequences and alignments, as Easel's tools do": {
        "easel.sfetch": "take sequences or parts of them out of a file, by name",
        "easel.afetch": "take alignments out of a file, by name",
        "easel.seqrange": "share a file's sequences among jobs",
        "easel.reformat": "write sequences or alignments in another format",
        "easel.seqstat": "count sequences and residues",
        "easel.translate": "translate DNA in six frames",
        "easel.mask": "mask a stretch of each sequence",
        "easel.shuffle": "shuffle sequences or alignments, or make up random ones",
        "easel.selectn": "pick lines of a file at random",
        "easel.alistat": "summarize alignments, and count what their columns hold",
        "easel.alipid": "give the identity of each pair of rows",
        "easel.alimask": "remove columns",
        "easel.alimanip": "choose, trim and reorder rows, and change annotation",
        "easel.alimerge": "merge alignments to the same profile",
        "easel.weight": "weigh rows, or drop those that are much alike",
    },
    "Set up": {
        "tools.exec": "run a pipeline with our programs, served by resident workers",
        "tools.shell": "give this shell what exec gives a pipeline",
        "tools.link": "put the programs into a directory, under their own names",
        "tools.hhcontext": "find or install HH-suite's context library",
        "tools.warm": "compile every kernel for this CPU, ahead of time",
        "tools.doctor": "check MPI, the cores and the kernel cache",
    },
}


def _program_name(module: str) -> str:
    suite, _, name = module.partition(".")
    return f"esl-{name}" if suite == "easel" else name


TASKS = {task: [_program_name(module) for module in programs] for task, programs in _CATALOG.items()}
MODULES = {_program_name(module): module for programs in _CATALOG.values() for module in programs}
SUMMARIES = {_program_name(module): text for programs in _CATALOG.values() for module, text in programs.items()}

# These stand in for no other suite's program, so `link` leaves them out.
OWN_PROGRAMS = tuple(name for name, module in MODULES.items() if module.startswith("tools."))


def declaration(name: str) -> "Program | Menu":
    """Return the declaration of the program with this name. Only that program's options are loaded."""
    return import_module(f"hmmer_mpi.options.{MODULES[name]}").PROGRAM
