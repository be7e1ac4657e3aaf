"""Records which run a checkpoint belongs to, in a small file that the first run writes once."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.io.atomic.interruptions import uninterrupted
from hmmer_mpi.formats.io.crc import crc32
from hmmer_mpi.formats.io.file_names import STANDARD_INPUT
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint

VERSION = 2
FILE_NAME = "checkpoint.json"
WHOLE_BYTES = 64 << 20  # a larger input is known by samples
_SAMPLES = 64
_SAMPLE_BYTES = 4096
_ADVICE = "Use another directory, or delete this one to start afresh."


class Identity(NamedTuple):
    """Holds all that is known of a run before it starts, as far as it decides the results."""

    program: str
    options: dict[str, str]  # those not at their defaults; empty text for a switch
    inputs: dict[str, str | None]  # the `file_content` of each

    def differences(self, now: "Identity") -> list[str]:
        if self.program != now.program:
            return [f"it is from {self.program}, not {now.program}"]
        found = [
            f"{name} was {_shown(self.options.get(name))}, and is now {_shown(now.options.get(name))}"
            for name in sorted({*self.options, *now.options})
            if self.options.get(name) != now.options.get(name)
        ]
        for name, content in now.inputs.items():
            if content and self.inputs.get(name) not in (None, content):
                found.append(f"the content of {name} differs")
        return found


def _shown(value: str | None) -> str:
    return "not set" if value is None else value or "set"


def file_content(path: str | os.PathLike[str]) -> str | None:
    """Return a fingerprint of a file, or None for a pipe.

    It shows up a wrong file before any work is done. A large file is only sampled, but the tasks' own keys cover every
    byte.
    """
    if os.fspath(path) in STANDARD_INPUT:
        return None
    try:
        file = MappedFile.of(path)
    except InputError:  # a pipe, or else its reader will say what is wrong
        return None
    if file.size <= WHOLE_BYTES:
        return fingerprint(file.read(0, file.size)).hex()
    starts = ((file.size - _SAMPLE_BYTES) * number // (_SAMPLES - 1) for number in range(_SAMPLES))
    return fingerprint(file.size, *(file.read(start, start + _SAMPLE_BYTES) for start in starts)).hex()


def settle(directory: Path, identity: Identity, seed: int) -> tuple[int, int, int]:
    """Return the checkpoint's version, seed and checksum, writing its manifest first if it has none.

    The checkpoint of another run is an error.
    """
    path = directory / FILE_NAME
    if not path.exists():
        run = {**identity._asdict(), "seed": seed}
        _create(path, json.dumps({"version": VERSION, "checksum": _checksum(run), "run": run}, indent=1))
    version, run = _read(path)
    if differences := Identity(*(run[field] for field in Identity._fields)).differences(identity):
        raise HmmerMpiError(f"{directory} is the checkpoint of another run: {'; '.join(differences)}. {_ADVICE}")
    return version, run["seed"], _checksum(run)


def _read(path: Path) -> tuple[int, dict[str, Any]]:
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        stored = json.loads(path.read_bytes())
        if stored["version"] > VERSION:
            cause = f"this checkpoint has version {stored['version']}, and this release reads up to {VERSION}"
            raise HmmerMpiError(f"{path}: {cause}. Upgrade hmmer-mpi.")
        if stored["checksum"] == _checksum(stored["run"]):
            return stored["version"], {field: stored["run"][field] for field in (*Identity._fields, "seed")}
    raise HmmerMpiError(f"{path} is damaged, or is not part of a checkpoint. {_ADVICE}")


def _checksum(value: Any) -> int:
    return crc32(json.dumps(value, sort_keys=True).encode())


@uninterrupted()
def _create(path: Path, text: str) -> None:
    """Write a file unless it exists, by way of a link, which appears whole and replaces nothing, even on NFS."""
    draft = path.with_name(f".{os.urandom(8).hex()}.part")
    try:
        with draft.open("x") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        try:
            os.link(draft, path)
        except OSError:
            if not path.exists():  # a file system without links
                draft.rename(path)
    finally:
        draft.unlink(missing_ok=True)
