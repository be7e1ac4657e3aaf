"""Adds rows of secondary structure to an alignment or to profiles."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from hmmer_mpi.errors import BuildError, InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.alignments.a2m import without_inserts
from hmmer_mpi.formats.alignments.a3m import STRUCTURE_TAGS
from hmmer_mpi.formats.alignments.text import as_matrix
from hmmer_mpi.formats.detection import detect_file_type, wrong_type_error
from hmmer_mpi.formats.hh.row_layouts import RowFile, TitledRow, format_entries, parse_rows
from hmmer_mpi.formats.hh_profile import CONSERVATION_NAMES
from hmmer_mpi.formats.io.files import InputFile
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles import hmm_text
from hmmer_mpi.formats.records.alphabet import AMINO
from hmmer_mpi.formats.structures.chains import Structure
from hmmer_mpi.formats.structures.coordinates import read_structure
from hmmer_mpi.formats.structures.dssp import read_dssp
from hmmer_mpi.formats.structures.psipred import Prediction
from hmmer_mpi.hh.scripts.known_structures import (
    COORDINATE_SUFFIXES,
    DSSP_SUFFIXES,
    entry_of,
    find_file,
    place_sequence,
)
from hmmer_mpi.hh.scripts.pairing import pair_residues
from hmmer_mpi.hh.scripts.psipred import Psipred
from hmmer_mpi.hh.scripts.row_columns import arrange_columns
from hmmer_mpi.options.building import BuildOptions

_OUTDATED_BY = {"ss_dssp": "aa_dssp", "ss_pred": "aa_pred"}
_CONSENSUS_IDENTITY = 0.2  # that any member of a family has with its consensus
_HHM_ROWS = re.compile(rb"(?ms)^SEQ[ \t]*\n(.*?)^#")
_HHM_WIDTH, _HMMER_WIDTH = 100, 80
_HMMER_STRUCTURE_LINE = re.compile(rb"(?m)^SS(PRD|CON|CIT).*\n")
_HMMER_TABLE = re.compile(rb"(?m)^HMM\s")


@dataclass(frozen=True, kw_only=True)
class StructureSources:
    """Says where the states of secondary structure come from."""

    prediction: Prediction | Psipred | None = None
    structure: Structure | None = None
    folders: Sequence[Path] = ()  # searched by the master's name, if no structure is given
    chain: str | None = None


def annotate_alignment(file: RowFile, sources: StructureSources) -> str:
    """Returns the alignment as A3M, with rows of structure added.

    Other formats get a match column for each residue of the master.
    """
    if file.format == "a3m":
        file.check_widths()
    else:
        rows = [row._replace(text=row.text.replace(b".", b"")) for row in arrange_columns(file, "first")]
        file = file._replace(rows=rows, format="a3m")
    comments = "".join(f"{comment}\n" for comment in file.comments)
    return comments + "".join(format_entries(_with_rows(file.rows, _new_rows(file, sources))))


def annotate_hhm(file: InputFile, sources: StructureSources) -> Iterator[bytes]:
    """Yields the text of HHM profiles, with rows of structure added.

    A prediction is made from the few sequences that each profile carries.
    """
    text, done, line = file.read_text(), 0, 1
    for match in _HHM_ROWS.finditer(text):
        line += text.count(b"\n", done, match.start(1))
        carried = parse_rows(match[1], file.name, line, "a3m")
        sequences = carried._replace(rows=[row for row in carried.rows if not row.title.startswith(CONSERVATION_NAMES)])
        sequences.check_widths()
        entries = "".join(format_entries(_with_rows(carried.rows, _new_rows(sequences, sources)), _HHM_WIDTH))
        yield text[done : match.start(1)] + entries.replace("\n\n", "\n").encode()
        done, line = match.end(1), line + match[1].count(b"\n")
    if not done:
        raise InputError(file.name, "the profile carries no sequences. Is the file cut short?")
    if not text.rstrip().endswith(b"\n//"):
        raise InputError(file.name, "the last profile has no `//`. Is the file cut short?", text.count(b"\n"))
    yield text[done:]


def annotate_hmmer(file: InputFile, predictor: Prediction | Psipred) -> Iterator[bytes]:
    """Yields each HMMER profile with the lines SSPRD and SSCON, which HH-suite reads and HMMER passes over."""
    for record in hmm_text.split_records(file):
        profile = record.parse()
        if profile.alphabet is not AMINO:
            raise InputError(file.name, f"{profile.name} is not a protein profile", record.first_line)
        if isinstance(predictor, Psipred):
            rows = predictor.predict(profile)[2:]
        else:
            rows = _fit_prediction(
                predictor, TitledRow(profile.name, profile.consensus.upper().encode()), _CONSENSUS_IDENTITY
            )
        lines = "".join(
            f"{tag} {row[start : start + _HMMER_WIDTH]}\n"
            for tag, row in zip(("SSPRD", "SSCON"), rows, strict=True)
            for start in range(0, len(row), _HMMER_WIDTH)
        )
        text = _HMMER_STRUCTURE_LINE.sub(b"", record.text)
        yield _HMMER_TABLE.sub(lines.encode() + rb"\g<0>", text, count=1)


def _with_rows(rows: list[TitledRow], new: list[TitledRow]) -> list[TitledRow]:
    outdated = {row.name for row in new} | {_OUTDATED_BY.get(row.name) for row in new}
    annotation = [*new, *(row for row in rows if row.name in STRUCTURE_TAGS and row.name not in outdated)]
    annotation.sort(key=lambda row: STRUCTURE_TAGS.index(row.name))
    return [*annotation, *(row for row in rows if row.name not in STRUCTURE_TAGS)]


def _new_rows(file: RowFile, sources: StructureSources) -> list[TitledRow]:
    master, rows = file.master, []
    if structure := sources.structure or _look_up(master.name, sources.folders):
        rows.append(TitledRow("ss_dssp", _fit_structure(structure, sources.chain, master).encode()))
    if isinstance(sources.prediction, Psipred):
        states, confidence = sources.prediction.predict(_profile(file))[2:]
    elif sources.prediction:
        states, confidence = _fit_prediction(sources.prediction, master)
    elif rows:
        return rows
    else:
        raise InputError(file.source, f"no structure was found for {master.name}, and there is no prediction to add")
    rows.append(TitledRow("ss_pred PSIPRED predicted secondary structure", states.encode()))
    return [*rows, TitledRow("ss_conf PSIPRED confidence values", confidence.encode())]


def _look_up(name: str, folders: Sequence[Path]) -> Structure | None:
    if path := find_file(name, folders, DSSP_SUFFIXES):
        return read_dssp(path)
    path = find_file(name, folders, COORDINATE_SUFFIXES)
    return structure if path and (structure := read_structure(path)).has_states else None


def _fit_structure(structure: Structure, chain: str | None, master: TitledRow) -> str:
    if not structure.has_states:
        raise InputError(structure.source, "there are no records of helices or sheets. Run DSSP on it, and give that")
    names = [each.name for each in structure.chains]
    if chain is not None and chain not in names:
        raise InputError(structure.source, f"there is no chain {chain}, only {', '.join(names)}")
    if not (placement := place_sequence(_residues(master), structure, chain or entry_of(master.name).chain)):
        raise InputError(structure.source, f"the sequence of {master.name} is not in this structure")
    residues = placement.chain.residues
    return _by_column(master, {index: residues[other].state for index, other in placement.pairs.items()}, "-")


def _fit_prediction(prediction: Prediction, master: TitledRow, min_identity: float = 0.5) -> tuple[str, str]:
    """Returns a prediction's states and confidences for the master's match columns.

    A prediction is of the master's residues, or of the match columns, as one for a consensus is.
    """
    residues, columns = _residues(master), without_inserts(master.text).decode()
    if len(prediction.states) == len(columns):
        pairs = zip(prediction.residues, columns, strict=False)
        agreements = [letter == other for letter, other in pairs if other != "-"]
        if sum(agreements) >= min_identity * len(agreements):
            return prediction.states, prediction.confidence
    if not (partners := pair_residues(residues, prediction.residues)):
        sizes = f"{len(prediction.states)} residues against {len(residues)}"
        raise InputError(prediction.source, f"this is a prediction for another sequence than {master.name} ({sizes})")
    return (
        _by_column(master, {index: prediction.states[other] for index, other in partners.items()}, "-"),
        _by_column(master, {index: prediction.confidence[other] for index, other in partners.items()}, "0"),
    )


def _residues(row: TitledRow) -> str:
    return row.text.translate(None, b".-").upper().decode()


def _by_column(master: TitledRow, marks: Mapping[int, str], missing: str) -> str:
    """Returns a mark for each match column, given the marks of the master's residues."""
    text = master.text.replace(b".", b"").decode()
    counts = accumulate(letter != "-" for letter in text)
    return "".join(
        missing if letter == "-" else marks.get(count - 1, missing)
        for letter, count in zip(text, counts, strict=True)
        if not letter.islower()
    )


def _profile(file: RowFile) -> Profile:
    from hmmer_mpi.modeling.builder import build_profile  # only a run of PSIPRED needs these

    rows = [row for row in file.rows if not row.is_annotation]
    for row in rows:
        if re.search(rb"\d", row.text):
            raise InputError(file.source, f"row {row.name} has digits among its residues", row.line)
    matrix = as_matrix([without_inserts(row.text) for row in rows])
    alignment = Alignment([row.name for row in rows], matrix, "query", column_annotation={"RF": "x" * matrix.shape[1]})
    try:
        return build_profile(alignment, AMINO, BuildOptions(hand=True)).profile
    except BuildError as error:
        raise InputError(file.source, str(error)) from None


def annotate_profiles(path: str, sources: StructureSources) -> Iterator[bytes]:
    """Yields the text of a file of HHM or HMMER profiles, with rows of structure added to each."""
    with InputFile(path) as file:
        file_type = detect_file_type(file)
        if file_type.format == "hhm":
            yield from annotate_hhm(file, sources)
        elif file_type.format not in ("hmmer3", "hmmer2"):
            raise wrong_type_error(file, file_type, "profiles", "HHM or HMMER's text")
        elif sources.structure or sources.folders or sources.prediction is None:
            raise InputError(file.name, "HMMER's profiles take only a prediction. Add a structure to the alignment")
        else:
            yield from annotate_hmmer(file, sources.prediction)
