"""Finds what a database is built from: folders, files of alignments or of sequences, and other databases."""

import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Literal, NamedTuple

from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.msafile import AlignmentRecord, split_records
from hmmer_mpi.formats.detection import EMPTY, FileType, detect_file_type, wrong_type_error
from hmmer_mpi.formats.hh.alignment import HHAlignment
from hmmer_mpi.formats.hh.alignment_reader import parse_hh_alignment
from hmmer_mpi.formats.hh.ffindex import DATA_SUFFIX, INDEX_SUFFIX, DamagedEntry, FFindex
from hmmer_mpi.formats.hh.input_format import InputFormat
from hmmer_mpi.formats.io.file_names import COMPRESSION_SUFFIX
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.sequences import fasta
from hmmer_mpi.hh.database.reader import Database, find_prefix

EntryMatchRule = Literal["a2m", "first"] | int

_VERSION = re.compile(r"\.\d+$")
_SUFFIXES = re.compile(
    r"(?i)(?:\.(a3m|a2m|afa|afasta|aln|fas?|faa|fasta|mfa|seq|sto|stk|stockholm|clu|msf|phy|slx|selex|txt))?"
    rf"(?:{COMPRESSION_SUFFIX})?$"
)
_STARTS_AS_FASTA = re.compile(rb"(?!# STOCKHOLM)(#.*\n\s*)*+>")
_ONLY_IN_ALIGNMENTS = re.compile(rb"\A#|^>s[as]_(pred|conf|dssp)|^[^>#;\n][^\n-]*-|^-", re.MULTILINE)
_AS_FASTA = bytes.maketrans(b"~_*", b"--X")


class EntryInput(NamedTuple):
    """Holds the text of one future entry. It is cheap to find, and can be sent to another process."""

    text: bytes
    place: str
    key: str  # empty if the text must give it
    first_line: int = 1  # of the record
    marks_matches: bool = False  # by case, unless the user says otherwise
    record: AlignmentRecord | None = None  # unless the text is A3M, A2M or aligned FASTA
    spare_key: str = ""  # in case the text gives none

    def read(self, match_rule: EntryMatchRule | None) -> tuple[str, HHAlignment]:
        """Returns the entry's key and its alignment."""
        text, place, key = self[:3]
        if self.record is not None:
            parsed = self.record.parse()
            key = key or _VERSION.sub("", parsed.accession) or parsed.name or self.spare_key
            if not key:
                raise InputError(place, "this alignment has no name. Add a `#=GF ID` line", self.first_line)
            text, place = _as_fasta(parsed), f"{place}, alignment {key}"
        if match_rule is None:
            match_rule = "a2m" if self.marks_matches or _has_rows_of_many_lengths(text) else "first"
        alignment = parse_hh_alignment(text, place, InputFormat(match_rule))
        return key or alignment.name, alignment


def _as_fasta(alignment: Alignment) -> bytes:
    title = " ".join(filter(None, (alignment.accession, alignment.name, alignment.description)))
    descriptions = alignment.row_annotation.get("DE", [""] * len(alignment))
    headers = (" ".join(f"{name} {text}".split()) for name, text in zip(alignment.names, descriptions, strict=True))
    rows = (row.tobytes().translate(_AS_FASTA) for row in alignment.rows)
    records = (b">%b\n%b\n" % (header.encode(), row) for header, row in zip(headers, rows, strict=True))
    return b"".join([f"#{' '.join(title.split())}\n".encode() if title else b"", *records])


def _has_rows_of_many_lengths(text: bytes) -> bool:
    records = (b"\n" + text).split(b"\n>")[1:]
    return len({len(record.partition(b"\n")[2].translate(None, b" \t\n")) for record in records}) > 1


def find_sources(paths: Iterable[str], format: str | None) -> Iterator[EntryInput | InputError]:
    """Yields every entry that the inputs hold, in order. A fault ends only the file that has it."""
    for path in paths:
        if Path(path).is_dir():
            yield from chain.from_iterable(_guarded(_of_file(file, format, True)) for file in _files_in(path))
        elif path.endswith((DATA_SUFFIX, INDEX_SUFFIX)) or (not Path(path).exists() and _is_database(path)):
            yield from _guarded(_of_database(path))
        else:
            yield from _guarded(_of_file(path, format, False))


def check_inputs(paths: Iterable[str]) -> None:
    """Refuses a path that does not exist, so that a mistyped name need not wait for the inputs before it."""
    for path in paths:
        if path != "-" and not Path(path).exists() and not _is_database(path):
            raise InputError(path, "no such file, folder or database")


def _is_database(path: str) -> bool:
    return FFindex.exists(path) or find_prefix(path) is not None


def _guarded(sources: Iterator[EntryInput | InputError]) -> Iterator[EntryInput | InputError]:
    try:
        yield from sources
    except InputError as error:
        yield error


def _files_in(folder: str) -> Iterator[str]:
    for path in sorted(Path(folder).iterdir()):
        if path.name.startswith(".") or path.suffix in (DATA_SUFFIX, INDEX_SUFFIX):
            continue
        if path.is_dir():
            warnings.warn(
                f"{path}: a folder within a folder is left out, unless you name it", InputWarning, stacklevel=1
            )
        else:
            yield str(path)


def _of_file(path: str, format: str | None, in_folder: bool) -> Iterator[EntryInput]:
    suffixes = _SUFFIXES.search(Path(path).name)
    assert suffixes is not None
    stem = "" if path == "-" else Path(path).name[: suffixes.start()]
    with InputFile(path) as file:
        file_type = detect_file_type(file)
        head = file.peek_text() if format is None else b""
        is_fasta = format in ("a3m", "a2m", "afa") or bool(_STARTS_AS_FASTA.match(head))
        named_format = format or (suffixes[1] or "").lower()
        is_alignment = in_folder or named_format in ("a3m", "a2m", "afa", "afasta", "aln")
        if format == "fasta" or (is_fasta and not (is_alignment or _ONLY_IN_ALIGNMENTS.search(head))):
            yield from _of_sequences(file)
        elif is_fasta:
            yield EntryInput(file.read_text(), file.name, stem, marks_matches=named_format in ("a3m", "a2m"))
        else:
            yield from _of_alignments(file, file_type, format, stem, in_folder)


def _of_sequences(file: InputFile) -> Iterator[EntryInput]:
    for block in fasta.read_blocks(file, AMINO):
        for sequence in block:
            header = f"{sequence.name} {sequence.description}".rstrip()
            text = f">{header}\n{AMINO.decode(sequence.residues).rstrip('*').replace('*', 'X')}\n"
            yield EntryInput(text.encode(), f"{file.name}, sequence {sequence.name}", sequence.name, marks_matches=True)


def _of_alignments(
    file: InputFile, file_type: FileType, format: str | None, stem: str, in_folder: bool
) -> Iterator[EntryInput]:
    if (records := None if file_type is EMPTY else split_records(file, file_type, format, "alignments")) is None:
        raise wrong_type_error(file, file_type, "alignments", "A3M, FASTA, Stockholm or another known")
    first = list(islice(records, 2))
    stem = stem if len(first) == 1 else ""
    for record in chain(first, records):
        key = stem if in_folder else ""
        yield EntryInput(record.text, record.source, key, record.first_line, record=record, spare_key=stem)


def _of_database(path: str) -> Iterator[EntryInput | InputError]:
    if prefix := find_prefix(path):
        database = Database(prefix)
        count, key, read = len(database), database.key, database.alignment
    else:
        part = FFindex.open(path.removesuffix(DATA_SUFFIX).removesuffix(INDEX_SUFFIX))
        count, key, read = len(part), part.key, part.read
    for entry in range(count):
        try:
            yield EntryInput(read(entry), f"{path}, entry {key(entry)}", key(entry), marks_matches=True)
        except DamagedEntry as damage:
            yield damage
