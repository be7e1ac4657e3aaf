"""Measures what rank 0 spends on a task and on a hit, and projects the efficiency of jobs too large to run here.

    python benchmarks/projection.py

All costs are CPU seconds of real searches with `--checkpoint`, on two ranks, of which rank 0 does no tasks.
docs/cluster.md explains the model.
"""

import json
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from hmmer_mpi.cli.main import run
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.hmmdb.batches import BATCH_NODES, read_batches
from hmmer_mpi.modeling.prepared import ProfileBatch
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Shared, is_lead_process, one_task, open_runner
from hmmer_mpi.parallel.local import TASKS_PER_THREAD
from hmmer_mpi.parallel.mpi import sharing
from hmmer_mpi.search import hmmsearch, targets
from hmmer_mpi.search.pipeline import SearchSequences, compare

EXAMPLES = Path(__file__).parent.parent / "examples" / "profiles.hmm"
OURS = (sys.executable, "-m", "hmmer_mpi.cli")
RANKS = (64, 256, 1024)
REPEATS = 3

# Round figures for Pfam and UniRef90.
FAMILIES = 25_000
NODES = 4_000_000
RESIDUES = 70_000_000_000
HITS = 300_000_000

SEQUENCE_LENGTH = 350
NO_HITS = 1e6  # bits


@dataclass(frozen=True)
class Costs:
    """In seconds."""

    task: float  # rank 0: to send it, receive and journal its result, and pass that on to be ranked
    hit: float  # rank 0: the same, and to write its text
    delivery: float  # rank 0: to send a batch of profiles to one more rank
    cell: float  # worker: one residue against one node
    preparation: float  # worker: a batch, before its first task
    formatting: float  # worker: a hit


def efficiency(costs: Costs, ranks: int, shard_residues: int, spare_tasks: int) -> float:
    """The time on one core, over `ranks` times the time of the job."""
    hits, task_seconds = hits_by_batch(), BATCH_NODES * shard_residues * costs.cell
    work = NODES * RESIDUES * costs.cell
    lead = len(hits) * (RESIDUES / shard_residues * costs.task + ranks * costs.delivery) + HITS * costs.hit
    # Rank 0 is taken to deal with all hits of a batch in one pause, which only the spare tasks can bridge.
    waiting = np.maximum(hits * costs.hit - spare_tasks * task_seconds, 0).sum()
    working = work / (ranks - 1) + len(hits) * costs.preparation + waiting
    tail = task_seconds + hits.max() * costs.formatting
    return work / ranks / (max(working, lead) + tail)


def hits_by_batch() -> np.ndarray:
    """Family sizes are log-normal, with a median of 1,600 hits and at most three million."""
    sizes = np.minimum(np.random.default_rng(1).lognormal(0, 2, FAMILIES), 1800)
    return np.array([batch.sum() for batch in np.array_split(sizes * HITS / sizes.sum(), NODES // BATCH_NODES)])


def measure(folder: Path) -> Costs:
    profiles, noise, family = folder / "batch.hmm", folder / "noise.fasta", folder / "family.fasta"
    nodes = sum(profile.M for profile in first_batch(EXAMPLES))
    profiles.write_text(EXAMPLES.read_text() * (BATCH_NODES // nodes))
    write_noise(noise, targets.SHARD_RESIDUES)
    run(["hmmemit", "-N", "400", "-o", str(family), str(EXAMPLES)])
    for path in (noise, family):
        subprocess.run([*OURS, "seqpress", "-o", path.with_suffix(".h5"), path], check=True, stdout=subprocess.DEVNULL)

    many_tasks, few_tasks = (search(folder, profiles, "noise.h5", size, NO_HITS) for size in (1000, 20_000))
    many_hits, no_hits = (search(folder, profiles, "family.h5", 100_000, bits) for bits in (20, NO_HITS))
    hits = many_hits.hits - no_hits.hits
    return Costs(
        (many_tasks.lead_seconds - few_tasks.lead_seconds) / (many_tasks.tasks - few_tasks.tasks),
        (many_hits.lead_seconds - no_hits.lead_seconds) / hits,
        float(on_two_ranks("deliver", profiles)),
        *time_comparisons(profiles, noise),
        (many_hits.formatting_seconds - no_hits.formatting_seconds) / hits,
    )


def write_noise(path: Path, residues: int) -> None:
    """Random sequences leave the filters least to do, and so give rank 0 the least time for each task."""
    frequencies = AMINO.background.astype(float)
    letters = np.frombuffer(AMINO.symbols[: AMINO.K].encode(), np.uint8)
    shape = residues // SEQUENCE_LENGTH, SEQUENCE_LENGTH
    rows = np.random.default_rng(1).choice(letters, shape, p=frequencies / frequencies.sum())
    path.write_bytes(b"".join(b">s%d\n%s\n" % (number, row.tobytes()) for number, row in enumerate(rows)))


def first_batch(path: Path) -> list:
    return next(read_batches(path, None)[1]).parse()


def time_comparisons(path: Path, noise: Path) -> tuple[float, float]:
    """A worker's seconds for a cell, and for preparing a batch."""
    block = next(read_sequence_blocks(noise, AMINO, None, targets.SHARD_RESIDUES))
    options, profiles = SearchOptions(), first_batch(path)
    cells, preparations = [], []
    for _ in range(REPEATS + 1):
        batch, started = ProfileBatch(profiles), time.thread_time()
        _ = batch.tape, [(batch[number].filters, batch[number].model) for number in range(len(profiles))]
        preparations.append(time.thread_time() - started)
        cells.append(compare(batch, block, options, SearchSequences()).seconds / batch.nodes / block.residue_count)
    return min(cells), median(preparations)


class Search(NamedTuple):
    tasks: int
    hits: int
    lead_seconds: float
    formatting_seconds: float


def search(folder: Path, profiles: Path, store: str, shard_residues: int, least_bits: float) -> Search:
    """The first run is recorded. In the others the worker answers at once, as many workers would between them."""
    outputs = {"-o": "report", "--domtblout": "domains", "--tblout": "hits", "--stats": "stats", "--checkpoint": "kept"}
    words = [word for flag, name in outputs.items() for word in (flag, folder / name)]
    (folder / "recording").unlink(missing_ok=True)
    runs = []
    for _ in range(1 + REPEATS):
        shutil.rmtree(folder / "kept", ignore_errors=True)
        on_two_ranks("search", folder / "recording", shard_residues, "-T", least_bits, *words, profiles, folder / store)
        runs.append(json.loads((folder / "stats").read_text()))
    hits = sum(not line.startswith("#") for line in (folder / "hits").read_text().splitlines())
    _, formatting_seconds = pickle.loads((folder / "recording").read_bytes())["text"]
    return Search(runs[0]["tasks"], hits, median(each["serial_seconds"] for each in runs[1:]), formatting_seconds)


def on_two_ranks(*words: object) -> str:
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [mpiexec, "-n", "2", sys.executable, __file__, *map(str, words)]
    return subprocess.run(command, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True).stdout


def threads() -> int:
    """Rank 0's one thread is given up. Many on the worker keep it as busy as it is in a large job."""
    return 1 if is_lead_process() else 16


def search_on_rank(path: str, shard_residues: str, *args: str) -> None:
    def replayed(key: object, function: Callable, *args: object) -> object:
        if key not in recording:
            started = time.thread_time()
            recording[key] = function(*args), time.thread_time() - started
        return recording[key][0]

    recording = pickle.loads(Path(path).read_bytes()) if Path(path).exists() else {}
    targets.SHARD_RESIDUES = targets.MOST_SHARD_RESIDUES = int(shard_residues)
    if not is_lead_process():
        search_shard = hmmsearch._search_shard
        hmmsearch._search_shard = lambda *args: replayed(args[1].start, search_shard, *args)
        hmmsearch._present_batch = partial(replayed, "text", hmmsearch._present_batch)
    if status := run(["hmmsearch", "--mpi", "--cpu", str(threads()), *args]):
        sys.exit(status)
    if not is_lead_process():
        Path(path).write_bytes(pickle.dumps(recording))


def deliver_on_rank(path: str, count: int = 1000) -> None:
    """Rank 0 prints its seconds for a task that comes with a batch, as the first for each rank does."""

    def assign_as_if_to_a_new_rank(sender: sharing.SharedSender, rank: int, job: object) -> object:
        sender._held[rank] = sharing._Ledger()
        return assign(sender, rank, job)

    assign, sharing.SharedSender.assign = sharing.SharedSender.assign, assign_as_if_to_a_new_rank
    batch = Shared(ProfileBatch(first_batch(Path(path))))
    with open_runner(threads(), mpi=True) as runner:
        if runner:
            list(runner.run(one_task(partial(id, batch)) for _ in range(count)))
            print(runner.serial_seconds / count)


def report(costs: Costs) -> None:
    from hmmer_mpi.parallel.mpi import master  # which starts MPI, and so must wait until the launches are over

    print(
        f"Rank 0: {costs.task * 1e6:.0f} us a task, {costs.hit * 1e6:.1f} us a hit, "
        f"{costs.delivery * 1e6:.0f} us to deliver a batch to a rank\n"
        f"Worker: {1e-9 / costs.cell:.1f} Gcell/s, {costs.preparation * 1e3:.1f} ms to prepare a batch, "
        f"{costs.formatting * 1e6:.0f} us to format a hit\n\n"
        f"Projected for {NODES:,} nodes, {RESIDUES:,} residues and {HITS:,} hits:\n"
    )
    print(f"{'Ranks':>6} {'Hours':>7} {'Efficiency':>12} {'With the tasks of a small job':>31}")
    for ranks in RANKS:
        large = efficiency(costs, ranks, targets.store_shard_residues(RESIDUES), master.LARGE_JOB_TASKS_PER_THREAD - 1)
        small = efficiency(costs, ranks, targets.SHARD_RESIDUES, TASKS_PER_THREAD - 1)
        print(f"{ranks:>6} {NODES * RESIDUES * costs.cell / ranks / large / 3600:>7.1f} {large:>12.0%} {small:>31.0%}")


if __name__ == "__main__":
    if len(sys.argv) > 1 and sys.argv[1] in ("search", "deliver"):
        from hmmer_mpi.parallel.mpi import master

        master.LARGE_JOB_THREADS = 0
        (search_on_rank if sys.argv[1] == "search" else deliver_on_rank)(*sys.argv[2:])
    elif len(sys.argv) > 1:
        sys.exit(__doc__)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            report(measure(Path(scratch)))
