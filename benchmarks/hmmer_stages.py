"""Prints the cells per second of HMMER's stages as JSON: `hmmer_stages.py PROFILES TARGETS`.

HMMER has no clock for a stage. So its pipeline, as pyhmmer builds it, runs on targets in memory with thresholds that
pass every target up to a stage, and none beyond. A stage's time is the difference between two such runs.
"""

import json
import sys
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

from pyhmmer import easel, plan7
from with_pyhmmer import AMINO, sequences

SLOW_STAGE_TARGETS = 500
ALL, NONE = 1.0, -1.0  # A threshold of 0 would still pass a score that has overflowed.


def cpu_seconds(profile: Any, targets: Any, **thresholds: Any) -> float:
    pipeline = plan7.Pipeline(AMINO, **thresholds)
    started = time.process_time()
    pipeline.search_hmm(profile, targets)
    return time.process_time() - started


def time_stages(hmm: Any, targets: Any) -> Iterator[tuple[str, int, float]]:
    """Yield each stage with its cells and seconds. `ssv` includes the few targets that HMMER hands on to MSV."""
    profile = hmm.to_profile(plan7.Background(AMINO)).to_optimized()
    yield "ssv", hmm.M * targets.total_length(), cpu_seconds(profile, targets, F1=NONE)

    few = targets[:: max(1, len(targets) // SLOW_STAGE_TARGETS)]
    msv = cpu_seconds(profile, few, F1=NONE)
    viterbi = cpu_seconds(profile, few, bias_filter=False, F1=ALL, F2=NONE)
    yield "viterbi", hmm.M * few.total_length(), viterbi - msv
    # A target that is within F2 after MSV is spared the Viterbi filter.
    forward = cpu_seconds(profile, few, bias_filter=False, F1=ALL, F2=ALL, F3=NONE)
    yield "forward", hmm.M * few.total_length(), forward - msv

    # The cost of domains depends on the targets, so these are the ones that a usual search gets that far with.
    names = {hit.name for hit in plan7.Pipeline(AMINO, E=1e30).search_hmm(profile, targets)}
    found = easel.DigitalSequenceBlock(AMINO, [target for target in targets if target.name in names])
    if found:
        whole, filters = cpu_seconds(profile, found), cpu_seconds(profile, found, F3=NONE)
        yield "domains", hmm.M * found.total_length(), whole - filters


def time_bias_filter(hmm: Any, targets: Any) -> tuple[str, int, float]:
    """The filter's cells are residues. Viterbi cannot be kept from following it, so `hmm` should be short."""
    without, with_it = (cpu_seconds(hmm, targets, bias_filter=each, F1=ALL, F2=NONE) for each in (False, True))
    return "bias", targets.total_length(), with_it - without


def main(profile_file: str, target_file: str) -> None:
    hmms, targets = list(plan7.HMMFile(profile_file)), sequences(target_file)
    timings = [timing for hmm in hmms for timing in time_stages(hmm, targets)]
    timings.append(time_bias_filter(min(hmms, key=lambda hmm: hmm.M), targets))
    cells, seconds = Counter[str](), dict.fromkeys((stage for stage, _, _ in timings), 0.0)
    for stage, stage_cells, stage_seconds in timings:
        cells[stage] += stage_cells
        seconds[stage] += stage_seconds
    # On very little data, noise can outweigh a difference.
    print(json.dumps({stage: cells[stage] / total for stage, total in seconds.items() if total > 0}))


if __name__ == "__main__":
    main(*sys.argv[1:])
