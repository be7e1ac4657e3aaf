"""Replaces several files of one directory at a single moment, so that no kill leaves old and new ones mixed.

The new files are written to `new` in a hidden folder, and the old ones get second names in `old`. Then

1. each file becomes a symbolic link that leads through `current`, which points to `old`,
2. `current` is turned to `new`, which is the one step that changes what any program reads,
3. each link becomes a plain file again.

Each step is on the disk before the next begins. Whoever comes next finishes step 3 for a run that was killed.
"""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.io.atomic.drafts import copy_permissions, sync, sync_folder
from hmmer_mpi.formats.io.atomic.interruptions import cleaning_up, uninterrupted
from hmmer_mpi.formats.io.changes import check_before_writing


@contextmanager
def replacing_together(prefix: str) -> Iterator[Path]:
    """Yields an empty folder. When the block ends well, its files replace their namesakes beside `prefix`.

    Only one process at a time gets that far with a prefix.
    """
    folder = Path(f"{prefix}.update")
    folder = folder.with_name(f".{folder.name}")
    try:
        with _locked(folder, prefix), cleaning_up(partial(_settle, folder)):
            with uninterrupted():
                _settle(folder)
                (folder / "new").mkdir()
            yield folder / "new"
            with uninterrupted():
                _switch(folder)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror if folder.parent.exists() else "its directory does not exist"
        raise HmmerMpiError(f"{prefix}: cannot write it: {cause}") from None


@contextmanager
def _locked(folder: Path, prefix: str) -> Iterator[None]:
    folder.mkdir(exist_ok=True)
    path = folder / "lock"
    with path.open("w") as lock:
        try:
            with _unless_unsupported():
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not os.path.samestat(os.fstat(lock.fileno()), path.stat()):
                raise BlockingIOError
        except (BlockingIOError, FileNotFoundError):
            raise HmmerMpiError(f"{prefix}: another run is changing it. Try again when that has ended") from None
        with cleaning_up(partial(_remove_lock, path)):
            yield


def _remove_lock(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
        path.parent.rmdir()


@contextmanager
def _unless_unsupported() -> Iterator[None]:
    try:
        yield
    except BlockingIOError:
        raise
    except OSError:  # some cluster file systems have no locks
        return


def _switch(folder: Path) -> None:
    new_files = sorted((folder / "new").iterdir())
    check_before_writing(folder.parent / new.name for new in new_files)
    for new in new_files:
        with new.open("rb") as file:
            with suppress(OSError):
                copy_permissions((folder.parent / new.name).stat(), file.fileno())
            sync(file.fileno())
    sync_folder(folder / "new")
    try:
        _keep_old_files(folder, [new.name for new in new_files])
    except OSError:  # a file system without links, where only a quick succession is to be had
        for new in new_files:
            new.replace(folder.parent / new.name)
        sync_folder(folder.parent)
        return
    sync_folder(folder / "old")
    sync_folder(folder)
    for new in new_files:
        _point(folder, folder.parent / new.name, _through_current(folder, new.name))
    sync_folder(folder.parent)
    _point(folder, folder / "current", Path("new"))
    sync_folder(folder)


def _keep_old_files(folder: Path, names: list[str]) -> None:
    (folder / "old").mkdir()
    (folder / "current").symlink_to("old")
    for name in names:
        file = folder.parent / name
        if file.is_symlink():
            (folder / "old" / name).symlink_to(file.resolve())
        elif file.exists():
            (folder / "old" / name).hardlink_to(file)


def _through_current(folder: Path, name: str) -> Path:
    return Path(folder.name, "current", name)


def _point(folder: Path, link: Path, target: Path) -> None:
    (folder / "link").symlink_to(target)
    (folder / "link").replace(link)


def _settle(folder: Path) -> None:
    """Makes plain files of whatever the links show, and clears the folder."""
    for new in (folder / "new").glob("*"):
        link, shown = folder.parent / new.name, folder / "current" / new.name
        if link.is_symlink() and link.readlink() == _through_current(folder, new.name):
            if os.path.lexists(shown):
                shown.replace(link)
            else:
                link.unlink()
    if (folder / "current").is_symlink():
        sync_folder(folder.parent)
    for name in ("link", "current"):
        (folder / name).unlink(missing_ok=True)
    for name in ("old", "new"):
        with suppress(FileNotFoundError):
            shutil.rmtree(folder / name)
