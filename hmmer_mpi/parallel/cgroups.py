"""Finds where Linux keeps the limits that a container or a batch system has set for this process."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def cgroup_folders(root: Path, controller: str) -> Iterator[tuple[Path, int]]:
    """Yield the folders of our control group and those above it, each with its layout's version, 1 or 2."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                for folder in (group, *group.parents):
                    yield root / "sys/fs/cgroup" / controllers / folder, 1 if controllers else 2
