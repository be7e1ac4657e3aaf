"""HMMER's and HH-suite's answers, on vector kernels, threads and MPI.

The names in `__all__` are the public API. Each is imported when it is first used, so that commands start fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "Alignment",
    "DnaResult",
    "DnaRow",
    "DomainRow",
    "HHProfile",
    "HHResult",
    "HmmerMpiError",
    "InputError",
    "InputWarning",
    "Profile",
    "ProfileHit",
    "Result",
    "Sequence",
    "TranslatedRow",
    "hhalign",
    "hhmake",
    "hhsearch",
    "hmmalign",
    "hmmbuild",
    "hmmscan",
    "hmmsearch",
    "jackhmmer",
    "nhmmer",
    "nhmmscan",
    "phmmer",
    "read_alignments",
    "read_profiles",
    "read_sequences",
    "write_alignments",
    "write_hhm",
    "write_profiles",
    "write_sequences",
    "write_table",
]  # fmt: skip
# A name is that of the first module that has it.
_HOMES = ("errors", "api.records", "api.files", "api.searches", "api.models", "api.dna", "api.hh")

if TYPE_CHECKING:
    from hmmer_mpi.api.dna import DnaResult, nhmmer, nhmmscan
    from hmmer_mpi.api.files import (
        read_alignments,
        read_profiles,
        read_sequences,
        write_alignments,
        write_profiles,
        write_sequences,
        write_table,
    )
    from hmmer_mpi.api.hh import HHResult, hhalign, hhmake, hhsearch, write_hhm
    from hmmer_mpi.api.models import hmmalign, hmmbuild
    from hmmer_mpi.api.records import Result, Sequence
    from hmmer_mpi.api.searches import hmmscan, hmmsearch, jackhmmer, phmmer
    from hmmer_mpi.errors import HmmerMpiError, InputError, InputWarning
    from hmmer_mpi.formats.alignment import Alignment
    from hmmer_mpi.formats.dna_rows import DnaRow
    from hmmer_mpi.formats.domain_rows import DomainRow
    from hmmer_mpi.formats.hh_listings import ProfileHit
    from hmmer_mpi.formats.hh_profile import HHProfile
    from hmmer_mpi.formats.profile import Profile
    from hmmer_mpi.formats.translated_rows import TranslatedRow
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = (import_module(f"{__name__}.{home}") for home in _HOMES)
        globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
