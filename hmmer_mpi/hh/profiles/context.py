"""Adds pseudocounts that depend on the 13 columns around each column. Their library is large, and is not shipped."""

import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial
from pathlib import Path

import numpy as np

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.hh.context_library import ContextStates, read_context_states
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.kernels.hh.codes import MATCH_NEFF
from hmmer_mpi.kernels.hh.profiles import context as hh_context
from hmmer_mpi.kernels.hh.profiles.context import BLOCK, CHUNK
from hmmer_mpi.kernels.runtime import cache as disk_cache
from hmmer_mpi.kernels.runtime.buffers import aligned, borrowed
from hmmer_mpi.kernels.runtime.cache import digest
from hmmer_mpi.options.hh.profiles import Admixture, PseudocountOptions

LIBRARY_NAME = "context_data.crf"
SYSTEM_FOLDER = Path("/usr/share/hhsuite/data")
HOW_TO_INSTALL = "To install HH-suite's context library (13 MB), run `hmmer-mpi hhcontext --download` once"

_CACHE_VERSION = 2
_UNUSED_STATE_NATS = -1e30


@dataclass(frozen=True, eq=False)
class ContextLibrary:
    tables: hh_context.ContextWeights


@dataclass(frozen=True)
class PinnedOptions(PseudocountOptions):
    file: MappedFile = field(kw_only=True)


def pinned(options: PseudocountOptions) -> PseudocountOptions:
    """Returns the options with the library that this process finds, for ranks on hosts that have another or none."""
    if not options.use_context:
        return options
    if (path := options.context_file or find_context_file()) is None:
        _tell_of_missing_library()
        return replace(options, use_context=False)
    try:
        return PinnedOptions(**vars(options), file=MappedFile.of(path))
    except InputError:  # a pipe, or else the reader will say what is wrong
        return options


def find_context_file(name: str = LIBRARY_NAME) -> Path | None:
    """Looks for a context library in `$HHLIB/data`, where Debian puts it, and where `hhcontext` does."""
    return next((path for folder in _library_folders() if os.access(path := folder / name, os.R_OK)), None)


def _library_folders() -> Iterator[Path]:
    if hhlib := os.environ.get("HHLIB"):
        yield Path(hhlib, "data")
    yield SYSTEM_FOLDER
    yield user_folder()


def user_folder() -> Path:
    """Returns the folder into which `hhcontext` installs the library. It is not in the cache, which may be deleted."""
    import platformdirs  # It is slow to import, and most runs find the library without it.

    return platformdirs.user_data_path("hmmer-mpi")


def find_context_library(options: PseudocountOptions) -> ContextLibrary | None:
    """Returns the context library, or None if it is not wanted or not found. A missing one is reported once."""
    if not options.use_context:
        return None
    if isinstance(options, PinnedOptions):
        return nearest_library(options.file, options.center_weight, options.weight_decay)
    if (path := options.context_file or find_context_file()) is None:
        _tell_of_missing_library()
        return None
    return load_context_library(os.fspath(path), options.center_weight, options.weight_decay)


@cache
def _tell_of_missing_library() -> None:
    warnings.warn(
        f"{LIBRARY_NAME} was not found, so pseudocounts come from a substitution matrix, and results will differ from "
        f"HH-suite's. {HOW_TO_INSTALL}. With -nocontxt there is no such warning.",
        InputWarning,
        stacklevel=2,
    )


@lru_cache(maxsize=4)
def load_context_library(path: str, center_weight: float = 1.6, weight_decay: float = 0.85) -> ContextLibrary:
    return _unpacked(_read_packed(path, center_weight, weight_decay))


@lru_cache(maxsize=4)
def nearest_library(file: MappedFile, center_weight: float = 1.6, weight_decay: float = 0.85) -> ContextLibrary:
    """Loads the context library in a file. A rank that does not see this very file gets it from rank 0."""
    return _unpacked(file.read_nearest(partial(_read_packed, file.path, center_weight, weight_decay)))


def _read_packed(path: str, center_weight: float, weight_decay: float) -> bytes:
    """Returns a library in packed form.

    A regular file is parsed once, and then comes from the kernels' cache for as long as it is not changed.
    """

    def parse() -> bytes:
        return _packed(read_context_states(path, center_weight, weight_decay))

    with suppress(OSError):  # the reader says what is wrong
        if (file := Path(path)).is_file():
            status = file.stat()
            identity = (file.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            key = digest(ascii((_CACHE_VERSION, identity, center_weight, weight_decay)).encode())
            return disk_cache.fetch(f"context_{key.hex()}.bin", parse)
    return parse()


def _packed(states: ContextStates) -> bytes:
    """Packs a library as the number of states, then the kernel's tables."""
    K, spare = len(states.biases_nats), -len(states.biases_nats) % BLOCK
    # What all states share does not change their softmax, and without it float32 loses fewer digits.
    weights = (states.weights_nats - np.add.accumulate(states.weights_nats)[-1] / K).reshape(K, -1)
    tables = (
        np.pad(weights, [(0, spare), (0, 0)]).reshape(-1, BLOCK, weights.shape[1]).transpose(0, 2, 1),
        np.pad(states.biases_nats, (0, spare), constant_values=_UNUSED_STATE_NATS),
        np.pad(states.emissions, [(0, spare), (0, 0)]).T,
    )
    return (K + spare).to_bytes(4, "little") + b"".join(table.astype("<f4").tobytes() for table in tables)


def _unpacked(packed: bytes) -> ContextLibrary:
    K, stored = int.from_bytes(packed[:4], "little"), np.frombuffer(packed, "<f4", offset=4)
    values = aligned(stored.shape, np.float32)
    values[:] = stored
    weights, biases, emissions = values[: -21 * K], values[-21 * K : -20 * K], values[-20 * K :]
    return ContextLibrary(
        hh_context.ContextWeights(weights.reshape(K // BLOCK, -1, BLOCK), biases, emissions.reshape(20, K))
    )


def context_pseudocounts(profile: HHProfile, library: ContextLibrary, admixture: Admixture) -> np.ndarray:
    """Returns the profile's frequencies with the pseudocounts mixed in: float32 (L + 2, 20)."""
    neff = profile.column_neff[1:, MATCH_NEFF, None]
    counts = profile.frequencies[1:-1] * neff
    shares = np.array([[_share(admixture, each)] for each in neff.ravel().tolist()])
    mixed = shares * _predicted(library, counts.tobytes()) + (1 - shares) * counts / neff
    frequencies = profile.frequencies.copy()
    frequencies[1:-1] = mixed / np.add.accumulate(mixed, axis=1)[:, -1:]
    return frequencies


@lru_cache(maxsize=2)  # hhblits mixes one prediction in two ways
def _predicted(library: ContextLibrary, packed_counts: bytes) -> np.ndarray:
    counts = np.frombuffer(packed_counts, np.float32)
    places = np.flatnonzero(counts > 1e-20)  # an HHM's `*` reads as 1e-30
    sparse = hh_context.SparseCounts(counts[places], places, np.searchsorted(places, np.arange(0, len(counts) + 1, 20)))
    predicted = np.empty((len(counts) // 20, 20), np.float32)
    scores = borrowed("context scores", (CHUNK, len(library.tables.biases)), np.float32)
    hh_context.predict(library.tables, sparse, scores, predicted)
    return predicted


def _share(admixture: Admixture, neff: float) -> float:
    a, b, c = admixture.a, admixture.b, admixture.c
    if admixture.mode == 2:
        return min(1.0, float(a / (1 + (neff / b) ** c)))
    if admixture.mode == 3:
        return min(1.0, a * (b + 1) / (b + neff))
    return a if admixture.mode else 0.0
