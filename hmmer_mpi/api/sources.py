"""Turns a caller's paths or objects into a program's inputs.

Objects are checked as files are, because the kernels check no bounds.
"""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from operator import attrgetter
from typing import Any, TypeAlias, TypeVar

import numpy as np

from hmmer_mpi.api.records import Sequence
from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.msafile import AlignmentRecord
from hmmer_mpi.formats.io.files import MAX_PROFILE_NODES, PathLike
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.formats.profile import CUTOFF_TAGS, Cutoff, Profile
from hmmer_mpi.formats.profiles.hmm_binary import BinaryRecord
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, RNA, Alphabet, guess_alphabet
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock

T = TypeVar("T")

ProfileInput: TypeAlias = Profile | Iterable[Profile]
Alignments: TypeAlias = Alignment | Iterable[Alignment]
SequenceInput: TypeAlias = Sequence | Iterable[Sequence | tuple[str, str]] | Mapping[str, str]

_PROFILES, _SEQUENCES, _ALIGNMENTS = "<profiles>", "<sequences>", "<alignments>"
_BLOCK_SEQUENCES = 1024
_WORD = re.compile(r"[^\s\0]+", re.ASCII)
_LINE_BREAK = re.compile(r"[\r\n\0]")
_NO_LETTER = re.compile(r"[^A-Za-z*]")
_fields = attrgetter("name", "letters", "description", "accession")


def profile_source(source: PathLike | ProfileInput) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    return InMemory(_PROFILES, lambda: _some(profile_records(source), _PROFILES))


def sequence_source(source: PathLike | SequenceInput) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    return InMemory(_SEQUENCES, partial(_blocks, source))


def query_and_target_sources(queries: PathLike | SequenceInput, targets: PathLike | SequenceInput) -> dict[str, str]:
    """Return the two inputs of a search of sequences against sequences.

    One iterator for both is made a list, or either would use it up and nothing would be found.
    """
    if queries is targets and isinstance(queries, Iterator):
        queries = targets = list(queries)
    return {"<seqfile>": sequence_source(queries), "<seqdb>": sequence_source(targets)}


def alignment_source(source: PathLike | Alignments) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    return InMemory(_ALIGNMENTS, lambda: _some(map(_alignment_record, checked_alignments(source)), _ALIGNMENTS))


def _some(items: Iterator[T], source: str) -> Iterator[T]:
    if (first := next(items, None)) is None:
        raise InputError(source, "there are none")
    return chain([first], items)


def _each(source: Any, kind: type[T]) -> Iterator[T]:
    for item in source if isinstance(source, Iterable) else [source]:
        if not isinstance(item, kind):
            raise TypeError(f"expected {kind.__name__} objects, but got {type(item).__name__}")
        yield item


def _check_label(source: str, name: str, accession: str = "", description: str = "") -> None:
    if not _WORD.fullmatch(name):
        raise InputError(source, f"a name must be one word, which {name!r} is not")
    if _LINE_BREAK.search(accession + description):
        raise InputError(source, f"the description and accession of {name} must each be one line")


def profile_records(source: ProfileInput) -> Iterator[BinaryRecord]:
    """Yield a record with a copy of each profile, which later changes do not reach. `parse` checks its numbers."""
    for profile in _each(source, Profile):
        M, K = profile.M, profile.alphabet.K
        _check_label(_PROFILES, profile.name, profile.accession, profile.description)
        if not all(tag in CUTOFF_TAGS and np.shape(bits) == (2,) for tag, bits in profile.cutoffs.items()):
            raise InputError(_PROFILES, f"the cutoffs of profile {profile.name} must be pairs, by GA, TC or NC")
        shapes = {"match": (M + 1, K), "insert": (M + 1, K), "transitions": (M + 1, 7), "composition": (K,)}
        tables = {name: table for name in shapes if (table := getattr(profile, name)) is not None}
        lines = [profile.consensus, *filter(None, (profile.reference, profile.mask, profile.structure))]
        if not (
            1 <= M <= MAX_PROFILE_NODES
            and all(np.shape(table) == shapes[name] for name, table in tables.items())
            and all(len(line) == M and line.isascii() and line.isprintable() for line in lines)
            and (profile.columns is None or np.shape(profile.columns) == (M,))
        ):
            raise InputError(_PROFILES, f"the arrays and annotation of profile {profile.name} do not fit {M} nodes")
        copies: dict[str, Any] = {name: np.array(table, np.float32, order="C") for name, table in tables.items()}
        cutoffs = {tag: Cutoff(*np.array(bits, np.float32).tolist()) for tag, bits in profile.cutoffs.items()}
        yield BinaryRecord(replace(profile, cutoffs=cutoffs, **copies), _PROFILES)


def checked_sequences(source: SequenceInput) -> Iterator[tuple[str, str, str, str]]:
    """Yield the name, letters, description and accession of each sequence, once its types and label are checked."""
    items = source.items() if isinstance(source, Mapping) else source if isinstance(source, Iterable) else [source]
    for item in items:
        sequence = Sequence(*item) if isinstance(item, tuple | list) and len(item) == 2 else item
        if not (isinstance(sequence, Sequence) and all(isinstance(text, str) for text in _fields(sequence))):
            raise TypeError(f"expected Sequence objects or (name, letters) pairs of str, but got {item!r:.60}")
        _check_label(_SEQUENCES, sequence.name, sequence.accession, sequence.description)
        yield _fields(sequence)


def writable_sequences(source: SequenceInput) -> Iterator[tuple[str, str]]:
    """Yield the FASTA title and the letters of each sequence, once they are checked."""
    for name, letters, description, _ in checked_sequences(source):
        if wrong := _NO_LETTER.search(letters):
            raise InputError(_SEQUENCES, f"{wrong[0]!r} at {wrong.end()} in {name} is no residue")
        yield f"{name} {description}" if description else name, letters


def _blocks(source: SequenceInput, alphabet: Alphabet) -> Iterator[SequenceBlock]:
    sequences, count = checked_sequences(source), 0
    while batch := list(islice(sequences, _BLOCK_SEQUENCES)):
        names, letters, descriptions, accessions = (Ragged.of(map(str.encode, x)) for x in zip(*batch, strict=True))
        if not count and alphabet is AMINO and guess_alphabet(letters.data.tobytes()) in (DNA, RNA):
            warnings.warn(f"{_SEQUENCES}: they look like nucleotides, but are read as protein", InputWarning, 2)
        codes = alphabet.codes[letters.data]
        if len(wrong := np.flatnonzero((codes == alphabet.K) | (codes >= alphabet.Kp - 1))):
            number = int(np.searchsorted(letters.offsets, wrong[0], "right")) - 1
            (name, text, *_), place = batch[number], wrong[0] - letters.offsets[number]
            raise InputError(_SEQUENCES, f"{text[place]!r} at {place + 1} in {name} is no {alphabet.name} residue")
        yield SequenceBlock(alphabet, Ragged(codes, letters.offsets), names, accessions, descriptions)
        count += len(batch)
    if not count:
        warnings.warn(f"{_SEQUENCES}: there are none. An iterator can be read only once", InputWarning, 2)


def checked_alignments(source: Alignments) -> Iterator[Alignment]:
    for alignment in _each(source, Alignment):
        title = alignment.name or "an alignment"
        _check_label(_ALIGNMENTS, alignment.name or "alignment", alignment.accession, alignment.description)
        for word in (
            *alignment.names,
            *alignment.row_annotation,
            *alignment.column_annotation,
            *alignment.residue_annotation,
        ):
            _check_label(_ALIGNMENTS, word)
        weights = None if alignment.weights is None else np.asarray(alignment.weights, np.float64)
        if weights is not None and not (np.isfinite(weights) & (weights >= 0)).all():
            raise InputError(_ALIGNMENTS, f"the weights of {title} must be numbers of 0 or more")
        _check_layout(alignment, title)
        yield replace(alignment, weights=weights)


def _check_layout(alignment: Alignment, title: str) -> None:
    rows, matrices = alignment.rows, [alignment.rows, *alignment.residue_annotation.values()]
    if not all(isinstance(each, np.ndarray) and each.dtype == np.uint8 and each.ndim == 2 for each in matrices):
        raise TypeError("the rows and residue annotation of an Alignment must be matrices of uint8")
    if not (
        all(len(each) == len(rows) for each in (alignment.names, *alignment.row_annotation.values()))
        and (alignment.weights is None or np.shape(alignment.weights) == (len(rows),))
        and all(len(line) == rows.shape[1] for line in alignment.column_annotation.values())
        and all(each.shape == rows.shape for each in matrices)
    ):
        raise InputError(_ALIGNMENTS, f"the names, weights or annotation of {title} do not fit its rows")
    if rows.size and not (ord("!") <= rows.min() and rows.max() <= ord("~")):
        raise InputError(_ALIGNMENTS, f"the rows of {title} must be ASCII without white space")
    if any(map(_LINE_BREAK.search, alignment.column_annotation.values())):
        raise InputError(_ALIGNMENTS, f"the column annotation of {title} must not hold a line break")


def _alignment_record(alignment: Alignment) -> AlignmentRecord:
    frame = replace(alignment, rows=np.empty((len(alignment), 0), np.uint8))
    no_line: Any = None
    return AlignmentRecord(
        alignment.rows.tobytes(), _ALIGNMENTS, no_line, partial(_filled, frame, alignment.rows.shape)
    )


def _filled(frame: Alignment, shape: tuple[int, ...], text: bytes, _alphabet: Alphabet | None) -> Alignment:
    return replace(frame, rows=np.frombuffer(text, np.uint8).reshape(shape).copy())
