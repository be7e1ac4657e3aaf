"""Declares the options with which a protein search reads DNA."""

from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import Number, whole


class _GeneticCode(Number):
    def parse(self, text: str) -> float:
        from hmmer_mpi.formats.records.genetic_codes import GENETIC_CODES  # which other runs need not import

        if (number := super().parse(text)) not in GENETIC_CODES:
            raise ValueError(f"must be one of NCBI's tables {', '.join(map(str, GENETIC_CODES))}")
        return number


GENETIC_CODE = _GeneticCode(int)


def translation_options(sequences: str) -> Group:
    """Return the options of a program whose `sequences`, the targets or the queries, may be DNA."""
    return Group(
        "Translated search",
        Option(
            "--translate",
            f"the {sequences} are DNA or RNA: search the open reading frames of all six frames",
            echo="six-frame translation: on",
            excludes=("--db",),
        ),
        Option(
            "--gencode",
            "translate by NCBI's genetic code N, such as 11 for bacteria or 4 for Mycoplasma [1]",
            GENETIC_CODE,
            echo="genetic code: {}",
            requires=("--translate",),
        ),
        Option(
            "--min_orf",
            "skip open reading frames of fewer than N codons",
            whole(0),
            "20",
            echo="minimum ORF length: {}",
            requires=("--translate",),
        ),
    )


TRANSLATION_NOTES = """
Under `--translate`, each open reading frame counts as one sequence. So domains in different frames do not compete, and
E-values change with `--min_orf` unless you give `-Z`. An ambiguous codon becomes X unless all its readings agree, so a
run of N does not end a frame. The genetic codes 27, 28 and 31 are refused, because their stop codons depend on their
context. A contig is held whole, at a little over a byte for each base. One thread finds the frames, so more threads
help only a search with many profiles.
"""
