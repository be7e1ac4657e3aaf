"""Runs hmmpress, which turns a file of profiles into the four files that hmmscan maps."""

from hmmer_mpi.cli.output.held_warnings import warning_comment
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.ssi import count_keys
from hmmer_mpi.hmmdb.hmmpress import press_library
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner


def run(call: Call) -> None:
    path = call["<hmmfile>"]

    def lead(runner: Runner) -> None:
        keys = press_library(path, runner, overwrite=call["-f"])
        with open_output(None) as output:
            output.write(
                "Working...    done.\n"
                f"Pressed and indexed {count_keys(keys)}.\n"
                f"Models pressed into binary file:   {path}.h3m\n"
                f"SSI index for binary model file:   {path}.h3i\n"
                f"Profiles (MSV part) pressed into:  {path}.h3f\n"
                f"Profiles (remainder) pressed into: {path}.h3p\n"
                f"{warning_comment()}"
            )

    run_in_parallel(call, lead)
