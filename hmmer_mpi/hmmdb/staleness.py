"""Tells whether a pressed library still holds the profiles of the file that it was pressed from.

Only content decides. File times merely choose between comparing a sample and comparing everything.

Everything is compared if the text has up to 2 MiB, was modified after `.h3m`, or had its inode changed over a minute
after that of `.h3m`. Otherwise the sample is 24 evenly spread profiles of a plain text, or the first 24 of a compressed
or binary file. So a large library that was edited between the sampled places, and then copied with its text first,
passes.

To compare all of Pfam takes seconds, so a large text that has passed is not compared again until a file is touched.
"""

import os
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.passed_checks import SMALL_BYTES, check_once
from hmmer_mpi.formats.io.text import as_utf8
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.hmmfile import has_no_text
from hmmer_mpi.formats.profiles.pressed_reader import PressedLibrary, press_again
from hmmer_mpi.hmmdb.batches import RecordBatch, read_batches
from hmmer_mpi.modeling.loading import load_profiles
from hmmer_mpi.parallel import Runner, Shared, one_task

SAMPLES = 24
_COPYING_SECONDS = 60  # a copy or a chmod of a whole library touches its files in any order
_RECORD_END = re.compile(rb"\n//[ \t\r]*\n")
_LAST_RECORD_END = re.compile(rb"(?s).*" + _RECORD_END.pattern + rb"(?=\s*HMMER3/)")


def require_fresh(shared: Shared[PressedLibrary], runner: Runner, *, in_full: bool = False) -> None:
    """Raise an InputError if the text file holds other profiles than the pressed files do.

    With `in_full`, every profile is compared, even where a sample would do.
    """
    library = shared.value
    source = Path(library.path)
    if not source.is_file() or has_no_text(library.path):
        return  # the pressed files are all there is
    if in_full or source.stat().st_size <= SMALL_BYTES:
        _compare_all(shared, runner)
    else:
        check_once("fresh", [os.path.realpath(source), library.models.path], partial(_compare_large, shared, runner))


def _compare_large(shared: Shared[PressedLibrary], runner: Runner) -> None:
    library = shared.value
    text, pressed = Path(library.path).stat(), Path(library.models.path).stat()
    is_newer = text.st_mtime_ns > pressed.st_mtime_ns or text.st_ctime > pressed.st_ctime + _COPYING_SECONDS
    if is_newer or not _sample_agrees(library):
        _compare_all(shared, runner)


def _compare_all(shared: Shared[PressedLibrary], runner: Runner) -> None:
    library = shared.value
    _, batches = read_batches(library.path, cutoffs=None, calibrated=False)
    count = sum(runner.run(one_task(partial(_compare_batch, shared, batch)) for batch in batches))
    if count < len(library):
        raise _stale(library, f"they hold {len(library):,} profiles, but this file has {count:,}")


def _stale(library: PressedLibrary, cause: str) -> InputError:
    return press_again(library.path, "", f"the pressed files beside it are stale: {cause}")


def _compare_batch(shared: Shared[PressedLibrary], batch: RecordBatch) -> int:
    library = shared.value
    for number, profile in enumerate(batch.parse(), batch.start):
        if number >= len(library):
            raise _stale(library, f"they lack profile {number + 1} ({profile.name})")
        if not _same(profile, library.profile(number)):
            raise _stale(library, f"profile {number + 1} ({profile.name}) is not the one that was pressed")
    return len(batch.records)


def _same(profile: Profile, pressed: Profile) -> bool:
    """Tell whether two profiles agree in all that a search uses, to the precision of a text file."""

    def words(each: Profile) -> tuple[object, ...]:
        lines = each.consensus, each.reference, each.structure
        return each.label, each.alphabet, lines, each.cutoffs, each.calibration, each.composition is None

    def numbers(each: Profile) -> np.ndarray:
        tables = each.match[1:], each.insert, each.transitions, () if each.composition is None else each.composition
        return np.concatenate(tables, axis=None)

    if words(profile) != words(pressed):
        return False
    ours, theirs = numbers(profile), numbers(pressed)
    return np.array_equal(ours, theirs) or np.allclose(ours, theirs, rtol=5e-6, atol=1e-30)


def _sample_agrees(library: PressedLibrary) -> bool:
    """Tell whether a sample of the text matches the library.

    Any doubt gives False, and the full comparison then settles and explains it.
    """
    text = MappedFile.of(library.path).map().data
    if not re.match(rb"\s*HMMER3/", text[:100]):  # compressed, say, so that only its start is within reach
        first = list(islice(load_profiles(library.path), SAMPLES))
        return len(first) == min(SAMPLES, len(library)) and all(
            _same(profile, library.profile(number)) for number, profile in enumerate(first)
        )
    try:
        profiles = [_parse_at(text, start, library.path) for start in sorted(set(_sample_starts(text)))]
    except InputError:
        return False
    ends_agree = _same(profiles[0], library.profile(0)) and _same(profiles[-1], library.profile(len(library) - 1))
    return ends_agree and _occur_in_order(profiles, library)


def _occur_in_order(profiles: list[Profile], library: PressedLibrary) -> bool:
    last = -1
    for profile in profiles:
        later = (number for number in library.look_up(profile.name) if number > last)
        if (found := next((number for number in later if _same(profile, library.profile(number))), None)) is None:
            return False
        last = found
    return True


def _sample_starts(text: memoryview) -> Iterator[int]:
    """Yield the offsets of the first and last records, and of the next record after evenly spread places."""
    yield 0
    reach = 1 << 16
    while not (last := _LAST_RECORD_END.match(text, max(len(text) - reach, 0))):
        if reach > len(text):
            return
        reach *= 4
    yield last.end()
    for n in range(1, SAMPLES - 1):
        if end := _RECORD_END.search(text, len(text) * n // (SAMPLES - 1), last.end()):
            yield end.end()


def _parse_at(text: memoryview, start: int, source: str) -> Profile:
    from hmmer_mpi.formats.profiles.hmm_text import TextRecord  # which a library that has passed does not need

    end = _RECORD_END.search(text, start)
    lines = text[start : end.end() if end else len(text)].tobytes().replace(b"\r\n", b"\n")
    return TextRecord(as_utf8(lines.rstrip() + b"\n"), source, 1).parse()
