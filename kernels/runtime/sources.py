"""The source files that a kernel's machine code depends on.

This runs at every start, and parsing the modules would take longer than a small search does. So import statements
are found by pattern. Words in a comment may pass for one, which at worst adds a file that was not needed.
"""

# Paths are plain strings here, since pathlib would take most of the time.
# ruff: noqa: PTH100, PTH120, PTH123, PTH208

import os
import re
from collections.abc import Iterator
from functools import cache

from hmmer_mpi.kernels.runtime.cache import digest as digest_of

_PACKAGE = ["hmmer_mpi", "kernels"]
_ROOT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))

_BYSTANDERS = {
    f"{_ROOT}/runtime/{name}.py"
    for name in ("cache", "compiler_pool", "compiler_process", "forecast", "sources", "variants")
}
"""These decide when code is made and where it is kept, but have no say in what it is."""

# What follows `import`: a list in brackets, whose comments may hold brackets too, or the rest of the statement.
_IMPORTED = re.compile(r"import\b(?=[ \t]*(\((?:[^)#]+|#.*)*|[^\n;#]*))")
_ORIGIN = re.compile(r"\bfrom\b[ \t]*(\.*)[ \t]*([\w.]*)[ \t]*$")
_COMMENT_OR_ALIAS = re.compile(r"#.*|\bas\s+\w+")
_NAME = re.compile(r"[\w.]+|\*")


def file_of(module: str) -> str:
    """Return the source file of a kernel module, without importing it."""
    return "/".join([_ROOT, *module.split(".")[len(_PACKAGE) :]]) + ".py"


@cache
def digest(*modules: str) -> bytes:
    """A digest of these modules and of every kernel module that they import, directly or through others."""
    found, seen = list(modules), set(modules)
    for module in found:  # The list grows as we go.
        for imported in _read(module)[1]:
            if imported not in seen and imported not in _BYSTANDERS:
                seen.add(imported)
                found.append(imported)
    return digest_of(b"".join(_read(module)[0] for module in found))


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A module's own digest, and the kernel modules that it imports."""
    with open(module, "rb", buffering=0) as file:
        content = file.read()
    text = content.decode().replace("\r\n", "\n").replace("\\\n", " ")
    return digest_of(content), list(dict.fromkeys(_imports(text, module)))


def _imports(text: str, module: str) -> Iterator[str]:
    for statement in _IMPORTED.finditer(text):
        origin = _ORIGIN.search(text, text.rfind("\n", 0, statement.start()) + 1, statement.start())
        dots, parent = origin.groups() if origin else ("", "")
        if not dots and _PACKAGE[0] not in (parent or statement[1]):
            continue
        for name in _NAME.findall(_COMMENT_OR_ALIAS.sub("", statement[1])):
            parts = [part for part in f"{parent}.{name}".split(".") if part not in ("", "*")]
            if dots:
                yield from _files(module.rsplit("/", len(dots))[0], *parts)
            elif parts[: len(_PACKAGE)] == _PACKAGE:
                yield from _files(_ROOT, *parts[len(_PACKAGE) :])


@cache
def _files(package: str, *parts: str) -> list[str]:
    """The files behind a dotted name within a package. A name for a whole package gives access to all that it holds."""
    names = _listing(package)
    files = [f"{package}/__init__.py"] if "__init__.py" in names else []
    if not parts:
        within = os.walk(package) if files else ()
        return sorted(f"{folder}/{name}" for folder, _, names in within for name in names if name.endswith(".py"))
    if f"{parts[0]}.py" in names:
        return [*files, f"{package}/{parts[0]}.py"]
    return files + _files(f"{package}/{parts[0]}", *parts[1:]) if parts[0] in names else files


@cache
def _listing(package: str) -> frozenset[str]:
    try:
        return frozenset(os.listdir(package))
    except OSError:
        return frozenset()
