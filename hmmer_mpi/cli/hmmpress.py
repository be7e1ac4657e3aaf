"""hmmpress: a file of profiles into the four files that hmmscan maps."""

from typing import TYPE_CHECKING

from hmmer_mpi.cli import groups
from hmmer_mpi.cli.held_warnings import warning_comment
from hmmer_mpi.cli.option import INPUT, Group, Option
from hmmer_mpi.cli.program import Call, Program

if TYPE_CHECKING:
    from hmmer_mpi.formats.ssi import Key


def count_keys(keys: list["Key"]) -> str:
    accessions = sum(bool(key.alias) for key in keys)
    return f"{len(keys)} HMMs ({len(keys)} names" + (f" and {accessions} accessions)" if accessions else ")")


def _press(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.parallel import Runner
    from hmmer_mpi.search.hmmpress import press_library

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


PROGRAM = Program(
    "hmmpress",
    "prepare an HMM database for faster hmmscan searches",
    arguments=[Option("<hmmfile>", "the profiles; the pressed files and their checksums are written beside it", INPUT)],
    groups=[Group("Output", Option("-f", "replace the files of an earlier pressing")), groups.PARALLEL],
    run=_press,
)
