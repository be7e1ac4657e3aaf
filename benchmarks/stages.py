"""Where the time of hmmsearch goes: by stage, beside HMMER's stages, and by profile."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

from measuring import measure, ours, print_table
from workloads import PROFILES, TARGETS, records, write, write_sample

SLOWEST_COUNT = 10
_SAMPLE = "sample.hmm"


class ProfileCost(NamedTuple):
    seconds_per_cell: float
    name: str
    nodes: int
    passing_msv: float
    passing_forward: int
    slowest_stage: str


def _search(folder: Path, profiles: str) -> tuple[dict[str, Any], float]:
    """Return the stages of a search as `--stats` gives them, but in CPU seconds, and the CPU seconds of the whole."""
    line = f"hmmsearch --cpu 0 --stats stats.json --domtblout ours.dom -o ours.txt {profiles} {TARGETS}"
    cost = measure(ours(line), folder)
    stages = json.loads((folder / "stats.json").read_text())["stages"]
    for stage in stages.values():
        # The stages' clock also runs while other jobs have the core.
        stage["seconds"] *= cost.cpu_seconds / cost.wall_seconds
    return stages, cost.cpu_seconds


def _speeds_of_hmmer(folder: Path, sample: int) -> dict[str, float]:
    write_sample(folder / PROFILES, sample, folder / _SAMPLE)
    command = [sys.executable, Path(__file__).with_name("hmmer_stages.py"), _SAMPLE, TARGETS]
    return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout)


def stages(folder: Path, sample: int) -> None:
    (found, cpu_seconds), theirs = _search(folder, PROFILES), _speeds_of_hmmer(folder, sample)
    rows, left = [], cpu_seconds
    for name, stage in found.items():
        if seconds := stage["seconds"]:
            speed = stage["cells"] / seconds
            beside = (f"{theirs[name] / 1e9:.3g}", f"{speed / theirs[name]:.1f}x") if name in theirs else ("", "")
            share = f"{seconds / cpu_seconds:.0%}"
            rows.append((name, f"{stage['comparisons']:,}", f"{seconds:.2f}", share, f"{speed / 1e9:.3g}", *beside))
            left -= seconds
    rows.append(("all else", "", f"{left:.2f}", f"{left / cpu_seconds:.0%}", "", "", ""))
    header = ("Stage", "Comparisons", "CPU seconds", "Share", "Gcell/s", "HMMER's Gcell/s", "Against HMMER")
    print_table("The stages of hmmsearch", header, rows)


def _cost_of(folder: Path, profile: str) -> ProfileCost:
    """Search with one profile. SSV is left out, since it costs the same for each cell of a batch of profiles."""
    write(folder / _SAMPLE, [profile])
    header = dict(line.split(maxsplit=1) for line in profile.splitlines() if line.startswith(("NAME ", "LENG ")))
    found, _ = _search(folder, _SAMPLE)
    first = found.pop("ssv")
    return ProfileCost(
        sum(stage["seconds"] for stage in found.values()) / first["cells"],
        header["NAME"],
        int(header["LENG"]),
        found["msv"]["passed"] / first["comparisons"],
        found["forward"]["passed"],
        max(found, key=lambda name: found[name]["seconds"]),
    )


def slowest_profiles(folder: Path) -> None:
    costs = sorted((_cost_of(folder, profile) for profile in records(folder / PROFILES)), reverse=True)
    median = costs[len(costs) // 2].seconds_per_cell
    rows = (
        (
            cost.name.replace("|", r"\|"),
            cost.nodes,
            f"{cost.seconds_per_cell * 1e12:.1f}",
            f"{cost.passing_msv:.1%}",
            f"{cost.passing_forward:,}",
            cost.slowest_stage,
        )
        for cost in costs[:SLOWEST_COUNT]
    )
    header = ("Profile", "Nodes", "Picoseconds per cell", "Pass MSV", "Pass Forward", "Slowest stage")
    print_table(f"The slowest profiles in the stages after SSV, where the median is {median * 1e12:.1f}", header, rows)
