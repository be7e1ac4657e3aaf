"""The searches. Each gives a Result for every query, in the queries' order."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Unpack

import hmmer_mpi.cli.hmmscan as hmmscan_command
import hmmer_mpi.cli.hmmsearch as hmmsearch_command
import hmmer_mpi.cli.jackhmmer as jackhmmer_command
import hmmer_mpi.cli.phmmer as phmmer_command
from hmmer_mpi.api.calling import checked_call, run_call
from hmmer_mpi.api.keywords import HmmscanKeywords, HmmsearchKeywords, JackhmmerKeywords, PhmmerKeywords
from hmmer_mpi.api.records import Result
from hmmer_mpi.api.sources import Profiles, Sequences, profile_source, query_and_target_sources, sequence_source
from hmmer_mpi.formats.domain_rows import domain_rows
from hmmer_mpi.formats.files import PathLike
from hmmer_mpi.formats.hits import QueryResult, Round
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.unpadded import UnpaddedAlignment
from hmmer_mpi.search.hit_alignment import collect_hits

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def hmmsearch(
    profiles: PathLike | Profiles,
    sequences: PathLike | Sequences,
    *,
    alignment: bool = False,
    comm: "Intracomm | None" = None,
    **options: Unpack[HmmsearchKeywords],
) -> Iterator[Result]:
    """Search each profile against the sequences. With `alignment`, a result has the alignment of -A."""
    inputs = {"<hmmfile>": profile_source(profiles), "<seqdb>": sequence_source(sequences)}
    call = checked_call(hmmsearch_command.PROGRAM, HmmsearchKeywords, options, inputs)
    present = partial(_search_result, "hmmsearch", alignment)
    return run_call(call, comm, lambda runner: hmmsearch_command.search(call, runner, present))


def hmmscan(
    profiles: PathLike | Profiles,
    sequences: PathLike | Sequences,
    *,
    comm: "Intracomm | None" = None,
    **options: Unpack[HmmscanKeywords],
) -> Iterator[Result]:
    """Search each sequence against the profiles. The pressed files beside a path are used if they are there."""
    inputs = {"<hmmdb>": profile_source(profiles), "<seqfile>": sequence_source(sequences)}
    call = checked_call(hmmscan_command.PROGRAM, HmmscanKeywords, options, inputs)
    return run_call(call, comm, lambda runner: chain.from_iterable(hmmscan_command.scan(call, runner, _scan_results)))


def phmmer(
    queries: PathLike | Sequences,
    sequences: PathLike | Sequences,
    *,
    alignment: bool = False,
    comm: "Intracomm | None" = None,
    **options: Unpack[PhmmerKeywords],
) -> Iterator[Result]:
    """Search each query protein against the sequences. With `alignment`, a result has the alignment of -A."""
    inputs = query_and_target_sources(queries, sequences)
    call = checked_call(phmmer_command.PROGRAM, PhmmerKeywords, options, inputs)
    present = partial(_search_result, "phmmer", alignment)
    return run_call(call, comm, lambda runner: phmmer_command.search(call, runner, present))


def jackhmmer(
    queries: PathLike | Sequences,
    sequences: PathLike | Sequences,
    *,
    alignment: bool = False,
    comm: "Intracomm | None" = None,
    **options: Unpack[JackhmmerKeywords],
) -> Iterator[Result]:
    """Search each query protein against the sequences in up to `N` rounds, and give its last round."""
    inputs = query_and_target_sources(queries, sequences)
    call = checked_call(jackhmmer_command.PROGRAM, JackhmmerKeywords, options, inputs)
    present = partial(_last_round, alignment)
    return run_call(call, comm, lambda runner: filter(None, jackhmmer_command.search(call, runner, present)))


def _result(found: QueryResult, profile: Profile | None = None, hits: UnpaddedAlignment | None = None) -> Result:
    rows, alignment = list(domain_rows(found)), hits.padded() if hits else None
    return Result(query=found.query.name, rows=rows, Z=found.Z, domZ=found.domZ, alignment=alignment, profile=profile)


def _search_result(program: str, aligned: bool, found: QueryResult, profile: Profile | None, _number: int) -> Result:
    return _result(found, profile if found.model else None, collect_hits(found, program) if aligned else None)


def _scan_results(found: Iterable[QueryResult], _first_number: int) -> list[Result]:
    return list(map(_result, found))


def _last_round(aligned: bool, round: Round, profile: Profile, hits: UnpaddedAlignment, _number: int) -> Result | None:
    if not round.is_last:
        return None
    result = _result(round.result, profile, hits if aligned else None)
    return replace(result, rounds=round.number, converged=round.converged)
