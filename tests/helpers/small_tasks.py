"""Small runs that have many tasks, for the tests of checkpoints.

As a program, it is `hmmer-mpi` with those tasks. Each process writes its id to pid.RANK, and after GATE tracked
tasks makes waiting.RANK and holds the others until there is a file called `open`. GRACE is the time that ranks get to
stop in good order, and SILENT_LEAD_SECONDS, if set, shortens their patience with rank 0.
"""

import os
import time
from functools import partial
from itertools import count
from pathlib import Path

from hmmer_mpi.hmmdb import batches
from hmmer_mpi.modeling import hmmbuild
from hmmer_mpi.parallel import schedule
from hmmer_mpi.parallel.checkpoint import journal
from hmmer_mpi.parallel.launcher import find_launch
from hmmer_mpi.search import hmmscan, phmmer, targets

from helpers.random_alignments import random_library
from helpers.support import PROFILES, TARGETS, stable_lines

INPUTS, KEPT = Path("in"), Path("kept")
KEEP = ("--checkpoint", str(KEPT))
PROGRAMS = ("hmmsearch", "hmmscan", "phmmer", "jackhmmer", "hmmbuild")
CUTS = (
    (targets, "SHARD_RESIDUES", 6000),
    (batches, "BATCH_NODES", 100),
    (phmmer, "BATCH_NODES", 1),
    (hmmscan, "BLOCK_RESIDUES", 6000),
    (hmmbuild, "BATCH_ALIGNMENTS", 1),
)


def prepare(folder, monkeypatch):
    """Cut this process's work into small tasks, and make `folder` the working directory, with the INPUTS in it."""
    for cut in CUTS:
        monkeypatch.setattr(*cut)
    monkeypatch.chdir(folder)
    INPUTS.mkdir()
    write_inputs(INPUTS)


def write_inputs(folder):
    sequences = [f">{record}" for record in ("\n" + TARGETS.read_text()).split("\n>")[1:]]
    (folder / "profiles.hmm").write_bytes(PROFILES.read_bytes())
    (folder / "targets.fa").write_text("\n".join(sequences[:120]) + "\n")
    (folder / "queries.fa").write_text("\n".join(sorted(sequences[:120], key=len)[20:24]) + "\n")
    (folder / "seeds.sto").write_text(random_library("amino", [(8, 30)] * 14))


def command(program, inputs, *options):
    """Its outputs go to the working directory, and are called out.SOMETHING."""
    tables = ["-o", "out.txt", "--tblout", "out.tbl", "--domtblout", "out.dom"]
    words = {
        "hmmsearch": [*tables, "-A", "out.sto", inputs / "profiles.hmm", inputs / "targets.fa"],
        "hmmscan": [*tables, inputs / "profiles.hmm", inputs / "targets.fa"],
        "phmmer": [*tables, inputs / "queries.fa", inputs / "targets.fa"],
        "jackhmmer": [*tables, "-N", 3, "--chkhmm", "out.round", inputs / "queries.fa", inputs / "targets.fa"],
        "hmmbuild": ["-o", "out.txt", "-O", "out.sto", "--amino", "out.hmm", inputs / "seeds.sto"],
    }
    return [str(word) for word in (program, *options, *words[program])]


def outputs(folder):
    volatile = ("DATE ", "# parallelization mode:")
    return {
        path.name: [line for line in stable_lines(path) if not line.startswith(volatile)]
        for path in folder.glob("out.*")
    }


def record_starts(path):
    """Where each whole record of a journal starts, and where the last one ends."""
    data, starts = path.read_bytes(), [0]
    while len(head := data[starts[-1] : starts[-1] + journal.HEAD_BYTES]) == journal.HEAD_BYTES:
        end = starts[-1] + journal.HEAD_BYTES + int.from_bytes(head[20:28], "little")
        if end > len(data):
            break
        starts.append(end)
    return starts


def count_records(checkpoint):
    return sum(len(record_starts(path)) - 1 for path in checkpoint.glob("*.journal"))


_started = count()


def this_rank():
    launch = find_launch()
    return launch.rank if launch else 0


def behind_the_gate(run, task):
    if next(_started) >= int(os.environ["GATE"]):
        Path(f"waiting.{this_rank()}").touch()
        while not Path("open").exists():
            time.sleep(0.02)
    return run(task)


if __name__ == "__main__":
    from hmmer_mpi.cli.main import main
    from hmmer_mpi.cli.running import stopping
    from hmmer_mpi.parallel.mpi import stalls

    for cut in CUTS:
        setattr(*cut)
    schedule.unless_signalled = partial(behind_the_gate, schedule.unless_signalled)
    stopping.RANK_GRACE_SECONDS = int(os.environ["GRACE"])
    stalls.SILENT_LEAD_SECONDS = int(os.environ.get("SILENT_LEAD_SECONDS", stalls.SILENT_LEAD_SECONDS))
    Path(f"pid.{this_rank()}").write_text(str(os.getpid()))
    main()
