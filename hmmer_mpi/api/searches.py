"""Runs HMMER's searches. Each gives a Result for every query, in the queries' order."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Unpack

from hmmer_mpi.align.hit_alignment import collect_hits
from hmmer_mpi.api.calling import checked_call
from hmmer_mpi.api.keywords import HmmscanKeywords, HmmsearchKeywords, JackhmmerKeywords, PhmmerKeywords
from hmmer_mpi.api.records import Result
from hmmer_mpi.api.running import run_call
from hmmer_mpi.api.sources import ProfileInput, SequenceInput, profile_source, query_and_target_sources, sequence_source
from hmmer_mpi.formats.alignments.unpadded import UnpaddedAlignment
from hmmer_mpi.formats.domain_rows import DomainRow, domain_rows
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.hits import QueryResult, Round
from hmmer_mpi.formats.translated_rows import translated_rows
from hmmer_mpi.options.hmmer.hmmscan import PROGRAM as HMMSCAN
from hmmer_mpi.options.hmmer.hmmsearch import PROGRAM as HMMSEARCH
from hmmer_mpi.options.hmmer.jackhmmer import PROGRAM as JACKHMMER
from hmmer_mpi.options.hmmer.phmmer import PROGRAM as PHMMER
from hmmer_mpi.search.hmmscan import hmmscan as run_hmmscan
from hmmer_mpi.search.hmmsearch import hmmsearch as run_hmmsearch
from hmmer_mpi.search.jackhmmer import jackhmmer as run_jackhmmer
from hmmer_mpi.search.phmmer import phmmer as run_phmmer

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def hmmsearch(
    profiles: PathLike | ProfileInput,
    sequences: PathLike | SequenceInput,
    *,
    alignment: bool = False,
    comm: "Intracomm | None" = None,
    **options: Unpack[HmmsearchKeywords],
) -> Iterator[Result]:
    """Search each profile against the sequences.

    Parameters
    ----------
    profiles : path, Profile or iterable of Profile
        The queries.
    sequences : path or sequences
        The targets: a file, a `Sequence`, an iterable of them or of (name, letters) pairs, or a dictionary.
    alignment : bool, default False
        Whether each result also holds the alignment of its included domains, which `-A` would write.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the work. All make the same call, and rank 0 gets all results.
    **options
        The command's flags without their dashes, such as `E=1e-5`, `cut_ga=True` or `cpu=4`.

    Returns
    -------
    iterator of Result
        One result for each profile, in their order. The work is done as the iterator is read.

    Examples
    --------
    >>> import hmmer_mpi
    >>> for result in hmmer_mpi.hmmsearch("examples/profiles.hmm", "examples/targets.fasta", cut_ga=True):
    ...     print(result.query, len(result.rows))
    FtsA 1
    KH_2 5
    LRR_5 4
    PAS 13
    TPR_11 1
    """
    inputs = {"<hmmfile>": profile_source(profiles), "<seqdb>": sequence_source(sequences)}
    call = checked_call(HMMSEARCH, options, inputs)
    present = partial(_search_result, "hmmsearch", alignment, call["--translate"])
    return run_call(call, comm, lambda runner: run_hmmsearch(call, runner, present))


def hmmscan(
    profiles: PathLike | ProfileInput,
    sequences: PathLike | SequenceInput,
    *,
    comm: "Intracomm | None" = None,
    **options: Unpack[HmmscanKeywords],
) -> Iterator[Result]:
    """Search each sequence against a library of profiles.

    Parameters
    ----------
    profiles : path, Profile or iterable of Profile
        The library. It need not be pressed, but pressed files beside the path are used if they are there.
    sequences : path or sequences
        The queries: a file, a `Sequence`, an iterable of them or of (name, letters) pairs, or a dictionary.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the work. All make the same call, and rank 0 gets all results.
    **options
        The command's flags without their dashes, such as `cut_ga=True` or `no_overlap=True`.

    Returns
    -------
    iterator of Result
        One result for each sequence, in their order. The work is done as the iterator is read.

    Examples
    --------
    >>> import hmmer_mpi
    >>> proteins = list(hmmer_mpi.read_sequences("examples/targets.fasta"))
    >>> query = next(protein for protein in proteins if protein.name.endswith("RS3_CUPMC"))
    >>> [result] = hmmer_mpi.hmmscan("examples/profiles.hmm", query, cut_ga=True)
    >>> [row.target_name for row in result.rows]
    ['KH_2']
    """
    inputs = {"<hmmdb>": profile_source(profiles), "<seqfile>": sequence_source(sequences)}
    call = checked_call(HMMSCAN, options, inputs)
    present = partial(_scan_results, call["--translate"])
    return run_call(call, comm, lambda runner: chain.from_iterable(run_hmmscan(call, runner, present)))


def phmmer(
    queries: PathLike | SequenceInput,
    sequences: PathLike | SequenceInput,
    *,
    alignment: bool = False,
    comm: "Intracomm | None" = None,
    **options: Unpack[PhmmerKeywords],
) -> Iterator[Result]:
    """Search each query protein against the sequences.

    Parameters
    ----------
    queries : path or sequences
        The query proteins, in any form that `sequences` may have.
    sequences : path or sequences
        The targets: a file, a `Sequence`, an iterable of them or of (name, letters) pairs, or a dictionary.
    alignment : bool, default False
        Whether each result also holds the alignment of its included domains, which `-A` would write.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the work. All make the same call, and rank 0 gets all results.
    **options
        The command's flags without their dashes, such as `E=1e-5` or `mx="BLOSUM45"`.

    Returns
    -------
    iterator of Result
        One result for each query that has residues, in their order. The work is done as the iterator is read.

    Examples
    --------
    >>> import hmmer_mpi
    >>> proteins = list(hmmer_mpi.read_sequences("examples/targets.fasta"))
    >>> query = next(protein for protein in proteins if protein.name.endswith("RS3_CUPMC"))
    >>> [result] = hmmer_mpi.phmmer(query, proteins, E=1e-5)
    >>> result.rows[0].target_name, result.rows[0].identity
    ('sp|Q1LI43|RS3_CUPMC', 1.0)
    """
    inputs = query_and_target_sources(queries, sequences)
    call = checked_call(PHMMER, options, inputs)
    present = partial(_search_result, "phmmer", alignment, call["--translate"])
    return run_call(call, comm, lambda runner: run_phmmer(call, runner, present))


def jackhmmer(
    queries: PathLike | SequenceInput,
    sequences: PathLike | SequenceInput,
    *,
    alignment: bool = False,
    comm: "Intracomm | None" = None,
    **options: Unpack[JackhmmerKeywords],
) -> Iterator[Result]:
    """Search each query protein against the sequences in rounds, each with a profile of the last round's hits.

    Parameters
    ----------
    queries : path or sequences
        The query proteins, in any form that `sequences` may have.
    sequences : path or sequences
        The targets: a file, a `Sequence`, an iterable of them or of (name, letters) pairs, or a dictionary.
    alignment : bool, default False
        Whether each result also holds the alignment of its included domains, which `-A` would write.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the work. All make the same call, and rank 0 gets all results.
    **options
        The command's flags without their dashes, such as `N=3` for at most three rounds, or `incE=1e-5`.

    Returns
    -------
    iterator of Result
        The last round of each query that has residues, in their order. The work is done as the iterator is read.

    Examples
    --------
    >>> import hmmer_mpi
    >>> proteins = list(hmmer_mpi.read_sequences("examples/targets.fasta"))
    >>> query = next(protein for protein in proteins if protein.name.endswith("RS3_CUPMC"))
    >>> [result] = hmmer_mpi.jackhmmer(query, proteins, N=3, alignment=True)
    >>> result.rounds, result.converged, len(result.alignment)
    (2, True, 3)
    """
    inputs = query_and_target_sources(queries, sequences)
    call = checked_call(JACKHMMER, options, inputs)
    present = partial(_last_round, alignment)
    return run_call(call, comm, lambda runner: filter(None, run_jackhmmer(call, runner, present)))


def _result(
    found: QueryResult, profile: Profile | None = None, hits: UnpaddedAlignment | None = None, translated: bool = False
) -> Result:
    rows: list[DomainRow] = list(translated_rows(found) if translated else domain_rows(found))
    alignment = hits.padded() if hits else None
    return Result(query=found.query.name, rows=rows, Z=found.Z, domZ=found.domZ, alignment=alignment, profile=profile)


def _search_result(
    program: str, aligned: bool, translated: bool, found: QueryResult, profile: Profile | None, _number: int
) -> Result:
    return _result(
        found, profile if found.model else None, collect_hits(found, program) if aligned else None, translated
    )


def _scan_results(translated: bool, found: Iterable[QueryResult], _first_number: int) -> list[Result]:
    return [_result(each, translated=translated) for each in found]


def _last_round(aligned: bool, round: Round, profile: Profile, hits: UnpaddedAlignment, _number: int) -> Result | None:
    if not round.is_last:
        return None
    result = _result(round.result, profile, hits if aligned else None)
    return replace(result, rounds=round.number, converged=round.converged)
