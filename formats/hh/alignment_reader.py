"""Reads A3M, A2M and aligned FASTA as HH-suite does."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.detection import UNKNOWN, detect_file_type
from hmmer_mpi.formats.hh.alignment import DROPPED, KEPT, PINNED, HHAlignment, encode
from hmmer_mpi.formats.hh.input_format import InputFormat
from hmmer_mpi.formats.hh.match_columns import choose_match_columns, first_columns, warn_of_mistakes
from hmmer_mpi.formats.hh_profile import HHProfile
from hmmer_mpi.formats.io.files import MAX_ALIGNMENT_BYTES, InputFile, PathLike
from hmmer_mpi.formats.io.text import as_utf8, count_byte
from hmmer_mpi.formats.records.sequences import Ragged
from hmmer_mpi.kernels.hh.codes import ANNOTATION, CONSERVATION, SEQUENCE
from hmmer_mpi.kernels.hh.text import a3m_rows as hh_rows
from hmmer_mpi.kernels.runtime.offsets import lengths_of

_START = re.compile(rb"\s*+(?:[#;].*\s*+)*+")
_COMMENT_OR_INDENT = re.compile(rb"^(?:;.*|[\0 \t]+(?=[>#]))", re.MULTILINE)
_GLUED_HEADER = re.compile(rb"^[^>#\n][^>\n]*>[^\n]*\w", re.MULTILINE)
_TITLE = re.compile(rb"^#[\0-\t\v- ]*([!-\xff].*?)[\0-\t\v-\x1f]*$", re.MULTILINE)
MIN_MATCH_COLUMNS = 6  # a lone sequence with fewer is taken to be written in lower case
_PROFILE_FORMATS = ("hhm", "hmmer3", "hmmer2")
_A3M = InputFormat()


@dataclass(frozen=True)
class _Records:
    """Holds the rows as the file has them, and what a message needs to point at one."""

    names: Ragged
    rows: Ragged
    roles: np.ndarray
    marked: np.ndarray
    starts: np.ndarray
    text: bytes
    source: str
    strays: int  # characters that were left out
    first_stray: int

    def line(self, position: int) -> int:
        return 1 + self.text.count(b"\n", 0, position)

    @property
    def stray(self) -> str:
        letter = self.text[self.first_stray : self.first_stray + 4].decode(errors="ignore")[:1]
        return f"{letter!r} in line {self.line(self.first_stray)}"

    def error(self, k: int, cause: str) -> InputError:
        return InputError(self.source, f"row {_first_word(self.names.text(k)):.80} {cause}", self.line(self.starts[k]))

    def warn(self, cause: str) -> None:
        warnings.warn(f"{self.source}: {cause}", InputWarning, stacklevel=2)

    def head(self, count: int) -> Self:
        names, rows = self.names.slice(0, count), self.rows.slice(0, count)
        return replace(self, names=names, rows=rows, roles=self.roles[:count], marked=self.marked[:count])


def read_hh_alignment(path: PathLike, how: InputFormat = _A3M) -> HHAlignment:
    """Reads the alignment in a file, or in standard input for `-`."""
    with InputFile(path) as file:
        text = read_hh_text(file, or_profile=False)
    alignment = parse_hh_alignment(text, file.name, how)
    warn_of_mistakes(alignment, file.name, how)
    return alignment


def read_hh_text(file: InputFile, *, or_profile: bool) -> bytes:
    """Reads the text of a user's alignment. A file that is plainly of another kind is refused."""
    file_type, wanted = detect_file_type(file), "an alignment in A3M, A2M or FASTA format"
    readable = ("fasta", "a3m", *(_PROFILE_FORMATS if or_profile else ()))
    if file_type is not UNKNOWN and file_type.format not in readable:
        advice = ". `hmmer-mpi reformat` converts it" if file_type.content == "alignments" else ""
        wanted = f"an HHM or HMMER profile, or {wanted}" if or_profile else wanted
        raise InputError(file.name, f"expected {wanted}, but this is {file_type.description}{advice}")
    if len(text := file.read_text()) > MAX_ALIGNMENT_BYTES:
        raise InputError(file.name, f"it is larger than the limit of {MAX_ALIGNMENT_BYTES:,} bytes")
    return text


def parse_hh_alignment(text: bytes, source: str, how: InputFormat = _A3M) -> HHAlignment:
    """Parses the alignment in a text, such as an entry of a database. `source` names it in messages."""
    records = _split(as_utf8(text), source, keep_dots=how.match_rule != "a2m")
    if how.max_rows is not None and len(records.roles) > how.max_rows:
        records.warn(f"-maxseq leaves only the first {how.max_rows} of its {len(records.roles)} rows")
        records = records.head(how.max_rows)
    master, keep, display = _first_choice(records, how.marked_rows)
    if keep[master] == DROPPED:  # a consensus has no inserts, whatever its case
        records.rows[master][:] = np.frombuffer(records.rows[master].tobytes().upper(), np.uint8)
    rows, codes, columns = _match_columns(records, master, keep, how.match_rule)
    if count := records.strays:
        records.warn(
            f"left out characters that are no residues or states: {count}, of which the first is {records.stray}"
        )
    if how.max_columns is not None and len(columns) - 1 > how.max_columns:
        records.warn(f"-maxres leaves only the first {how.max_columns} of its {len(columns) - 1} match columns")
        rows, columns = first_columns(rows, how.max_columns), columns[: how.max_columns + 1]
        codes = encode(rows, records.roles, how.max_columns)
    title = _find_title(records.text)
    name, long_name, family = _names(title[1].decode() if title else records.names.text(master), bool(title))
    kept = int(np.count_nonzero(keep))
    return HHAlignment(
        name,
        long_name,
        family,
        records.names,
        rows,
        records.roles,
        codes,
        columns,
        master,
        keep,
        display,
        kept,
        bool(title),
    )


def parse_hh_title(text: bytes, source: str) -> str:
    """Returns the `long_name` of an alignment that is known to be sound."""
    records = _split(as_utf8(text), source, keep_dots=False)
    title = _find_title(records.text)
    return title[1].decode() if title else records.names.text(records.roles.tobytes().index(SEQUENCE))


def alignment_of(profile: HHProfile) -> HHAlignment:
    """Returns an alignment of the rows that a profile carries."""
    shown = [row for row in profile.shown if row.role != CONSERVATION]
    roles = np.array([row.role for row in shown], np.uint8)
    rows, master = Ragged.of(row.text.encode() for row in shown), int(np.argmax(roles == SEQUENCE))
    keep, display = _flags(roles, [master])
    return HHAlignment(
        profile.name,
        profile.long_name,
        profile.family,
        Ragged.of(row.name.encode() for row in shown),
        rows,
        roles,
        encode(rows, roles, profile.L),
        np.arange(profile.L + 1, dtype=np.int32),
        master,
        keep,
        display,
        int(np.count_nonzero(keep)),
    )


def _split(text: bytes, source: str, *, keep_dots: bool) -> _Records:
    room = count_byte(text, b">") + 1
    names, rows = (hh_rows.Strings(np.empty(len(text), np.uint8), np.empty(room, np.int64)) for _ in range(2))
    out = hh_rows.Records(names, rows, np.empty(room, np.uint8), np.empty(room, np.uint8), np.empty(room, np.int64))
    head = _START.match(text)
    start = head.end() if head else 0
    if text[start : start + 1] != b">":
        found = text[start : start + 30].decode(errors="ignore").partition("\n")[0].rstrip("\0")
        cause = f"expected a row that starts with `>`, but found {found!r}" if found else "it has no rows. Is it empty?"
        raise InputError(source, cause, 1 + text.count(b"\n", 0, start) if found else None)
    count, invalid, first_invalid = hh_rows.split_records(np.frombuffer(text, np.uint8)[start:], keep_dots, out)
    if invalid and (tidy := _COMMENT_OR_INDENT.sub(b"", text)) != text:
        return _split(tidy, source, keep_dots=keep_dots)
    all_names, all_rows = (Ragged(data[: offsets[count]], offsets[: count + 1]) for data, offsets in (names, rows))
    if (all_names.offsets[1:] == all_names.offsets[:-1]).any():
        all_names = Ragged.of(all_names[k].tobytes() or b"no_name_%d" % k for k in range(count))
    per_row = out.roles[:count], out.marked[:count], out.starts[:count] + start
    records = _Records(all_names, all_rows, *per_row, text, source, invalid, start + first_invalid)
    if not all_names.data.all():
        k = int(np.searchsorted(all_names.offsets, all_names.data.argmin(), "right")) - 1
        raise records.error(k, "is damaged: there is a zero byte in its header")
    if invalid and (glued := _GLUED_HEADER.search(text, start)):  # its name would pass for residues
        cause = "there is a `>` within a row. Were files joined, of which one lacked its last line end?"
        raise InputError(source, cause, records.line(glued.start()))
    return records


def _flags(roles: np.ndarray, pinned: Iterable[int]) -> tuple[np.ndarray, np.ndarray]:
    keep = (roles == SEQUENCE).astype(np.uint8)
    keep[list(pinned)] = PINNED
    return keep, np.where(keep == KEPT, np.uint8(KEPT), np.uint8(PINNED))


def _first_choice(records: _Records, marked_rows: int) -> tuple[int, np.ndarray, np.ndarray]:
    """Returns the master, and `keep` and `display` before any filter."""
    sequences = np.flatnonzero(records.roles == SEQUENCE)
    if not len(sequences):
        raise InputError(records.source, "it has no sequence")
    master, markable = int(sequences[0]), sequences[:marked_rows]
    keep, display = _flags(records.roles, [master, *markable[records.marked[markable] != 0]])
    if "_consensus" in _first_word(records.names.text(master)) and len(sequences) > 1:
        keep[master] = DROPPED
    return master, keep, display


def _match_columns(
    records: _Records, master: int, keep: np.ndarray, rule: str | int
) -> tuple[Ragged, np.ndarray, np.ndarray]:
    """Returns the rows as A3M, their codes, and where each match column was."""
    rows, roles = records.rows, records.roles
    widths, counts = lengths_of(rows.offsets), np.empty(len(roles), np.int64)
    if not widths.all():
        k = int(widths.argmin())
        raise records.error(k, "is empty" + ". Is the file cut short?" * (k == len(widths) - 1))
    hh_rows.count_match_columns(hh_rows.Strings(rows.data, rows.offsets), counts)
    is_uneven = (counts != counts[master]) & (roles != ANNOTATION)
    is_ragged = widths != widths[master]
    if rule == "a2m" and counts[master] < MIN_MATCH_COLUMNS and np.count_nonzero(roles == SEQUENCE) == 1:
        rule = "first"
    if rule == "a2m":
        if is_uneven.any():
            k = int(is_uneven.argmax())
            advice = _advice_on_uneven_rows(records, k, master)
            raise records.error(
                k, f"has {counts[k]} match columns, but the first sequence has {counts[master]}. {advice}"
            )
        columns = np.arange(counts[master] + 1, dtype=np.int32)
        codes = encode(rows, roles, len(columns) - 1)
    elif is_ragged.any():
        k = int(is_ragged.argmax())
        advice = _why_nothing_fits(records, k, master) if is_uneven.any() else "The rows fit as A3M: give -M a2m"
        raise records.error(k, f"has {widths[k]} columns, but the first sequence has {widths[master]}. {advice}")
    else:
        rows, codes, columns = choose_match_columns(rows, roles, master, keep, rule)
    if len(columns) == 1:
        advice = "-M first" if rule != "first" else "a first sequence with residues"
        raise InputError(records.source, f"with -M {rule} it has no match columns. Give {advice}")
    return rows, codes, columns


def _advice_on_uneven_rows(records: _Records, k: int, master: int) -> str:
    widths = np.diff(_split(records.text, records.source, keep_dots=True).rows.offsets)
    if (widths == widths[0]).all():
        return "The rows fit as aligned FASTA: give -M first or -M 50"
    return _why_nothing_fits(records, k, master)


def _why_nothing_fits(records: _Records, k: int, master: int) -> str:
    if records.strays and np.searchsorted(records.starts, records.first_stray) - 1 in (k, master):
        return f"The {records.stray} does not count, since it is no residue or state"
    return "No -M option fits: is the file cut short, or are the rows not aligned?"


def _find_title(text: bytes) -> re.Match[bytes] | None:
    """Finds the first `#` line that is not empty."""
    at = text.find(b"#")
    while at >= 0 and not (title := _TITLE.match(text, at)):
        at = text.find(b"\n#", at) + 1 or -1
    return title if at >= 0 else None


def _first_word(text: str) -> str:
    return re.split(r"[\0- ]", text, maxsplit=1)[0]


def _names(long_name: str, is_title: bool) -> tuple[str, str, str]:
    """Returns the name, the long name and the family, which is a SCOP code after the name, or a Pfam name."""
    name = _first_word(long_name)
    if is_title:
        return name, long_name, ""
    if scop := re.match(r"[\0- ]+([a-z]\.[0-9][^\0- ]*)", long_name[len(name) :]):
        return name.lower(), long_name, scop[1]
    return name, long_name, name if re.match(r"PF[0-9]{2}", name) else ""
