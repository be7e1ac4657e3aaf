"""Keeps finished tasks in a directory. A result is filed under its task's inputs, never under its place in a run."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.parallel.checkpoint.codec import Undecodable, decode, encode
from hmmer_mpi.parallel.checkpoint.journal import JournalReader, JournalWriter
from hmmer_mpi.parallel.checkpoint.manifest import Identity, settle
from hmmer_mpi.parallel.checkpoint.shares import Share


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
        self._writer = JournalWriter(directory / f"{number}-of-{total}.{os.urandom(8).hex()}.journal", salt)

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
