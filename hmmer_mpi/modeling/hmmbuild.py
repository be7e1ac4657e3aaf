"""Builds the profiles of a file of alignments, with a task for each batch of alignments."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import PurePath
from typing import Any, Generic, NamedTuple, TypeVar

from hmmer_mpi.errors import BuildError, HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.msafile import (
    AlignmentRecord,
    alphabet_of,
    guess_alignment_alphabet,
    read_alignment_records,
)
from hmmer_mpi.formats.io.file_fraction import FileSize
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.in_memory import InMemory
from hmmer_mpi.formats.profile import Calibration, Cutoff, Profile
from hmmer_mpi.formats.records.alphabet import ALPHABETS, AMINO, Alphabet
from hmmer_mpi.formats.records.sequences import DigitalSequence
from hmmer_mpi.modeling.builder import build_profile
from hmmer_mpi.modeling.choices import asserted_alphabet, score_matrix
from hmmer_mpi.modeling.paths import TracedAlignment, digital_rows
from hmmer_mpi.modeling.single import build_from_sequence, gap_probabilities, set_gap_probabilities
from hmmer_mpi.modeling.stored_keys import format_identity
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Plan, Runner, TrackedTask
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.parallel.checkpoint.records import register_record

T = TypeVar("T")
Join = Callable[[list[T | InputError]], list[Any]]

BATCH_BYTES = 1 << 16
BATCH_ALIGNMENTS = 16  # calibration costs as much for a small alignment as for a deep one
PLAN_BATCHES = 32  # in a job with groups of ranks, where each plan costs rank 0 a few messages
_GUESSES = 100
_CHECKED_BYTES = 1 << 24  # a larger alignment is not parsed a second time for the sake of a warning

MODELS_VERSION = 1
"""To be raised when an alignment gives another model or other texts, so that older checkpoints' are not used."""

register_record("alphabet", Alphabet, ["name"], lambda name: ALPHABETS[name.lower()])
register_record("calibration", Calibration)
register_record("cutoff", Cutoff)
register_record("profile", Profile)
register_record("input error", InputError, ["source", "cause", "line"])


class BuildResult(NamedTuple):
    """Holds one alignment with the profile that was built from it."""

    number: int  # in its file, from 1
    alignment: Alignment
    profile: Profile
    traced: TracedAlignment | None  # None for a model from a score matrix


class AlignmentFile(NamedTuple):
    """Holds an open file of alignments, with the alphabet and the names that its profiles get."""

    records: Iterator[AlignmentRecord]
    alphabet: Alphabet
    name: str  # for the only alignment, in place of its ID
    fallback_name: str  # for the only alignment, if it has no ID
    path: PathLike | None = None


def hmmbuild(
    call: Call, runner: Runner, present: Callable[[BuildResult], T], form: str = "", join: Join[T] = list
) -> tuple[Alphabet, Iterator[Any]]:
    """Run a call of hmmbuild.

    Return the alphabet, and an iterator with what `present` makes of each alignment's model, or else its error.
    """
    source, singlemx = call["<msafile>"], call["--singlemx"]
    library = open_library(source, call["--informat"], asserted_alphabet(call), call["-n"], call["--keep-going"])
    if isinstance(source, InMemory) and library.fallback_name:
        library = library._replace(fallback_name="alignment")
    options = call.settings(BuildOptions, matrix=score_matrix(call, library.alphabet) if singlemx else None)
    return library.alphabet, build_library(library, options, singlemx, runner, present, form, join)


def open_library(
    path: PathLike, format: str | None, alphabet: Alphabet | None, name: str | None, keep_going: bool
) -> AlignmentFile:
    """Open the file, and read as far as it takes to settle the alphabet and the names."""
    records = read_alignment_records(path, format)
    head = list(islice(records, 2))
    if not head:
        raise InputError(str(path), "the file holds no alignment")
    if name and len(head) > 1:
        raise InputError(head[1].source, "-n names one model, but a second alignment starts here", head[1].first_line)
    fallback_name = "_".join(PurePath(path).stem.split()) if len(head) == 1 and path != "-" else ""
    if alphabet is AMINO:
        _warn_of_nucleotides(head[0])
    records = chain(head, records)
    if alphabet is None:
        alphabet, records = _guess_alphabet(records, _GUESSES if keep_going else 1)
    return AlignmentFile(records, alphabet, name or "", fallback_name, path)


def _warn_of_nucleotides(record: AlignmentRecord) -> None:
    found = None
    if record.size <= _CHECKED_BYTES:
        with suppress(InputError), warnings.catch_warnings(action="ignore"):  # the worker that parses it tells those
            found = guess_alignment_alphabet(record.parse())
    if found and found is not AMINO:
        message = f"{record.source}: the first alignment looks like {found.name}, but is read as protein"
        warnings.warn(message, InputWarning, stacklevel=3)


def _guess_alphabet(records: Iterator[AlignmentRecord], tries: int) -> tuple[Alphabet, Iterator[AlignmentRecord]]:
    """Return the alphabet of the first alignment that shows one, and an iterator over all the records."""
    seen, errors = [], []
    for record in islice(records, tries):
        seen.append(record)
        try:
            return alphabet_of(record), chain(seen, records)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def build_library(
    library: AlignmentFile,
    options: BuildOptions,
    singlemx: bool,
    runner: Runner,
    present: Callable[[BuildResult], T],
    form: str = "",
    join: Join[T] = list,
) -> Iterator[Any]:
    """Yield, for each alignment in order, what `present` makes of its model, or the reason why it has none.

    With `singlemx`, an alignment of one row is modelled by a score matrix. `present` runs on the workers.
    A checkpoint keeps what it makes, so `form` must tell it from any other that the same checkpoint may meet.
    `join` may put fewer items in the place of those of consecutive alignments, before they come to rank 0.
    """
    worker = _Worker(library.alphabet, library.name, library.fallback_name, runner.seeded(options), singlemx, present)
    file_size = FileSize(library.path if runner.ledger.is_watched else None)
    checkpoint = runner.ledger.checkpoint
    is_bundled = runner.has_groups and not (checkpoint and checkpoint.share)  # all jobs of an array must cut alike
    bundles = _bundles(_batches(library.records), PLAN_BATCHES if is_bundled else 1)
    recipes = (partial(_plan, worker, batches, form, file_size, join) for batches in bundles)
    return chain.from_iterable(runner.run_divisible(recipes))


_Batch = list[tuple[int, AlignmentRecord]]


def _batches(records: Iterable[AlignmentRecord]) -> Iterator[_Batch]:
    batch: _Batch = []
    size = 0
    for number, record in enumerate(records, 1):
        if batch and (size + record.size > BATCH_BYTES or len(batch) == BATCH_ALIGNMENTS):
            yield batch
            batch, size = [], 0
        batch.append((number, record))
        size += record.size
    yield batch


def _bundles(batches: Iterable[_Batch], size: int) -> Iterator[list[_Batch]]:
    """Yield lists of batches. Those before a fault in the file are still given out, since they may fail first."""
    bundle: list[_Batch] = []
    try:
        for batch in batches:
            bundle.append(batch)
            if len(bundle) == size:
                yield bundle
                bundle = []
    except Exception:
        if bundle:
            yield bundle
        raise
    if bundle:
        yield bundle


@dataclass(frozen=True)
class _Worker(Generic[T]):
    alphabet: Alphabet
    name: str
    fallback_name: str
    options: BuildOptions
    singlemx: bool
    present: Callable[[BuildResult], T]

    def __call__(self, batch: _Batch) -> list[T | InputError]:
        return [self._outcome(number, record) for number, record in batch]

    def _outcome(self, number: int, record: AlignmentRecord) -> T | InputError:
        try:
            return self.present(self._build(number, record.parse(self.alphabet)))
        except InputError as error:
            return InputError(*error.args)  # a copy, without the traceback that keeps the alignment alive
        except HmmerMpiError as error:
            return InputError(record.source, str(error), record.first_line)

    def _build(self, number: int, alignment: Alignment) -> BuildResult:
        alphabet, options = self.alphabet, self.options
        alignment.name = self.name or alignment.name or self.fallback_name
        if not alignment.name:
            raise BuildError(f"alignment {number} has no name. Add a `#=GF ID` line, or give -n if it is the only one")
        if self.singlemx and len(alignment) == 1:
            profile = build_from_sequence(only_row(alignment, alphabet), options)
            profile.effective_count = 1.0
            return BuildResult(number, alignment, profile, None)
        profile, traced = build_profile(alignment, alphabet, options)
        # As in HMMER, fixed gap probabilities come after calibration, and --singlemx sets them for every model.
        gaps = gap_probabilities(options, alphabet) if self.singlemx else (options.popen, options.pextend)
        set_gap_probabilities(profile.transitions, *gaps)
        return BuildResult(number, alignment, profile, traced)


def only_row(alignment: Alignment, alphabet: Alphabet) -> DigitalSequence:
    """Return the sequence of an alignment of one row."""
    [row], _ = digital_rows(alignment, alphabet)
    return DigitalSequence(alignment.names[0], alphabet, row[(row != alphabet.K) & (row != alphabet.Kp - 1)])


def _plan(worker: _Worker[T], batches: list[_Batch], form: str, file_size: FileSize, join: Join[T]) -> Plan[list[Any]]:
    def task(batch: _Batch) -> TrackedTask:
        fraction = file_size.fraction(sum(record.size for _, record in batch))
        return TrackedTask(partial(worker, batch), partial(_key, worker, batch, form), fraction)

    outcomes = chain.from_iterable((yield map(task, batches)))
    source = batches[0][0][1].source  # the file may have moved since a failure was recorded
    return join(
        [InputError(source, each.cause, each.line) if isinstance(each, InputError) else each for each in outcomes]
    )


def _key(worker: _Worker[T], batch: _Batch, form: str) -> bytes:
    alignments = (part for number, record in batch for part in (number, record.first_line, record.text))
    # The file's name may have chosen the parser, and the matrix may have come through a pipe.
    format, matrix = batch[0][1].format, worker.options.matrix
    reading = *format_identity(format), worker.alphabet.name
    settings = worker.name, worker.fallback_name, worker.options.seed, str(matrix and matrix.scores)
    return fingerprint("models", MODELS_VERSION, form, *reading, *settings, *alignments)
