"""What the programs that build models share: the way from their options to the builder's settings."""

from typing import Any

from hmmer_mpi.cli.program import Call
from hmmer_mpi.formats.alphabet import ALPHABETS, Alphabet
from hmmer_mpi.formats.score_matrix import ScoreMatrix, builtin_matrix, read_matrix
from hmmer_mpi.modeling.options import BuildOptions
from hmmer_mpi.modeling.single import substitution_probabilities

# Each is an option and a field of BuildOptions.
_VALUES = (
    "hand", "symfrac", "fragthresh", "wid", "ere", "esigma", "eid", "maxinsertlen", "popen", "pextend",
    "EmL", "EmN", "EvL", "EvN", "EfL", "EfN", "Eft", "seed", "w_beta", "w_length",
)  # fmt: skip
# A field, what its switches start with, and the values that end them.
_CHOICES = (
    ("weighting", "--w", ("gsc", "blosum", "none", "given")),
    ("effective", "--e", ("entexp", "clust", "none")),
    ("prior", "--p", ("laplace", "none")),
)


def asserted_alphabet(call: Call) -> Alphabet | None:
    return next((alphabet for name, alphabet in ALPHABETS.items() if f"--{name}" in call.given), None)


def build_options(call: Call, matrix: ScoreMatrix | None = None) -> BuildOptions:
    """The settings of a program that has any of the build options."""
    settings: dict[str, Any] = {name: call[f"--{name}"] for name in _VALUES if f"--{name}" in call.given}
    for field, prefix, values in _CHOICES:
        for value in values:
            if prefix + value in call.given:
                settings[field] = value
    if "--eset" in call.given:
        settings["effective"] = call["--eset"]
    return BuildOptions(matrix=matrix, **settings)


def score_matrix(call: Call, alphabet: Alphabet) -> ScoreMatrix:
    """The matrix of --mx or --mxfile, which is known to imply probabilities."""
    if call["--mxfile"]:
        matrix = read_matrix(call["--mxfile"], alphabet)
    else:
        is_default = call["--mx"] == call.program.options["--mx"].default
        matrix = builtin_matrix(None if is_default else call["--mx"], alphabet)
    substitution_probabilities(matrix, alphabet)
    return matrix
