"""Runs hmmconvert, which converts profiles to another format."""

from collections.abc import Callable
from functools import partial

from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles import hmm2, hmm_binary, hmm_header, hmm_text
from hmmer_mpi.formats.profiles.hmmfile import ProfileRecord, read_profile_records
from hmmer_mpi.modeling.loading import load_profile, map_records
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner

_Writer = Callable[[Profile], str | bytes]


def run(call: Call) -> None:
    rewrite = partial(_rewrite, _writer(call))

    def lead(runner: Runner) -> None:
        with open_output(None) as output:
            for text in map_records(rewrite, read_profile_records(call["<hmmfile>"]), runner):
                output.write(text)

    run_in_parallel(call, lead)


def _writer(call: Call) -> _Writer:
    if call["-2"]:
        return hmm2.format_hmm2
    if (version := call["--outfmt"].lower()) not in hmm_header.ANNOTATIONS:
        raise UsageError(f"--outfmt must be one of {', '.join(hmm_header.ANNOTATIONS)}, but is {version!r}.")
    if call["-b"]:
        return partial(hmm_binary.pack_profile, version=version)
    return partial(hmm_text.format_profile, version=version)


def _rewrite(writer: _Writer, record: ProfileRecord) -> str | bytes:
    return writer(load_profile(record))
