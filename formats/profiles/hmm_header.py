"""Reads and writes the header of a HMMER3 text profile: the lines before its table of nodes."""

import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import LARGEST_REAL, MAX_PROFILE_NODES
from hmmer_mpi.formats.profile import CUTOFF_TAGS, LEAST_SLOPE, Calibration, Cutoff, Profile
from hmmer_mpi.formats.records.alphabet import ALPHABETS, AMINO, Alphabet

ANNOTATIONS = {
    "3/a": ("RF", "CS"),
    "3/b": ("RF", "CS"),
    "3/c": ("RF", "CS"),
    "3/d": ("RF", "CS"),
    "3/e": ("CONS", "RF", "CS"),
    "3/f": ("CONS", "RF", "MM", "CS"),
}
"""The versions of the format, and the characters that each has at the end of a match line."""

_STATISTICS = ("MSV", "VITERBI", "FORWARD")
_STATISTICS_3A = ("VLAMBDA", "VMU", "FTAU")
_TRANSITIONS = ("m->m", "m->i", "m->d", "i->m", "i->i", "d->m", "d->d")
LARGEST_INTEGER = 2**31 - 1
_FLOAT32 = struct.Struct("f")
_WHOLE_NUMBER = re.compile(r"[-+]?[0-9]{1,20}")
_TABLE_HEADINGS = re.compile(rb"\n[ \t]*HMM[ \t\n]")
_TRANSITION_HEADINGS = re.compile(rb".*\n(?:\s*#.*\n)*\s*m->m.*\n")


class ProfileHeader(NamedTuple):
    version: str
    name: str
    M: int
    alphabet: Alphabet
    flags: set[str]  # the tags whose lines say `yes`
    details: dict[str, Any]  # further arguments of Profile


def parse_header(text: bytes, source: str, first_line: int) -> tuple[ProfileHeader, int]:
    """Returns the header at the start of `text`, and the position of the first row of numbers."""
    headings = _TABLE_HEADINGS.search(text)
    lines = text[: headings.start() if headings else -1].decode().split("\n")
    reader, number = _HeaderReader(), first_line
    try:
        for number, line in enumerate(lines, first_line):  # noqa: B007 (an error tells the number)
            reader.read(line)
        if not headings:
            raise ValueError("the profile ends within its header. Is the file cut short?")
        number += 1
        header = reader.finish()
        if not (table := _TRANSITION_HEADINGS.match(text, headings.start() + 1)):
            raise ValueError("the `HMM` line is not followed by the headings of the transitions")
    except ValueError as error:
        raise InputError(source, str(error), number) from None
    return header, table.end()


class _HeaderReader:
    """Takes a header line by line. A fault is a ValueError that gives the cause."""

    def __init__(self) -> None:
        self.version = self.name = ""
        self.M = 0
        self.alphabet: Alphabet | None = None
        self.flags: set[str] = set()
        self.details: dict[str, Any] = {}
        self.cutoffs: dict[str, list[float]] = {}
        self.statistics: dict[str, list[float]] = {}

    def read(self, line: str) -> None:
        words = line.split() if line.isascii() else re.findall(r"(?a)\S+", line)  # as C splits it
        if not words or words[0][0] == "#":
            return
        tag = words[0]
        if not self.version:
            self.version = tag.removeprefix("HMMER")
            if self.version not in ANNOTATIONS or tag == self.version:
                raise ValueError(f"a profile starts with HMMER3/a to HMMER3/f, not with {tag[:30]!r}")
            return
        try:
            self._read_field(tag, words[1:], line)
        except IndexError:
            raise ValueError(f"the {tag} line has too few fields") from None

    def _read_field(self, tag: str, values: list[str], line: str) -> None:
        """Reads one line of the header. Unknown tags, such as Pfam's BM and SM, are passed over."""
        match tag:
            case "RF" | "MM" | "CONS" | "CS" | "MAP":
                if values[0].lower() == "yes":
                    self.flags.add(tag)
                elif values[0].lower() != "no":
                    raise ValueError(f"{tag} must be yes or no, not {values[0][:30]!r}")
            case "STATS":
                self._read_statistics(values)
            case "GA" | "TC" | "NC":
                words = " ".join(values).replace(";", " ").partition("#")[0].split()
                self.cutoffs[tag] = [parse_real(tag, words[0]), *[parse_real(tag, word) for word in words[1:2]]]
            case "NAME":
                self.name = values[0]
            case "ACC":
                self.details["accession"] = values[0]
            case "DESC":
                self.details["description"] = line.lstrip()[len(tag) :].strip(" \t\v\f")
            case "LENG":
                self.M = parse_integer(tag, values[0], 1, MAX_PROFILE_NODES)
            case "MAXL" if self.version >= "3/c":
                self.details["max_length"] = _count(tag, values[0])
            case "ALPH":
                self.alphabet = ALPHABETS.get(values[0].lower())
                if self.alphabet is None:
                    raise ValueError(f"the alphabet must be amino, DNA or RNA, not {values[0][:30]!r}")
            case "DATE":
                self.details["date"] = line.lstrip()[len(tag) :].lstrip()
            case "COM":
                self.details.setdefault("commands", []).append("".join(line.split(None, 2)[2:]))
            case "NSEQ":
                self.details["sequence_count"] = _count(tag, values[0])
            case "EFFN":
                self.details["effective_count"] = parse_real(tag, values[0])
            case "CKSUM":  # early versions printed it with a sign
                self.details["checksum"] = parse_integer(tag, values[0], -(2**31), 2**32 - 1) % 2**32
            case _ if tag.startswith("HMMER3/"):
                raise ValueError("a profile starts within the header of another. Was that one cut short?")

    def _read_statistics(self, values: list[str]) -> None:
        names, count = (_STATISTICS_3A, 1) if self.version == "3/a" else (_STATISTICS, 2)
        name = values[1].upper()
        if values[0].upper() != "LOCAL" or name not in names:
            raise ValueError(f"STATS must be followed by LOCAL and one of {', '.join(names)}")
        self.statistics[name] = [parse_real("STATS", values[2 + i]) for i in range(count)]
        if name not in ("VMU", "FTAU") and self.statistics[name][-1] <= LEAST_SLOPE:
            raise ValueError(f"the slope on a STATS line must be above {LEAST_SLOPE}, not {values[1 + count]}")

    def finish(self) -> ProfileHeader:
        if not (self.name and self.M and self.alphabet):
            missing = "NAME" if not self.name else "LENG" if not self.M else "ALPH"
            raise ValueError(f"the header that ends here has no {missing} line")
        cutoffs = {}
        for tag, bits in self.cutoffs.items():
            if self.alphabet is AMINO and len(bits) < 2:
                raise ValueError(f"the {tag} line of profile {self.name} needs two scores")
            cutoffs[tag] = Cutoff(bits[0], bits[1] if self.alphabet is AMINO else bits[0])
        details = self.details | {"cutoffs": cutoffs, "calibration": self._calibration()}
        return ProfileHeader(self.version, self.name, self.M, self.alphabet, self.flags, details)

    def _calibration(self) -> Calibration | None:
        if not self.statistics:
            return None
        if len(self.statistics) < 3:
            raise ValueError(f"profile {self.name} has {len(self.statistics)} of its 3 STATS lines")
        if self.version == "3/a":
            slope, mu, tau = (self.statistics[name][0] for name in _STATISTICS_3A)
            return Calibration(mu, slope, mu, slope, tau, slope)
        return Calibration(*(value for name in _STATISTICS for value in self.statistics[name]))


def parse_integer(tag: str, word: str, least: int, most: int) -> int:
    if not _WHOLE_NUMBER.fullmatch(word) or not least <= int(word) <= most:
        raise ValueError(f"{tag} must be a whole number from {least:,} to {most:,}, not {word[:30]!r}")
    return int(word)


def _count(tag: str, word: str) -> int | None:
    """Parses a count, or returns None if it is unknown. HMMER itself marks an unknown count with -1."""
    count = parse_integer(tag, word, -1, LARGEST_INTEGER)
    return count if count > 0 else None


def parse_real(tag: str, word: str) -> float:
    """Parses a finite number, and rounds it to the nearest float32."""
    try:
        if abs(value := float(word)) < LARGEST_REAL:
            return _FLOAT32.unpack(_FLOAT32.pack(value))[0]
    except ValueError:
        pass
    raise ValueError(f"{word[:30]!r} on the {tag} line is not a finite number")


def format_header(profile: Profile, version: str) -> str:
    """Formats the lines before the first row of numbers."""
    mode = "" if version == "3/f" else "; reverse compatibility mode"
    # A line break in somebody's text must not start a line of the header.
    fields = (re.sub("[\r\n]", " ", f"{tag:<5} {value}") for tag, value in _fields(profile, version))
    residues = "".join(f"     {symbol}   " for symbol in profile.alphabet.symbols[: profile.alphabet.K])
    transitions = "".join(f" {heading:>8}" for heading in _TRANSITIONS)
    lines = [
        f"HMMER{version} [3.4 | Aug 2023{mode}]",
        *fields,
        f"HMM     {residues}",
        f"       {transitions}",
    ]
    return "\n".join(lines) + "\n"


def _fields(profile: Profile, version: str) -> Iterator[tuple[str, object]]:
    yield "NAME", profile.name
    if profile.accession:
        yield "ACC", profile.accession
    if profile.description:
        yield "DESC", profile.description
    yield "LENG", profile.M
    if profile.max_length and version >= "3/c":
        yield "MAXL", profile.max_length
    yield "ALPH", profile.alphabet.name
    lines = {"RF": profile.reference, "MM": profile.mask, "CONS": profile.consensus, "CS": profile.structure}
    yield from ((tag, "yes" if line else "no") for tag, line in lines.items() if tag in ANNOTATIONS[version])
    yield "MAP", "no" if profile.columns is None else "yes"
    if profile.date:
        yield "DATE", profile.date
    yield from (("COM", f"[{number}] {command}") for number, command in enumerate(profile.commands, 1))
    if profile.sequence_count:
        yield "NSEQ", profile.sequence_count
    if profile.effective_count is not None and profile.effective_count >= 0:
        yield "EFFN", f"{np.float32(profile.effective_count):f}"
    if profile.checksum is not None:
        yield "CKSUM", profile.checksum
    for tag in CUTOFF_TAGS:
        if cutoff := profile.cutoffs.get(tag):
            yield tag, " ".join(f"{bits:.2f}" for bits in cutoff[: 2 if profile.alphabet is AMINO else 1])
    if profile.calibration:
        yield from (("STATS", f"LOCAL {line}") for line in _statistics(profile.calibration, version))


def _statistics(calibration: Calibration, version: str) -> list[str]:
    if version == "3/a":
        values = (calibration.msv_lambda, calibration.msv_mu, calibration.forward_tau)
        return [f"{name:>11} {value:f}" for name, value in zip(_STATISTICS_3A, values, strict=True)]
    rows = zip(_STATISTICS, calibration[0::2], calibration[1::2], strict=True)
    return [f"{name:<8} {location:8.4f} {slope:8.5f}" for name, location, slope in rows]
