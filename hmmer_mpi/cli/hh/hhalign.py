"""Runs hhalign, which aligns two profiles, or one with itself."""

from contextlib import ExitStack

from hmmer_mpi.cli.output.hh_searches import open_outputs
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.hh.profiles.loading import QueryText
from hmmer_mpi.hh.search.hhalign import align_profiles
from hmmer_mpi.options.hh.hhalign import pair_options
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner
from hmmer_mpi.plots.canvas import open_figure


def run(call: Call) -> None:
    def lead(runner: Runner) -> None:
        options, pair = pair_options(call)
        with ExitStack() as stack:
            presenter, write = stack.enter_context(open_outputs(call, options))
            figure = stack.enter_context(open_figure(call["-png"])) if pair.dots else None
            query, templates = QueryText.read(call["-i"]), list(map(QueryText.read, call["-t"] or ()))
            texts, dots = align_profiles(query, templates, options, pair, runner, presenter)
            write(texts)
            if figure and dots:
                from hmmer_mpi.plots.dots import draw_dots

                drawn = {number for number in dots.paths if any(number in each for each in call["-dali"] or ())}
                draw_dots(figure, dots, call["-dthr"], call["-dsca"], drawn)

    run_in_parallel(call, lead)
