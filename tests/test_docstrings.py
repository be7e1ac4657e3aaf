"""Runs the examples in the source's docstrings, and checks that each public name is fully documented."""

import doctest
import inspect
import os
import re
from importlib import import_module
from pathlib import Path

import pytest

import hmmer_mpi

from helpers.support import EXAMPLES

PACKAGE = Path(hmmer_mpi.__file__).parent
SOURCES = (Path(folder, name) for folder, _, names in os.walk(PACKAGE, followlinks=True) for name in names)
MODULES_WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in SOURCES
    if path.suffix == ".py" and re.search(rb"^ *>>> ", path.read_bytes(), re.MULTILINE)
)


def section(documented, title):
    """Return the text under a heading of a NumPy-style docstring, or nothing if it has no such heading."""
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", inspect.getdoc(documented), re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def described_names(text):
    """Return the names in a section that have a description under them."""
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n    \S", text, re.MULTILINE)
    return [name.lstrip("*") for entry in entries for name in entry.split(", ")]


@pytest.mark.parametrize("module", MODULES_WITH_EXAMPLES)
def test_the_examples_print_what_they_show(module, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(module), verbose=False)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("name", hmmer_mpi.__all__)
def test_a_public_name_has_an_example_that_is_run(name):
    public = getattr(hmmer_mpi, name)
    assert ">>> " in section(public, "Examples")
    assert ">>> " in public.__doc__, "an inherited example does not count"
    assert public.__module__ in MODULES_WITH_EXAMPLES


@pytest.mark.parametrize("name", hmmer_mpi.__all__)
def test_a_public_name_describes_what_it_takes_and_gives(name):
    public = getattr(hmmer_mpi, name)
    if inspect.isfunction(public):
        signature = inspect.signature(public)
        assert described_names(section(public, "Parameters")) == list(signature.parameters)
        assert bool(section(public, "Returns")) == (signature.return_annotation is not None)
        return
    described = set(described_names(section(public, "Attributes")))
    assert described
    if hmmer_mpi.DomainRow in public.__bases__:  # which describes the columns that they share
        described |= set(hmmer_mpi.DomainRow._fields)
    assert described >= set(getattr(public, "_fields", ())), "every column of a table is public"
    instance_names = vars(public("source", "cause")) if issubclass(public, Exception) else public.__annotations__
    assert described <= {*dir(public), *instance_names}
