"""Writes the JSON of --stats, which says where a search's work went.

Users rely on these fields, which are those of version 1:

    version              the version of this format
    program, workers     what ran, and on how many threads in all
    memory_budget_bytes  the budget of `--memory`
    tasks                the number of tasks
    resumed_tasks        how many of them came from a checkpoint
    wall_seconds         the time of the search, without Python's start
    serial_seconds       the CPU time of the scheduling thread outside tasks
    stages               for `ssv`, `msv`, `bias`, `viterbi`, `forward` and `domains`: `comparisons`, `cells`, and wall
                         `seconds` summed over the workers; the four filters also have `passed`

SSV settles most MSV scores, so `msv` passes more pairs than it compares. A pair that passes Forward has the second half
of that work counted under `domains`.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import numpy as np

from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.kernels.filters.stage_counts import STAGES, new_stage_counts
from hmmer_mpi.parallel import Runner
from hmmer_mpi.parallel.memory import budget
from hmmer_mpi.search.comparisons import ComparisonResult
from hmmer_mpi.search.fasta_shards import ShardResult

VERSION = 1
FILTERS = ("msv", "bias", "viterbi", "forward")


class _Totals:
    def __init__(self) -> None:
        self.tasks = 0
        self.stage_counts = new_stage_counts()
        self.passed = np.zeros(len(FILTERS), np.int64)

    def add(self, result: object) -> None:
        self.tasks += 1
        if isinstance(result, ShardResult):
            result = result.comparison
        if isinstance(result, ComparisonResult):
            self.stage_counts += result.stage_counts
            self.passed += result.passed.sum(axis=0)

    def merge(self, other: Self) -> None:
        self.tasks += other.tasks
        self.stage_counts += other.stage_counts
        self.passed += other.passed

    def stages(self) -> dict[str, dict[str, float]]:
        stages = {
            stage: {"comparisons": int(comparisons), "cells": int(cells), "seconds": round(seconds, 6)}
            for stage, (comparisons, cells, seconds) in zip(STAGES, self.stage_counts.tolist(), strict=True)
        }
        for stage, count in zip(FILTERS, self.passed.tolist(), strict=True):
            stages[stage]["passed"] = count
        return stages


@contextmanager
def recording_stats(path: str, program: str, runner: Runner) -> Iterator[None]:
    """Collect statistics during the block, and write them if it succeeds.

    The file is opened at once, so that a bad path costs no search.
    """
    started, totals = time.monotonic(), _Totals()
    runner.ledger.tally = totals
    with open_output(path) as output:
        yield
        stats = {
            "version": VERSION,
            "program": program,
            "workers": runner.workers,
            "memory_budget_bytes": budget().total_bytes,
            "tasks": totals.tasks,
            "resumed_tasks": runner.ledger.recalled_tasks,
            "wall_seconds": round(time.monotonic() - started, 6),
            "serial_seconds": round(runner.serial_seconds, 6),
            "stages": totals.stages(),
        }
        output.write(json.dumps(stats, indent=2) + "\n")
