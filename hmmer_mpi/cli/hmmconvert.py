"""hmmconvert: profiles into another format."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import click

from hmmer_mpi.cli import groups
from hmmer_mpi.cli.option import FORMAT, INPUT, Group, Option
from hmmer_mpi.cli.program import Call, Program

if TYPE_CHECKING:
    from hmmer_mpi.formats.hmmfile import ProfileRecord
    from hmmer_mpi.formats.profile import Profile

_Writer = Callable[["Profile"], str | bytes]


def _convert(call: Call) -> None:
    # Imported here, since `-h` must not wait for numpy.
    from hmmer_mpi.cli.running import run_in_parallel
    from hmmer_mpi.formats.hmmfile import read_profile_records
    from hmmer_mpi.formats.outputs import open_output
    from hmmer_mpi.modeling.loading import map_records
    from hmmer_mpi.parallel import Runner

    rewrite = partial(_rewrite, _writer(call))

    def lead(runner: Runner) -> None:
        with open_output(None) as output:
            for text in map_records(rewrite, read_profile_records(call["<hmmfile>"]), runner):
                output.write(text)

    run_in_parallel(call, lead)


def _writer(call: Call) -> _Writer:
    from hmmer_mpi.formats import hmm2, hmm_binary, hmm_header, hmm_text

    if call["-2"]:
        return hmm2.format_hmm2
    if (version := call["--outfmt"].lower()) not in hmm_header.ANNOTATIONS:
        raise click.UsageError(f"--outfmt must be one of {', '.join(hmm_header.ANNOTATIONS)}, but is {version!r}.")
    if call["-b"]:
        return partial(hmm_binary.pack_profile, version=version)
    return partial(hmm_text.format_profile, version=version)


def _rewrite(writer: _Writer, record: "ProfileRecord") -> str | bytes:
    from hmmer_mpi.modeling.loading import load_profile

    return writer(load_profile(record))


PROGRAM = Program(
    "hmmconvert",
    "convert profile file to a HMMER format",
    arguments=[Option("<hmmfile>", "the profiles; - reads standard input", INPUT)],
    groups=[
        Group(
            "Format of the output",
            Option("-a", "HMMER3 text, which is the default", excludes=("-b", "-2")),
            Option("-b", "HMMER3 binary", excludes=("-2",)),
            Option("-2", "HMMER2 text, set up to align whole domains"),
            Option("--outfmt", "the version of HMMER3's format, 3/a to 3/f", FORMAT, default="3/f", excludes=("-2",)),
        ),
        groups.PARALLEL,
    ],
    run=_convert,
)
