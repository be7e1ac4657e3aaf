"""Measures the unit costs of `scale.py`, as CPU seconds of real runs. As a program, it is a rank of such a run.

The dealer's costs are differences between searches with `--checkpoint` on two ranks, of which rank 0 does no tasks.
"""

import json
import os
import pickle
import resource
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from hmmer_mpi.cli.main import run
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.hmmdb.batches import BATCH_NODES, read_batches
from hmmer_mpi.modeling import hmmbuild
from hmmer_mpi.modeling.prepared import ProfileBatch
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Shared, is_lead_process, one_task, open_runner
from hmmer_mpi.parallel.mpi import messages, sharing
from hmmer_mpi.search import hmmsearch, targets
from hmmer_mpi.search.pipeline import SearchSequences, compare

EXAMPLES = Path(__file__).parent.parent / "examples" / "profiles.hmm"
OURS = (sys.executable, "-m", "hmmer_mpi.cli")
REPEATS = 2

SEQUENCE_LENGTH = 350
SEED_ROWS = 60
NO_HITS = 1e6  # bits
_OUTPUTS = {"-o": "report", "--domtblout": "domains", "--tblout": "hits"}
_LAST_WORDS = messages.Stop | messages.Stopped | messages.Dismiss | messages.Dismissed


@dataclass(frozen=True)
class Costs:
    """Holds seconds, or else bytes."""

    task: float  # dealer: to send it, receive and journal its result, and pass that on to be ranked
    hit: float  # dealer: the same, and to receive and pass on its text
    delivery: float  # dealer: to send a batch of profiles to one more rank
    writing: float  # rank 0: to fetch a hit's text from a leader, and write it
    reading: float  # rank 0: to read a batch of profiles
    model_text: float  # rank 0: to read a seed alignment, and to journal and write its model
    parsing: float  # worker: a batch of profiles
    cell: float  # worker: one residue against one node
    preparation: float  # worker: a batch, before its first task
    formatting: float  # worker: a hit
    model: float  # worker: to build one
    hit_bytes: float  # of text, in the report and both tables
    batch_bytes: float
    seed_bytes: float
    process_bytes: float  # of rank 0, in a small search

    def summary(self) -> str:
        return (
            f"A dealer: {self.task * 1e6:.0f} us a task, {self.hit * 1e6:.1f} us a hit, "
            f"{self.delivery * 1e6:.0f} us to deliver a batch to a rank\n"
            f"Rank 0 above leaders: {self.writing * 1e6:.1f} us a hit of {self.hit_bytes:,.0f} bytes, "
            f"{self.reading * 1e3:.2f} ms to read a batch, {self.model_text * 1e3:.2f} ms a model\n"
            f"A worker: {1e-9 / self.cell:.0f} Gcell/s, {self.preparation * 1e3:.1f} ms to prepare a batch, "
            f"{self.formatting * 1e6:.0f} us to format a hit, {self.model * 1e3:.0f} ms to build a model"
        )


def write_inputs(folder: Path) -> None:
    nodes = sum(profile.M for profile in first_batch(EXAMPLES))
    (folder / "batch.hmm").write_text(EXAMPLES.read_text() * (BATCH_NODES // nodes))
    write_noise(folder / "noise.fasta", targets.SHARD_RESIDUES)
    run(["hmmemit", "-N", "400", "-o", str(folder / "family.fasta"), str(EXAMPLES)])
    seeds = folder / "seeds.sto"
    run(["hmmemit", "-a", "-N", str(SEED_ROWS), "-o", str(seeds), str(folder / "batch.hmm")])
    seeds.write_text(seeds.read_text().replace("# STOCKHOLM 1.0\n", "# STOCKHOLM 1.0\n#=GF ID seed\n"))
    for path in (folder / "noise.fasta", folder / "family.fasta"):
        subprocess.run([*OURS, "seqpress", "-o", path.with_suffix(".h5"), path], check=True, stdout=subprocess.DEVNULL)


def measure(folder: Path) -> Costs:
    profiles = folder / "batch.hmm"
    many_tasks, few_tasks = (search(folder, "noise.h5", size, NO_HITS, "0")[0] for size in (1000, 20_000))
    (many_hits, many_led), (no_hits, none_led) = (search(folder, "family.h5", 100_000, T, "01") for T in (20, NO_HITS))
    hits = many_hits.hits - no_hits.hits
    cell, preparation = time_comparisons(profiles, folder / "noise.fasta")
    model, model_text = time_building(folder)
    return Costs(
        task=(many_tasks.rank_0_seconds - few_tasks.rank_0_seconds) / (many_tasks.tasks - few_tasks.tasks),
        hit=(many_hits.rank_0_seconds - no_hits.rank_0_seconds) / hits,
        delivery=float(on_ranks(2, "deliver", profiles)),
        writing=(many_led.rank_0_seconds - none_led.rank_0_seconds) / hits,
        reading=least_seconds(lambda: list(read_batches(profiles, None)[1])),
        model_text=model_text,
        parsing=least_seconds(partial(first_batch, profiles)),
        cell=cell,
        preparation=preparation,
        formatting=(many_hits.formatting_seconds - no_hits.formatting_seconds) / hits,
        model=model,
        hit_bytes=(many_hits.text_bytes - no_hits.text_bytes) / hits,
        batch_bytes=profiles.stat().st_size,
        seed_bytes=(folder / "seeds.sto").stat().st_size / len(first_batch(profiles)),
        process_bytes=none_led.rank_0_bytes,
    )


def least_seconds(work: Callable[[], object]) -> float:
    def seconds() -> float:
        started = time.thread_time()
        work()
        return time.thread_time() - started

    return min(seconds() for _ in range(REPEATS + 1))


def time_building(folder: Path) -> tuple[float, float]:
    """Returns a model's seconds inside its task and outside, in a serial run that finds its kernels loaded."""

    def timed(worker: Any, batch: list[Any], build: Any = hmmbuild._Worker.__call__) -> Any:
        started = time.thread_time()
        outcomes = build(worker, batch)
        totals.update(inside=time.thread_time() - started, models=len(batch))
        return outcomes

    words = [
        "--cpu",
        0,
        "--checkpoint",
        folder / "kept",
        "-o",
        folder / "report",
        folder / "built",
        folder / "seeds.sto",
    ]
    for _ in range(2):
        shutil.rmtree(folder / "kept", ignore_errors=True)
        totals, started = Counter(), time.thread_time()
        with patch.object(hmmbuild._Worker, "__call__", timed):
            assert not run(["hmmbuild", *map(str, words)])
    return totals["inside"] / totals["models"], (time.thread_time() - started - totals["inside"]) / totals["models"]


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
    text_bytes: int
    messages: int
    rank_0_messages: int
    rank_0_seconds: float
    rank_0_bytes: int
    formatting_seconds: float


def search(folder: Path, store: str, shard_residues: int, least_bits: float, groupings: str) -> list[Search]:
    """The first run is recorded. In the others the worker answers at once, as many workers would between them.

    Each digit of `groupings` is a number of ranks for a group, and gives an item of the result.
    """

    def once(grouping: str) -> Search:
        with patch.dict(os.environ, HMMER_MPI_GROUP_RANKS=grouping):
            return _search(folder, 2, "replay", shard_residues, "-T", least_bits, folder / "batch.hmm", folder / store)

    (folder / "recording").unlink(missing_ok=True)
    once("0")
    return [min((once(each) for _ in range(REPEATS)), key=lambda run: run.rank_0_seconds) for each in groupings]


def counted_search(folder: Path, ranks: int, batches: int, shard_residues: int) -> Search:
    """Searches the random sequences, without a recording."""
    (folder / "batches.hmm").write_text((folder / "batch.hmm").read_text() * batches)
    return _search(folder, ranks, "count", shard_residues, "-T", NO_HITS, folder / "batches.hmm", folder / "noise.h5")


def _search(folder: Path, ranks: int, mode: str, shard_residues: int, *words: object) -> Search:
    outputs = {**_OUTPUTS, "--stats": "stats", "--checkpoint": "kept"}
    shutil.rmtree(folder / "kept", ignore_errors=True)
    flags = [word for flag, name in outputs.items() for word in (flag, folder / name)]
    on_ranks(ranks, mode, folder, shard_residues, *flags, *words)
    stats = json.loads((folder / "stats").read_text())
    by_rank = [json.loads((folder / f"rank-{rank}").read_text()) for rank in range(ranks)]
    return Search(
        stats["tasks"],
        sum(not line.startswith("#") for line in (folder / "hits").read_text().splitlines()),
        sum((folder / name).stat().st_size for name in _OUTPUTS.values()),
        sum(each["sent"] for each in by_rank),
        by_rank[0]["sent"] + sum(each["to_rank_0"] for each in by_rank),
        stats["serial_seconds"],
        by_rank[0]["bytes"],
        by_rank[1]["formatting"],
    )


def on_ranks(ranks: int, *words: object) -> str:
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [mpiexec, "-n", str(ranks), sys.executable, __file__, *map(str, words)]
    return subprocess.run(command, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True).stdout


def threads() -> int:
    """Rank 0's one thread is given up. Many on the worker keep it as busy as it is in a large job."""
    return 1 if is_lead_process() else 16


_recording: dict[object, tuple[object, float]] = {}


def _replayed(key: object, function: Callable[..., object], *args: object) -> object:
    if key not in _recording:
        started = time.thread_time()
        _recording[key] = function(*args), time.thread_time() - started
    return _recording[key][0]


def _search_shard(*args: Any, search_shard: Any = hmmsearch._search_shard) -> object:
    return _replayed(args[1].start, search_shard, *args)


def _present_batch(*args: Any, present_batch: Any = hmmsearch._present_batch) -> object:
    return _replayed("text", present_batch, *args)


def search_on_rank(mode: str, place: str, shard_residues: str, *args: str) -> None:
    from mpi4py import MPI

    from hmmer_mpi.parallel.mpi.mailbox import Mailbox

    def counting(mailbox: Mailbox, rank: int, message: object, send: Any = Mailbox.send) -> None:
        if not isinstance(message, _LAST_WORDS):
            counts.update(sent=1, to_rank_0=int(rank == 0))
        send(mailbox, rank, message)

    counts, Mailbox.send, path = Counter(sent=0, to_rank_0=0), counting, Path(place, "recording")
    targets.store_shard_residues = lambda *_: int(shard_residues)
    if mode == "replay":
        _recording.update(pickle.loads(path.read_bytes()) if path.exists() and not is_lead_process() else {})
        hmmsearch._search_shard, hmmsearch._present_batch = _search_shard, _present_batch
    if status := run(["hmmsearch", "--mpi", "--cpu", str(threads() if mode == "replay" else 1), *args]):
        sys.exit(status)
    if _recording:
        path.write_bytes(pickle.dumps(_recording))
    figures = {
        "bytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10,
        "formatting": _recording.get("text", (0, 0))[1],
    }
    Path(place, f"rank-{MPI.COMM_WORLD.rank}").write_text(json.dumps({**counts, **figures}))


def deliver_on_rank(path: str, count: int = 1000) -> None:
    """Rank 0 prints its seconds for a task that comes with a batch, as the first for each rank does."""

    def assign_as_if_to_a_new_rank(sender: sharing.SharedSender, rank: int, job: object) -> object:
        sender.forget(rank)
        return assign(sender, rank, job)

    assign, sharing.SharedSender.assign = sharing.SharedSender.assign, assign_as_if_to_a_new_rank
    batch = Shared(ProfileBatch(first_batch(Path(path))))
    with open_runner(threads(), mpi=True) as runner:
        if runner:
            list(runner.run(one_task(partial(id, batch)) for _ in range(count)))
            print(runner.serial_seconds / count)


if __name__ == "__main__":
    from hmmer_mpi.parallel.mpi import master

    master.LARGE_JOB_THREADS = 0
    if sys.argv[1] == "deliver":
        deliver_on_rank(sys.argv[2])
    else:
        search_on_rank(*sys.argv[1:])
