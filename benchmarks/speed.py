"""Speed against HMMER and pyhmmer, by program and on more workers."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from measuring import hmmer, measure, on_ranks, ours, print_table, pyhmmer, table_rows
from workloads import ALIGNMENTS, PROFILES, QUERIES, TARGETS, records, write

SCAN_QUERIES = "half.fasta"
_OUTPUTS = "--tblout {tool}.tbl --domtblout {tool}.dom -o {tool}.txt"
JOBS = {
    "hmmsearch": (_OUTPUTS, PROFILES, TARGETS),
    "hmmscan": (_OUTPUTS, PROFILES, SCAN_QUERIES),
    "phmmer": (_OUTPUTS, QUERIES, TARGETS),
    "jackhmmer": (f"-N 3 -A {{tool}}.sto {_OUTPUTS}", QUERIES, TARGETS),
    "hmmbuild": ("--amino {tool}.hmm", ALIGNMENTS),
}
"""Each program's options and inputs."""


class Race(NamedTuple):
    """One program's CPU seconds."""

    program: str
    hmmer: float
    pyhmmer: float
    ours: float


def one_core(folder: Path, plot: Path | None) -> None:
    write(folder / SCAN_QUERIES, islice(records(folder / TARGETS), 0, None, 2))
    measure(hmmer(f"hmmpress -f {PROFILES}"), folder)
    races = [_race(folder, program) for program in JOBS]
    header = ("Program", "HMMER", "pyhmmer", "hmmer-mpi", "Against HMMER", "Against pyhmmer")
    rows = (
        (name, *(f"{each:.1f} s" for each in seconds), *(f"{each / seconds[-1]:.1f}x" for each in seconds[:-1]))
        for name, *seconds in races
    )
    print_table("One core, in CPU seconds", header, rows)
    for pressed in folder.glob(f"{PROFILES}.h3?"):
        pressed.unlink()
    if plot is not None:
        draw({race.program: race.hmmer / race.ours for race in races}, plot)


def _race(folder: Path, program: str) -> Race:
    options, *files = JOBS[program]
    line = f"{program} --cpu 0 {options} {' '.join(files)}"
    commands = hmmer(line.format(tool="hmmer")), pyhmmer(program, 1, *files), ours(line.format(tool="ours"))
    race = Race(program, *(measure(command, folder).cpu_seconds for command in commands))
    if program != "hmmbuild":
        theirs, found = (set(table_rows(folder / f"{tool}.tbl")) for tool in ("hmmer", "ours"))
        if len(theirs & found) < 0.99 * max(len(theirs), len(found)):
            raise SystemExit(f"{program}: only {len(theirs & found):,} of HMMER's {len(theirs):,} rows are ours too")
    return race


def draw(speeds: dict[str, float], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 2.2), layout="constrained")
    axes = figure.subplots()
    axes.bar_label(axes.barh(list(speeds), list(speeds.values()), 0.65, color="#4a90c8"), fmt="%.1fx", padding=3)
    axes.axvline(1, color="black", linestyle=":", linewidth=1)
    axes.set_xlabel("Speed on one core (HMMER 3.4 = 1)")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)


def _search(options: str) -> str:
    return f"hmmsearch {options} --stats stats.json --domtblout ours.dom -o ours.txt {PROFILES} {TARGETS}"


def _read_stats(folder: Path) -> Any:
    return json.loads((folder / "stats.json").read_text())


def scaling(folder: Path, workers: int) -> None:
    def rows() -> Iterator[tuple[str, ...]]:
        alone = measure(ours(_search("--cpu 0")), folder)

        def row(way: str, seconds: float, serial: str = "") -> tuple[str, ...]:
            return way, f"{seconds:.1f}", f"{alone.wall_seconds / seconds:.2f}x", serial

        def serial_share() -> str:
            return f"{_read_stats(folder)['serial_seconds'] / alone.cpu_seconds:.1%}"

        yield row("1 thread", alone.wall_seconds, serial_share())
        yield row(f"{workers} threads", measure(ours(_search(f"--cpu {workers}")), folder).wall_seconds, serial_share())
        yield row(f"{workers} ranks", measure(on_ranks(workers, _search("")), folder).wall_seconds, serial_share())
        theirs = measure(pyhmmer("hmmsearch", workers, PROFILES, TARGETS), folder)
        yield row(f"pyhmmer, {workers} threads", theirs.wall_seconds)

    print_table("hmmsearch on more workers", ("Workers", "Wall seconds", "Speed", "Serial share"), rows())
