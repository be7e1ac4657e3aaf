"""Finds the alphabet and the score matrix that a call's options choose."""

from hmmer_mpi.formats.profiles.score_matrix import ScoreMatrix, builtin_matrix, read_matrix
from hmmer_mpi.formats.records.alphabet import ALPHABETS, Alphabet
from hmmer_mpi.options.program import Call


def asserted_alphabet(call: Call) -> Alphabet | None:
    """Return the alphabet that --amino, --dna or --rna names, or None if it is to be guessed."""
    return next((alphabet for name, alphabet in ALPHABETS.items() if f"--{name}" in call.given), None)


def score_matrix(call: Call, alphabet: Alphabet) -> ScoreMatrix:
    """Return the matrix of --mx or --mxfile, after checking that its scores imply probabilities."""
    from hmmer_mpi.modeling.single import substitution_probabilities  # which a program that builds nothing can spare

    if call["--mxfile"]:
        matrix = read_matrix(call["--mxfile"], alphabet)
    else:
        is_default = call["--mx"] == call.program.options["--mx"].default
        matrix = builtin_matrix(None if is_default else call["--mx"], alphabet)
    substitution_probabilities(matrix, alphabet)
    return matrix
