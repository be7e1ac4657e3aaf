"""Takes profiles out of a file by name or accession, through an index if there is one."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
from hmmer_mpi.formats import ssi
from hmmer_mpi.formats.io.file_names import names_a_stream
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.io.mapping import MappedFile
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profile import Profile, ProfileSummary
from hmmer_mpi.formats.profiles.hmm_index import SeekableProfiles
from hmmer_mpi.formats.profiles.hmmfile import read_profile_records
from hmmer_mpi.formats.profiles.pressed_reader import PressedLibrary, is_pressed
from hmmer_mpi.hmmdb.batches import list_names
from hmmer_mpi.hmmdb.hmmpress import warn_of_repeats
from hmmer_mpi.hmmdb.staleness import require_fresh
from hmmer_mpi.modeling.loading import load_profile
from hmmer_mpi.parallel import Shared, open_runner

INDEX = ssi.SUFFIX

_Finder = Callable[[str], list[Profile]]


def index_profiles(path: PathLike) -> list[ssi.Key]:
    """Write the SSI index of a file of profiles beside it, and return the profiles' keys."""
    path = os.fspath(path)
    if names_a_stream(path):
        raise HmmerMpiError("a pipe cannot be indexed, since the index is named after its file")
    profiles = SeekableProfiles(path)
    if os.path.lexists(path + INDEX):
        raise HmmerMpiError(f"{path}{INDEX} already exists. Delete it to index the file again")
    with open_output(path + INDEX, mapped=True) as output:
        keys = list(profiles.keys())
        output.write(ssi.pack_index(path, keys))
    warn_of_repeats(path, keys)
    return keys


def fetch_profile(path: PathLike, key: str) -> Profile:
    """Return the profile with this name or accession. Without an index, the first such profile is taken."""
    path = os.fspath(path)
    if find := _open_index(path):
        return _only(find(key), path, key)
    for record in read_profile_records(path):
        if key in _keys_of(record.summary()):
            return load_profile(record)
    raise _missing(path, key)


def fetch_profiles(path: PathLike, keys: Sequence[str]) -> Iterator[Profile]:
    """Return the profiles that the keys name.

    With an index, there is one profile for each key, in the order of the keys. Without one, all profiles that any key
    names come in the file's order, and a warning lists the keys that name none.
    """
    path = os.fspath(path)
    if find := _open_index(path):
        return (_only(find(key), path, key) for key in keys)
    return _sift(path, keys)


def _keys_of(profile: Profile | ProfileSummary) -> set[str]:
    return {profile.name, profile.accession} - {""}


def _sift(path: str, keys: Sequence[str]) -> Iterator[Profile]:
    wanted, found = set(keys), set()
    for record in read_profile_records(path):
        if matching := wanted & _keys_of(record.summary()):
            found |= matching
            yield load_profile(record)
    if missing := [key for key in keys if key not in found]:
        warnings.warn(str(_missing(path, list_names(missing))), InputWarning, stacklevel=2)


def _missing(path: str, key: str) -> InputError:
    return InputError("standard input" if path == "-" else path, f"no profile has the name or accession {key}")


def _only(candidates: list[Profile], path: str, key: str) -> Profile:
    # An index leads from an accession to a name, and so to all profiles of that name.
    profiles = [profile for profile in candidates if key in _keys_of(profile)]
    if not profiles:
        raise _missing(path, key)
    if len(profiles) > 1:
        raise InputError(path, f"{len(profiles)} profiles have the name or accession {key}. Fetch one by another key")
    return profiles[0]


def _open_index(path: str) -> _Finder | None:
    if is_pressed(path):
        library = PressedLibrary.open(path)
        with open_runner() as runner:
            require_fresh(Shared(library), runner)
        return lambda key: [library.profile(number) for number in library.find(key)]
    return _Indexed(path).find if path != "-" and Path(path + INDEX).exists() else None


class _Indexed:
    """Finds profiles through an index. The index has no checksum of its file, so each answer is checked."""

    def __init__(self, path: str) -> None:
        self._path, self._profiles = path, SeekableProfiles(path)
        self._index = ssi.SSIIndex(MappedFile.of(path + INDEX).map(), path + INDEX)

    def find(self, key: str) -> list[Profile]:
        try:
            profiles = [load_profile(self._profiles.record_at(offset)) for offset in self._index.find(key)]
        except InputError as error:
            self._is_in_file(key)  # if the profile itself is at fault, this tells its true line
            raise self._stale(key) from error
        if not any(key in _keys_of(profile) for profile in profiles) and (self._is_in_file(key) or profiles):
            raise self._stale(key)
        return profiles

    def _is_in_file(self, key: str) -> bool:
        records = read_profile_records(self._path)
        return bool([load_profile(record) for record in records if key in _keys_of(record.summary())])

    def _stale(self, key: str) -> InputError:
        cause = f"the index is stale: it is wrong about {key}. Delete it, and run hmmfetch --index {self._path}"
        return InputError(self._path + INDEX, cause)
