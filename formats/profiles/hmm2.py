"""Reads and writes HMMER2's text profiles, which hold whole-number scores in thousandths of a bit.

As in HMMER 3.4, reading keeps the match emissions and the core transitions. Inserts become the background,
and the statistics of HMMER2 are dropped, since they describe another algorithm.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import MAX_PROFILE_NODES
from hmmer_mpi.formats.profile import (
    CUTOFF_TAGS,
    DD,
    DM,
    II,
    IM,
    MD,
    MI,
    MM,
    Cutoff,
    Profile,
    ProfileSummary,
    derive_consensus,
)
from hmmer_mpi.formats.profiles.hmm_header import LARGEST_INTEGER, parse_integer, parse_real
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, Alphabet

_NATS_PER_SCORE = 0.00069314718  # rounded as HMMER has them, and so not quite each other's inverse
_SCORES_PER_NAT = 1442.695
_ALPHABETS = {"amino": AMINO, "nucleic": DNA}
_SCORES = re.compile(r"(?:(?:[-+]?[0-9]{1,9}|\*) )*")
_LARGEST_SCORE = 100_000  # the odds of a larger one would soon overflow float32
_LAST_TRANSITIONS = (1, 0, 0, 1, 0, 1, 0)
_HEADINGS = ("m->m", "m->i", "m->d", "i->m", "i->i", "d->m", "d->d", "b->m", "m->e")


class Hmm2Record(NamedTuple):
    """Holds one profile's lines, including its `//`. The profile that they parse to has no calibration yet."""

    text: bytes
    source: str
    first_line: int

    @property
    def is_uncalibrated(self) -> bool:
        return True

    @property
    def size(self) -> int:
        return len(self.text)

    def summary(self) -> ProfileSummary:
        header = _Reader(self).header
        return ProfileSummary(
            header.name, header.alphabet, header.M, header.cutoffs, True, self.source, self.first_line, header.accession
        )

    def parse(self) -> Profile:
        return _Reader(self).profile()


class _Header(NamedTuple):
    name: str
    accession: str
    alphabet: Alphabet
    M: int
    cutoffs: dict[str, Cutoff]
    null: np.ndarray  # float32 (K,): what the match scores are relative to
    flags: set[str]  # the tags whose lines say `yes`
    sequence_count: int | None


class _Reader:
    """Takes a record line by line, and knows where it is when something is wrong."""

    def __init__(self, record: Hmm2Record) -> None:
        self._source, self._number = record.source, record.first_line
        lines = enumerate(record.text.decode().split("\n"), record.first_line)
        self._lines = ((number, line.lstrip()) for number, line in lines if line.lstrip()[:1] not in ("", "#"))
        self._fields: dict[str, list[tuple[int, str]]] = {}  # each line of a tag: its number, and the text after it
        try:
            self.header = self._read_header()
        except ValueError as error:
            raise InputError(self._source, str(error), self._number) from None

    def profile(self) -> Profile:
        try:
            return self._read_nodes()
        except ValueError as error:
            raise InputError(self._source, f"in profile {self.header.name}, {error}", self._number) from None

    def _next_line(self) -> str:
        self._number, line = next(self._lines, (self._number, "//"))
        return line

    def _read_header(self) -> _Header:
        if (version := self._next_line().split()[0]) != "HMMER2.0":
            raise ValueError(f"a HMMER2 profile starts with HMMER2.0, not with {version[:30]!r}")
        while (words := self._next_line().split(None, 1))[0] != "HMM":
            if words[0].startswith(("//", "HMMER2.", "HMMER3/")):
                raise ValueError("the profile ends within its header. Is the file cut short?")
            self._fields.setdefault(words[0], []).append((self._number, "".join(words[1:])))
        if missing := [tag for tag in ("NAME", "LENG", "ALPH", "NULE") if tag not in self._fields]:
            raise ValueError(f"the header that ends here has no {missing[0]} line")
        if (alphabet := _ALPHABETS.get(self._word("ALPH").lower())) is None:
            raise ValueError(f"the alphabet must be Amino or Nucleic, not {self._word('ALPH')[:30]!r}")
        return _Header(
            self._word("NAME"),
            self._word("ACC") if "ACC" in self._fields else "",
            alphabet,
            parse_integer("LENG", self._word("LENG"), 1, MAX_PROFILE_NODES),
            {tag: self._cutoff(tag) for tag in CUTOFF_TAGS if tag in self._fields},
            _probabilities(_scores(self._words("NULE", alphabet.K)), np.float32(1 / alphabet.K)),
            {tag for tag in ("RF", "CS", "MAP") if self._says_yes(tag)},
            parse_integer("NSEQ", self._word("NSEQ"), -1, LARGEST_INTEGER) if "NSEQ" in self._fields else None,
        )

    def _words(self, tag: str, count: int) -> list[str]:
        self._number, text = self._fields[tag][-1]
        if len(words := text.split()) < count:
            raise ValueError(f"the {tag} line has too few fields")
        return words[:count]

    def _word(self, tag: str) -> str:
        return self._words(tag, 1)[0]

    def _texts(self, tag: str) -> list[str]:
        return [text for _, text in self._fields.get(tag, ()) if text]

    def _cutoff(self, tag: str) -> Cutoff:
        return Cutoff(*(parse_real(tag, word.rstrip(";")) for word in self._words(tag, 2)))

    def _says_yes(self, tag: str) -> bool:
        if (answer := self._word(tag).lower() if tag in self._fields else "no") not in ("yes", "no"):
            raise ValueError(f"{tag} must be yes or no, not {self._word(tag)[:30]!r}")
        return answer == "yes"

    def _row(self, node: int, least: int, most: int) -> list[str]:
        words = self._next_line().split()
        if words[0] == "//":
            raise ValueError(f"the nodes end within node {node}, but the LENG line says {self.header.M}")
        if not least <= len(words) <= most:
            raise ValueError(f"a line of node {node} has too {'few' if len(words) < least else 'many'} fields")
        return words

    def _read_nodes(self) -> Profile:
        header, K = self.header, self.header.alphabet.K
        has_map = "MAP" in header.flags
        if not self._next_line().startswith("m->m"):
            raise ValueError("the `HMM` line is not followed by the headings of the transitions")
        to_match, _, to_delete = _scores(self._row(0, 3, 3))
        moves = [[to_match, -math.inf, to_delete, 0, -math.inf, 0, -math.inf]]
        match, columns, reference, structure = [], [], [], []
        for node in range(1, header.M + 1):
            words = self._row(node, 1 + K + has_map, 2 + K)
            if words[0] != str(node):
                raise ValueError(f"expected node {node}, but the line starts with {words[0][:30]!r}")
            match.append(_scores(words[1 : 1 + K]))
            if has_map:
                columns.append(parse_integer("a column of the MAP", words[-1], 0, LARGEST_INTEGER))
            reference.append(_annotation(self._row(node, 1 + K, 1 + K)[0]))
            words = self._row(node, 8, 10)
            structure.append(_annotation(words[0]))
            moves.append(_scores(words[1:8]))
        if not self._next_line().startswith("//"):
            raise ValueError(f"expected `//` after node {header.M}, the last by the LENG line")
        emissions = _normalised(np.vstack([np.eye(1, K, dtype=np.float32), _probabilities(match, header.null)]))
        return Profile(
            header.name,
            header.alphabet,
            emissions,
            np.repeat(_normalised(header.alphabet.background[None]), header.M + 1, axis=0),
            _transitions(moves),
            derive_consensus(emissions, header.alphabet),
            accession=header.accession,
            description="".join(self._texts("DESC")[-1:]).rstrip(),
            reference="".join(reference) if "RF" in header.flags else "",
            structure="".join(structure) if "CS" in header.flags else "",
            columns=np.array(columns, np.int32) if has_map else None,
            cutoffs=header.cutoffs,
            sequence_count=None if header.sequence_count == -1 else header.sequence_count,
            date="".join(self._texts("DATE")[-1:]),
            commands=self._texts("COM"),
        )


def _scores(words: list[str]) -> list[float]:
    """Parses a list of scores, in which `*` stands for the score of what cannot happen."""
    if not _SCORES.fullmatch(" ".join(words) + " "):
        word = next(word for word in words if not _SCORES.fullmatch(word + " "))
        raise ValueError(f"{word[:30]!r} is not a score")
    scores = [-math.inf if word == "*" else int(word) for word in words]
    if max(scores) > _LARGEST_SCORE:
        raise ValueError(f"the score {max(scores)} is too large")
    return scores


def _annotation(word: str) -> str:
    if not re.fullmatch("[!-~]", word):
        raise ValueError(f"the annotation {word[:30]!r} is not one ASCII character")
    return word


def _probabilities(scores: Sequence[float] | Sequence[list[float]], null: np.ndarray | np.float32) -> np.ndarray:
    nats = np.array(scores, np.float64) * _NATS_PER_SCORE
    odds = np.array([*map(math.exp, nats.ravel().tolist())])  # libm's, whatever the CPU
    return (odds.reshape(nats.shape) * null).astype(np.float32)


def _transitions(scores: list[list[float]]) -> np.ndarray:
    table = _probabilities(scores, np.float32(1))
    table[-1] = _LAST_TRANSITIONS
    return np.hstack([_normalised(table[:, moves]) for moves in ([MM, MI, MD], [IM, II], [DM, DD])]).copy(order="C")


def _normalised(rows: np.ndarray) -> np.ndarray:
    """Divides each row by its compensated float32 sum. A row of zeros becomes uniform."""
    total = lost = np.zeros(len(rows), np.float32)
    for column in rows.T:
        term = column - lost
        total, lost = total + term, ((total + term) - total) - term
    uniform = np.full(rows.shape, 1 / rows.shape[1], np.float32)
    return np.divide(rows, total[:, None], out=uniform, where=total[:, None] != 0)


def format_hmm2(profile: Profile) -> str:
    """Formats a profile as HMMER 3.4 converts it for HMMER2: set up for whole-domain alignment, and uncalibrated."""
    return "\n".join([*_header_lines(profile), *_node_lines(profile), "//\n"])


def _header_lines(profile: Profile) -> Iterator[str]:
    alphabet = profile.alphabet
    fields = [
        ("NAME", profile.name),
        ("ACC", profile.accession),
        ("DESC", profile.description),
        ("LENG", str(profile.M)),
        ("ALPH", "Amino" if alphabet is AMINO else "Nucleic"),
        ("RF", "yes" if profile.reference else "no"),
        ("CS", "yes" if profile.structure else "no"),
        ("MAP", "no" if profile.columns is None else "yes"),
        *(("COM   ", command) for command in profile.commands),
        ("NSEQ", "" if profile.sequence_count is None else str(profile.sequence_count)),
        ("DATE", profile.date),
        *((tag, "{:.1f} {:.1f}".format(*profile.cutoffs[tag])) for tag in CUTOFF_TAGS if tag in profile.cutoffs),
    ]
    yield "HMMER2.0  [converted from 3.4]"
    yield from (re.sub("[\r\n]", " ", f"{tag:<5} {text}") for tag, text in fields if text)
    mean_length = 350 if alphabet is AMINO else 1000
    move, loop = 1 / (mean_length + 1), mean_length / (mean_length + 1)
    yield "XT     " + _score_fields([move, loop, 0.5, 0.5, move, loop, move, loop])
    yield "NULT   " + _score_fields([loop, move])
    yield "NULE   " + _score_fields(alphabet.background / np.float32(1 / alphabet.K))
    yield "HMM      " + "".join(f"  {symbol}    " for symbol in alphabet.symbols[: alphabet.K])
    yield "      " + "".join(f" {heading:>6}" for heading in _HEADINGS)


def _node_lines(profile: Profile) -> Iterator[str]:
    M, background = profile.M, profile.alphabet.background
    match, insert = profile.match / background, profile.insert / background
    moves = np.hstack([profile.transitions, np.zeros((M + 1, 2), np.float32)])  # then entry and exit
    insert[M] = moves[M] = 0
    moves[1, -2], moves[M, -1] = moves[0, MM], 1
    yield "      " + _score_fields([1 - float(moves[0, MD]), 0, moves[0, MD]])
    for k in range(1, M + 1):
        column = "" if profile.columns is None else f" {profile.columns[k - 1]:5}"
        yield f" {k:5} {_score_fields(match[k])}{column}"
        yield f" {profile.reference[k - 1 : k] or '-':>5} {_score_fields(insert[k])}"
        yield f" {profile.structure[k - 1 : k] or '-':>5} {_score_fields(moves[k])}"


def _score_fields(odds: np.ndarray | list[float]) -> str:
    values = np.asarray(odds, np.float32).tolist()
    return "".join([f" {math.floor(0.5 + _SCORES_PER_NAT * math.log(x)):6}" if x > 0 else "      *" for x in values])
