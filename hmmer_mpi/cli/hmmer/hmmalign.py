"""Runs hmmalign, which aligns sequences to a profile."""

from hmmer_mpi.align.hmmalign import hmmalign
from hmmer_mpi.cli.output.held_warnings import warning_comment
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.formats.alignments.msafile import format_alignment
from hmmer_mpi.formats.io.file_names import STANDARD_OUTPUT
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner


def run(call: Call) -> None:
    def lead(runner: Runner) -> None:
        with open_output(call["-o"]) as output:
            if (alignment := hmmalign(call, runner)) is not None:
                output.write(format_alignment(alignment, call["--outformat"]))
        if call["-o"] not in (None, *STANDARD_OUTPUT) and (comment := warning_comment()):
            with open_output(None) as output:
                output.write(comment)

    run_in_parallel(call, lead)
