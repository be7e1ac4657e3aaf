"""Keeps each output in a temporary file, its draft, until it is whole.

A draft has no name wherever that can be had, so that not even SIGKILL leaves it behind. One that needs a name is
called `.NAME.*.part`, and is removed when its block ends or a signal stops the process.

If SIGKILL leaves such a file, the next run on the same node that writes that store or library, resumes that
checkpoint or shares that draft removes it. A run never removes another node's, which may still be in use.
"""

import errno
import fcntl
import os
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from hmmer_mpi.formats.io.atomic.interruptions import cleaning_up, uninterrupted

_COPY_BYTES = 1 << 22


class Draft(NamedTuple):
    descriptor: int  # open for reading and writing
    path: Path | None = None


@contextmanager
def open_draft(target: Path, mode: int, *, prefer_name: bool = False) -> Iterator[Draft]:
    """Opens an empty draft in the folder of `target`.

    Only some file systems can give a name to a file that has none. On the others, such as NFS and Lustre, a draft
    must be copied in the end. With `prefer_name`, which is for large files, it has a name there from the start.
    """
    with ExitStack() as stack:
        if (descriptor := _create_nameless(target.parent, mode)) is not None:
            stack.callback(os.close, descriptor)
            yield Draft(descriptor)
        elif prefer_name:
            yield stack.enter_context(_named_draft(target, mode, sweep=True))
        else:
            with _named_draft(target, mode, sweep=False) as named:
                descriptor = os.dup(named.descriptor)
                stack.callback(os.close, descriptor)
            stack.callback(_remove, named.path)  # a few file systems do not remove a file that is open
            yield Draft(descriptor)


def open_shared_draft(target: Path, mode: int) -> AbstractContextManager[Draft]:
    """Opens an empty draft that has a name, by which other processes can write to it."""
    return _named_draft(target, mode, sweep=True)


@contextmanager
def open_scratch(target: Path) -> Iterator[Draft]:
    """Opens a private draft for a file that exists, and may be written though its folder may not."""
    with ExitStack() as stack:
        try:
            draft = stack.enter_context(open_draft(target, 0o600))
        except OSError:
            import tempfile

            draft = stack.enter_context(open_draft(Path(tempfile.gettempdir(), target.name), 0o600))
        yield draft


def give_name(draft: Draft, size: int, target: Path, *, durable: bool) -> None:
    """Makes the draft the file called `target`, in one step. Whoever has an older one open keeps that one."""
    if durable:
        sync(draft.descriptor)
    if draft.path is not None:
        with uninterrupted():
            draft.path.replace(target)
    elif not _link(draft, target) and not _link_and_rename(draft, target):
        with _named_draft(target, 0o600 if target.exists() else 0o666, sweep=durable) as named:
            copy_range(draft.descriptor, named.descriptor, 0, size)
            with suppress(FileNotFoundError):
                copy_permissions(target.stat(), named.descriptor)
            flush(named.descriptor)
            give_name(named, size, target, durable=durable)
        return
    if durable:
        sync_folder(target.parent)


def copy_range(source: int, destination: int, start: int, stop: int) -> None:
    """Copies these bytes of one open file to the same place in another."""
    while start < stop:
        if not (data := os.pread(source, min(_COPY_BYTES, stop - start), start)):
            raise OSError(errno.EIO, "it was cut short while it was copied")
        start += os.pwrite(destination, data, start)


def copy_permissions(old: os.stat_result, descriptor: int) -> None:
    """Gives a new file the group, owner and mode of an old one, as far as the user and the file system may."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    with suppress(OSError):
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))


def flush(descriptor: int) -> None:
    """Raises any write error that the file system has delayed.

    A network file system may not tell of a full disk until a descriptor is closed. On a local one this is free.
    """
    os.close(os.dup(descriptor))


def sync(descriptor: int) -> None:
    """Waits until a file is on the disk, if its file system can tell."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise


def sync_folder(folder: Path) -> None:
    """Waits until the names in a folder are on the disk. One that may be written but not read cannot be asked."""
    with suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


def _create_nameless(folder: Path, mode: int) -> int | None:
    with suppress(AttributeError, OSError):  # a fault of the folder shows again when a named draft is tried
        return os.open(folder, os.O_TMPFILE | os.O_RDWR, mode)
    return None


def _link(draft: Draft, path: Path) -> bool:
    """Links the draft to `path`. Returns False if the name is taken, or if this draft cannot be given one."""
    with suppress(OSError):
        # The descriptor for a folder is not used, but without one Python does not follow the link in /proc.
        os.link(f"/proc/self/fd/{draft.descriptor}", path, src_dir_fd=draft.descriptor)
        return True
    return False


def _link_and_rename(draft: Draft, target: Path) -> bool:
    path = _new_name(target, "")
    with uninterrupted():
        if not _link(draft, path):
            return False
        try:
            path.replace(target)
        finally:
            _remove(path)
    return True


@contextmanager
def _named_draft(target: Path, mode: int, *, sweep: bool) -> Iterator[Draft]:
    """Opens a draft that has a name.

    With `sweep`, drafts of the same file that killed runs have left are removed first.

    A lock shows that a draft is in use. But a lock may be invisible from other nodes (Lustre's `localflock`), so the
    name tells on which node it was taken, and no other node judges that draft.
    """
    node = f"{_node_tag()}." if sweep else ""
    if sweep:
        _sweep(target.parent, re.compile(rf"{re.escape(_prefix(target) + node)}[0-9a-f]{{12}}\.part"))
    while True:
        path = _new_name(target, node)
        with cleaning_up(partial(_remove, path)), ExitStack() as stack:
            with uninterrupted():
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)
                stack.callback(os.close, descriptor)
            if not sweep or _hold(path, descriptor):
                yield Draft(descriptor, path)
                return


def _prefix(target: Path) -> str:
    return f".{target.name[:50]}."


def _new_name(target: Path, node: str) -> Path:
    return target.with_name(f"{_prefix(target)}{node}{os.urandom(6).hex()}.part")


@cache
def _node_tag() -> str:
    """Returns a short tag for this node.

    Containers on different machines may have the same host name, so the kernel's random boot id counts too.
    """
    boot = b""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_bytes()
    return f"{zlib.crc32(os.fsencode(os.uname().nodename) + boot):08x}"


def _remove(path: Path | None) -> None:
    if path is not None:
        with suppress(OSError):
            path.unlink()


def _hold(path: Path, descriptor: int) -> bool:
    """Locks a draft to show that it is in use. Returns False if another run's sweep was quicker."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)  # where there are no locks, nobody sweeps either
    return path.exists()


def _sweep(folder: Path, pattern: re.Pattern[str]) -> None:
    with suppress(OSError):
        for path in folder.iterdir():
            if pattern.fullmatch(path.name):
                with suppress(OSError), path.open("r+b") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    path.unlink()
