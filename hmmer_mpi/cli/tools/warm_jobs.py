"""Defines small jobs on invented data that, between them, call every variant of every kernel.

A new suite of programs adds one function to JOBS, which writes its inputs and gives its command lines to
`run_commands`. A test names every kernel that is left out. The wheel holds what these jobs call, and `make forecast`
learns from them which kernels are needed together.
"""

import os
import random
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from hmmer_mpi.cli.dispatch import dispatch
from hmmer_mpi.cli.tools import warm_hh_jobs
from hmmer_mpi.formats.profiles.pressed_writer import SUFFIXES
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, Alphabet
from hmmer_mpi.kernels.filters import ssv
from hmmer_mpi.kernels.filters.scores import CODES
from hmmer_mpi.kernels.runtime.target import BYTE_LANES
from hmmer_mpi.search.library import TAPE_RESIDUES

_ANY_ALPHABET = """
hmmbuild -O @counted.sto @a.hmm @a.sto
hmmbuild --wgsc --eentexp --ere 5 @b.hmm @a.sto
hmmbuild --wblosum --eclust --plaplace @b.hmm @a.sto
hmmbuild --wnone --enone --pnone --maxinsertlen 5 @b.hmm @a.sto
hmmbuild --eset 2 @b.hmm @a.sto
hmmbuild --singlemx @b.hmm @one.sto
alimask --modelrange 2-3 @a.sto @masked.sto
hmmsearch @a.hmm @many.fa
hmmsearch -A @hits.sto @a.hmm @many.fa
hmmpress -f @a.hmm
hmmscan @a.hmm @one.fa
hmmscan @a.hmm @more.fa
hmmalign --mapali @a.sto @a.hmm @many.fa
hmmemit -a @a.hmm
hmmemit -p @a.hmm
hmmstat @a.hmm
hmmsim -a -N 10 -L 20 --bgcomp --seed 1 @a.hmm
hmmlogo @a.hmm
hmmlogo --height_score @a.hmm
"""
_DNA_ONLY = """
nhmmer @a.hmm @many.fa
nhmmscan @a.hmm @many.fa
"""
_PROTEIN_ONLY = """
phmmer --a3m @hits.a3m @one.fa @many.fa
phmmer --translate @one.fa @gene.fa
jackhmmer -N 2 -A @hits.sto @one.fa @many.fa
"""
_EASEL_SEQUENCE_TOOLS = """
esl-translate @gene.fa
esl-shuffle @gene.fa
esl-shuffle -G -L 1
esl-sfetch --index @many.fa
"""


def run_commands(folder: Path, commands: str) -> None:
    """Run each line as a program's command line, in silence. `@NAME` stands for a file in `folder`."""
    with Path(os.devnull).open("w") as sink, redirect_stdout(sink):
        for words in map(str.split, commands.strip().splitlines()):
            dispatch([str(folder / word[1:]) if word.startswith("@") else word for word in words])


def _write_family(folder: Path, alphabet: Alphabet) -> None:
    draw = random.Random(1)

    def residues(count: int) -> str:
        return "".join(draw.choices(alphabet.symbols[: alphabet.K], k=count))

    def write_stockholm(name: str, rows: list[str]) -> None:
        lines = "".join(f"row{number} {row}\n" for number, row in enumerate(rows))
        (folder / name).write_text(f"# STOCKHOLM 1.0\n{lines}//\n")

    domain = residues(600)
    write_stockholm("a.sto", [domain, domain, domain[:590] + residues(10)])
    write_stockholm("one.sto", [domain[:50]])
    # hmmalign has other ways for a repeat, and for strong halves that a long gap parts.
    targets = [domain, 2 * domain, domain[:300] + residues(500) + domain[300:]]
    (folder / "gene.fa").write_text(f">gene\n{'GCTGAC' * 50}\n")
    (folder / "one.fa").write_text(f">query\n{domain[:50]}\n")
    for name, texts in (("many.fa", targets), ("more.fa", [*targets, residues(TAPE_RESIDUES)])):
        (folder / name).write_text("".join(f">target{number}\n{text}\n" for number, text in enumerate(texts)))


def _hmmer_programs(folder: Path) -> None:
    for alphabet, commands in (
        (DNA, _ANY_ALPHABET + _DNA_ONLY.lstrip()),
        (AMINO, _ANY_ALPHABET + _PROTEIN_ONLY.lstrip()),
    ):
        _write_family(folder, alphabet)
        run_commands(folder, commands)
    # A library that HMMER has pressed lacks our checksums, so other kernels check it.
    for path in folder.glob("a.hmm.*"):
        if path.suffix not in SUFFIXES:
            path.unlink()
    run_commands(folder, "hmmscan @a.hmm @one.fa\nhmmscan @a.hmm @more.fa")


def _panel_sizes(_: Path) -> None:
    """Call SSV with every size of panel, for one profile and for two, since the profiles' lengths decide which."""
    for count, sizes in enumerate((ssv.TURN_SIZES, ssv.PANEL_SIZES), 1):
        for Q in sizes:
            tape = ssv.Tape(np.zeros((1, CODES, Q, BYTE_LANES), np.int8), np.arange(count + 1))
            ssv.best_gains(tape, np.zeros(0, np.uint8), np.zeros(1, np.int64))


def _hh_programs(folder: Path) -> None:
    warm_hh_jobs.write_inputs(folder)
    run_commands(folder, warm_hh_jobs.COMMANDS)
    warm_hh_jobs.compute_dot_plot(folder)


def _easel_sequence_tools(folder: Path) -> None:
    _write_family(folder, DNA)
    run_commands(folder, _EASEL_SEQUENCE_TOOLS)


JOBS: list[Callable[[Path], None]] = [_hmmer_programs, _panel_sizes, _hh_programs, _easel_sequence_tools]
"""Each is given an empty folder."""
