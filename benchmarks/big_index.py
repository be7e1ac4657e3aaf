"""Start-up time and private memory for a database of millions of entries.

python benchmarks/big_index.py FOLDER [ENTRIES]

It writes a synthetic database of five million short entries (about 500 MB) into FOLDER, once. Linux only.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hmmer_mpi.formats.hh.ffindex import FFindex
from hmmer_mpi.hh.database.reader import Database
from hmmer_mpi.hh.search.prefilter import prefilter
from hmmer_mpi.options.hh.searches import PrefilterOptions
from hmmer_mpi.parallel import open_runner

STATES_PER_ENTRY = 60
QUERY_COLUMNS = 200
LOOKUPS = 20_000
BLOCK = 100_000


def write_database(prefix: Path, count: int) -> None:
    """All entries share one alignment. The index `unsorted` lists them backwards."""
    random, size, alignment = np.random.default_rng(1), STATES_PER_ENTRY + 1, b">row\nACDEF\n\0"
    with Path(f"{prefix}_cs219.ffdata").open("wb") as data:
        for start in range(0, count, BLOCK):
            states = random.integers(0, 219, (min(BLOCK, count - start), size), np.uint8)
            states[:, -1] = 0
            data.write(states.data)
    with Path(f"{prefix}_cs219.ffindex").open("w") as index:
        index.writelines(f"{n:09}\t{n * size}\t{size}\n" for n in range(count))
    for part, numbers in (("a3m", range(count)), ("unsorted", reversed(range(count)))):
        Path(f"{prefix}_{part}.ffdata").write_bytes(alignment)
        with Path(f"{prefix}_{part}.ffindex").open("w") as index:
            index.writelines(f"{n:09}\t0\t{len(alignment)}\n" for n in numbers)


def resident_megabytes() -> np.ndarray:
    """This process's own, and the pages of files, which the processes of a node share."""
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return np.array([int(fields[name].split()[0]) / 1000 for name in ("RssAnon", "RssFile")])


def run_steps(prefix: Path) -> Iterator[str]:
    """Names each step when it is done."""
    database = Database(prefix)
    yield f"open two indexes of {len(database):,} entries"
    random = np.random.default_rng(2)
    entries = random.integers(0, len(database), LOOKUPS)
    alignments = FFindex.open(f"{prefix}_a3m")
    assert (alignments.spans(alignments.match(database.listing, entries)).lengths > 0).all()
    yield f"find {LOOKUPS:,} entries by key"
    gains = random.integers(-14, 6, (QUERY_COLUMNS, 220)).astype(np.int16)
    with open_runner(cpu=0) as runner:
        list(runner.run([prefilter(database, gains, PrefilterOptions())]))
    yield f"prefilter with {QUERY_COLUMNS} columns"
    assert (FFindex.open(f"{prefix}_unsorted").match(database.listing, entries) >= 0).all()
    yield "open an unsorted index, and find as many"


def main(folder: str, count: str = "5000000") -> None:
    small, big = (Path(folder, f"synthetic{entries}") for entries in (1000, count))
    for prefix, entries in ((small, 1000), (big, int(count))):
        if not Path(f"{prefix}_unsorted.ffindex").exists():
            write_database(prefix, entries)
    list(run_steps(small))  # loads the kernels
    print(f"{'step':45}{'CPU s':>8}{'private MB':>12}{'shared MB':>12}")
    seconds, memory = time.process_time(), resident_megabytes()
    for step in run_steps(big):
        private, shared = resident_megabytes() - memory
        print(f"{step:45}{time.process_time() - seconds:8.2f}{private:+12.1f}{shared:+12.1f}")
        seconds, memory = time.process_time(), resident_megabytes()


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
