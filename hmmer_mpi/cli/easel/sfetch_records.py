"""Writes the sequences, or the parts of them, that a call of esl-sfetch asks for."""

import os
from collections.abc import Iterable, Iterator

from hmmer_mpi.cli.output.fetching import fetch_destination
from hmmer_mpi.easel.sequences import TextSequence, fasta_texts
from hmmer_mpi.easel.sfetch import Region, gather, open_indexed, reverse_complement, sift
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.lists import read_keys, read_rows
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.program import Call

_Fetched = tuple[Iterable[bytes], str]  # the records, and what to say of them if they go to a file


def fetch(call: Call) -> str:
    """Return what is to be said on standard output."""
    destination = fetch_destination(call, [ssi.SUFFIX])
    find = _listed_regions if call["-C"] else _listed_sequences if call["-f"] else _one
    with open_output(destination) as output:
        texts, summary = find(call)
        for text in texts:
            output.write(text)
    return summary if destination else ""


def _one(call: Call) -> _Fetched:
    key, new_name = call["<key>"], call["-n"]
    finder = gather(call["<seqfile>"], call["--informat"], [key])
    if call["-c"]:
        first, last = call["-c"]
        part = finder.region(Region(key, first, last, new_name))
        return _as_fasta(call, [part]), f"\n\nRetrieved subsequence {key}/{first}-{last}.\n"
    summary = f"\n\nRetrieved sequence {key}.\n"
    if not new_name and not call["-r"]:
        return [finder.text(key)], summary
    sequence = finder.sequence(key)
    return _as_fasta(call, [sequence._replace(name=os.fsencode(new_name)) if new_name else sequence]), summary


def _listed_sequences(call: Call) -> _Fetched:
    path, keys = call["<seqfile>"], read_keys(call["<key>"])
    if not (finder := open_indexed(path)):
        texts = _as_fasta(call, sift(path, call["--informat"], keys))
    else:
        texts = _as_fasta(call, map(finder.sequence, keys)) if call["-r"] else map(finder.text, keys)
    return texts, f"\nRetrieved {len(keys)} sequences.\n"


def _listed_regions(call: Call) -> _Fetched:
    regions = []
    for row in read_rows(call["<key>"], "the new name", "the first residue", "the last residue", "the key"):
        if row.number(1) < 1 or row.number(2) < 0:
            raise row.error("residues count from 1, and a last residue of 0 means the end")
        regions.append(Region(row.words[3], row.number(1), row.number(2), row.words[0]))
    finder = gather(call["<seqfile>"], call["--informat"], {region.key for region in regions})
    return _as_fasta(call, map(finder.region, regions)), ""


def _as_fasta(call: Call, sequences: Iterable[TextSequence]) -> Iterator[bytes]:
    return fasta_texts(map(reverse_complement, sequences) if call["-r"] else sequences)
