"""Runs hmmemit, which emits sequences from profiles."""

from collections.abc import Iterator
from itertools import islice

from hmmer_mpi.formats.alignments.stockholm import format_stockholm
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.formats.sequences.fasta import format_fasta
from hmmer_mpi.modeling.hmmemit import Sampler, SearchMode, consensus
from hmmer_mpi.options.program import Call

_RECORDS_PER_WRITE = 200


def run(call: Call) -> None:
    with open_output(call["-o"]) as output:
        texts = _texts(call)
        while text := "".join(islice(texts, _RECORDS_PER_WRITE)):
            output.write(text)


def _texts(call: Call) -> Iterator[str]:
    sampler, count = Sampler(call["--seed"]), call["-N"]
    local = not (call["--glocal"] or call["--uniglocal"])
    multihit = not (call["--unilocal"] or call["--uniglocal"])
    mode = SearchMode(local, multihit, call["-L"]) if call["-p"] else None
    for profile in read_profiles(call["<hmmfile>"]):
        if call["-c"]:
            name, letters = consensus(profile)
            yield format_fasta(name, letters.upper())
        elif call["-C"]:
            yield format_fasta(*consensus(profile, call["--minl"], call["--minu"]))
        elif call["-a"]:
            yield format_stockholm(sampler.alignment(profile, count), one_block=False)
        else:
            yield from (format_fasta(*sample) for sample in sampler.sequences(profile, count, mode))
