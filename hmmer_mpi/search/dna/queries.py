"""Turns nhmmer's queries into batches of profiles. They come as profiles, alignments or sequences."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from hmmer_mpi.errors import BuildError, InputError
from hmmer_mpi.formats.alignments.msafile import AlignmentRecord, read_alignment_records
from hmmer_mpi.formats.detection import EMPTY, detect_file_type
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, Alphabet
from hmmer_mpi.formats.records.sequences import DigitalSequence
from hmmer_mpi.formats.registry import Content, format_names
from hmmer_mpi.formats.sequences.seqfile import open_sequences
from hmmer_mpi.hmmdb.batches import BATCH_NODES, lack_of_cutoffs, read_batches
from hmmer_mpi.modeling.builder import build_profile
from hmmer_mpi.modeling.choices import asserted_alphabet, score_matrix
from hmmer_mpi.modeling.finishing import window_length
from hmmer_mpi.modeling.hmmbuild import only_row, open_library
from hmmer_mpi.modeling.single import build_from_sequence
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.dna import DnaOptions
from hmmer_mpi.options.program import Call
from hmmer_mpi.search.blank_queries import without_blanks

ARGUMENT = "<queryfile>"
_ANY_FASTA = "afa-or-a3m"  # the format of an alignment in a FASTA file whose name tells nothing


class QueryBatch(NamedTuple):
    makers: list[Callable[[], list[Profile]]]  # tasks that give the batch's profiles
    profile_count: int
    size_bytes: int  # in their file, roughly


def read_queries(call: Call, options: DnaOptions, content: Content | None) -> tuple[Alphabet, Iterator[QueryBatch]]:
    """Return the queries' alphabet, and an iterator over their batches. A `content` of None is told from the file."""
    path = call[ARGUMENT]
    content = content or _content(path, call["--qformat"], call["--qsingle_seqs"])
    if content == "profiles" and call["--qsingle_seqs"]:
        raise InputError(path, "--qsingle_seqs is for alignments, but these are profiles")
    alphabet, batches = {"profiles": _profiles, "alignments": _alignments, "sequences": _sequences}[content](
        call, options
    )
    require_nucleotides(alphabet, path, "hmmsearch" if content == "profiles" else "hmmsearch or phmmer")
    return alphabet, (
        batch._replace(makers=[partial(_finish, make, options, str(path)) for make in batch.makers])
        for batch in batches
    )


def require_nucleotides(alphabet: Alphabet, source: str, program: str) -> None:
    if alphabet is AMINO:
        raise InputError(source, f"this is protein, but DNA or RNA is expected. For proteins, use {program}")


def _content(path: str, format: str | None, splits_rows: bool) -> Content:
    if format is not None:
        return "sequences" if splits_rows or format.lower() in format_names("sequences") else "alignments"
    if not Path(path).is_file():  # a pipe cannot be read twice, and pressed profiles need no text
        return "profiles"
    with InputFile(path) as file:
        file_type = detect_file_type(file)
    if file_type is EMPTY:
        raise InputError(path, "expected profiles, alignments or sequences, but the file is empty")
    if file_type.content == "profiles":
        return "profiles"
    if splits_rows or (file_type.content == "sequences" and file_type.format != "fasta") or file_type.format == "hdf5":
        return "sequences"
    first = next(read_alignment_records(path))
    if first.format not in ("afa", _ANY_FASTA):
        return "alignments"
    row_count = 0
    with suppress(InputError):  # sequences of several lengths
        row_count = len(first.parse())
    if row_count > 1 and first.format != _ANY_FASTA:  # the file's name says that it is aligned
        return "alignments"
    if row_count > 1:
        cause = "these sequences are of one length, so they may be one alignment or several queries"
        raise InputError(path, f"{cause}. Give --qformat afa or --qformat fasta")
    return "sequences"


def _profiles(call: Call, options: DnaOptions) -> tuple[Alphabet, Iterator[QueryBatch]]:
    path = call[ARGUMENT]
    try:
        alphabet, batches = read_batches(path, options.cutoffs)
    except InputError as error:
        if "expected profiles" not in error.cause or isinstance(path, InMemory) or Path(path).is_file():
            raise
        cause = "queries that come through a pipe must be profiles, unless --qformat names their format"
        raise InputError(error.source, cause) from None
    return alphabet, (
        QueryBatch([batch.parse], len(batch.records), sum(record.size for record in batch.records)) for batch in batches
    )


def _build_options(call: Call, alphabet: Alphabet) -> BuildOptions:
    """Return hmmbuild's defaults but for the score system. As in HMMER, --seed is for the search alone."""
    matrix = score_matrix(call, DNA if alphabet is AMINO else alphabet)
    window = {name: value for name in ("w_beta", "w_length") if (value := call[f"--{name}"]) is not None}
    return BuildOptions(matrix=matrix, popen=call["--popen"], pextend=call["--pextend"], **window)


def _alignments(call: Call, _: DnaOptions) -> tuple[Alphabet, Iterator[QueryBatch]]:
    path = call[ARGUMENT]
    library = open_library(path, call["--qformat"], asserted_alphabet(call), None, keep_going=False)
    name = library.fallback_name  # for an alignment without an ID
    if path == "-":
        name = path
    elif name and isinstance(path, InMemory):
        name = "alignment"
    build = partial(_from_alignment, library.alphabet, name, _build_options(call, library.alphabet), call["--singlemx"])
    return library.alphabet, (QueryBatch([partial(build, record)], 1, record.size) for record in library.records)


def _from_alignment(
    alphabet: Alphabet, fallback_name: str, building: BuildOptions, singlemx: bool, record: AlignmentRecord
) -> list[Profile]:
    alignment = record.parse(alphabet)
    alignment.name = alignment.name or fallback_name
    try:
        if not alignment.name:
            raise BuildError("this alignment has no name. Add a `#=GF ID` line")
        if singlemx and len(alignment) == 1:
            return _from_sequence(only_row(alignment, alphabet), building)
        return [build_profile(alignment, alphabet, building).profile]
    except BuildError as error:
        raise InputError(record.source, str(error), record.first_line) from None


def _sequences(call: Call, _: DnaOptions) -> tuple[Alphabet, Iterator[QueryBatch]]:
    path = call[ARGUMENT]
    alphabet = asserted_alphabet(call) or (DNA if isinstance(path, InMemory) else None)
    source = open_sequences(path, alphabet, call["--qformat"])
    blocks = source.blocks(BATCH_NODES)
    if source.alphabet is None or (first := next(blocks, None)) is None:
        raise InputError(os.fspath(path), "there is no query")
    building = _build_options(call, source.alphabet)

    def batch(sequences: list[DigitalSequence]) -> QueryBatch:
        makers: list[Callable[[], list[Profile]]] = [partial(_from_sequence, each, building) for each in sequences]
        return QueryBatch(makers, len(makers), sum(map(len, sequences)))

    return source.alphabet, map(batch, without_blanks(chain([first], blocks), source.alphabet, os.fspath(path)))


def _from_sequence(sequence: DigitalSequence, building: BuildOptions) -> list[Profile]:
    return [build_from_sequence(sequence, building)]


def _finish(make: Callable[[], list[Profile]], options: DnaOptions, source: str) -> list[Profile]:
    """Make the profiles, check their cutoffs, and give each the MAXL that the search is to use."""
    profiles = make()
    for profile in profiles:
        if options.cutoffs is not None and options.cutoffs not in profile.cutoffs:
            raise InputError(source, lack_of_cutoffs([profile.name], options.cutoffs))
        if options.w_length or options.w_beta or not profile.max_length:
            window = BuildOptions(w_length=options.w_length, w_beta=options.w_beta or BuildOptions.w_beta)
            profile.max_length = window_length(profile, window)
    return profiles
