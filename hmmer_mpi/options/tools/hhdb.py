"""Declares the command line of hhdb."""

from hmmer_mpi.options import running
from hmmer_mpi.options.hh.profiles import MatchRule
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Menu, Program
from hmmer_mpi.options.values import FORMAT, INPUT, OUTPUT, PREFIX, Choice, Text

_DATABASE = Option("<db>", "the database: what its files' names start with", PREFIX)
_INPUTS = Option(
    "<input...>", "folders of alignments, files of alignments or of sequences, or databases", Text("PATH"), repeats=True
)
_KEYS = Option("<key...>", "the entries", Text("KEY"), optional=True, repeats=True)
_KEY_FILE = Option("-f", "read keys from FILE, one on each line", INPUT)

_BUILDING = Group(
    "Entries",
    Option("--informat", "read the files as FORMAT: fasta for sequences, or a format of alignments", FORMAT),
    Option(
        "-M",
        "match columns: by case, where the first row has a residue, or with at most N% gaps "
        "[a2m for A3M and A2M, else first]",
        MatchRule(),
    ),
    Option("--contxt", "the context library for the column states [HH-suite's context_data.lib]", INPUT),
    Option("--nocontxt", "make the column states without a context library", excludes=("--contxt",)),
    Option("--keep-going", "pass over bad inputs, list them at the end, and exit with status 1"),
)
_WRITING = (_BUILDING, running.LONG_RUNS, running.HH_PARALLEL)

_GETTING = Group(
    "Options",
    _KEY_FILE,
    Option("--all", "get every entry", excludes=("--list",)),
    Option("--list", "list the keys instead", excludes=("--part", "--dir")),
    Option("--part", "the alignment, the profile or the column states", Choice(("a3m", "hhm", "cs219")), "a3m"),
    Option("-o", "write to OUT, not to standard output", OUTPUT, excludes=("--dir",)),
    Option("--dir", "write a file for each entry into DIR", Text("DIR")),
)

_INPUT_NOTES = """
A folder gives an entry for each of its files, under the file's name without its format's suffix. Hidden files, ffindex
files and folders within it are left out. A file of A3M, A2M or aligned FASTA gives one such entry. Other files of
alignments give an entry for each alignment, under its accession without the version, else its ID, else the file's name.
A FASTA file of sequences gives an entry for each sequence, and a database or an ffindex of A3M keeps its keys. Keep
keys within 31 bytes if HH-suite's own programs are to read them.

A FASTA file counts as one alignment if it ends in `.a3m`, `.a2m`, `.afa`, `.afasta` or `.aln`, or if its first 16 kB
have a `#` line, a gap or a row of structure. `--informat fasta` or `afa` settles the matter.
"""
_UPDATE_NOTES = """
An update needs room for a copy of the database, and only one can run at a time. However it ends, the files are all old
or all new, provided that the file system has symbolic links. A killed run may leave links into the hidden folder
`.DB.update` in place of the files. They work, and the next update tidies them, so do not delete that folder. Entries
cannot be added to a database of compressed alignments.
"""

_NEW = Group("Output", Option("-o", "start the files' names with PREFIX (required)", PREFIX))
_REPLACING = Group("Keys", Option("--replace", "let new entries replace those with the same keys"))

PROGRAM = Menu(
    "Build and maintain a database for hhsearch and hhblits. `hmmer-mpi hhdb ACTION -h` tells more.",
    "ACTION [ARGS]...",
    {
        "build": Program(
            "hhdb build",
            "make a complete database",
            [_INPUTS],
            [_NEW, *_WRITING],
            notes=_INPUT_NOTES,
        ),
        "add": Program(
            "hhdb add",
            "add entries to a database",
            [_DATABASE, _INPUTS],
            [_REPLACING, *_WRITING],
            notes=_INPUT_NOTES + _UPDATE_NOTES,
        ),
        "remove": Program(
            "hhdb remove",
            "take entries out of a database",
            [_DATABASE, _KEYS],
            [Group("Keys", _KEY_FILE)],
            notes=_UPDATE_NOTES,
        ),
        "get": Program("hhdb get", "write out entries, or list their keys", [_DATABASE, _KEYS], [_GETTING]),
        "check": Program(
            "hhdb check", "read every entry, and name those that are damaged", [_DATABASE], [running.HH_PARALLEL]
        ),
    },
)
