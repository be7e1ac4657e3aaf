"""The source files that a kernel's machine code depends on.

This runs at every start, and parsing the modules would take longer than a small search does. So import statements
are found by pattern. Words in a comment may pass for one, which at worst adds a file that was not needed.
"""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = ["hmmer_mpi", "kernels"]
_ROOT = Path(__file__).parents[__name__.count(".") - len(_PACKAGE)]

# What follows `import`: a list in brackets, whose comments may hold brackets too, or the rest of the statement.
_IMPORTED = re.compile(r"import\b(?=[ \t]*(\((?:[^)#]+|#.*)*|[^\n;#]*))")
_ORIGIN = re.compile(r"\bfrom\b[ \t]*(\.*)[ \t]*([\w.]*)[ \t]*$")
_COMMENT_OR_ALIAS = re.compile(r"#.*|\bas\s+\w+")
_NAME = re.compile(r"[\w.]+|\*")


@cache
def digest(*modules: Path) -> bytes:
    """A digest of these modules and of every kernel module that they import, directly or through others."""
    found, seen = list(modules), set(modules)
    for module in found:  # The list grows as we go.
        for imported in _read(module)[1]:
            if imported not in seen:
                seen.add(imported)
                found.append(imported)
    return hashlib.sha256(b"".join(_read(module)[0] for module in found)).digest()


@cache
def _read(module: Path) -> tuple[bytes, list[Path]]:
    """A module's own digest, and the kernel modules that it imports."""
    content = module.read_bytes()
    text = content.decode().replace("\r\n", "\n").replace("\\\n", " ")
    return hashlib.sha256(content).digest(), list(dict.fromkeys(_imports(text, module)))


def _imports(text: str, module: Path) -> Iterator[Path]:
    for statement in _IMPORTED.finditer(text):
        origin = _ORIGIN.search(text, text.rfind("\n", 0, statement.start()) + 1, statement.start())
        dots, parent = origin.groups() if origin else ("", "")
        if not dots and _PACKAGE[0] not in (parent or statement[1]):
            continue
        for name in _NAME.findall(_COMMENT_OR_ALIAS.sub("", statement[1])):
            parts = [part for part in f"{parent}.{name}".split(".") if part not in ("", "*")]
            if dots and len(dots) <= len(module.parents):
                yield from _files(module.parents[len(dots) - 1], *parts)
            elif parts[: len(_PACKAGE)] == _PACKAGE:
                yield from _files(_ROOT, *parts[len(_PACKAGE) :])


def _files(package: Path, *parts: str) -> list[Path]:
    """The files behind a dotted name within a package. A name for a whole package gives access to all that it holds."""
    if not parts:
        return sorted(package.rglob("*.py")) if _child(package, "__init__") else []
    files = [initializer] if (initializer := _child(package, "__init__")) else []
    child = _child(package, parts[0])
    if child is None:
        return files
    return [*files, child] if child.suffix else files + _files(child, *parts[1:])


@cache
def _child(package: Path, name: str) -> Path | None:
    """The module or the sub-package of this name, if there is one."""
    module, folder = package / f"{name}.py", package / name
    return module if module.is_file() else folder if folder.is_dir() else None
