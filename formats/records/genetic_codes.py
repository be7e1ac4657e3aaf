"""Holds NCBI's genetic codes, by their numbers.

Codes 27, 28 and 31 are left out, since in them only the context tells a stop codon from one for an amino acid.
"""

from itertools import product
from typing import NamedTuple

CODONS = tuple(map("".join, product("ACGT", repeat=3)))
_STANDARD = dict(zip(CODONS, "KNKNTTTTRSRSIIMIQHQHPPPPRRRRLLLLEDEDAAAAGGGGVVVV*Y*YSSSS*CWCLFLF", strict=True))


class GeneticCode(NamedTuple):
    name: str
    changes: str  # from the standard code, with `*` for a stop
    initiators: str

    @property
    def amino_acids(self) -> dict[str, str]:
        """Returns the letter of each codon, in the order of CODONS."""
        return _STANDARD | dict(change.split("=") for change in self.changes.split())


GENETIC_CODES = {
    1: GeneticCode("Standard", "", "ATG CTG TTG"),
    2: GeneticCode("Vertebrate mitochondrial", "AGA=* AGG=* ATA=M TGA=W", "ATA ATC ATG ATT GTG"),
    3: GeneticCode("Yeast mitochondrial", "ATA=M CTA=T CTC=T CTG=T CTT=T TGA=W", "ATA ATG"),
    4: GeneticCode("Mold and protozoan mitochondrial, Mycoplasma", "TGA=W", "ATA ATC ATG ATT CTG GTG TTA TTG"),
    5: GeneticCode("Invertebrate mitochondrial", "AGA=S AGG=S ATA=M TGA=W", "ATA ATC ATG ATT GTG TTG"),
    6: GeneticCode("Ciliate, dasycladacean and Hexamita nuclear", "TAA=Q TAG=Q", "ATG"),
    9: GeneticCode("Echinoderm and flatworm mitochondrial", "AAA=N AGA=S AGG=S TGA=W", "ATG GTG"),
    10: GeneticCode("Euplotid nuclear", "TGA=C", "ATG"),
    11: GeneticCode("Bacterial, archaeal and plant plastid", "", "ATA ATC ATG ATT CTG GTG TTG"),
    12: GeneticCode("Alternative yeast nuclear", "CTG=S", "ATG CTG"),
    13: GeneticCode("Ascidian mitochondrial", "AGA=G AGG=G ATA=M TGA=W", "ATA ATG GTG TTG"),
    14: GeneticCode("Alternative flatworm mitochondrial", "AAA=N AGA=S AGG=S TAA=Y TGA=W", "ATG"),
    15: GeneticCode("Blepharisma macronuclear", "TAG=Q", "ATG"),
    16: GeneticCode("Chlorophycean mitochondrial", "TAG=L", "ATG"),
    21: GeneticCode("Trematode mitochondrial", "AAA=N AGA=S AGG=S ATA=M TGA=W", "ATG GTG"),
    22: GeneticCode("Scenedesmus obliquus mitochondrial", "TAG=L TCA=*", "ATG"),
    23: GeneticCode("Thraustochytrium mitochondrial", "TTA=*", "ATG ATT GTG"),
    24: GeneticCode("Pterobranchia mitochondrial", "AGA=S AGG=K TGA=W", "ATG CTG GTG TTG"),
    25: GeneticCode("Candidate division SR1 and Gracilibacteria", "TGA=G", "ATG GTG TTG"),
    26: GeneticCode("Pachysolen tannophilus nuclear", "CTG=A", "ATG CTG"),
    29: GeneticCode("Mesodinium nuclear", "TAA=Y TAG=Y", "ATG"),
    30: GeneticCode("Peritrich nuclear", "TAA=E TAG=E", "ATG"),
    32: GeneticCode("Balanophoraceae plastid", "TAG=W", "ATA ATC ATG ATT CTG GTG TTG"),
    33: GeneticCode("Cephalodiscidae mitochondrial", "AGA=S AGG=K TAA=Y TGA=W", "ATG CTG GTG TTG"),
}
