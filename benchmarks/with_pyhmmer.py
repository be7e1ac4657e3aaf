"""The benchmark's jobs, done by pyhmmer: `with_pyhmmer.py PROGRAM THREADS FILE...`.

Targets are read once and held in memory, which is pyhmmer's fastest way. The searches write one table each.
"""

import os
import sys
from pathlib import Path
from typing import Any, BinaryIO

import pyhmmer
from pyhmmer import easel, plan7

AMINO = easel.Alphabet.amino()


def sequences(path: str) -> Any:
    with easel.SequenceFile(path, digital=True, alphabet=AMINO) as file:
        return file.read_block()


def search(program: str, threads: int, first: str, second: str) -> Any:
    if program == "hmmsearch":
        return pyhmmer.hmmsearch(plan7.HMMFile(first), sequences(second), cpus=threads)
    if program == "hmmscan":
        return pyhmmer.hmmscan(sequences(second), list(plan7.HMMFile(first).optimized_profiles()), cpus=threads)
    if program == "phmmer":
        return pyhmmer.phmmer(sequences(first), sequences(second), cpus=threads)
    rounds = pyhmmer.jackhmmer(sequences(first), sequences(second), max_iterations=3, cpus=threads)
    return (last.hits for last in rounds)


def build(path: str, output: BinaryIO) -> None:
    builder, background = plan7.Builder(AMINO), plan7.Background(AMINO)
    for alignment in easel.MSAFile(path, digital=True, alphabet=AMINO):
        builder.build_msa(alignment, background)[0].write(output)


def main(program: str, threads: str, *files: str) -> None:
    with Path(os.devnull).open("wb") as output:
        if program == "hmmbuild":
            build(files[0], output)
        else:
            for hits in search(program, int(threads), *files):
                hits.write(output, format="domains")


if __name__ == "__main__":
    main(*sys.argv[1:])
