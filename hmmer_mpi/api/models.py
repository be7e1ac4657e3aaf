"""From alignments to profiles, and back."""

from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, Unpack

import hmmer_mpi.cli.hmmalign as hmmalign_command
import hmmer_mpi.cli.hmmbuild as hmmbuild_command
from hmmer_mpi.api.calling import checked_call, run_call
from hmmer_mpi.api.keywords import HmmalignKeywords, HmmbuildKeywords
from hmmer_mpi.api.sources import Alignments, Sequences, alignment_source, profile_source, sequence_source
from hmmer_mpi.cli.building import asserted_alphabet, build_options, score_matrix
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.files import PathLike
from hmmer_mpi.formats.in_memory import InMemory
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.modeling.hmmbuild import build_library, open_library
from hmmer_mpi.parallel import Runner
from hmmer_mpi.search.hmmalign import align_sequences, read_only_profile

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def hmmbuild(
    alignments: PathLike | Alignments, *, comm: "Intracomm | None" = None, **options: Unpack[HmmbuildKeywords]
) -> Iterator[Profile]:
    """Build a calibrated profile from each alignment, in their order."""
    source = alignment_source(alignments)
    call = checked_call(hmmbuild_command.PROGRAM, HmmbuildKeywords, options, {"<msafile>": source})
    if not call["--singlemx"] and call.given.keys() & {"--mx", "--mxfile"}:
        raise ValueError("mx and mxfile need singlemx.")

    def lead(runner: Runner) -> Iterator[Profile]:
        library = open_library(source, call["--informat"], asserted_alphabet(call), call["-n"], keep_going=False)
        if isinstance(source, InMemory) and library.fallback_name:
            library = library._replace(fallback_name="alignment")
        building = build_options(call, score_matrix(call, library.alphabet) if call["--singlemx"] else None)
        return map(_built, build_library(library, building, call["--singlemx"], runner, attrgetter("profile")))

    return run_call(call, comm, lead)


def _built(outcome: Profile | InputError) -> Profile:
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def hmmalign(
    profile: PathLike | Profile,
    sequences: PathLike | Sequences,
    *,
    comm: "Intracomm | None" = None,
    **options: Unpack[HmmalignKeywords],
) -> Alignment | None:
    """Align the sequences to one profile. None if there is no sequence."""
    inputs = {"<hmmfile>": profile_source(profile), "<seqfile>": sequence_source(sequences)}
    call = checked_call(hmmalign_command.PROGRAM, HmmalignKeywords, options, inputs)

    def lead(runner: Runner) -> Iterator[Alignment | None]:
        model, format = read_only_profile(call["<hmmfile>"], asserted_alphabet(call)), call["--informat"]
        yield align_sequences(
            model, call["<seqfile>"], runner, format=format, trim=call["--trim"], mapali=call["--mapali"]
        )

    [alignment] = list(run_call(call, comm, lead)) or [None]
    return alignment
