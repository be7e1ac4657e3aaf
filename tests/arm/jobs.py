"""Runs searches of the examples and the jobs of `warm`, which call every kernel: `jobs.py FOLDER [NATIVE PYTHON]`.

FOLDER/outputs gets all that each command wrote. The second argument is for an emulated Python, in which numba would be
too slow. It names the Python that compiles for ARM in its place.
"""

import itertools
import os
import shutil
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path

from helpers import neon, other_targets

EXAMPLES = Path(__file__).absolute().parents[2] / "examples"
SEARCHES = """
hmmsearch --cpu 2 --domtblout @search.dom -A @search.sto @profiles.hmm @targets.fasta
hmmbuild @built.hmm @search.sto
hmmpress @profiles.hmm
hmmscan --domtblout @scan.dom @profiles.hmm @targets.fasta
nhmmer --tblout @dna.tbl @dna.hmm @genome.fasta
hhdb build -o @db --nocontxt @search.sto
hhdb get @db PF07650 -o @query.a3m
hhblits -i @query.a3m -d @db -o @query.hhr -nocontxt
"""
SEEDED_BY_THE_CLOCK = ("hmmemit", "esl-shuffle")


def keeping_outputs(dispatch):
    """The jobs discard what they print, and write over their own files, so both are copied after each command."""
    numbers = itertools.count()

    def files():
        return {path: path.read_bytes() for path in Path("work").iterdir() if path.is_file()}

    def dispatch_and_keep(words):
        kept, before = Path("outputs", f"{next(numbers):03}-{words[0]}"), files()
        kept.mkdir(parents=True)
        with (kept / "printed").open("w") as printed, redirect_stdout(printed):
            dispatch([words[0], "--seed", "1", *words[1:]] if words[0] in SEEDED_BY_THE_CLOCK else words)
        for path, content in files().items() - before.items():
            (kept / path.name).write_bytes(content)

    return dispatch_and_keep


def main(folder, native_python=None):
    if native_python:
        other_targets.retarget(other_targets.ARM, native_python)
    from hmmer_mpi.cli.tools import warm_jobs
    from hmmer_mpi.kernels.runtime import variants

    def search_examples(work):
        shutil.copytree(EXAMPLES, work, dirs_exist_ok=True)
        warm_jobs.run_commands(work, SEARCHES)

    os.chdir(folder)  # Reports name their inputs, so the paths must be the same wherever the folder is.
    time.ctime = lambda: "Thu Jan  1 00:00:00 1970"  # Profiles hold their date, and checksums depend on it.
    warm_jobs.dispatch = keeping_outputs(warm_jobs.dispatch)
    for job in (search_examples, *warm_jobs.JOBS):
        Path("work").mkdir()
        job(Path("work"))
        shutil.rmtree("work")
    Path("kernels.tsv").write_text("".join(f"{neon.name_of(v)}\t{symbol}\n" for symbol, v in variants.fetched.items()))


if __name__ == "__main__":
    main(*sys.argv[1:])
