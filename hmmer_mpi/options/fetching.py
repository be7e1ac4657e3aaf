"""Declares what the programs share that fetch records by name: hmmfetch, esl-sfetch and esl-afetch."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import OUTPUT, Text

KEY = Option("<key>", "a name or accession; with -f, a file of them; none with --index", Text("KEY"), optional=True)


def fetching_options(file: str, record: str) -> list[Group]:
    """Return the options of a program whose argument `file` holds records of some kind, such as "profile"."""
    return [
        Group(
            "Task",
            Option("-f", "fetch all that the file <key> lists, one in a line; - reads standard input"),
            Option("--index", f"write {file}.ssi, which makes fetching fast", excludes=("-f", "-o", "-O")),
        ),
        Group(
            "Output",
            Option("-o", f"write the {record}s to OUT", OUTPUT),
            Option("-O", f"write the {record} to a file called <key>, in this directory", excludes=("-o", "-f")),
        ),
    ]
