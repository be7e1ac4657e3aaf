"""Measure hmmer-mpi beside HMMER, pyhmmer and HH-suite, and print the figures as Markdown. See docs/performance.md."""

import argparse
import importlib.util
import tempfile
from collections.abc import Callable
from pathlib import Path

import growth
import hh_speed
import speed
import stages
import workloads
from filter_loss import filter_loss
from measuring import describe_machine, measure, ours

PARTS: dict[str, Callable[[Path, argparse.Namespace], None]] = {
    "speed": lambda folder, options: speed.one_core(folder, options.plot),
    "hh": lambda folder, _: hh_speed.one_core(folder),
    "stages": lambda folder, options: stages.stages(folder, options.sample),
    "slowest": lambda folder, _: stages.slowest_profiles(folder),
    "scaling": lambda folder, options: speed.scaling(folder, options.workers),
    "filters": lambda folder, options: filter_loss(folder, options.sample, options.workers),
    "growth": lambda folder, options: growth.databases(folder, options.sample, options.workers),
    "long": lambda folder, options: growth.long_protein(folder, options.length),
    "library": lambda folder, options: growth.library(folder, options.library_size, options.workers),
}
USUAL_PARTS = ["speed", "hh", "stages", "slowest", "scaling"]
INPUTS = {
    "profiles": workloads.PROFILES,
    "targets": workloads.TARGETS,
    "queries": workloads.QUERIES,
    "alignments": workloads.ALIGNMENTS,
}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {' '.join(PARTS)} [{' '.join(USUAL_PARTS)}]")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the figures of `speed`, as SVG or PNG")
    for name, default, meaning in (
        ("--workers", 2, "threads or ranks"),
        ("--sample", 30, "profiles in `filters`, `growth` and HMMER's `stages`"),
        ("--length", 35_000, "residues in `long`"),
        ("--library-size", 20_000, "alignments in `library`"),
    ):
        parser.add_argument(name, type=positive, default=default, metavar="N", help=f"{meaning} [{default}]")
    data = parser.add_argument_group("protein data", "All four or none, which invents them. They may be compressed.")
    for name, kind in zip(INPUTS, ("HMMER3 text", "FASTA", "FASTA", "Stockholm"), strict=True):
        data.add_argument(f"--{name}", type=Path, action="append", metavar="FILE", help=f"{kind}; can be repeated")

    options = parser.parse_args()
    options.parts = options.parts or USUAL_PARTS
    options.sources = {file: paths for name, file in INPUTS.items() if (paths := getattr(options, name))}
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]}")
    if len(options.sources) not in (0, len(INPUTS)):
        parser.error(f"give all of --{', --'.join(INPUTS)}, or none")
    if missing := [path for paths in options.sources.values() for path in paths if not path.exists()]:
        parser.error(f"there is no file {missing[0]}")
    if options.plot and not ("speed" in options.parts and importlib.util.find_spec("matplotlib")):
        parser.error("--plot needs the part `speed`, and matplotlib")
    return options


def main() -> None:
    options = read_options()
    print(describe_machine(), flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure(ours("warm"), folder)
        if options.sources:
            workloads.gather(folder, options.sources)
        else:
            workloads.invent(folder)
        print(workloads.describe(folder), flush=True)
        # Drawing raises this process's peak memory, which its children inherit, so `speed` comes last.
        for part in sorted(options.parts, key=lambda part: bool(options.plot) and part == "speed"):
            PARTS[part](folder, options)


if __name__ == "__main__":
    main()
