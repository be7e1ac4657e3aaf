"""Declares the command line of hmmpgmd, and the options of a request to it."""

import re
from dataclasses import dataclass, replace

from hmmer_mpi.options import outputs, running, search, sequence_queries
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import INPUT, OUTPUT, POSITIVE, Choice, Number, Size, Text, whole

_PORT = Number(int, at_least=0, at_most=65535)
_LARGEST_SAMPLE = 2000  # in number and in length, which keeps the calibration of a query short

LIMITS = Group("Limits")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Holds what the server allows its clients."""

    clients: int = LIMITS.setting("--max-clients", "connections that may be open at once", whole(1), "128")
    request_bytes: int = LIMITS.setting("--max-request", "the largest request", Size(), "8M")
    query_length: int = LIMITS.setting("--max-length", "the most residues or nodes in a query", whole(1), "40000")
    hit_bytes: int = LIMITS.setting("--max-hits", "the most memory that one search's hits may fill", Size(), "256M")
    seconds: float = LIMITS.setting(
        "--timeout", "seconds to send a request, to search, and to read the answer, each", POSITIVE, "600"
    )


_DATABASES = Group(
    "Databases",
    Option("--seqdb", "the proteins to search: a sequence file of any format, or a store", INPUT),
    Option("--hmmdb", "the library of profiles to scan, pressed or not", INPUT),
    Option("--names", "give hits their own names, where HMMER's server gives their numbers"),
)

PROGRAM = Program(
    "hmmpgmd",
    "answer searches over the network, from databases that stay in memory",
    groups=[
        _DATABASES,
        Group(
            "The service",
            Option("--cport", "the port for clients; 0 takes any free one", _PORT, "51371"),
            Option("--bind", "listen at this address; whoever reaches it may search", Text("ADDRESS"), "127.0.0.1"),
            Option(
                "--protocol",
                "answer as this version of HMMER; by default 3.4, or 3.1 if eggNOG-mapper is the first to ask",
                Choice(("3.1", "3.4")),
            ),
            Option("--pid", "write the server's process ID here", OUTPUT),
        ),
        LIMITS,
        Group(
            "A master and its workers",
            Option("--master", "let workers do the searching, whenever there are any", excludes=("--mpi",)),
            Option(
                "--worker",
                "search for the master at HOST, in its files, for as long as it lasts",
                Text("HOST"),
                excludes=(
                    "--master",
                    "--cport",
                    "--bind",
                    "--ccncts",
                    "--wcncts",
                    "--protocol",
                    "--mpi",
                    *_DATABASES.names,
                ),
            ),
            Option("--wport", "the master's port for workers", _PORT, "51372"),
            Option("--ccncts", "clients that may queue to connect, if more than --max-clients", whole(1), "16"),
            Option("--wcncts", "workers that may queue to connect", whole(1), "32"),
        ),
        Group(running.PARALLEL.title, *running.PARALLEL.without("--stall").options, running.MEMORY),
    ],
    notes="""
    A request is `@` with a line of options, then a FASTA record or a profile, and then a line `//`. A connection may
    send many, and stays open after a bad one. In a request, `--seqdb N` or `--hmmdb 1` chooses the database, and
    `--seqdb_ranges 1..100,501..600` a part of it, which keeps the whole one's Z. It also takes the options of phmmer
    and hmmsearch for thresholds, filters, scores and building the query's profile, but can name no file. The line of
    options may have 64 kB, a query's name and description 4,096 letters, and `--EmL` and its like may be 2,000 at most.

    A client that exceeds a limit gets a message, and one that is too slow is disconnected. When all connections are
    taken, the longest idle one is closed. Searches take turns in short tasks, each in a process that is replaced if it
    dies. A task that takes more than half a second holds up no other, since more processes are started, up to four for
    each of `--cpu`. The request `!shutdown` lets running searches finish, and then stops the server.

    The databases are read once. To serve a new version, start the server again. It goes on with the old one if the
    files are replaced, as by `hmmpress -f`, and stops with an error if one that it has mapped is written over.

    A `--worker` reads the master's databases under the same paths, and gets a share of each search in proportion to
    its `--cpu`. If it ends, or is silent for ten seconds, the others take over. A master without workers searches by
    itself. For workers on other machines the master needs `--bind`, and whoever can reach it there can join as one.

    Under `--mpi`, give a large database as a store of one database, which each rank reads for itself. From any other
    file the ranks are sent the sequences, and each keeps as many as fill a sixteenth of `--memory`. Tasks run in
    threads there, so a huge query can keep the others waiting. A rank that dies ends the job, and so does a file that
    is replaced.
    """,
)


class _Ranges:
    metavar = "FROM..TO,..."

    def parse(self, text: str) -> list[tuple[int, int]]:
        found = [re.fullmatch(r"([0-9]{1,18})(?:\.\.|[-:/])([0-9]{1,18})", part) for part in text.split(",")]
        ranges = [(int(each[1]), int(each[2])) for each in found if each]
        if len(ranges) < len(found) or any(first > last for first, last in ranges):
            raise ValueError("must be rising ranges such as 1..100,501..600")
        return ranges


def _bounded(option: Option) -> Option:
    if isinstance(option.kind, Number) and option.kind.type is int:
        return replace(option, kind=option.kind._replace(at_most=_LARGEST_SAMPLE))
    return option


REQUEST = Program(
    "hmmpgmd",
    "the first line of a request",
    groups=[
        Group(
            "What is searched",
            Option("--seqdb", "search sequence database N", whole(1), excludes=("--hmmdb",)),
            Option("--hmmdb", "scan the library of profiles, which is number 1", whole(1)),
            Option("--seqdb_ranges", "search only the sequences with these numbers", _Ranges(), requires=("--seqdb",)),
        ),
        Group("For the client, which lays out the report", outputs.LAYOUT["--acc"], outputs.LAYOUT["--noali"]),
        sequence_queries.SCORE_SYSTEM.without("--mxfile"),
        search.REPORTING,
        search.INCLUSION,
        search.CUTOFFS,
        search.FILTERS,
        search.SCORING,
        Group(sequence_queries.CALIBRATION.title, *map(_bounded, sequence_queries.CALIBRATION.options)),
    ],
    refused={"--mxfile": "A request can name no file. Choose a built-in matrix with --mx."},
)
