"""Builds profiles from alignments, and aligns sequences to a profile."""

from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, Unpack

from hmmer_mpi.align.hmmalign import hmmalign as run_hmmalign
from hmmer_mpi.api.calling import checked_call
from hmmer_mpi.api.keywords import HmmalignKeywords, HmmbuildKeywords
from hmmer_mpi.api.running import run_call
from hmmer_mpi.api.sources import Alignments, SequenceInput, alignment_source, profile_source, sequence_source
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.modeling.hmmbuild import hmmbuild as run_hmmbuild
from hmmer_mpi.options.hmmer.hmmalign import PROGRAM as HMMALIGN
from hmmer_mpi.options.hmmer.hmmbuild import PROGRAM as HMMBUILD
from hmmer_mpi.parallel import Runner

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def hmmbuild(
    alignments: PathLike | Alignments, *, comm: "Intracomm | None" = None, **options: Unpack[HmmbuildKeywords]
) -> Iterator[Profile]:
    """Build a calibrated profile from each alignment.

    Parameters
    ----------
    alignments : path, Alignment or iterable of Alignment
        The alignments of the families.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the work. All make the same call, and rank 0 gets all results.
    **options
        The command's flags without their dashes, such as `n="S3"` for the name, or `amino=True`.

    Returns
    -------
    iterator of Profile
        One profile for each alignment, in their order. The work is done as the iterator is read.

    Examples
    --------
    >>> import hmmer_mpi
    >>> from pathlib import Path
    >>> _ = Path("pair.afa").write_text(">one\\nMKVLAAGIW\\n>two\\nMKV-AAGLW\\n")
    >>> [profile] = hmmer_mpi.hmmbuild("pair.afa", amino=True)
    >>> profile.name, profile.M
    ('pair', 9)
    """
    source = alignment_source(alignments)
    call = checked_call(HMMBUILD, options, {"<msafile>": source})
    if not call["--singlemx"] and call.given.keys() & {"--mx", "--mxfile"}:
        raise ValueError("mx and mxfile need singlemx.")

    def lead(runner: Runner) -> Iterator[Profile]:
        _, outcomes = run_hmmbuild(call, runner, attrgetter("profile"))
        return map(_built, outcomes)

    return run_call(call, comm, lead)


def _built(outcome: Profile | InputError) -> Profile:
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def hmmalign(
    profile: PathLike | Profile,
    sequences: PathLike | SequenceInput,
    *,
    comm: "Intracomm | None" = None,
    **options: Unpack[HmmalignKeywords],
) -> Alignment | None:
    """Align the sequences to one profile.

    Parameters
    ----------
    profile : path or Profile
        The profile to align to.
    sequences : path or sequences
        A file, a `Sequence`, an iterable of them or of (name, letters) pairs, or a dictionary.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the work. All make the same call, and rank 0 gets all results.
    **options
        The command's flags without their dashes, such as `trim=True`.

    Returns
    -------
    Alignment or None
        A row for each sequence. It is None if there is no sequence, and on every rank but 0.

    Examples
    --------
    >>> import hmmer_mpi
    >>> from pathlib import Path
    >>> _ = Path("pair.afa").write_text(">one\\nMKVLAAGIW\\n>two\\nMKV-AAGLW\\n")
    >>> [profile] = hmmer_mpi.hmmbuild("pair.afa", amino=True)
    >>> aligned = hmmer_mpi.hmmalign(profile, {"whole": "MKVLAAGIW", "gapped": "MKVAAGIW"})
    >>> [row.tobytes().decode() for row in aligned.rows]
    ['MKVLAAGIW', 'MKV-AAGIW']
    """
    inputs = {"<hmmfile>": profile_source(profile), "<seqfile>": sequence_source(sequences)}
    call = checked_call(HMMALIGN, options, inputs)

    def lead(runner: Runner) -> Iterator[Alignment | None]:
        yield run_hmmalign(call, runner)

    [alignment] = list(run_call(call, comm, lead)) or [None]
    return alignment
