"""Reads and writes HH-suite's profile format, HHM.

Its numbers are -1000 log2 of a probability, or 1000 times a Neff.

A probability of 0 is written as `*`. A file may hold many profiles.
"""

import re
import time
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.hh_profile import CONSERVATION_NAMES, HHProfile, ShownRow, likeliest_residues
from hmmer_mpi.formats.io.text import as_utf8
from hmmer_mpi.kernels.hh.codes import ANY, BLANK, CODES, CONSERVATION, LETTERS, SEQUENCE, SPELLINGS, STRUCTURE_NAMES
from hmmer_mpi.kernels.hh.matrices import substitution
from hmmer_mpi.kernels.hh.text import hhm_parser as hh_scan
from hmmer_mpi.kernels.hh.text import hhm_printer as hh_print
from hmmer_mpi.kernels.hh.text.hhm_columns import Columns

START = re.compile(rb"(?:\xef\xbb\xbf)?\s*(HH(?![A-Z]{3})|NAME)")  # not a bare sequence with a His tag

_FAMILY = re.compile(rb"^FAM[ \t]*(.*?)\r?$", re.MULTILINE)
_COUNTS = re.compile(rb"^(?:FILT|NSEQ)[^\d\n]*(\d{1,9})(?:[^\d\n]+(\d{1,9}))?", re.MULTILINE)
_ROLES = {name: role for role, name in STRUCTURE_NAMES.items()}
_NOT_IN_ROWS = [bytes(np.flatnonzero(codes >= BLANK).tolist()) + b"." for codes in CODES]
_INSERTS = bytes(range(ord("a"), ord("z") + 1))
_ROW_WIDTH = 100
_LONGEST_WORD = 100


def parse_hhm(text: bytes, source: str) -> HHProfile:
    """Parses the first profile of a text. `source` names it in messages."""
    text = as_utf8(text).replace(b"\0", b" ")  # that of a mapped file comes as it was saved

    def check(fault: int, position: int) -> None:
        if fault:
            line = 1 + text.count(b"\n", 0, min(position, len(text) - 1))
            raise InputError(source, hh_scan.FAULTS[fault], line)

    data, background = np.frombuffer(text, np.uint8), substitution().background.copy()
    header = hh_scan.Header(*hh_scan.scan_header(data, 0, len(data), background))
    check(header.fault, header.position)
    L = header.length
    table = Columns(
        background[None].repeat(L + 2, axis=0),
        np.empty((L + 1, 7), np.float32),
        np.empty((L + 1, 3), np.float32),
        np.empty(L + 1, np.int32),
    )
    check(*hh_scan.scan_columns(data, header.position, len(data), table))
    check(*hh_scan.scan_structure(data, header, np.empty((L + 2, 4), np.uint8))[:2])

    long_name = _long_name(text, header)
    name = re.split(r"[\0- ]", long_name, maxsplit=1)[0]
    shown = tuple(_whole_rows(text[header.rows_start : header.rows_end], L, source))
    if all(row.role != SEQUENCE for row in shown):
        shown += (ShownRow(name, likeliest_residues(table.frequencies)),)
    head = text[: header.rows_start or header.position]
    family, counts = _FAMILY.search(head), _COUNTS.search(head)
    return HHProfile(
        name,
        long_name,
        family[1].decode() if family else "",
        table.frequencies,
        table.transitions,
        table.column_neff,
        header.neff,
        table.columns,
        background,
        shown,
        master=next(n for n, row in enumerate(shown) if row.role == SEQUENCE),
        n_in=int(counts[2] or counts[1]) if counts else 0,
        n_filtered=int(counts[1]) if counts else 0,
        has_pseudocounts=header.has_pseudocounts,
    )


def parse_hhm_title(text: bytes) -> str:
    """Returns the `long_name` of a profile that is known to be sound."""
    text = as_utf8(text).replace(b"\0", b" ")
    found = hh_scan.scan_header(np.frombuffer(text, np.uint8), 0, len(text), np.empty(20, np.float32))
    return _long_name(text, hh_scan.Header(*found))


def _long_name(text: bytes, header: hh_scan.Header) -> str:
    return text[header.name_start : header.name_end].rstrip(b"\r\t").decode() or "undefined"


def _parse_shown_rows(text: bytes) -> Iterator[ShownRow]:
    """Yields the rows between the lines SEQ and `#`. Their names lose their descriptions, as in HH-suite."""
    for record in (b"\n" + text).split(b"\n>")[1:]:
        title, _, letters = record.partition(b"\n")
        name = re.split(rb"[\0- ]", title, maxsplit=1)[0].decode()
        role = CONSERVATION if name.startswith(CONSERVATION_NAMES) else _ROLES.get(name[:7], SEQUENCE)
        yield ShownRow(name, letters.translate(SPELLINGS[role].tobytes(), _NOT_IN_ROWS[role]).decode(), role)


def _whole_rows(text: bytes, L: int, source: str) -> Iterator[ShownRow]:
    for row in _parse_shown_rows(text):
        columns = len(row.text if row.role == CONSERVATION else _match_letters(row))
        if columns == L:
            yield row
        else:
            cause = f"row {row.name:.80} has {columns} match columns and the profile has {L}, so it is not shown"
            warnings.warn(f"{source}: {cause}", InputWarning, stacklevel=2)


def _match_letters(row: ShownRow) -> bytes:
    return row.text.encode().translate(None, _INSERTS)


def format_hhm(profile: HHProfile, filter_settings: str = "", command: Sequence[str] = ()) -> bytes:
    """Returns a profile as HHM text.

    `filter_settings` goes in the brackets of the FILT line, and `command` in the COM line.
    """
    words = (word if len(word) <= _LONGEST_WORD else f"<{len(word)} characters>" for word in command)
    lines = [
        "HHsearch 1.5",
        f"NAME  {profile.long_name}",
        f"FAM   {profile.family}",
        "COM   " + "".join(f"{word} " for word in words),
        f"DATE  {time.ctime()}",
        f"LENG  {profile.L} match states, {profile.columns[-1]} columns in multiple alignment",
        "",
        f"FILT  {profile.n_filtered} out of {profile.n_in} sequences passed filter ({filter_settings})",
        f"NEFF  {profile.neff:<4.1f}",
        *["PCT   true"] * profile.has_pseudocounts,
        "SEQ",
    ]
    for row in profile.shown:
        lines += [f">{row.name}", *(row.text[at : at + _ROW_WIDTH] for at in range(0, len(row.text), _ROW_WIDTH))]
    out = np.empty((profile.L + 1) * hh_print.MAX_COLUMN_BYTES, np.uint8)
    lines += [
        "#",
        "NULL   " + out[: hh_print.print_frequencies(profile.background, out, 0)].tobytes().decode(),
        "HMM    " + "".join(f"{letter}\t" for letter in sorted(LETTERS[:ANY])),
        "       M->M\tM->I\tM->D\tI->M\tI->I\tD->M\tD->D\tNeff\tNeff_I\tNeff_D",
    ]
    head = "".join(line.replace("\n", " ").replace("\r", " ") + "\n" for line in lines)
    table = Columns(profile.frequencies, profile.transitions, profile.column_neff, profile.columns)
    letters = np.frombuffer(_match_letters(profile.shown[profile.master]).ljust(profile.L, b"X"), np.uint8)
    return (
        head.encode(errors="surrogateescape") + out[: hh_print.print_columns(table, letters, out)].tobytes() + b"//\n"
    )
