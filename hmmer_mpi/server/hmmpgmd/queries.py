"""Reads the query of a request, from its bytes alone. Nothing here opens a file."""

import os
import re
from dataclasses import replace

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, InputError, UsageError
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.hmm_text import text_record
from hmmer_mpi.formats.profiles.score_matrix import builtin_matrix
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences.fasta import parse_records
from hmmer_mpi.hmmdb.batches import lack_of_statistics, require_cutoffs
from hmmer_mpi.modeling.loading import load_profile
from hmmer_mpi.modeling.single import build_from_sequence
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.program import Call

MOST_OPTION_BYTES = 1 << 16
MOST_LABEL_LETTERS = 1 << 12  # an answer repeats the query's name and description with every domain

_SOURCE, _FIRST_LINE = "the request", 2
# pyhmmer 0.12 joins its options without spaces, as in `-E1e-05--incE0.1`. These are the places where one is missing.
_GLUED = re.compile(r"(?:--(?:inc)?(?:dom)?[ETZ]|--F[123]|--seed)(?=[-\d])|[\w.](?=--|-[ETZ])")


def split_request(request: bytes) -> tuple[list[str], bytes]:
    """Return the words of the first line, and the query as clean text."""
    if b"\0" in request:
        raise InputError(_SOURCE, "it must be text, but has a zero byte")
    line, _, text = request.partition(b"\n")
    if len(line) > MOST_OPTION_BYTES:
        raise UsageError(f"The options are longer than the limit of {MOST_OPTION_BYTES:,} bytes.")
    words = [word.strip('"') for word in _GLUED.sub(r"\g<0> ", line.decode(errors="replace")).split()]
    return words, text.decode(errors="replace").encode().lstrip()


def seed(call: Call) -> int:
    """Return the request's seed. For 0 it draws one, which all tasks of the search then share."""
    return call["--seed"] or int.from_bytes(os.urandom(4)) or 1


def build_options(call: Call) -> BuildOptions:
    """Return how a query becomes a profile, but for the matrix. As in phmmer, --seed 0 keeps the default seed here."""
    return call.settings(BuildOptions, matrix=None, seed=call["--seed"] or BuildOptions.seed)


def read_sequence(text: bytes, longest: int) -> SequenceBlock:
    if not text.startswith(b">"):
        cause = "a profile cannot scan a library of profiles" if text.startswith(b"HMM") else "a query must follow"
        raise InputError(_SOURCE, f"{cause}. Send a protein as FASTA, or to --seqdb a profile", _FIRST_LINE)
    if b"\n>" in text:
        raise InputError(_SOURCE, "it has several sequences. Send a request for each")
    block, _, _ = parse_records(np.frombuffer(text, np.uint8), text.count(b">"), AMINO, _SOURCE, _FIRST_LINE)
    name, _, description, length = block.label(0)
    _check_size(name + description, length, longest)
    return block


def read_profile(text: bytes, building: BuildOptions, matrix: str, cutoffs: str | None, longest: int) -> Profile:
    """Return the profile that the text holds, or that is built from its sequence with the built-in `matrix`."""
    if not text.startswith(b"HMM"):
        if cutoffs:
            raise HmmerMpiError("A query sequence has no cutoffs. Use -T and --incT.")
        building = replace(building, matrix=builtin_matrix(matrix, AMINO))
        return build_from_sequence(read_sequence(text, longest)[0], building)
    record = text_record(text + b"//\n", _SOURCE, _FIRST_LINE)
    summary = record.summary()
    _check_size(summary.name, summary.M, longest)
    if summary.alphabet is not AMINO:
        raise InputError(_SOURCE, f"profile {summary.name} is {summary.alphabet.name}, but the server is for proteins")
    if not summary.calibrated:
        raise InputError(_SOURCE, lack_of_statistics(summary.name))
    if cutoffs:
        require_cutoffs([summary], cutoffs)
    profile = load_profile(record)
    _check_size(profile.name + profile.accession + profile.description, profile.M, longest)
    return profile


def _check_size(label: str, length: int, longest: int) -> None:
    if not 1 <= length <= longest:
        raise InputError(_SOURCE, f"the query's length is {length:,}, but must be from 1 to {longest:,}")
    if len(label) > MOST_LABEL_LETTERS:
        raise InputError(_SOURCE, f"the query's name and description exceed {MOST_LABEL_LETTERS:,} letters")
