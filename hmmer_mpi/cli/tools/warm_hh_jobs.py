"""Holds the inputs and the command lines with which `warm` calls the kernels of the HH programs."""

import random
import struct
from pathlib import Path

from hmmer_mpi.formats.hh.ffindex import write_ffindex
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.hh.profiles.loading import QueryText
from hmmer_mpi.hh.search.hhalign import align_profiles
from hmmer_mpi.options.hh.hhalign import PairOptions
from hmmer_mpi.options.hh.profiles import PseudocountOptions
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.parallel import open_runner

COMMANDS = """
hhdb build -o @db --contxt @one.crf @a.a3m @b.fasta
hhdb check @db
hhmake -i @a.a3m -o @a.hhm
hmmbuild --eset 0.001 --informat afa @a.hmm @b.fasta
hhmake -i @a.hmm -o @out
hhfilter -i @a.a3m -o @out -M 50 -qid 10 -qsc 0 -neff 1.1
hhblits -i @a.a3m -d @db -o @out -oa3m @out.a3m -contxt @one.crf -e 1
hhblits -i @a.a3m -d @db -o @out -nocontxt -pre_gap_open 130 -oa3m @out.a3m -all -e 1
hhsearch -i @a.hhm -d @packed -d @unbuilt -d @db -o @out -nocontxt -sc 5 -norealign
hhalign -i @a.a3m -o @out -nocontxt -sto 1
"""


def write_inputs(folder: Path) -> None:
    draw = random.Random(1)
    first, second = ("".join(draw.choices(AMINO.symbols[: AMINO.K], k=30)) for _ in range(2))
    rows = {"ss_pred": "H" * 60, "a": first + second, "b": first + second[::-1], "c": first[::-1] + second}
    (folder / "a.a3m").write_text("".join(f">{name}\n{row}\n" for name, row in rows.items()))
    (folder / "b.fasta").write_text(f">first\n{first}\n>second\n{second}\n")
    (folder / "one.crf").write_text(f"CRF\nSIZE 1\nLENG 1\nBIAS 0\n1{' 0' * 20}\nPC{' 0' * 20}\n//\n")

    # A database without profiles.
    with write_ffindex(folder / "unbuilt_a3m") as index:
        index.add("a", (folder / "a.a3m").read_bytes())

    # A compressed database, with an index that is not sorted.
    compressed = f">consensus\n{first}\n;".encode() + struct.pack("<IHHBb", 0, 1, 1, len(first), 0)
    parts = {"ca3m": compressed, "header": b">row\n", "sequence": first.encode(), "cs219": bytes(30)}
    for part, content in parts.items():
        with write_ffindex(folder / f"packed_{part}") as index:
            index.add("a", content)
            index.add("b", content)
    lines = folder / "packed_ca3m.ffindex"
    lines.write_text("".join(reversed(lines.read_text().splitlines(keepends=True))))


class _Unshown:
    wants_hits = False

    def hit(self, *_: object) -> None:
        pass

    def query(self, *_: object) -> None:
        pass


def compute_dot_plot(folder: Path) -> None:
    """Compute what `hhalign -png` draws. The command itself needs the `plot` extra, which may be missing."""
    options = HHSearchOptions(pseudocounts=PseudocountOptions(use_context=False))
    with open_runner(0) as runner:
        align_profiles(QueryText.read(folder / "a.a3m"), [], options, PairOptions(dots=True), runner, _Unshown())
