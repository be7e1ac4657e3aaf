"""Reads and writes HMMER3's text profiles, formats 3/a to 3/f.

Reading takes two steps: `split_records` only finds where each profile ends, and `parse_record`
does the work, wherever that is best done.
"""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmer_mpi.errors import HmmerMpiError, InputError
from hmmer_mpi.formats.io.files import MAX_PROFILE_BYTES, InputFile
from hmmer_mpi.formats.io.text import count_byte
from hmmer_mpi.formats.profile import Profile, ProfileSummary, derive_consensus
from hmmer_mpi.formats.profiles import ProfileFormat
from hmmer_mpi.formats.profiles.hmm_header import ANNOTATIONS, ProfileHeader, format_header, parse_header
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.registry import Signature
from hmmer_mpi.kernels.io import hmm_parser, hmm_printer
from hmmer_mpi.kernels.io.hmm_parser import NodeTable

if TYPE_CHECKING:
    from hmmer_mpi.formats.profiles.hmm2 import Hmm2Record

_HMMER2_START = re.compile(rb"\s*+(?:#.*\n\s*+)*+HMMER2\.")
_FAULTS = {
    hmm_parser.TOO_FEW_FIELDS: "a line of node {node} has too few fields",
    hmm_parser.TOO_MANY_FIELDS: "a line of node {node} has too many fields for format {version}",
    hmm_parser.NOT_A_NUMBER: "{field!r} in node {node} is not a number",
    hmm_parser.ABOVE_ONE: "{field} in node {node} is negative, which means a probability above 1",
    hmm_parser.WRONG_NODE: "expected node {node}, but the line starts with {field!r}",
    hmm_parser.BAD_COLUMN: "{field!r} in node {node} is not the number of an alignment column",
    hmm_parser.BAD_ANNOTATION: "the annotation {field!r} of node {node} is not one ASCII character",
    hmm_parser.TOO_FEW_NODES: "the profile ends at node {node}, but its LENG line says {M}",
    hmm_parser.TOO_MANY_NODES: "expected `//` after node {M}, the last by the LENG line, but found {field!r}",
}


class TextRecord(NamedTuple):
    """Holds one profile's lines, including its `//`."""

    text: bytes
    source: str
    first_line: int

    @property
    def size(self) -> int:
        return len(self.text)

    def summary(self) -> ProfileSummary:
        header, _ = parse_header(*self)
        cutoffs, calibrated = header.details.get("cutoffs", {}), header.details.get("calibration") is not None
        accession = header.details.get("accession", "")
        return ProfileSummary(
            header.name, header.alphabet, header.M, cutoffs, calibrated, self.source, self.first_line, accession
        )

    def parse(self) -> Profile:
        return parse_record(self)


def text_record(text: bytes, source: str, first_line: int) -> "TextRecord | Hmm2Record":
    """Wraps a profile's text in the record of its format.

    HMMER2's profiles end as HMMER3's do, so one file may hold both.
    """
    if not _HMMER2_START.match(text):
        return TextRecord(text, source, first_line)
    from hmmer_mpi.formats.profiles.hmm2 import Hmm2Record  # few runs meet this format

    return Hmm2Record(text, source, first_line)


def split_records(file: InputFile) -> Iterator["TextRecord | Hmm2Record"]:
    unfinished: list[bytes] = []
    size, first_line = 0, 0
    for text, line, _ in file.chunks():
        first_line = first_line or line
        start = 0
        while end := _record_end(text, start):
            record = b"".join([*unfinished, text[start:end]])
            next_line = first_line + count_byte(record, b"\n")
            if record.find(b"//HMMER", record.rfind(b"\n", 0, -1) + 1) >= 0:
                cause = "another profile starts right after `//`. Were files joined without a line end?"
                raise InputError(file.name, cause, next_line - 1)
            yield text_record(record, file.name, first_line)
            unfinished, size, start, first_line = [], 0, end, next_line
        unfinished.append(text[start:])
        size += len(text) - start
        if size > MAX_PROFILE_BYTES:
            cause = f"the profile is larger than the limit of {MAX_PROFILE_BYTES:,} bytes"
            raise InputError(file.name, cause, first_line)
    rest = b"".join(unfinished)
    if re.search(rb"(?m)^[^\S\n]*[^\s#]", rest):
        header = text_record(rest, file.name, first_line).summary()  # tells what is wrong with anything else
        cause = f"the file ends within profile {header.name}, before its `//`. Is it cut short?"
        raise InputError(file.name, cause, first_line + count_byte(rest, b"\n") - 1)


def _record_end(text: bytes, start: int) -> int:
    """Returns the position after the next `//` line, or 0."""
    while (slash := text.find(b"/", start)) >= 0:  # far faster than a search for several bytes
        start = text.index(b"\n", slash) + 1
        if text.startswith(b"//", slash) and not text[text.rfind(b"\n", 0, slash) + 1 : slash].strip():
            return start
    return 0


def parse_record(record: TextRecord) -> Profile:
    header, start = parse_header(*record)
    table, has_composition = _scan_table(record, header, start)
    composition = table.match[0].copy() if has_composition else None
    table.match[0] = 0
    table.match[0, 0] = 1  # node 0 emits nothing, and HMMER makes its row a distribution like this
    rows = zip(ANNOTATIONS[header.version], table.annotations, strict=True)
    lines = {tag: row.tobytes().decode() for tag, row in rows if tag in header.flags}
    return Profile(
        header.name,
        header.alphabet,
        table.match,
        table.insert,
        table.transitions,
        consensus=lines.get("CONS") or derive_consensus(table.match, header.alphabet),
        reference=lines.get("RF", ""),
        mask=lines.get("MM", ""),
        structure=lines.get("CS", ""),
        columns=table.columns if "MAP" in header.flags else None,
        composition=composition,
        **header.details,
    )


def _scan_table(record: TextRecord, header: ProfileHeader, start: int) -> tuple[NodeTable, bool]:
    text, K = record.text, header.alphabet.K
    # A false LENG must not size the arrays. With more nodes than can fit, the scan fails where they end.
    M = min(header.M, len(text) // (4 * K) + 1)
    table = NodeTable(
        np.empty((M + 1, K), np.float32),
        np.empty((M + 1, K), np.float32),
        np.empty((M + 1, 7), np.float32),
        np.empty(M if "MAP" in header.flags else 0, np.int32),
        np.empty((len(ANNOTATIONS[header.version]), M), np.uint8),
    )
    if start >= len(text) or not text.endswith(b"\n"):
        raise InputError(record.source, f"profile {header.name} has no nodes", record.first_line)
    status, position, node, has_composition = hmm_parser.scan_nodes(np.frombuffer(text, np.uint8)[start:], table)
    position += start
    if status == hmm_parser.OK and text.find(b"\n", position) == len(text) - 1:
        return table, has_composition
    field = b"".join(text[position : position + 30].split()[:1]).decode(errors="replace")
    fault = _FAULTS[status or hmm_parser.TOO_MANY_NODES]
    cause = fault.format(node=node, field=field, M=header.M, version=header.version)
    line = record.first_line + text.count(b"\n", 0, position)
    raise InputError(record.source, f"in profile {header.name}, {cause}", line)


def format_profile(profile: Profile, version: str = "3/f") -> str:
    """Returns the profile as HMMER 3.4 writes it in that version of the format."""
    if version not in ANNOTATIONS:
        raise HmmerMpiError(f"{version!r} is not a profile format. Choose from: {', '.join(ANNOTATIONS)}")
    table = _node_table(profile, version)
    fields_per_node = 2 * profile.alphabet.K + 7 + 5  # the five: number, column, annotations, two indents
    out = np.empty((profile.M + 1) * fields_per_node * hmm_printer.MAX_FIELD_BYTES, np.uint8)
    size = hmm_printer.print_nodes(table, out)
    return f"{format_header(profile, version)}{str(out[:size].data, 'ascii')}//\n"


def _node_table(profile: Profile, version: str) -> NodeTable:
    M, K = profile.M, profile.alphabet.K
    consensus = profile.consensus
    if version == "3/f" and consensus and len(profile.mask) == len(consensus):
        unknown = "x" if profile.alphabet is AMINO else "n"
        consensus = "".join(unknown if m == "m" else c for m, c in zip(profile.mask, consensus, strict=True))
    by_tag = {"CONS": consensus, "RF": profile.reference, "MM": profile.mask, "CS": profile.structure}
    lines = [by_tag[tag] or "-" * M for tag in ANNOTATIONS[version]]
    if not all(len(line) == M and re.fullmatch("[!-~]*", line) for line in lines):
        raise HmmerMpiError(f"profile {profile.name}: an annotation needs one visible character for each node")
    table = NodeTable(
        np.array(profile.match, np.float32, order="C"),
        np.ascontiguousarray(profile.insert, np.float32),
        np.ascontiguousarray(profile.transitions, np.float32),
        np.ascontiguousarray(() if profile.columns is None else profile.columns, np.int32),
        np.frombuffer("".join(lines).encode(), np.uint8).reshape(len(lines), M),
    )
    shapes = [(M + 1, K), (M + 1, K), (M + 1, 7), (0 if profile.columns is None else M,)]
    if [array.shape for array in table[:4]] != shapes or (table.columns < 0).any():
        raise HmmerMpiError(f"profile {profile.name}: its arrays do not fit {M} nodes of {K} residues")
    table.match[0] = 0 if profile.composition is None else profile.composition
    if not all(array.min() >= 0 and array.max() < 1 + hmm_parser.ROUNDING for array in table[:3]):
        raise HmmerMpiError(f"profile {profile.name}: its probabilities are not all between 0 and 1")
    return table


def _format_hmmer2(profile: Profile) -> str:
    from hmmer_mpi.formats.profiles.hmm2 import format_hmm2  # few runs meet this format

    return format_hmm2(profile)


FORMATS = [
    ProfileFormat(
        name="hmmer3",
        split_records=split_records,
        write=format_profile,
        signatures=[Signature(rb"(#.*\n\s*)*+HMMER3/", "a HMMER3 profile file")],
    ),
    ProfileFormat(
        name="hmmer2",
        split_records=split_records,
        write=_format_hmmer2,
        signatures=[Signature(rb"(#.*\n\s*)*+HMMER2\.", "a HMMER2 profile file")],
    ),
]
