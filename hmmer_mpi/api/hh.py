"""Runs HH-suite's programs, which compare profiles with profiles."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

import numpy as np

from hmmer_mpi.api.calling import checked_call
from hmmer_mpi.api.keywords import HhalignKeywords, HhmakeKeywords, HhsearchKeywords
from hmmer_mpi.api.records import Sequence
from hmmer_mpi.api.running import run_call
from hmmer_mpi.api.sources import checked_alignments, checked_sequences
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.hh.hhm import format_hhm
from hmmer_mpi.formats.hh_listings import ProfileHit
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.hh.profiles.hhmake import make_profile
from hmmer_mpi.hh.profiles.loading import QueryText
from hmmer_mpi.hh.search.hhalign import align_profiles
from hmmer_mpi.hh.search.matches import Match
from hmmer_mpi.hh.search.rounds import SearchState
from hmmer_mpi.hh.search.searching import search_queries
from hmmer_mpi.hh.search.templates import TemplateLibrary
from hmmer_mpi.options.hh.hhalign import PROGRAM as HHALIGN
from hmmer_mpi.options.hh.hhalign import pair_options
from hmmer_mpi.options.hh.hhmake import PROGRAM as HHMAKE
from hmmer_mpi.options.hh.hhsearch import PROGRAM as HHSEARCH
from hmmer_mpi.options.hh.searches import HHSearchOptions
from hmmer_mpi.parallel import Runner

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

HHInput: TypeAlias = PathLike | HHProfile | Alignment | Sequence
_ONE_FAMILY = (str, os.PathLike, HHProfile, Alignment, Sequence)


@dataclass(frozen=True, kw_only=True)
class HHResult:
    """Holds what one query found among profiles.

    Attributes
    ----------
    query : str
        The query's name.
    rows : list of ProfileHit
        The listed hits, best first, as `--table` writes them.
    pairs : list of numpy.ndarray
        For each row, an array of shape (n, 2) with the aligned columns of query and target, counted from 1.

    Examples
    --------
    >>> import hmmer_mpi
    >>> peptide = hmmer_mpi.Sequence("peptide", "MGQKIHPTGFRLAVSRNWASRWYANNTKFA")
    >>> result = hmmer_mpi.hhalign(peptide, peptide, nocontxt=True)
    >>> result.query, result.pairs[0][:2].tolist()
    ('peptide', [[1, 1], [2, 2]])
    """

    query: str  # its name
    rows: list[ProfileHit]  # those of --table, best hit first
    pairs: list[np.ndarray] = field(repr=False)  # for each row, (n, 2): the aligned columns of query and target


class _Presenter:
    wants_hits = True

    def hit(self, match: Match) -> tuple[ProfileHit, np.ndarray]:
        return match.row, np.column_stack(match.pairs()[:2])

    def query(self, key: str, found: SearchState, hits: list[Any]) -> HHResult:
        return HHResult(query=found.query.name, rows=[row for row, _ in hits], pairs=[pairs for _, pairs in hits])


def hhmake(alignment: HHInput, **options: Unpack[HhmakeKeywords]) -> HHProfile:
    """Build HH-suite's profile of an alignment or a sequence.

    Parameters
    ----------
    alignment : path, Alignment, Sequence or HHProfile
        The family to make a profile of.
    **options
        The command's flags without their dashes, such as `M="first"` or `name="S3"`.

    Returns
    -------
    HHProfile
        The profile, which `hhsearch`, `hhalign` and `write_hhm` take.

    Examples
    --------
    >>> import hmmer_mpi
    >>> from pathlib import Path
    >>> _ = Path("pair.afa").write_text(">one\\nMKVLAAGIW\\n>two\\nMKV-AAGLW\\n")
    >>> profile = hmmer_mpi.hhmake("pair.afa", M="first", name="pair")
    >>> profile.name, profile.L
    ('pair', 9)
    """
    call = checked_call(HHMAKE, options, {})
    return make_profile(call, _text_of(alignment))


def hhsearch(
    queries: HHInput | Iterable[HHInput],
    databases: PathLike | Iterable[PathLike],
    *,
    comm: "Intracomm | None" = None,
    **options: Unpack[HhsearchKeywords],
) -> Iterator[HHResult]:
    """Search each query against databases of profiles.

    Parameters
    ----------
    queries : path, HHProfile, Alignment or Sequence, or an iterable of them
        The families to search with.
    databases : path or iterable of paths
        Each is the prefix of a database's ffindex files, or a file of profiles.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the work. All make the same call, and rank 0 gets all results.
    **options
        The command's flags without their dashes, such as `E=1e-3` or `glob=True`.

    Returns
    -------
    iterator of HHResult
        One result for each query, in their order.

    Examples
    --------
    >>> import hmmer_mpi
    >>> proteins = list(hmmer_mpi.read_sequences("examples/targets.fasta"))
    >>> query = next(protein for protein in proteins if protein.name.endswith("RS3_CUPMC"))
    >>> [result] = hmmer_mpi.hhsearch(query, "examples/profiles.hmm", nocontxt=True)
    >>> result.rows[0].target_name
    'KH_2'
    """
    call = checked_call(HHSEARCH, options, {})

    def lead(runner: Runner) -> Iterator[HHResult]:
        families = [queries] if isinstance(queries, _ONE_FAMILY) else list(queries)
        paths = [databases] if isinstance(databases, str | os.PathLike) else list(databases)
        if not paths:
            raise ValueError("no database is named.")
        texts, library = map(_text_of, families), TemplateLibrary.open(paths, runner)
        return search_queries(texts, len(families), library, HHSearchOptions.of(call), runner, _Presenter())

    return run_call(call, comm, lead)


def hhalign(query: HHInput, *templates: HHInput, **options: Unpack[HhalignKeywords]) -> HHResult:
    """Align the query with each template, or with itself to find its repeats.

    Parameters
    ----------
    query : path, HHProfile, Alignment or Sequence
        The family to align.
    *templates : path, HHProfile, Alignment or Sequence
        The families to align it with. If there are none, the query's repeats are found.
    **options
        The command's flags without their dashes, such as `glob=True` or `excl="1-33"`.

    Returns
    -------
    HHResult
        The alignments with all templates, best first.

    Examples
    --------
    >>> import hmmer_mpi
    >>> whole = hmmer_mpi.Sequence("whole", "MGQKIHPTGFRLAVSRNWASRWYANNTKFA")
    >>> piece = hmmer_mpi.Sequence("piece", whole.letters[10:])
    >>> best = hmmer_mpi.hhalign(piece, whole, nocontxt=True).rows[0]
    >>> best.target_name, best.target_from, best.target_to
    ('whole', 11, 30)
    """
    call = checked_call(HHALIGN, options, {"-t": "<template>"} if templates else {})

    def lead(runner: Runner) -> Iterator[HHResult]:
        texts = _text_of(query), list(map(_text_of, templates))
        yield align_profiles(*texts, *pair_options(call), runner, _Presenter()).presented

    [result] = run_call(call, None, lead)
    return result


def write_hhm(path: PathLike, profiles: HHProfile | Iterable[HHProfile]) -> None:
    """Write profiles in HH-suite's HHM format. A file of many profiles is a database for `hhsearch`.

    Parameters
    ----------
    path : str or Path
        The file to write. It gets this name only when it is whole.
    profiles : HHProfile or iterable of HHProfile
        The profiles to write.

    Examples
    --------
    >>> import hmmer_mpi
    >>> peptide = hmmer_mpi.Sequence("peptide", "MGQKIHPTGFRLAVSRNWASRWYANNTKFA")
    >>> hmmer_mpi.write_hhm("peptide.hhm", hmmer_mpi.hhmake(peptide))
    >>> [result] = hmmer_mpi.hhsearch(peptide, "peptide.hhm", nocontxt=True)
    >>> result.rows[0].target_name
    'peptide'
    """
    with open_output(path) as output:
        for profile in profiles if isinstance(profiles, Iterable) else [profiles]:
            output.write(_hhm_text(profile))


def _text_of(family: HHInput) -> QueryText:
    """Return a family as the text of a file, so that the readers of files check objects too."""
    if isinstance(family, str | os.PathLike):
        return QueryText.read(family)
    if isinstance(family, HHProfile):
        return QueryText(family.name, "<profile>", _hhm_text(family))
    if isinstance(family, Sequence):
        [(name, letters, description, _)] = checked_sequences(family)
        return QueryText(name, "<sequence>", f">{f'{name} {description}'.rstrip()}\n{letters.upper()}\n".encode())
    if not isinstance(family, Alignment):
        raise TypeError(f"expected a path, an HHProfile, an Alignment or a Sequence, but got {type(family).__name__}")
    [alignment] = checked_alignments(family)
    title = f"#{alignment.name} {alignment.description}".rstrip().encode() + b"\n" if alignment.name else b""
    rows = (b">%b\n%b\n" % (name.encode(), row) for name, row in zip(alignment.names, alignment.rows, strict=True))
    return QueryText(alignment.name, "<alignment>", title + b"".join(rows))


def _hhm_text(profile: HHProfile) -> bytes:
    if not isinstance(profile, HHProfile):
        raise TypeError(f"expected HHProfile objects, but got {type(profile).__name__}")
    L = profile.L
    arrays = profile.frequencies, profile.transitions, profile.column_neff, profile.columns, profile.background
    if [array.shape for array in arrays] != [(L + 2, 20), (L + 1, 7), (L + 1, 3), (L + 1,), (20,)]:
        raise InputError("<profile>", f"the arrays of profile {profile.name} do not fit {L} columns")
    if profile.columns.min() < 0:
        raise InputError("<profile>", f"profile {profile.name} has a negative number in `columns`")
    return format_hhm(profile)
