"""Simulates jobs too large to run here, and checks the simulation against real runs.

python benchmarks/scale.py [--costs FILE] [--ranks N ...] [--only PART ...] [--bundle N]

The real code of rank 0 and of the leaders runs on a simulated clock, against simulated workers and links, with plans
that have the real ones' steps. Each message, poll, hit and batch costs its dealer the CPU time that it took in real
runs on two ranks, with `--checkpoint`, a report and both tables. Workers compute at the speed measured on random
sequences, which leaves them least to do. Efficiency is the time on one core, over the ranks times the time of the job.
Rank 0's memory is a small search's, plus the queries and the text that it holds at most. Pfam's 2.7 million tasks are
simulated in bundles of 4, of which a worker holds 2. It then has a little less work in hand than with its 8 real tasks,
and so waits more. `--bundle 1` simulates every task, and takes four times as long.

These are assumed:

- Ranks have one thread, and nodes 64 ranks. Rank 0's link carries 10 Gbit/s, and a message to any other rank takes
  4 ms, which is half the longest nap of an idle one.
- Pfam has 25,000 families with 4 million nodes. UniRef90 is a store of 70 billion residues, in 2,188 shards, with 300
  million hits. Family sizes are log-normal, up to three million hits. One of the largest happens to be in the fourth
  batch from the end, which is about the worst place. The single query has 350 nodes and 10,000 hits.
- Seed alignments cost what emitted ones of 60 rows do, with a log-normal spread.
- The outputs are new files on a shared file system, to which each leader writes 1 GB/s. The store stays in each node's
  memory, and starting the ranks takes no time.

The figures in docs/performance.md rest on these CPU times, the lower of two measurements on a busy Zen 5 with MPICH:

- A dealer (rank 0 or a leader) takes 280 us for a task, 10.2 us for a hit, 0.89 ms for a model, 0.61 ms to send a batch
  of profiles to a rank, and 0.5 ns to write a byte into a gap.
- Rank 0 takes 45 ms to start, up to 140 us for an idle poll, 1.65 ms to read a batch of profiles, 22 us for a seed
  alignment, and 2.9 ns for each byte that it writes itself. A hit has 1,440 bytes.
- A worker does 161 Gcell/s, and takes 4.3 ms to prepare a batch, 26 us to format a hit, and 2.4 ms to build a model.

The check makes real runs on oversubscribed ranks, and simulates them with workers that are slowed to the same pace.
Each pair is real, then simulated:

    job                ranks  in a group  all messages   rank 0's messages  rank 0's CPU seconds
    search, no hits        2        none  3,201  3,186   3,201  3,186       1.02  1.11
                           4        none  3,203  3,186   3,203  3,186       0.67  0.89
                           7           3  3,243  3,213      31     27       0.13  0.12
                          16           5  3,273  3,219      49     33       0.14  0.13
    search, with hits      4        none     89     87      89     87       0.36  0.44
                          16           5    301    276     221    198       0.15  0.22
    hmmbuild               4        none    888    880     888    880       0.96  1.43
                          16           5  1,011  1,003      98     84       0.18  0.17
"""

import argparse
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scale_costs import (
    BUILT_COPIES,
    NO_HITS,
    Costs,
    Run,
    counted_build,
    counted_search,
    first_batch,
    measure,
    write_inputs,
)
from scale_simulation import Cluster, Figures, blank_texts, spend, task

from hmmer_mpi.formats.alignments.msafile import read_alignment_records
from hmmer_mpi.hmmdb.batches import BATCH_NODES
from hmmer_mpi.modeling import hmmbuild
from hmmer_mpi.parallel import Plan, Recipe, Shared, TrackedTask
from hmmer_mpi.parallel.long_texts import LongText
from hmmer_mpi.search.targets import store_shard_residues

# Round figures for Pfam and UniRef90.
FAMILIES = 25_000
NODES = 4_000_000
RESIDUES = 70_000_000_000
HITS = 300_000_000
QUERY_NODES, QUERY_HITS = 350, 10_000
BUNDLE = 4  # of the 2.7 million tasks of Pfam

CHECKED_JOBS = (  # each with its ranks, and the ranks of a group
    *(("no hits", *job) for job in ((2, 0), (4, 0), (7, 3), (16, 5))),
    *((name, *job) for name in ("hits", "build") for job in ((4, 0), (16, 5))),
)
PARTS = ("pfam", "query", "build", "check")

Texts = list[bytes | LongText]


class Workload(NamedTuple):
    title: str
    recipes: Iterable[Recipe[Texts]]
    serial_seconds: float
    plan_bytes: float
    bundle: int = 1


def search_plan(costs: Costs, nodes: int, residues: int, shards: int, hits: list[float]) -> Plan[Texts]:
    """Has the steps of hmmsearch's plan. Its dealer journals hits as they come, and does the rest in one pause."""
    yield [task(costs.parsing * nodes / BATCH_NODES)]
    batch, comparison = Shared(None), nodes * residues * costs.cell / shards

    def journal(_: object) -> None:
        spend(sum(hits) / shards * costs.journaling)

    yield [TrackedTask(task(comparison, (), batch), bytes, on_result=journal)] * shards
    spend(sum(hits) * (costs.hit - costs.journaling))
    sizes = [
        (count * size, count * lines)
        for count in hits
        for size, lines in zip(costs.hit_bytes, costs.hit_lines, strict=True)
    ]
    [texts] = yield [task(sum(hits) * costs.formatting, sizes, batch)]
    return texts


def searches(title: str, costs: Costs, nodes: int, hits: list[list[float]], residues: int, shards: int) -> Workload:
    """`hits` has a number for each profile of each batch."""

    def recipes() -> Iterator[Recipe[Texts]]:
        for counts in hits:
            spend(costs.reading * nodes / BATCH_NODES)
            yield partial(search_plan, costs, nodes, residues, shards, counts)

    return Workload(
        title,
        recipes(),
        len(hits) * nodes * residues * costs.cell + sum(map(sum, hits)) * costs.formatting,
        costs.batch_bytes * nodes / BATCH_NODES,
    )


def against_uniref(title: str, nodes: int, hits: list[list[float]], bundle: int, costs: Costs) -> Workload:
    tasks = math.ceil(RESIDUES / store_shard_residues(RESIDUES) / bundle)
    return searches(title, costs, nodes, hits, RESIDUES, tasks)._replace(bundle=bundle)


def hits_by_batch() -> list[list[float]]:
    """Family sizes are log-normal, with a median of 1,600 hits and at most three million."""
    sizes = np.minimum(np.random.default_rng(1).lognormal(0, 2, FAMILIES), 1800)
    return [batch.tolist() for batch in np.array_split(sizes * HITS / sizes.sum(), NODES // BATCH_NODES)]


def build_plan(costs: Costs, batch_sizes: list[float]) -> Plan[Texts]:
    """Has the step of hmmbuild's plan. The size of a batch is counted in families of the measured size."""
    yield [TrackedTask(task(size * costs.model), bytes) for size in batch_sizes]
    spend(sum(batch_sizes) * costs.model_text)
    return blank_texts([(sum(batch_sizes) * costs.model_bytes, math.inf)])


def building(sizes: list[float], has_groups: bool, costs: Costs) -> Workload:
    """The families are cut into batches and plans as hmmbuild cuts them."""
    batches = hmmbuild._batches(SimpleNamespace(size=size * costs.seed_bytes) for size in sizes)
    bundles = hmmbuild._bundles(batches, hmmbuild.PLAN_BATCHES if has_groups else 1)
    plans = [[sum(seed.size for _, seed in batch) / costs.seed_bytes for batch in bundle] for bundle in bundles]

    def recipes() -> Iterator[Recipe[Texts]]:
        for batch_sizes in plans:
            spend(sum(batch_sizes) * costs.seed * has_groups)  # or else `model_text` covers it
            yield partial(build_plan, costs, batch_sizes)

    return Workload(
        "Building all of Pfam", recipes(), sum(sizes) * costs.model, sum(sizes) * costs.seed_bytes / len(plans)
    )


def family_sizes() -> list[float]:
    sizes = np.random.default_rng(1).lognormal(0, 1, FAMILIES)
    return (sizes / sizes.mean()).tolist()


def report(workload: Workload, ranks: int, costs: Costs) -> None:
    figures = Cluster(ranks, costs, workload.plan_bytes, workload.bundle).run(workload.recipes)
    efficiency, busy = workload.serial_seconds / ranks / figures.seconds, figures.rank_0_seconds / figures.seconds
    megabytes = (costs.process_bytes + figures.most_text_bytes + figures.most_open_plans * workload.plan_bytes) / 1e6
    row = f"{ranks:>6} {figures.seconds:>9,.1f} {efficiency:>11.1%} {busy:>12.0%} {megabytes:>10,.0f}"
    print(f"{workload.title:<27} {row}", flush=True)


def checked_search(folder: Path, costs: Costs, ranks: int, has_hits: bool) -> tuple[Run, Callable[[], Workload]]:
    batches, shard_residues = (3, 20_000) if has_hits else (9, 10_000)
    store, least_bits = ("family.h5", 20) if has_hits else ("noise.h5", NO_HITS)
    real = counted_search(folder, ranks, batches, store, shard_residues, least_bits)
    shards, profiles = real.tasks // batches - 2, len(first_batch(folder / "batch.hmm"))
    hits = [[real.hits / batches / profiles] * profiles] * batches
    return real, partial(searches, "", costs, BATCH_NODES, hits, shards * shard_residues, shards)


def checked_build(folder: Path, costs: Costs, ranks: int, has_groups: bool) -> tuple[Run, Callable[[], Workload]]:
    real = counted_build(folder, ranks, BUILT_COPIES)
    sizes = [seed.size / costs.seed_bytes for seed in read_alignment_records(folder / "many.sto")]
    return real, partial(building, sizes, has_groups, costs)


def at_the_pace_of(real: Run, ranks: int, costs: Costs, workload: Callable[[], Workload]) -> Figures:
    """Slows the simulated workers until they take as long as the real ones, which share a few cores."""
    slowdown = 1.0
    for _ in range(4):
        work = workload()
        figures = Cluster(ranks, costs, work.plan_bytes, slowdown=slowdown).run(work.recipes)
        slowdown *= real.seconds / figures.seconds
    return figures


def check(costs: Costs, folder: Path) -> None:
    """Compares real runs on oversubscribed ranks with their simulation."""
    print("\nReal runs, and in brackets their simulation:")
    print(f"{'':<9} {'Ranks':>6} {'Group':>6} {'All messages':>16} {'Those of rank 0':>16} {'Its CPU seconds':>16}")
    for job, ranks, group_ranks in CHECKED_JOBS:
        with patch.dict(os.environ, HMMER_MPI_GROUP_RANKS=str(group_ranks)):
            if job == "build":
                real, workload = checked_build(folder, costs, ranks, has_groups=group_ranks > 0)
            else:
                real, workload = checked_search(folder, costs, ranks, has_hits=job == "hits")
            ours = at_the_pace_of(real, ranks, costs, workload)
        pairs = (
            f"{real.messages} ({ours.messages})",
            f"{real.rank_0_messages} ({ours.rank_0_messages})",
            f"{real.rank_0_seconds:.2f} ({ours.rank_0_seconds:.2f})",
        )
        print(f"{job:<9} {ranks:>6} {group_ranks or '-':>6}", *(f"{pair:>16}" for pair in pairs), flush=True)


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--costs", type=Path, help="read the costs from this file, or else measure them into it")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1024, 4096])
    parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--bundle", type=int, default=BUNDLE, help="how many of Pfam's tasks are simulated as one")
    arguments = parser.parse_args()
    kept = arguments.costs or folder / "costs.json"
    if not kept.exists() or "check" in arguments.only:
        write_inputs(folder)
    if not kept.exists():
        kept.write_text(json.dumps(asdict(measure(folder))))
    costs = Costs(**json.loads(kept.read_text()))
    print(costs.summary(), end="\n\n")
    workloads = {
        "pfam": partial(against_uniref, "Pfam against UniRef90", BATCH_NODES, hits_by_batch(), arguments.bundle),
        "query": partial(against_uniref, "One query against UniRef90", QUERY_NODES, [[QUERY_HITS]], 1),
        "build": partial(building, family_sizes(), True),
    }
    print(f"{'Simulated':<27} {'Ranks':>6} {'Seconds':>9} {'Efficiency':>11} {'Rank 0 busy':>12} {'Its MB':>10}")
    for part, workload in workloads.items():
        for ranks in arguments.ranks if part in arguments.only else ():
            report(workload(costs), ranks, costs)
    if "check" in arguments.only:
        check(costs, folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
