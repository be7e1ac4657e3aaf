"""One query against a large HH database, beside HH-suite.

python benchmarks/big_hh.py DATABASE FOLDER [REPEATS]

DATABASE is the prefix of a small database with the parts a3m, hhm and cs219. 100,000 copies of its entries are written
into two databases in FOLDER, once. In most copies all columns are shuffled, so that hits are rare. With REPEATS, the
indexes list each copy under that many keys, and its column states, which the prefilter reads, are written as often. The
queries are the first sequences of three of the original alignments. AlphaFold's call is made word for word, and so it
prints the list of hits.
"""

import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import describe_machine, measure, ours, print_table

from hmmer_mpi.hh.database.reader import Database

RELATED_EVERY, RELATED_SHUFFLED = 6, 0.2  # in every sixth copy, only a fifth of the columns change places
PROFILE_ROWS = 10  # as in UniRef30 and BFD, an entry with few rows has no stored profile
COPIES = 100_000
QUERY_LENGTHS = (190, 350, 550)  # a domain, a typical protein, and a long one
PARTS = ("a3m", "hhm", "cs219")
CALLS = {
    "AlphaFold's": "-oa3m {out}.a3m -o /dev/null -n 3 -e 0.001 -maxseq 1000000 -realign_max 100000 -maxfilt 100000 "
    "-min_prefilter_hits 1000 -d A -d B",
    "plain": "-o {out}.hhr -v 0 -d A -d B",
}
INSERTIONS = bytes(range(ord("a"), ord("z") + 1))


class Entry(NamedTuple):
    states: np.ndarray  # uint8 (L,)
    names: list[bytes]
    rows: np.ndarray  # uint8 (rows, L), without insertions
    profile_head: bytes
    profile_columns: list[bytes]  # each without its letter and number

    @classmethod
    def read(cls, database: Database, number: int) -> "Entry":
        records = [record.partition(b"\n") for record in (b"\n" + database.alignment(number)).split(b"\n>")[1:]]
        rows = np.array([np.frombuffer(row.translate(None, INSERTIONS + b"\n"), np.uint8) for _, _, row in records])
        head, start, table = database.template(number).text.partition(b"\nHMM ")
        *legend, body = table.split(b"\n", 3)
        columns = [column.split(None, 2)[2] for column in body.split(b"\n\n")[:-1]]
        states = np.frombuffer(database.column_states().read(number), np.uint8)
        return cls(states, [name for name, _, _ in records], rows, head + start + b"\n".join(legend), columns)

    def reordered(self, order: np.ndarray) -> Iterator[tuple[str, bytes]]:
        """Yields the text of each part, with the columns in this order."""
        rows = self.rows[:, order]
        yield "cs219", self.states[order].tobytes()
        yield "a3m", b"".join(b">%b\n%b\n" % (name, row.tobytes()) for name, row in zip(self.names, rows, strict=True))
        if len(rows) >= PROFILE_ROWS:
            columns = (b"X %-4d %b\n\n" % (i, self.profile_columns[old]) for i, old in enumerate(order.tolist(), 1))
            yield "hhm", b"%b\n%b//\n" % (self.profile_head, b"".join(columns))


def write_database(prefix: Path, entries: list[Entry], numbers: range, repeats: int) -> None:
    random = np.random.default_rng(numbers.start)
    lines: dict[str, list[tuple[int, int, int]]] = {part: [] for part in PARTS}
    with ExitStack() as stack:
        data = {part: stack.enter_context(Path(f"{prefix}_{part}.ffdata").open("wb")) for part in PARTS}
        for number in numbers:
            copy, original = divmod(number, len(entries))
            order = np.arange(len(entries[original].states))
            share = 1 if copy % RELATED_EVERY else RELATED_SHUFFLED
            moved = np.flatnonzero(random.random(len(order) - 1) < share)  # the last column has special transitions
            order[moved] = random.permutation(moved)
            for part, text in entries[original].reordered(order):
                lines[part].append((number, data[part].tell(), data[part].write(text + bytes(1))))
    states = Path(f"{prefix}_cs219.ffdata").read_bytes()
    with Path(f"{prefix}_cs219.ffdata").open("ab") as file:
        file.writelines([states] * (repeats - 1))
    for part in PARTS:
        with Path(f"{prefix}_{part}.ffindex").open("w") as index:
            for repeat in range(repeats):
                shift = repeat * len(states) if part == "cs219" else 0
                index.writelines(f"{repeat:03}{key:06}\t{shift + start}\t{size}\n" for key, start, size in lines[part])


def prepare(source: str, folder: Path, repeats: int) -> None:
    database = Database(source)
    entries = [Entry.read(database, number) for number in range(len(database))]
    write_database(folder / "A", entries, range(COPIES // 2), repeats)
    write_database(folder / "B", entries, range(COPIES // 2, COPIES), repeats)
    families = sorted((entry for entry in entries if len(entry.rows) >= PROFILE_ROWS), key=lambda e: len(e.states))
    for n, length in enumerate(QUERY_LENGTHS):
        query = min(families, key=lambda entry: abs(len(entry.states) - length))
        (folder / f"query{n}.fasta").write_bytes(b">query%d\n%b\n" % (n, query.rows[0].tobytes()))


def compare(folder: Path) -> Iterator[list[str]]:
    for name, call in CALLS.items():
        for query in sorted(folder.glob("query*.fasta")):
            line = f"hhblits -i {query.name} {call}"
            theirs = measure(f"{line.format(out='theirs')} -cpu 1".split(), folder).cpu_seconds
            one, two = (measure(ours(f"{line.format(out=f'ours{cpu}')} -cpu {cpu}"), folder) for cpu in (1, 2))
            ratios = f"{theirs / one.cpu_seconds:.1f}x", f"{one.wall_seconds / two.wall_seconds:.2f}x"
            yield [name, str(len(query.read_text().split()[1])), f"{theirs:.2f} s", f"{one.cpu_seconds:.2f} s", *ratios]


def main(source: str, place: str, repeats: str = "1") -> None:
    if not shutil.which("hhblits"):
        sys.exit("The benchmark needs HH-suite's hhblits")
    folder = Path(place)
    if not (folder / f"query{len(QUERY_LENGTHS) - 1}.fasta").exists():
        folder.mkdir(parents=True, exist_ok=True)
        prepare(source, folder, int(repeats))
    print(describe_machine())
    for n in range(len(QUERY_LENGTHS)):  # compiles the kernels, of which some depend on the query's length
        measure(ours(f"hhblits -i query{n}.fasta -o /dev/null -d A"), folder)
    header = ["Call", "Residues", "HH-suite's CPU", "Our CPU", "Speed", "Two threads against one"]
    print_table("One query against a large HH database", header, compare(folder))


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
