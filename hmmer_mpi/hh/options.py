"""How an alignment becomes a profile. The defaults are those of hhsearch."""

from dataclasses import dataclass, field

from hmmer_mpi.formats.hh_alignment import InputFormat


@dataclass(frozen=True)
class FilterOptions:
    max_identity: int = 90  # -id, in percent
    diverse_rows: int = 100  # -diff; 0 is off
    min_coverage: int = 0  # -cov, in percent
    min_master_identity: int = 0  # -qid, in percent
    min_master_score_bits: float = -20.0  # -qsc, for each residue; -10 and less is off
    target_neff: float = 0.0  # -neff; less than 1 is off

    def __str__(self) -> str:
        """As an HHM's FILT line has them."""
        floors = f"-cov {self.min_coverage} -qid {self.min_master_identity} -qsc {self.min_master_score_bits:g}"
        return f"-id {self.max_identity} {floors} -diff {self.diverse_rows}"


@dataclass(frozen=True)
class ProfileOptions:
    """From a file to a profile without pseudocounts."""

    input: InputFormat = field(default_factory=InputFormat)
    filter: FilterOptions = FilterOptions()
    matrix: str = "gonnet"  # or such as "blosum62"
    global_weights: bool = False  # -wg
    shown_rows: int = 1  # -seq
    show_conservation: bool = True  # the line `Consensus`
    consensus_master: bool = False  # -add_cons


@dataclass(frozen=True)
class Admixture:
    """The share of pseudocounts in a column of diversity Neff.

    Mode 0 is none, mode 1 is `a`, and mode 2 is a / (1 + (Neff / b)^c). Mode 3 is a (1 + b) / (Neff + b) for
    pseudocounts from the context, and aims at a diversity of b for those from a matrix.
    """

    mode: int
    a: float
    b: float
    c: float = 1.0


@dataclass(frozen=True)
class PseudocountOptions:
    """For amino acids. Templates always get theirs from the matrix."""

    context: Admixture = Admixture(2, 0.9, 4.0)  # -pc_hhm_contxt_*
    matrix: Admixture = Admixture(2, 1.0, 1.5)  # -pc_hhm_nocontxt_*
    use_context: bool = True  # -nocontxt
    context_file: str | None = None  # -contxt
    center_weight: float = 1.6  # -csw, for a .lib file
    weight_decay: float = 0.85  # -csb


@dataclass(frozen=True)
class GapOptions:
    """Pseudocounts for transitions, and factors on the penalties that result."""

    admixture: float = 1.0  # -gapb; 0 leaves the transitions as they are
    open: float = 0.15  # -gapd
    extend: float = 1.0  # -gape
    delete_open_factor: float = 0.6  # -gapf
    insert_open_factor: float = 0.6  # -gapg
    delete_extend_factor: float = 0.6  # -gaph
    insert_extend_factor: float = 0.6  # -gapi
