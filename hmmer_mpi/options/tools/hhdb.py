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


_NEW = Group("Output", Option("-o", "start the files' names with PREFIX (required)", PREFIX))
_REPLACING = Group("Keys", Option("--replace", "let new entries replace those with the same keys"))

PROGRAM = Menu(
    "Build and maintain a database for hhsearch and hhblits. `hmmer-mpi hhdb ACTION -h` tells more.",
    "ACTION [ARGS]...",
    {
        "build": Program("hhdb build", "make a complete database", [_INPUTS], [_NEW, *_WRITING]),
        "add": Program("hhdb add", "add entries to a database", [_DATABASE, _INPUTS], [_REPLACING, *_WRITING]),
        "remove": Program(
            "hhdb remove", "take entries out of a database", [_DATABASE, _KEYS], [Group("Keys", _KEY_FILE)]
        ),
        "get": Program("hhdb get", "write out entries, or list their keys", [_DATABASE, _KEYS], [_GETTING]),
        "check": Program(
            "hhdb check", "read every entry, and name those that are damaged", [_DATABASE], [running.HH_PARALLEL]
        ),
    },
)
