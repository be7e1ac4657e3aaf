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
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from hmmer_mpi.cli.main import run
from hmmer_mpi.cli.running import runner as command_runner
from hmmer_mpi.formats.alignments.msafile import read_alignment_records
from hmmer_mpi.formats.io.gaps import Gap
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.hmmdb.batches import BATCH_NODES, read_batches
from hmmer_mpi.modeling.prepared import ProfileBatch
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.parallel import Shared, is_lead_process, one_task, open_runner
from hmmer_mpi.parallel.ledger import Ledger
from hmmer_mpi.parallel.mpi import messages, naps, sharing
from hmmer_mpi.parallel.mpi.naps import LONGEST_NAP_SECONDS, SHORTEST_NAP_SECONDS
from hmmer_mpi.parallel.mpi.packing import pack
from hmmer_mpi.search import hmmsearch, targets
from hmmer_mpi.search.pipeline import SearchSequences, compare

EXAMPLES = Path(__file__).parent.parent / "examples" / "profiles.hmm"
OURS = (sys.executable, "-m", "hmmer_mpi.cli")
REPEATS = 2

SEQUENCE_LENGTH = 350
SEED_ROWS = 60
BUILT_COPIES = 40  # of the seeds of one batch
NO_HITS = 1e6  # bits
_OUTPUTS = {"-o": "report", "--domtblout": "domains", "--tblout": "hits"}
_LAST_WORDS = messages.Stop | messages.Stopped | messages.Dismiss | messages.Dismissed


@dataclass(frozen=True)
class Costs:
    """Holds seconds, or else bytes."""

    start: float  # rank 0: to load its code, and open the inputs, the outputs and the checkpoint
    polls: list[float]  # rank 0: to wake and find no message, after the shortest nap and after the longest
    task: float  # dealer: to send it, receive and journal its result, and pass that on to be ranked
    hit: float  # dealer: the same, and to receive and write its text
    journaling: float  # dealer: the part of that which goes to unpacking and journaling it, as each task ends
    delivery: float  # dealer: to send a batch of profiles to one more rank
    byte: float  # rank 0: to receive and write a byte of text
    placing: float  # leader: to write a byte of text into a gap
    reading: float  # rank 0: to read a batch of profiles
    seed: float  # rank 0: to read a seed alignment and pack it
    model_text: float  # dealer: to read and send a seed alignment, and to receive, journal and write its model
    parsing: float  # worker: a batch of profiles
    cell: float  # worker: one residue against one node
    preparation: float  # worker: a batch, before its first task
    formatting: float  # worker: a hit
    model: float  # worker: to build one
    hit_bytes: list[float]  # of text, in the report and in each table
    hit_lines: list[float]
    batch_bytes: float
    seed_bytes: float
    model_bytes: float
    process_bytes: float  # of rank 0, in a small search

    def poll(self, nap_seconds: float) -> float:
        """The longer the nap, the colder the processor's caches."""
        shortest, longest = self.polls
        return shortest + (longest - shortest) * nap_seconds / LONGEST_NAP_SECONDS

    def summary(self) -> str:
        return (
            f"A dealer: {self.task * 1e6:.0f} us a task, {self.hit * 1e6:.1f} us a hit "
            f"({self.journaling * 1e6:.1f} to journal it), "
            f"{self.model_text * 1e6:.0f} us a model, {self.delivery * 1e6:.0f} us to deliver a batch to a rank, "
            f"{self.placing * 1e9:.1f} ns to write a byte into a gap\n"
            f"Rank 0: {self.start * 1e3:.0f} ms to start, {self.polls[1] * 1e6:.0f} us an idle poll, "
            f"{self.reading * 1e3:.2f} ms to read a batch, {self.seed * 1e6:.0f} us a seed alignment, "
            f"{self.byte * 1e9:.1f} ns a byte of text, of which a hit has {sum(self.hit_bytes):,.0f}\n"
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
    profiles, seeds = folder / "batch.hmm", folder / "seeds.sto"
    many_tasks, few_tasks, one = (search(folder, "noise.h5", size, NO_HITS, "0")[0] for size in (1000, 20_000, 10**7))
    (many_hits, many_led), (no_hits, none_led) = (search(folder, "family.h5", 100_000, T, "01") for T in (20, NO_HITS))
    hits, models = many_hits.hits - no_hits.hits, len(first_batch(profiles))
    hit_bytes = (np.subtract(many_hits.text_bytes, no_hits.text_bytes) / hits).tolist()
    cell, preparation = time_comparisons(profiles, folder / "noise.fasta")
    polls = json.loads(on_ranks(2, "idle"))
    with patch.dict(os.environ, HMMER_MPI_GROUP_RANKS="0"):
        few_models, many_models = (counted_build(folder, 2, copies) for copies in (1, BUILT_COPIES))

    def beyond(run: Run, other: Run | None = None) -> float:
        """Returns the seconds that rank 0 took beyond another run's. Idle polls are simulated, so they are left out."""
        idle_seconds = run.naps * polls[0] + (polls[1] - polls[0]) * run.nap_seconds / LONGEST_NAP_SECONDS
        return run.rank_0_seconds - idle_seconds - (beyond(other) if other else 0)

    task = beyond(many_tasks, few_tasks) / (many_tasks.tasks - few_tasks.tasks)
    building_tasks = (many_models.messages - few_models.messages) / 2

    return Costs(
        start=beyond(one),
        polls=polls,
        task=task,
        hit=beyond(many_hits, no_hits) / hits,
        journaling=(many_hits.journaling_seconds - no_hits.journaling_seconds) / hits,
        delivery=float(on_ranks(2, "deliver", profiles)),
        byte=beyond(many_led, none_led) / hits / sum(hit_bytes),
        placing=time_placing(folder / "gap"),
        reading=least_seconds(lambda: list(read_batches(profiles, None)[1])),
        seed=least_seconds(lambda: pack(list(read_alignment_records(folder / "many.sto")))) / models / BUILT_COPIES,
        model_text=(beyond(many_models, few_models) - building_tasks * task) / models / (BUILT_COPIES - 1),
        parsing=least_seconds(partial(first_batch, profiles)),
        cell=cell,
        preparation=preparation,
        formatting=(many_hits.formatting_seconds - no_hits.formatting_seconds) / hits,
        model=least_seconds(partial(build, seeds)) / models,
        hit_bytes=hit_bytes,
        hit_lines=(np.subtract(many_hits.text_lines, no_hits.text_lines) / hits).tolist(),
        batch_bytes=profiles.stat().st_size,
        seed_bytes=seeds.stat().st_size / models,
        model_bytes=few_models.text_bytes[0] / models,
        process_bytes=none_led.rank_0_bytes,
    )


def least_seconds(work: Callable[[], object]) -> float:
    def seconds() -> float:
        started = time.thread_time()
        work()
        return time.thread_time() - started

    return min(seconds() for _ in range(REPEATS + 1))


def time_placing(path: Path, size: int = 1 << 25) -> float:
    def place() -> None:
        path.write_bytes(b"")
        list(Gap(str(path), 0, size).fill_middle(text))

    text = memoryview(b"A" * size)
    return least_seconds(place) / size


def build(seeds: Path) -> None:
    assert not run(["hmmbuild", "--cpu", "0", "-o", os.devnull, os.devnull, str(seeds)])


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


class Run(NamedTuple):
    """Holds what was counted in a real run, from the time that all ranks had started."""

    seconds: float
    messages: int
    rank_0_messages: int
    rank_0_seconds: float
    naps: int  # of rank 0
    nap_seconds: float
    journaling_seconds: float
    rank_0_bytes: int
    formatting_seconds: float
    text_bytes: list[int]  # of each output
    text_lines: list[int]
    tasks: int = 0
    hits: int = 0


def search(folder: Path, store: str, shard_residues: int, least_bits: float, groupings: str) -> list[Run]:
    """The first run is recorded. In the others the worker answers at once, as many workers would between them.

    Each digit of `groupings` is a number of ranks for a group, and gives an item of the result.
    """

    def once(grouping: str) -> Run:
        with patch.dict(os.environ, HMMER_MPI_GROUP_RANKS=grouping):
            return _search(folder, 2, "replay", shard_residues, "-T", least_bits, folder / "batch.hmm", folder / store)

    (folder / "recording").unlink(missing_ok=True)
    once("0")
    return [min((once(each) for _ in range(REPEATS)), key=lambda run: run.rank_0_seconds) for each in groupings]


def counted_search(folder: Path, ranks: int, batches: int, store: str, shard_residues: int, least_bits: float) -> Run:
    """Searches without a recording."""
    (folder / "batches.hmm").write_text((folder / "batch.hmm").read_text() * batches)
    return _search(folder, ranks, "count", shard_residues, "-T", least_bits, folder / "batches.hmm", folder / store)


def counted_build(folder: Path, ranks: int, copies: int) -> Run:
    (folder / "many.sto").write_text((folder / "seeds.sto").read_text() * copies)
    words = "hmmbuild", "-o", folder / "report", folder / "built", folder / "many.sto"
    return _counted(folder, ranks, "count", 0, words, ["built"])


def _search(folder: Path, ranks: int, mode: str, shard_residues: int, *words: object) -> Run:
    flags = [word for flag, name in {**_OUTPUTS, "--stats": "stats"}.items() for word in (flag, folder / name)]
    counts = _counted(folder, ranks, mode, shard_residues, ["hmmsearch", *flags, *words], _OUTPUTS.values())
    return counts._replace(
        tasks=json.loads((folder / "stats").read_text())["tasks"],
        hits=sum(not line.startswith("#") for line in (folder / "hits").read_text().splitlines()),
    )


def _counted(
    folder: Path, ranks: int, mode: str, shard_residues: int, words: Sequence[object], outputs: Iterable[str]
) -> Run:
    """Runs a command with a new checkpoint. Its outputs are new files, which spares rank 0 a copy at the end."""
    shutil.rmtree(folder / "kept", ignore_errors=True)
    for name in outputs:
        (folder / name).unlink(missing_ok=True)
    on_ranks(ranks, mode, folder, shard_residues, words[0], "--checkpoint", folder / "kept", *words[1:])
    by_rank = [json.loads((folder / f"rank-{rank}").read_text()) for rank in range(ranks)]
    return Run(
        by_rank[0]["seconds"],
        sum(each["sent"] for each in by_rank),
        by_rank[0]["sent"] + sum(each["to_rank_0"] for each in by_rank),
        by_rank[0]["cpu_seconds"],
        by_rank[0]["naps"],
        by_rank[0]["nap_seconds"],
        by_rank[0]["journaling"],
        by_rank[0]["bytes"],
        by_rank[1]["formatting"],
        [(folder / name).stat().st_size for name in outputs],
        [(folder / name).read_bytes().count(b"\n") for name in outputs],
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


def count_on_this_rank() -> Counter[str]:
    """Returns counts that grow with this rank's messages and naps. Rank 0 adds its times when its work is done."""
    from hmmer_mpi.parallel.mpi import dealer
    from hmmer_mpi.parallel.mpi.mailbox import Mailbox

    def send(own: Any, rank: int, message: object, send: Any = Mailbox.send) -> None:
        if not isinstance(message, _LAST_WORDS):
            counts.update(sent=1, to_rank_0=int(rank == 0))
        send(own, rank, message)

    def nap_seconds(*args: Any, nap_seconds: Any = Mailbox.nap_seconds) -> float:
        counts.update(naps=1, nap_seconds=(seconds := nap_seconds(*args)))
        return seconds

    def timed(sign: int, method: Any) -> Any:
        def timed_method(*args: Any) -> Any:
            counts.update(seconds=sign * time.monotonic(), cpu_seconds=sign * time.thread_time())
            return method(*args)

        return timed_method

    def as_journaling(function: Any) -> Any:
        def timed_function(*args: Any) -> Any:
            started = time.thread_time()
            result = function(*args)
            counts["journaling"] += time.thread_time() - started
            return result

        return timed_function

    counts = Counter(sent=0, to_rank_0=0, naps=0, nap_seconds=0, journaling=0)
    dealer.read_report, Ledger.enter = as_journaling(dealer.read_report), as_journaling(Ledger.enter)
    Mailbox.send, Mailbox.nap_seconds, pool = send, nap_seconds, master.RankPool
    pool.__enter__, pool.__exit__ = timed(-1, pool.__enter__), timed(1, pool.__exit__)
    return counts


def run_on_rank(mode: str, place: str, shard_residues: str, program: str, *args: str) -> None:
    from mpi4py import MPI

    counts, path = count_on_this_rank(), Path(place, "recording")
    targets.store_shard_residues = lambda *_: int(shard_residues)
    if mode == "replay":
        _recording.update(pickle.loads(path.read_bytes()) if path.exists() and not is_lead_process() else {})
        hmmsearch._search_shard, hmmsearch._present_batch = _search_shard, _present_batch
        command_runner.sharing_drafts = nullcontext  # so that all text passes through rank 0
    if status := run([program, "--mpi", "--cpu", str(threads() if mode == "replay" else 1), *args]):
        sys.exit(status)
    if _recording:
        path.write_bytes(pickle.dumps(_recording, 5))
    figures = {
        "bytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10,
        "formatting": _recording.get("text", (0, 0))[1],
    }
    Path(place, f"rank-{MPI.COMM_WORLD.rank}").write_text(json.dumps({**counts, **figures}))


def idle_on_rank() -> None:
    """Rank 0 prints its seconds for a nap and a poll, while it waits for a task that only sleeps."""

    def poll_seconds(nap_seconds: float, count: int) -> float:
        with patch.multiple(naps, SHORTEST_NAP_SECONDS=nap_seconds, LONGEST_NAP_SECONDS=nap_seconds):
            before, started = counts["naps"], time.thread_time()
            list(runner.run([one_task(partial(time.sleep, count * nap_seconds))]))
            return (time.thread_time() - started) / (counts["naps"] - before)

    counts = count_on_this_rank()
    with open_runner(1, mpi=True) as runner:
        if runner:
            print([poll_seconds(SHORTEST_NAP_SECONDS, 3000), poll_seconds(LONGEST_NAP_SECONDS, 300)])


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
    elif sys.argv[1] == "idle":
        idle_on_rank()
    else:
        run_on_rank(*sys.argv[1:])
