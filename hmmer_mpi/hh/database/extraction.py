"""Takes entries out of a database."""

from collections.abc import Iterator
from urllib.parse import quote

from hmmer_mpi.formats.hh.ffindex import DamagedEntry
from hmmer_mpi.hh.database.reader import Database, entry_ranges

KEYS_AT_ONCE = 1 << 16


def read_part(database: Database, entry: int, part: str) -> bytes:
    """Returns an entry's `a3m`, `hhm` or `cs219`, or raises DamagedEntry."""
    if part == "a3m":
        return database.alignment(entry)
    if part == "cs219":
        return database.column_states().read(entry)
    if database.profiles is None or (number := database.profiles.find(database.key(entry))) is None:
        raise DamagedEntry(database.prefix, database.key(entry), "it has no profile. hhmake makes one of its alignment")
    return database.profiles.read(number)


def all_keys(database: Database) -> Iterator[list[str]]:
    return map(database.keys, entry_ranges(len(database), KEYS_AT_ONCE))


def file_name(key: str, part: str) -> str:
    """Returns a plain file name that no other key has.

    It is not hidden, is no option, and leads into no other folder.
    """
    name = quote(key, safe="+,=@", errors="surrogateescape")
    return f"%{ord(name[0]):02X}{name[1:]}.{part}" if name[0] in ".-" else f"{name}.{part}"
