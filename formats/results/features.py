"""Writes hits on DNA as the features of a GFF3 or a BED file.

Both formats are lines of fields with no quoting. So a character that would end a field or a line, or turn it into
a comment, is written as % and its code, as GFF3 prescribes.

Each row of a table becomes one feature, which spans the alignment. In GFF3 it is a `protein_match` or a
`nucleotide_match`, with the domain's bits as its score. `Name`, `accession` and `Note` are the profile's, `Target` has
the nodes that are aligned, and `evalue` is the independent E-value. In a translated search, `orf` and `frame` lead back
to the report. BED has six columns: the contig, the start from 0, the end, the profile's name, the bits rounded and held
to 0 to 1000, and the strand.
"""

import re
from collections.abc import Iterable

from hmmer_mpi.formats.records.features import Feature

GFF3_HEADER = "##gff-version 3\n"
_BED_TOP_SCORE = 1000

_CONTROLS = r"\x00-\x1f\x7f-\x9f\u2028\u2029"
_UNFIT_IN_SEQID = re.compile(r"[^a-zA-Z0-9.:^*$@!+_?|-]")
_UNFIT_IN_VALUE = re.compile(rf"[{_CONTROLS}%;=&,]")
_UNFIT_IN_TARGET = re.compile(rf"[{_CONTROLS}%;=&,\s]")
_UNFIT_IN_BED = re.compile(rf"[{_CONTROLS}%\s]|^#|^(?=(track|browser)$).")


def _escaped(text: str, unfit: re.Pattern[str]) -> str:
    return unfit.sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode(errors="replace")), text)


def format_gff3(features: Iterable[Feature]) -> str:
    return "".join(map(_gff3_line, features))


def _gff3_line(feature: Feature) -> str:
    attributes = [
        f"Name={_escaped(feature.profile, _UNFIT_IN_VALUE)}",
        f"Target={_escaped(feature.profile, _UNFIT_IN_TARGET)} {feature.hmm_from} {feature.hmm_to}",
        *(f"{tag}={_escaped(text, _UNFIT_IN_VALUE)}" for tag, text in feature.attributes.items() if text),
    ]
    place = f"{min(feature.ends)}\t{max(feature.ends)}\t{feature.score_bits:.1f}\t{feature.strand}"
    return (
        f"{_escaped(feature.contig, _UNFIT_IN_SEQID)}\thmmer-mpi\t{feature.type}\t{place}\t.\t{';'.join(attributes)}\n"
    )


def format_bed(features: Iterable[Feature]) -> str:
    return "".join(map(_bed_line, features))


def _bed_line(feature: Feature) -> str:
    """BED counts from 0 and leaves out the end. Its score is a whole number from 0 to 1000."""
    contig, name = (_escaped(text, _UNFIT_IN_BED) for text in (feature.contig, feature.profile))
    score = round(min(max(feature.score_bits, 0), _BED_TOP_SCORE))
    return f"{contig}\t{min(feature.ends) - 1}\t{max(feature.ends)}\t{name}\t{score}\t{feature.strand}\n"
