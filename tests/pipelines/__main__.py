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
from pipelines.catalog import PIPELINES, Pipeline
from pipelines.inputs import Inputs
from pipelines.install import Installation
from pipelines.verdict import diff_lines, judge

SCRIPTS = Path(__file__).parent / "scripts"
PROJECT = Path(__file__).parents[2]
OUR_MARK = b"hmmer_mpi.cli"  # The launchers of `exec` name the module that they start.


class Outcome(NamedTuple):
    seconds: float
    results: dict  # the text of each file, by its name


class PipelineError(Exception):
    """A run that failed, or that proves nothing."""


class Trial(NamedTuple):
    """A pipeline, with what it needs to run."""

    pipeline: Pipeline
    folder: Path  # It gets a folder for each run.
    environment: dict

    def run(self, name, launcher, idle=""):
        """Run the script, and keep its folder under `name`. The program `idle` only pretends to work."""
        # All runs are at the same path, since results may name it.
        running, folder = self.folder / "running", self.folder / name
        for old in (running, folder):
            shutil.rmtree(old, ignore_errors=True)
        running.mkdir(parents=True)
        interpreter = ["python"] if self.pipeline.script.endswith(".py") else ["sh", "-eu"]
        command = [*launcher, "sh", "-eu", SCRIPTS / "record_calls.sh", self.pipeline.calls, idle]
        with (running / "run.log").open("w") as log:
            start = time.perf_counter()
            status = subprocess.call(
                [*command, *interpreter, SCRIPTS / self.pipeline.script],
                cwd=running,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                timeout=TIMEOUT_SECONDS,
            )
            seconds = time.perf_counter() - start
        running.rename(folder)
        if status:
            raise PipelineError(f"it ended with status {status}: see {folder / 'run.log'}")
        return Outcome(seconds, read_results(self.pipeline, folder))

    def measure(self, side, launcher):
        outcome = self.run(side, launcher)
        check_calls(self.pipeline, self.folder / side, ours=side == "ours")
        return outcome

    def check_reliance(self, launcher, results):
        """Check that the results need each program on the PATH, and so stem from no copy that the pipeline brings."""
        for program in self.pipeline.calls.split():
            try:
                outcome = self.run(f"without-{program}", launcher, idle=program)
            except PipelineError:
                continue
            if judge(results, outcome.results).acceptable:
                raise PipelineError(f"its results are the same if {program} on the PATH does nothing")


def check_calls(pipeline, folder, ours):
    """Check that the pipeline gave work to each program, and that the program was the intended one."""
    called = {line.partition(" ")[0] for line in (folder / "calls.log").read_text().splitlines()}
    for program in pipeline.calls.split():
        if program not in called:
            raise PipelineError(f"it did not call {program} from the PATH: see {folder / 'calls.log'}")
        if (OUR_MARK in (folder / "launchers" / program).read_bytes()) != ours:
            raise PipelineError(f"the wrong {program} answered: see {folder / 'launchers'}")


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


def compare(pipeline, installation, inputs, options):
    """Return the verdict on the last pair of runs, and the shortest time of the originals and of ours."""
    for recipe in pipeline.inputs:
        inputs.make(recipe)
    environment = installation.environment() | {"INPUTS": str(inputs.folder)}
    launchers = {
        "originals": ["env", f"PATH={installation.originals}:{environment['PATH']}"],
        "ours": [*OUR_COMMAND, "exec", "--"],
    }
    trial = Trial(pipeline, options.folder / "runs" / pipeline.name, environment)
    pairs = [[trial.measure(*side) for side in launchers.items()] for _ in range(options.repeats)]
    theirs, ours = (outcome.results for outcome in pairs[-1])
    if not options.quick:
        trial.check_reliance(launchers["ours"], ours)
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
    parser.add_argument("--folder", type=Path, default=PROJECT / "build/pipelines", help="for installations and runs")
    parser.add_argument("--quick", action="store_true", help="leave out the runs in which one program does nothing")
    options = parser.parse_args()
    options.folder = options.folder.resolve()
    if unknown := set(options.names) - set(by_name):
        parser.error(f"there is no pipeline {', '.join(sorted(unknown))}")
    if not (options.data / "bench").is_dir():
        parser.error(f"{options.data} has no folder bench: name the data folder with --data")

    chosen = [by_name[name] for name in options.names] or PIPELINES
    installation = Installation(options.folder)
    installation.add_from_pypi({name for pipeline in chosen for name in pipeline.pypi})
    installation.add_from_debian({name for pipeline in chosen for name in pipeline.debian}, with_dependencies=False)
    installation.add_from_debian({name for pipeline in chosen for name in pipeline.debian_tools})
    inputs = Inputs(options.folder / "inputs", options.data, installation)

    print_row("Pipeline", "Version", "Calls", "Results", "Originals", "Ours")
    print("|---|---|---|---|--:|--:|")
    passed = 0
    for pipeline in chosen:
        try:
            verdict, *seconds = compare(pipeline, installation, inputs, options)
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
