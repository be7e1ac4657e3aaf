"""Runs hmmbuild, which builds a profile from each alignment of a file."""

import warnings
from functools import partial

from hmmer_mpi.cli.output.models import join_models, present_model, write_models
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.errors import InputWarning, UsageError
from hmmer_mpi.modeling.hmmbuild import hmmbuild
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner


def run(call: Call) -> None:
    if call["<hmmfile_out>"] == "-" and call["-o"] in (None, "-"):
        raise UsageError("the profiles can go to standard output only if -o sends the summary elsewhere.")

    def lead(runner: Runner) -> None:
        for flag in ("--mx", "--mxfile"):
            if flag in call.given and not call["--singlemx"]:
                warnings.warn(f"{flag} has no effect without --singlemx", InputWarning, stacklevel=1)
        redraw = "-O" in call.given
        form = "texts with the alignment" if redraw else "texts"
        write_models(call, *hmmbuild(call, runner, partial(present_model, redraw), form, join_models))

    run_in_parallel(call, lead)
