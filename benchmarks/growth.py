"""How time and memory grow: with the database, with one protein's length, and with a library."""

import random
import re
from collections.abc import Iterator
from itertools import chain, islice, repeat
from pathlib import Path

from measuring import Cost, hmmer, measure, on_ranks, ours, print_table, table_rows
from workloads import ALIGNMENTS, PROFILES, QUERIES, SEED, TARGETS, random_protein, records, write, write_sample

TIMES = 10
HMMER_BUILDS_ONE_IN = 50


def _multiply(source: Path, name_start: str, destination: Path) -> None:
    """Write TIMES copies. The pattern `name_start` ends where a record's name begins."""
    copies = chain.from_iterable(zip(repeat(copy), records(source)) for copy in range(TIMES))
    write(destination, (re.sub(name_start, rf"\g<0>{copy}_", text, count=1) for copy, text in copies))


def databases(folder: Path, profiles: int, workers: int) -> None:
    profiles = write_sample(folder / PROFILES, profiles, folder / "sample.hmm")
    _multiply(folder / TARGETS, ">", folder / "more.fasta")
    _multiply(folder / "sample.hmm", r"\nNAME +", folder / "more.hmm")
    inputs = {
        f"{profiles} profiles": f"sample.hmm {TARGETS}",
        f"{TIMES} times the targets": "sample.hmm more.fasta",
        f"{TIMES} times the targets, `--memory 100M`": "--memory 100M sample.hmm more.fasta",
        f"{TIMES} times the profiles": f"more.hmm {TARGETS}",
    }
    costs = [measure(ours(f"hmmsearch --cpu {workers} --tblout ours.tbl {each}"), folder) for each in inputs.values()]
    rows = (
        (name, f"{cost.cpu_seconds:.1f}", f"{cost.cpu_seconds / costs[0].cpu_seconds:.1f}x", cost.peak)
        for name, cost in zip(inputs, costs, strict=True)
    )
    print_table(f"hmmsearch on more data, {workers} threads", ("Input", "CPU seconds", "Growth", "Peak memory"), rows)


def long_protein(folder: Path, length: int) -> None:
    write(folder / "long.fasta", [f">long\n{random_protein(random.Random(SEED), length)}\n"])
    cost = measure(ours("phmmer --cpu 0 --domtblout ours.dom long.fasta long.fasta"), folder)
    spans = (row.split()[17:19] for row in table_rows(folder / "ours.dom"))
    longest = max((int(last) - int(first) + 1 for first, last in spans), default=0)
    header = ("Residues", "Longest alignment", "CPU seconds", "Peak memory")
    row = f"{length:,}", f"{longest:,}", f"{cost.cpu_seconds:.1f}", cost.peak
    print_table("phmmer: one long protein against itself", header, [row])


def _renamed_alignments(path: Path) -> Iterator[str]:
    """The file's alignments again and again, each under a new name."""
    for number, text in enumerate(chain.from_iterable(map(records, repeat(path)))):
        header, _, rest = re.sub(r"(?m)^#=GF +(ID|AC) .*\n", "", text).partition("\n")
        yield f"{header}\n#=GF ID family{number}\n{rest}"


def library(folder: Path, size: int, workers: int) -> None:
    write(folder / "library.sto", islice(_renamed_alignments(folder / ALIGNMENTS), size))
    sampled = write_sample(folder / "library.sto", -(-size // HMMER_BUILDS_ONE_IN), folder / "sample.sto")
    write(folder / "protein.fasta", islice(records(folder / QUERIES), 1))

    def row(step: str, theirs: Cost, cost: Cost) -> tuple[str, ...]:
        times = theirs.wall_seconds, cost.wall_seconds
        return step, *(f"{each:.2f}" for each in times), f"{times[0] / times[1]:.2f}x", theirs.peak, cost.peak

    def rows() -> Iterator[tuple[str, ...]]:
        sample = measure(hmmer(f"hmmbuild --cpu {workers} --amino sample.hmm sample.sto"), folder)
        built = measure(on_ranks(workers, "hmmbuild --amino library.hmm library.sto"), folder)
        scaled = sample._replace(wall_seconds=sample.wall_seconds * size / sampled)
        yield row(f"hmmbuild (HMMER: scaled up from {sampled:,})", scaled, built)
        theirs = measure(hmmer("hmmpress -f library.hmm"), folder)
        yield row("hmmpress", theirs, measure(on_ranks(workers, "hmmpress -f library.hmm"), folder))
        scan = "hmmscan --cpu 0 library.hmm protein.fasta"
        theirs, scanned = (min(measure(tool(scan), folder) for _ in range(3)) for tool in (hmmer, ours))
        yield row("hmmscan, one protein on one core", theirs, scanned)

    header = ("Step", "HMMER", "hmmer-mpi", "Speed", "HMMER's peak memory", "Ours")
    print_table(f"A library of {size:,} alignments on {workers} ranks, in wall seconds", header, rows())
