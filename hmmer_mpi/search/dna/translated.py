"""Gives the protein searches the open reading frames of DNA, as their targets or their queries."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter

import numpy as np

from hmmer_mpi.errors import InputError
from hmmer_mpi.formats.io.files import HeldFile, PathLike
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, Alphabet
from hmmer_mpi.formats.records.hits import Label
from hmmer_mpi.formats.records.sequences import Ragged, SequenceBlock, regroup
from hmmer_mpi.options.dna import DnaOptions
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Shared
from hmmer_mpi.parallel.checkpoint.checksums import fingerprint
from hmmer_mpi.search.dna.orfs import Orfs, Translation, find_orfs
from hmmer_mpi.search.dna.stretches import Stretch, read_stretches
from hmmer_mpi.search.targets import DerivedShard, Shard, Targets

CODONS_AT_ONCE = 1_000_000  # which give about 700,000 residues in ORFs


def translation_of(call: Call) -> Translation:
    return Translation(call["--gencode"] or Translation.genetic_code, call["--min_orf"])


def read_orfs(path: PathLike, format: str | None, translation: Translation) -> Iterator[Orfs]:
    """Iterates over the ORFs of a file. It is opened and checked at once."""
    stretches = read_stretches(path, DNA, format, DnaOptions())
    return find_orfs(_whole_contigs(stretches), translation, CODONS_AT_ONCE)


def _whole_contigs(stretches: Iterable[Stretch]) -> Iterator[SequenceBlock]:
    """Joins the parts of each long contig, whose bottom strand is read from its end. It takes a byte for each base."""
    bases = bytearray()
    for stretch in stretches:
        if not stretch.is_part:
            yield stretch.block
            continue
        bases += stretch.block.residues.data[stretch.repeated :].data
        if not stretch.goes_on:
            yield replace(stretch.block, residues=Ragged(np.frombuffer(bases, np.uint8), np.array([0, len(bases)])))
            bases = bytearray()


def read_query_blocks(call: Call, profiles: Alphabet, block_residues: int) -> Iterator[SequenceBlock]:
    """Iterates over the ORFs of hmmscan's queries, in the blocks that a file of them would give."""
    _check_profiles(profiles, call["<hmmdb>"], "nhmmscan")
    pieces = read_orfs(call["<seqfile>"], call["--qformat"], translation_of(call))
    return regroup(map(Orfs.block, pieces), block_residues)


def _check_profiles(alphabet: Alphabet, path: str, instead: str) -> None:
    if alphabet is not AMINO:
        raise InputError(path, f"--translate needs protein profiles, but these are {alphabet.name}. Use {instead}")


class TranslatedTargets(Targets):
    """Finds the ORFs as the first query reaches them. The workers are sent DNA, and translate it themselves."""

    fasta_shards = None

    def __init__(self, call: Call) -> None:
        super().__init__(call["<seqdb>"], call["--tformat"])
        self._translation, self._profiles_path = translation_of(call), call.get("<hmmfile>")

    def open(self, alphabet: Alphabet) -> None:
        _check_profiles(alphabet, self._profiles_path, "nhmmer")
        self._unread, self._held = self._read(self.path), HeldFile.of(self.path)

    def _open_file(self) -> None:
        """Has nothing to do, since `open` never takes the place of the file with what a resident worker has kept."""

    def __iter__(self) -> Iterator[Shard]:
        return map(DerivedShard, self._pieces)

    @cached_property
    def _pieces(self) -> Iterable[Shared["_OrfTargets"]]:
        return self._replayed(self._unread, lambda: self._read(self._held or self.path), attrgetter("size_bytes"))

    def _read(self, path: PathLike) -> Iterator["_OrfTargets"]:
        return map(_OrfTargets, read_orfs(path, self._format, self._translation))


@dataclass(frozen=True, eq=False)
class _OrfTargets:
    """Holds what the targets of one shard are derived from."""

    orfs: Orfs

    @property
    def input_bytes(self) -> float:
        return self.orfs.scanned_bases

    @property
    def size_bytes(self) -> int:
        """Counts the bases of a contig once, since its pieces on both strands share them."""
        return self.orfs.places.nbytes + self.orfs.contig_descriptions.data.nbytes + int(self.orfs.scanned_bases)

    @cached_property
    def fingerprint(self) -> bytes:
        return fingerprint("ORFs", self.orfs.translation.genetic_code, self.orfs.start, *self.orfs.arrays)

    def sequences(self) -> SequenceBlock:
        no_text = Ragged(np.zeros(0, np.uint8), np.zeros(len(self.orfs) + 1, np.int64))
        return _LabelledOnDemand(
            AMINO, self.orfs.residues(), no_text, no_text, no_text, self.orfs.start, orfs=self.orfs
        )


@dataclass(frozen=True, eq=False)
class _LabelledOnDemand(SequenceBlock):
    """Serves the pipeline, which asks only for the labels of hits. All labels would outweigh the residues."""

    orfs: Orfs = field(kw_only=True)

    def label(self, i: int) -> Label:
        return self.orfs.label(i)
