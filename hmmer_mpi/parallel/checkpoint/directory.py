"""Keeps finished tasks in a directory. A result is filed under its task's inputs, never under its place in a run."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel.checkpoint.codec import Undecodable, decode, encode
from hmmer_mpi.parallel.checkpoint.journal import JournalReader, JournalWriter
from hmmer_mpi.parallel.checkpoint.manifest import FILE_NAME, Identity, settle
from hmmer_mpi.parallel.checkpoint.shares import Share


class CheckpointPlace(NamedTuple):
    """Lets the leader of a group open rank 0's checkpoint, to which it adds a journal of its own."""

    directory: Path
    identity: Identity
    seed: int
    share: Share | None
    opening: str  # tells one opening of the directory from the next

    def open_if_seen(self) -> "Checkpoint | None":
        """Return None if this node has no such directory, or another one under its name."""
        with suppress(HmmerMpiError, OSError):
            if (self.directory / FILE_NAME).exists():
                checkpoint = Checkpoint(self.directory, self.identity, self.seed, self.share)
                if checkpoint.seed == self.seed:
                    checkpoint.place = self
                    return checkpoint
        return None


class Checkpoint:
    """Records and recalls results in a directory, which is made if need be and refused if it is another run's.

    `seed` is kept only by the first run, so that all others sample as it did.
    """

    def __init__(
        self, directory: str | os.PathLike[str], identity: Identity, seed: int, share: Share | None = None
    ) -> None:
        directory, self.share = Path(directory), share
        number, total = share or (1, 1)
        try:
            directory.mkdir(parents=True, exist_ok=True)
            self.version, self.seed, salt = settle(directory, identity, seed)
            journals = [path for path in sorted(directory.iterdir()) if _is_of_use(path, number, total)]
        except OSError as error:
            cause = "it is not a directory" if isinstance(error, FileExistsError) else error.strerror
            raise HmmerMpiError(f"{directory}: cannot keep a checkpoint there: {cause}") from None
        self._reader = JournalReader(journals, salt)
        opening = os.urandom(8).hex()
        self._writer = JournalWriter(directory / f"{number}-of-{total}.{opening}.journal", salt)
        self.place = CheckpointPlace(directory.absolute(), identity, self.seed, share, opening)

    def recall(self, key: bytes) -> Iterator[Any]:
        """Yield the results that earlier runs filed under this key."""
        for body in self._reader.find(key) if self._reader else ():
            with suppress(Undecodable):  # another release's record, which is no worse than none
                yield decode(body)

    def record(self, key: bytes, result: object) -> None:
        self._writer.append(key, encode(result))

    def close(self) -> None:
        """Put the records on disk, and take no more. Any thread may call this."""
        self._writer.close()


def _is_of_use(path: Path, number: int, total: int) -> bool:
    """Tell whether a file is a journal that this run should read. The jobs of one array skip each other's."""
    its_number, _, its_total = path.name.partition(".")[0].partition("-of-")
    is_another_share = its_total == str(total) and its_number != str(number)
    return path.suffix == ".journal" and not path.name.startswith(".") and not is_another_share
