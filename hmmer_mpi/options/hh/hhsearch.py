"""Declares the command line of hhsearch, from whose parts those of the other searches are put together."""

from hmmer_mpi.options import running
from hmmer_mpi.options.hh import profiles, searches
from hmmer_mpi.options.hh.common import VERBOSITY, hh_program
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.outputs import TIDY
from hmmer_mpi.options.values import INPUT, OUTPUT, PREFIX, Text, whole

PAIR_LAYOUTS = {"-Ofas": "fasta", "-Oa2m": "a2m", "-Oa3m": "a3m"}

QUERY = Option(
    "-i",
    "the query: a sequence or an alignment (A3M, A2M, FASTA), or an HHM or HMMER profile",
    INPUT,
    required=True,
    command_only=True,
)
QUERIES = Option(
    "-i", "the queries: PREFIX.ffdata and PREFIX.ffindex. Each output is such a pair too", PREFIX, required=True
)
_DATABASE = Option(
    "-d",
    "the prefix of a database, or a file of profiles; it may be repeated",
    Text("DB"),
    required=True,
    repeats=True,
    command_only=True,
)

_OUTPUTS = Group(
    "Output",
    Option("-o", "write the report (HHR); for one query, the default is its file's name with .hhr", OUTPUT),
    Option("-oa3m", "write the query's alignment with the hits that joined it, as A3M", OUTPUT),
    Option("-opsi", "the same for PSI-BLAST", OUTPUT),
    Option("-ohhm", "write that alignment's profile", OUTPUT),
    *(Option(flag, f"write each hit's alignment as {name.upper()}", OUTPUT) for flag, name in PAIR_LAYOUTS.items()),
    Option("-blasttab", "write a line for every alignment, in the twelve columns of BLAST's table", OUTPUT),
    Option("-scores", "write a line for every template, with its scores", OUTPUT),
    Option("-atab", "write each hit's pairs of columns, with their scores and posteriors", OUTPUT),
    *TIDY.options,
    VERBOSITY,
)

LISTS = Group(
    searches.LISTING.title,
    *searches.LISTING.options,
    *searches.COUNTS,
    profiles.shown_rows_option("1"),
    Option("-aliw", "columns to a line, at least 20", whole(0), "80", command_only=True),
    Option("-add_cons", "let the consensus stand for an alignment, in place of its first sequence", aliases=("-cons",)),
    Option("-hide_cons", "leave out the consensus rows", aliases=("-nocons",), command_only=True),
    Option("-hide_pred", "leave out the predicted secondary structure", aliases=("-nopred",), command_only=True),
    Option("-hide_dssp", "leave out the observed secondary structure", aliases=("-nodssp",), command_only=True),
    Option("-show_ssconf", "show the confidence of the prediction", aliases=("-ssconf",), command_only=True),
)

FILTER = Group(
    profiles.FILTER.title,
    *profiles.FILTER.options,
    Option(
        "-all", "write every row of the hits to -oa3m and -opsi, unfiltered", aliases=("-nodiff",), command_only=True
    ),
)

REFUSED = {
    "-omat": "-atab gives the posteriors along each alignment.",
    "-cslib": "The 219 column states are built in.",
    "-index": "Alignments are always computed.",
}


def input_group(query: Option) -> Group:
    return Group("Input", query, _DATABASE, *searches.MERGING.options)


def comparison_groups(
    lists: Group = LISTS, aligning: Group = searches.ALIGNING, filters: Group = FILTER
) -> list[Group]:
    """Return the groups of options that hhsearch, hhblits and hhalign all have."""
    modeling = profiles.WEIGHTS, profiles.PSEUDOCOUNTS, profiles.GAPS, profiles.CAPS
    return [_OUTPUTS, lists, profiles.INPUT_FORMAT, filters, aligning, searches.SCORES, *modeling, running.HH_PARALLEL]


NOTES = """
A pair that is too large to realign within `-maxmem`, at 5 bytes a cell, keeps its first alignment. Under
`--checkpoint`, a finished query is computed again if you ask for other kinds of output. If you want only the
alignment, `-o /dev/null -v 0` spares the work of listing the hits.

Some oddities of HH-suite are kept, since results depend on them. Viterbi scores only predicted against predicted
structure, and realignment only predicted against observed. `-id`, `-diff` and the other filters do not reach the
templates' alignments. `-p` and `-E` apply to `-blasttab` only if `-b` is no more than `-seq`.
"""


def search_groups(query: Option) -> list[Group]:
    return [input_group(query), *comparison_groups(), running.LONG_RUNS]


PROGRAM = hh_program(
    "hhsearch",
    "search an alignment or profile against a database of profiles",
    groups=search_groups(QUERY),
    refused=REFUSED,
    notes=NOTES,
)
