"""Runs hmmsim, which compares the scores of random sequences with the curves behind E-values."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from hmmer_mpi.cli.output.simulations import SimulationReport
from hmmer_mpi.cli.output.timing import cpu_time_since
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.easel.chance import twister_state
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.modeling.simulation import simulate
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.hmmer.hmmsim import SimulationOptions
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner, one_task


def run(call: Call) -> None:
    run_in_parallel(call, partial(_lead, call))


def _lead(call: Call, runner: Runner) -> None:
    started, options = os.times(), call.settings(SimulationOptions)
    settings = options, call.settings(BuildOptions), twister_state(call["--seed"])
    texts: dict[str, Callable[[SimulationReport], str | bytes]] = {
        "--xfile": SimulationReport.raw_scores,
        "--afile": SimulationReport.lengths,
        "--ffile": lambda report: report.passing(call["--pthresh"]),
        "--pfile": SimulationReport.survival_plot,
        "--efile": SimulationReport.evalue_plot,
    }
    plans = (one_task(partial(simulate, profile, *settings)) for profile in read_profiles(call["<hmmfile>"]))
    with ExitStack() as stack:
        screen = stack.enter_context(open_output(None))
        fits = stack.enter_context(open_output(call["-o"])) if call["-o"] else screen
        outputs = [(stack.enter_context(open_output(call[flag])), text) for flag, text in texts.items() if call[flag]]
        outputs += [(screen, SimulationReport.scores)] * call["-v"] + [(fits, SimulationReport.fits)]
        for simulation in runner.run(plans):
            report = SimulationReport(simulation, options)
            for output, text in outputs:
                output.write(text(report))
        screen.write(cpu_time_since(started))
