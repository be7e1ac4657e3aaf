"""Aligns sequences to a profile in blocks, and joins the blocks into one multiple alignment."""

from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from hmmer_mpi.align.mapped_rows import MappedRows, pad_fragments, read_mapped_rows
from hmmer_mpi.align.one_domain import align_best_domain
from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.alignment import Alignment
from hmmer_mpi.formats.io.files import PathLike
from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.profiles.hmmfile import read_profile_records
from hmmer_mpi.formats.records.alphabet import Alphabet
from hmmer_mpi.formats.records.sequences import SequenceBlock
from hmmer_mpi.formats.sequences.seqfile import read_sequence_blocks
from hmmer_mpi.kernels.domains import aligning
from hmmer_mpi.kernels.domains.accuracy import borrow_decoder
from hmmer_mpi.kernels.io.padding import UnpaddedRows
from hmmer_mpi.modeling.choices import asserted_alphabet
from hmmer_mpi.modeling.node_rows import NodeColumns, mean_digits, node_rows
from hmmer_mpi.modeling.prepared import ProfileBatch
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner, Shared, one_task
from hmmer_mpi.parallel.memory import budget

BLOCK_CELLS = 10_000_000
_DASH = ord("-")


class _Part(NamedTuple):
    """Holds some consecutive rows of the alignment."""

    labels: list[tuple[str, str, str]]  # name, accession and description
    rows: UnpaddedRows
    digits: np.ndarray | None = None  # along the rows' letters
    node_totals: np.ndarray | None = None  # float64 (2, M): the residues at each node, and their summed posteriors


def hmmalign(call: Call, runner: Runner) -> Alignment | None:
    """Run a call of hmmalign. There is no alignment if there is no sequence."""
    profile, format = read_only_profile(call["<hmmfile>"], asserted_alphabet(call)), call["--informat"]
    return align_sequences(
        profile, call["<seqfile>"], runner, format=format, trim=call["--trim"], mapali=call["--mapali"]
    )


def read_only_profile(path: PathLike, alphabet: Alphabet | None = None) -> Profile:
    """Read a file that must hold exactly one profile, which must be in `alphabet` if that is given."""
    first, *others = islice(read_profile_records(path), 2)
    profile = first.parse()
    if others:
        second = others[0].summary()
        raise InputError(second.source, "expected one profile, but a second starts here. Use hmmfetch", second.line)
    if alphabet not in (None, profile.alphabet):
        raise InputError(first.summary().source, f"the profile is {profile.alphabet.name}, not what was asserted")
    return profile


def align_sequences(
    profile: Profile,
    path: PathLike,
    runner: Runner,
    *,
    format: str | None = None,
    trim: bool = False,
    mapali: PathLike | None = None,
) -> Alignment | None:
    """Align the sequences of a file to a profile. Return None if the alignment would have no row.

    `trim` leaves out the residues before and after the profile. `mapali` is the file that the profile was
    built from, whose rows then come first, aligned as they were.
    """
    mapped = None if mapali is None else read_mapped_rows(mapali, profile, trim)
    blocks = read_sequence_blocks(path, profile.alphabet, format, max(BLOCK_CELLS // profile.M, 1))
    shared = Shared(ProfileBatch([profile]))
    parts = [_mapped_part(mapped)] if mapped else []
    parts += runner.run(one_task(partial(_align_block, shared, block, trim)) for block in blocks)
    if not parts:
        return None
    columns = NodeColumns(profile.M, [part.rows for part in parts])
    names, accessions, descriptions = map(list, zip(*(label for part in parts for label in part.labels), strict=True))
    alignment = columns.alignment(names, profile.mask)
    alignment.row_annotation = {"AC": accessions, "DE": descriptions}
    if totals := [part.node_totals for part in parts if part.node_totals is not None]:
        alignment.residue_annotation["PP"] = columns.pad(part.digits for part in parts)
        counts, sums = np.cumsum(totals, axis=0)[-1]  # which, unlike a sum, adds in a fixed order
        alignment.column_annotation["PP_cons"] = columns.line(mean_digits(counts, sums))
    if mapped:
        pad_fragments(mapped, alignment.rows, columns.of_nodes)
    return alignment


def _mapped_part(mapped: MappedRows) -> _Part:
    source = mapped.source
    notes = (source.row_annotation.get(tag, [""] * len(source)) for tag in ("AC", "DE"))
    accessions, descriptions = ([text.rpartition("\n")[2] for text in texts] for texts in notes)
    return _Part(list(zip(source.names, accessions, descriptions, strict=True)), mapped.rows)


def _align_block(profiles: Shared[ProfileBatch], block: SequenceBlock, trim: bool) -> _Part:
    prepared, sequences, N = profiles.value[0], block.residues, len(block)
    M, (odds, nodes, *_) = prepared.profile.M, prepared.model
    aligner = aligning.Aligner(odds, nodes, block.alphabet.letters, trim)
    work = borrow_decoder(M, int(block.work.max()), budget().matrix_bytes)
    rows = aligning.rows_for(M, N, block.residue_count)
    row = -1
    while (row := aligning.align_rows(aligner, (sequences.data, sequences.offsets), row + 1, work, rows)) < N:
        found = align_best_domain(aligner, prepared.scores, sequences[row], work)
        aligning.write_row(aligner, sequences[row], work, found, rows, row)
    letters, inserted, digits = (text[: rows.offsets[N]].copy() for text in (rows.letters, rows.inserted, rows.digits))
    counts = np.count_nonzero(letters[~inserted].reshape(N, M) != _DASH, axis=0)
    labels = [(block.names.text(i), block.accessions.text(i), block.descriptions.text(i)) for i in range(N)]
    return _Part(
        labels, node_rows(letters, inserted, rows.offsets), digits, np.array([counts, rows.posterior_sums[1:]])
    )
