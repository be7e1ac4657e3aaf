"""Imports the libraries that only some features need."""

import re
import shlex
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from hmmer_mpi.errors import HmmerMpiError


def require(module: str, extra: str) -> ModuleType:
    """Import a module that an extra of ours brings, or fail with the command that installs it."""
    _complete_numpy()
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        is_absent = isinstance(error, ModuleNotFoundError) and error.name in (library, module)
        trouble = "is not installed" if is_absent else f"cannot be loaded ({error})"
        command = shlex.join([*_installer(), *(_requirements(extra) or [library])])
        raise HmmerMpiError(f"{library}, of the `{extra}` extra, {trouble}. Install it with: {command}") from None


def _complete_numpy() -> None:
    """Have all of NumPy loaded, by asking for a name that it lacks.

    A command loads most of NumPy only when a thread first needs it (`lean_numpy.py`). Other libraries import its
    submodules directly, and if they did so at that moment, either import could fail.
    """
    hasattr(import_module("numpy"), "no_such_name")


def _installer() -> list[str]:
    """Return the command that installs packages for this very Python, which need not be the one on the PATH.

    uv and pipx make environments without pip.
    """
    if find_spec("pip") is None:
        return ["uv", "pip", "install", "--python", sys.executable]
    return [sys.executable, "-m", "pip", "install"]


def _requirements(extra: str) -> list[str]:
    """Return an extra's own packages, since `hmmer-mpi[EXTRA]` would be sought in a registry, where we are not."""
    from importlib.metadata import PackageNotFoundError, requires

    try:
        lines = requires("hmmer-mpi") or []
    except PackageNotFoundError:
        return []
    return [line.partition(";")[0].strip() for line in lines if re.search(f"extra == ['\"]{extra}['\"]", line)]
