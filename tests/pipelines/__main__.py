"""Run each pipeline with the original programs and under `hmmer-mpi exec`, compare its results, and print a table."""

import argparse
import re
import shutil
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from helpers.support import OUR_COMMAND, TIMEOUT_SECONDS
from pipelines.catalog import PIPELINES
from pipelines.inputs import Inputs
from pipelines.install import Installation
from pipelines.verdict import diff_lines, judge

SCRIPTS = Path(__file__).parent / "scripts"
PROJECT = Path(__file__).parents[2]
BUILD = PROJECT / "build/pipelines"


class Outcome(NamedTuple):
    seconds: float
    results: dict  # the text of each file, by its name


class PipelineError(Exception):
    """A run that failed, or that proves nothing."""


def run_once(pipeline, side, launcher, environment):
    """Run a pipeline's script, keep its folder under the name `side`, and check that it did the intended work."""
    # Both sides run at the same path, since results may name it.
    running, folder = (BUILD / "runs" / pipeline.name / name for name in ("running", side))
    for old in (running, folder):
        shutil.rmtree(old, ignore_errors=True)
    running.mkdir(parents=True)
    interpreter = ["python"] if pipeline.script.endswith(".py") else ["sh", "-eu"]
    command = [*launcher, "sh", "-eu", SCRIPTS / "record_calls.sh", pipeline.calls]
    with (running / "run.log").open("w") as log:
        start = time.perf_counter()
        status = subprocess.call(
            [*command, *interpreter, SCRIPTS / pipeline.script],
            cwd=running,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            timeout=TIMEOUT_SECONDS,
        )
        seconds = time.perf_counter() - start
    running.rename(folder)
    if status:
        raise PipelineError(f"it ended with status {status}: see {folder / 'run.log'}")
    check_calls(pipeline, folder, ours=side == "ours")
    return Outcome(seconds, read_results(pipeline, folder))


def check_calls(pipeline, folder, ours):
    """Check that the pipeline gave work to each program, and that the program was the intended one."""
    calls = [line.split() for line in (folder / "calls.log").read_text().splitlines()]
    working = {Path(words[0]) for words in calls if words[1:] not in ([], ["-h"])}
    if idle := set(pipeline.calls.split()) - {program.name for program in working}:
        raise PipelineError(f"it did not call {', '.join(sorted(idle))} from the PATH: see {folder / 'calls.log'}")
    for program in working:
        if (program.parent == BUILD / "originals") == ours:
            raise PipelineError(f"{program} answered in {folder}")


def read_results(pipeline, folder):
    results = {}
    for pattern in pipeline.results:
        paths = sorted(folder.glob(pattern))
        if not any(path.stat().st_size for path in paths):
            raise PipelineError(f"it wrote nothing to {folder / pattern}")
        results |= {str(path.relative_to(folder)): path.read_text() for path in paths}
    if not any(re.search(pipeline.finding, text) for text in results.values()):
        raise PipelineError(f"no result in {folder} matches {pipeline.finding}")
    return results


def compare(pipeline, installation, inputs, repeats):
    """Return the verdict on the last pair of runs, and the shortest time of the originals and of ours."""
    for recipe in pipeline.inputs:
        inputs.make(recipe)
    environment = installation.environment() | {"INPUTS": str(inputs.folder)}
    launchers = {
        "originals": ["env", f"PATH={installation.originals}:{environment['PATH']}"],
        "ours": [*OUR_COMMAND, "exec", "--"],
    }
    pairs = [[run_once(pipeline, *side, environment) for side in launchers.items()] for _ in range(repeats)]
    theirs, ours = (outcome.results for outcome in pairs[-1])
    sys.stderr.writelines(islice(diff_lines(theirs, ours), 20))
    return judge(theirs, ours), *(min(outcome.seconds for outcome in side) for side in zip(*pairs, strict=True))


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def main():
    by_name = {pipeline.name: pipeline for pipeline in PIPELINES}
    parser = argparse.ArgumentParser(prog="pipelines", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"the pipelines to run, out of {', '.join(by_name)} (default: all)")
    parser.add_argument("--data", type=Path, default=PROJECT.parent / "shared/data", help="the folder of real data")
    parser.add_argument("--repeats", type=int, default=2, help="the runs of each side; our first may compile kernels")
    options = parser.parse_args()
    if unknown := set(options.names) - set(by_name):
        parser.error(f"there is no pipeline {', '.join(sorted(unknown))}")
    if not (options.data / "bench").is_dir():
        parser.error(f"{options.data} has no folder bench: name the data folder with --data")

    chosen = [by_name[name] for name in options.names] or PIPELINES
    installation = Installation(BUILD)
    installation.add_from_pypi({name for pipeline in chosen for name in pipeline.pypi})
    installation.add_from_debian({name for pipeline in chosen for name in pipeline.debian}, with_dependencies=False)
    installation.add_from_debian({name for pipeline in chosen for name in pipeline.debian_tools})
    inputs = Inputs(BUILD / "inputs", options.data, installation)

    print_row("Pipeline", "Version", "Calls", "Results", "Originals", "Ours")
    print("|---|---|---|---|--:|--:|")
    passed = 0
    for pipeline in chosen:
        try:
            verdict, *seconds = compare(pipeline, installation, inputs, options.repeats)
            cells = [verdict.text, *(f"{side:.1f} s" for side in seconds)]
            passed += verdict.acceptable
        except (PipelineError, subprocess.SubprocessError) as error:
            print(f"{pipeline.title}: {error}", file=sys.stderr)
            cells = ["failed", "", ""]
        version = installation.version((pipeline.pypi or pipeline.debian)[0])
        print_row(pipeline.title, version, ", ".join(f"`{name}`" for name in pipeline.calls.split()), *cells)
    print(f"\n{passed} passed, {len(chosen) - passed} failed")
    return 0 if passed == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main())
