"""Runs HMMER's searches of DNA and RNA. Each gives a DnaResult for every query, in the queries' order."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Unpack

from hmmer_mpi.align.hit_alignment import collect_hits
from hmmer_mpi.api.calling import checked_call
from hmmer_mpi.api.keywords import NhmmerKeywords, NhmmscanKeywords
from hmmer_mpi.api.running import run_call
from hmmer_mpi.api.sources import (
    Alignments,
    ProfileInput,
    SequenceInput,
    alignment_source,
    profile_source,
    sequence_source,
)
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.dna_rows import DnaRow, dna_rows
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.hits import QueryResult
from hmmer_mpi.formats.registry import Content
from hmmer_mpi.options.hmmer.nhmmer import PROGRAM as NHMMER
from hmmer_mpi.options.hmmer.nhmmscan import PROGRAM as NHMMSCAN
from hmmer_mpi.search.dna.nhmmer import nhmmer as run_nhmmer
from hmmer_mpi.search.dna.nhmmscan import nhmmscan as run_nhmmscan

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


@dataclass(frozen=True, kw_only=True)
class DnaResult:
    """Holds what one query of nhmmer or nhmmscan found.

    Attributes
    ----------
    query : str
        The query's name.
    rows : list of DnaRow
        The reported hits, best first, as `--table` writes them.
    alignment : Alignment or None
        The included hits, if nhmmer had `alignment=True` and there are any.
    profile : Profile or None
        The profile that nhmmer searched with.

    Examples
    --------
    >>> import hmmer_mpi
    >>> result = next(hmmer_mpi.nhmmer("examples/dna.hmm", "examples/genome.fasta", E=1e-5))
    >>> result.query, len(result.rows), result.profile.M
    ('5S_rRNA', 3, 119)
    """

    query: str
    rows: list[DnaRow]
    alignment: Alignment | None = field(default=None, repr=False)
    profile: Profile | None = field(default=None, repr=False)


def nhmmer(
    queries: PathLike | ProfileInput | Alignments | SequenceInput,
    sequences: PathLike | SequenceInput,
    *,
    alignment: bool = False,
    comm: "Intracomm | None" = None,
    **options: Unpack[NhmmerKeywords],
) -> Iterator[DnaResult]:
    """Search each DNA or RNA query against both strands of the sequences, which may be whole chromosomes.

    Parameters
    ----------
    queries : path, profiles, alignments or sequences
        The queries, all of one kind. Sequences that are objects are read as DNA, unless `rna=True`.
    sequences : path or sequences
        The targets: a file, a `Sequence`, an iterable of them or of (name, letters) pairs, or a dictionary.
    alignment : bool, default False
        Whether each result also holds the alignment of its included hits, which `-A` would write.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the work. All make the same call, and rank 0 gets all results.
    **options
        The command's flags without their dashes, such as `E=1e-5`, `watson=True` or `cpu=4`.

    Returns
    -------
    iterator of DnaResult
        One result for each query, in their order. The work is done as the iterator is read.

    Examples
    --------
    >>> import hmmer_mpi
    >>> for result in hmmer_mpi.nhmmer("examples/dna.hmm", "examples/genome.fasta", E=1e-5):
    ...     print(result.query, [(row.contig, row.strand) for row in result.rows])
    5S_rRNA [('rrnD', '-'), ('rrnD', '-'), ('rrnH', '+')]
    RF00059 [('thiB', '-')]
    """
    if queries is sequences and isinstance(queries, Iterator):
        queries = sequences = list(queries)
    source, content = _query_source(queries)
    call = checked_call(NHMMER, options, {"<queryfile>": source, "<seqdb>": sequence_source(sequences)})
    return run_call(call, comm, lambda runner: run_nhmmer(call, runner, partial(_search_result, alignment), content))


def nhmmscan(
    profiles: PathLike | ProfileInput,
    sequences: PathLike | SequenceInput,
    *,
    comm: "Intracomm | None" = None,
    **options: Unpack[NhmmscanKeywords],
) -> Iterator[DnaResult]:
    """Search both strands of each DNA or RNA sequence against a library of profiles.

    Parameters
    ----------
    profiles : path, Profile or iterable of Profile
        The library. It need not be pressed, but pressed files beside the path are used if they are there.
    sequences : path or sequences
        The queries: a file, a `Sequence`, an iterable of them or of (name, letters) pairs, or a dictionary.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the work. All make the same call, and rank 0 gets all results.
    **options
        The command's flags without their dashes, such as `E=1e-5` or `cut_ga=True`.

    Returns
    -------
    iterator of DnaResult
        One result for each sequence, in their order. The work is done as the iterator is read.

    Examples
    --------
    >>> import hmmer_mpi
    >>> for result in hmmer_mpi.nhmmscan("examples/dna.hmm", "examples/genome.fasta", E=1e-5):
    ...     print(result.query, [row.target_name for row in result.rows])
    thiB ['RF00059']
    rrnH ['5S_rRNA']
    rrnD ['5S_rRNA', '5S_rRNA']
    """
    inputs = {"<hmmdb>": profile_source(profiles), "<seqfile>": sequence_source(sequences)}
    call = checked_call(NHMMSCAN, options, inputs)
    return run_call(call, comm, lambda runner: chain.from_iterable(run_nhmmscan(call, runner, _scan_results)))


def _query_source(queries: Any) -> tuple[str, Content | None]:
    """Return the queries as an input, and what they are. The first object tells that, and a file tells it later."""
    if isinstance(queries, str | os.PathLike):
        return os.fsdecode(queries), None
    first = queries
    if isinstance(queries, Iterable) and not isinstance(queries, Mapping):
        rest = iter(queries)
        head = list(islice(rest, 1))
        first, queries = head and head[0], chain(head, rest)
    if isinstance(first, Profile):
        return profile_source(queries), "profiles"
    if isinstance(first, Alignment):
        return alignment_source(queries), "alignments"
    return sequence_source(queries), "sequences"


def _search_result(aligned: bool, found: QueryResult, profile: Profile, _number: int) -> DnaResult:
    hits = collect_hits(found, "nhmmer") if aligned else None
    alignment = hits.padded() if hits else None
    return DnaResult(query=found.query.name, rows=list(dna_rows(found)), alignment=alignment, profile=profile)


def _scan_results(found: Iterable[QueryResult], _first_number: int) -> list[DnaResult]:
    return [DnaResult(query=each.query.name, rows=list(dna_rows(each))) for each in found]
