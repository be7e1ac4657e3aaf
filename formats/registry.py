"""Finds the formats of sequences, alignments and profiles, so that adding a format is adding a module.

A module in `sequences/`, `alignments/` or `profiles/` ends with a list called `FORMATS`, of the records that its
folder's `__init__.py` defines. Such a module needs NumPy and often kernels, which neither a help page nor a run on
another format should wait for. So we read the list from the module's source, and import the module only when one of its
formats is used. That is why `name`, `signatures`, `looks_like`, `suffixes` and `guessed` must be written as literals.

>>> "stockholm" in format_names("alignments", writable=True)
True
>>> load_format("sequences", "uniprot").title
'UniProt or EMBL'
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import import_module
from os import scandir
from typing import Any, Literal, NamedTuple

Content = Literal["sequences", "alignments", "profiles"]
"""What a file holds. Each is also the name of the folder that has its formats."""

_LIST_START = b"\nFORMATS = "


class Signature(NamedTuple):
    """How the files of a format start."""

    pattern: bytes  # a regular expression, matched from the first character that is not white space
    description: str  # completes the message "but this is ..."
    rank: int = 0  # lower ranks are tried first, so a pattern that other files could match takes a higher one
    binary: bool = False  # the pattern is matched from the very first byte, before any pattern for text
    only_if_wanted: bool = False  # it is tried only where this content is expected, and nothing else has matched


class Declaration(NamedTuple):
    """What is known of a format before its module is imported."""

    module: str
    writable: bool
    name: str
    signatures: Sequence[Signature] = ()
    looks_like: Sequence[str] = ()
    suffixes: Sequence[str] = ()
    guessed: bool = False

    def fits(self, detected: str) -> bool:
        """Tells whether a file that was detected as the named format may really be in this one."""
        return detected == self.name or detected in self.looks_like


@cache
def declarations(content: Content) -> dict[str, Declaration]:
    """Returns the formats of a folder by name, in alphabetical order, without importing any of them."""
    found: dict[str, Declaration] = {}
    for module, source in _sources(f"{__package__}.{content}"):
        for declaration in _read_declarations(module, source):
            if (other := found.setdefault(declaration.name, declaration)) is not declaration:
                raise ValueError(f"both {other.module} and {module} declare the format {declaration.name}")
    return dict(sorted(found.items()))


def format_names(content: Content, *, writable: bool = False) -> list[str]:
    """Returns the names that a user may give for reading, or with `writable`, for writing."""
    formats = declarations(content).values()
    return [format.name for format in formats if not format.guessed and (format.writable or not writable)]


def load_format(content: Content, name: str) -> Any:
    """Imports the module of a declared format, and returns its whole record, with the reader and the writer."""
    module = import_module(declarations(content)[name].module)
    return next(format for format in module.FORMATS if format.name == name)


def _sources(package: str) -> Iterator[tuple[str, bytes]]:
    for folder in import_module(package).__path__:
        for entry in scandir(folder):
            stem, _, suffix = entry.name.partition(".")
            if suffix == "py" and stem.isidentifier():
                with open(entry, "rb", buffering=0) as file:  # noqa: PTH123 (a Path for each would double the time)
                    yield f"{package}.{stem}", file.read()


def _read_declarations(module: str, source: bytes) -> Iterator[Declaration]:
    """Evaluates only the list, with a placeholder for each name that the rest of the module would define."""
    if (start := source.rfind(_LIST_START)) < 0:
        return
    try:
        for fields in eval(source[start + len(_LIST_START) :], {}, defaultdict(_Placeholder, Signature=Signature)):
            literals = {name: _literal(value) for name, value in fields.items() if name in Declaration._fields}
            yield Declaration(module, "write" in fields, **literals)
    except (AttributeError, NameError, SyntaxError, TypeError) as error:
        raise ValueError(
            f"FORMATS in {module} must be a list of calls with keywords that ends the module, as {__name__} says"
        ) from error


class _Placeholder:
    """Has any attribute, and gives back the keywords that it is called with."""

    def __getattr__(self, _: str) -> "_Placeholder":
        return self

    def __call__(self, *_: object, **keywords: object) -> object:
        return keywords or self


def _literal(value: Any) -> Any:
    """Returns a value in which no placeholder is left, or raises a TypeError."""
    if isinstance(value, list | tuple):
        for item in value:
            _literal(item)
    elif not isinstance(value, str | bytes | int):
        raise TypeError("it is no literal")
    return value
