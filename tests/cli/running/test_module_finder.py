"""Our finder gives the modules that Python's own would, and leaves the rest to it."""

from importlib import import_module
from importlib.machinery import PathFinder

import pytest

from hmmer_mpi.cli.running.module_finder import ModuleFinder


def folders_for(name):
    return import_module(name.rpartition(".")[0]).__path__


@pytest.mark.parametrize(
    "name", ["hmmer_mpi.errors", "hmmer_mpi.kernels", "hmmer_mpi.formats.io.files", "numpy._core.umath"]
)
def test_modules_and_packages_are_found_as_usual(name):
    def facts(spec):
        return spec.origin, spec.cached, spec.parent, spec.submodule_search_locations, spec.loader.get_code(name)

    assert facts(ModuleFinder().find_spec(name, folders_for(name))) == facts(
        PathFinder.find_spec(name, folders_for(name))
    )


@pytest.mark.parametrize("name", ["hmmer_mpi.absent", "numpy._core._multiarray_umath", "json.decoder"])
def test_anything_else_is_left_to_python(name):
    assert ModuleFinder().find_spec(name, folders_for(name)) is None
