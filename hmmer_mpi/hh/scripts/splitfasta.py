"""Writes each record of a FASTA file to a file of its own."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats.detection import UNKNOWN, detect_file_type, wrong_type_error
from hmmer_mpi.formats.io.files import InputFile, PathLike
from hmmer_mpi.formats.io.outputs import open_output

_MAX_STEM_BYTES = 200  # file systems allow 255, with the number and the extension
_UNSAFE_IN_NAME = re.compile(r"[|./\\\x00-\x1f]")
_UNSAFE_IN_FAMILY = re.compile(r"^\.|[|/\\\x00-\x1f]")


def split_fasta(path: PathLike, folder: Path, extension: str = "seq", *, by_family: bool = False) -> int:
    """Writes each record to a file, and returns the number of files.

    They are named NAME.seq, or FAMILY.N.seq after the header's second word.
    """
    members: Counter[str] = Counter()
    renamed = []
    with InputFile(path) as file:
        if (file_type := detect_file_type(file)) is not UNKNOWN and file_type.format not in ("fasta", "a3m"):
            raise wrong_type_error(file, file_type, "sequences", "FASTA")
        _make_folder(folder)
        # Files are told apart by identity, since some file systems ignore case.
        taken = {_identity(Path(file.name))} - {None}
        for number, lines in _records(file):
            words = lines[0][1:].split()
            if len(words) < 1 + by_family:
                raise InputError(file.name, f"the header has no {'family' if words else 'name'}", number)
            stem = _stem(words[1], _UNSAFE_IN_FAMILY) if by_family else _stem(words[0], _UNSAFE_IN_NAME)
            members[stem] += 1
            target = _free_path(folder, stem, members[stem], extension, taken, by_family=by_family)
            if not by_family and target.name != f"{stem}.{extension}":
                renamed.append(target.name)
            with open_output(target) as output:
                output.write("\n".join(lines) + "\n")
            taken.add(_identity(target))
    if renamed:
        cause = f"{len(renamed)} of the file names were taken, and got a number, as in {renamed[0]}"
        warnings.warn(f"{file.name}: {cause}", InputWarning, stacklevel=2)
    return members.total()


def _records(file: InputFile) -> Iterator[tuple[int, list[str]]]:
    first = 0
    lines: list[str] = []
    for number, line in file.lines():
        if line.startswith(">"):
            if lines:
                yield first, lines
            first, lines = number, [line]
        elif lines:
            lines.append(line)
        elif line.strip() and not line.startswith(("#", ";")):
            raise InputError(file.name, f"expected `>` and a name, but found {line.strip()[:30]!r}", number)
    if not lines:
        raise InputError(file.name, "there are no sequences")
    yield first, lines


def _stem(word: str, unsafe: re.Pattern[str]) -> str:
    return unsafe.sub("_", word).encode()[:_MAX_STEM_BYTES].decode(errors="ignore")


def _free_path(
    folder: Path, stem: str, member: int, extension: str, taken: set[tuple[int, int] | None], *, by_family: bool
) -> Path:
    # No name has a dot left, so a numbered file is never another sequence's.
    names = (f"{stem}.{n}.{extension}" if by_family or n > 1 else f"{stem}.{extension}" for n in count(member))
    paths = (folder / name for name in names)
    return next(path for path in paths if not path.is_symlink() and _identity(path) not in taken)


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HmmerMpiError(f"{folder}: cannot make this folder: {error.strerror}") from None
