"""Finds a command's modules faster than Python's own finder, which would take a tenth of a small search.

It knows only packages that are one folder of source files. Whatever it does not find is left to the usual finders.
"""

import os
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader

_PACKAGES = ("hmmer_mpi.", "numpy._core.")


class ModuleFinder:
    """Goes first in `sys.meta_path`."""

    def find_spec(self, name: str, folders: Sequence[str] | None, _: object = None) -> ModuleSpec | None:
        if not (folders and name.startswith(_PACKAGES)):
            return None
        stem = f"{folders[0]}/{name.rpartition('.')[2]}"
        for source, subfolders in ((f"{stem}.py", None), (f"{stem}/__init__.py", [stem])):
            if os.access(source, os.R_OK):
                spec = ModuleSpec(name, _UnbufferedLoader(name, source), origin=source)
                spec.has_location, spec.submodule_search_locations = True, subfolders
                return spec
        return None


class _UnbufferedLoader(SourceFileLoader):
    def get_data(self, path: str) -> bytes:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            return file.read()
