"""Declares the command line of nhmmer."""

from hmmer_mpi.options import building, dna, outputs, running, search, sequence_queries
from hmmer_mpi.options.option import Group, Option, one_of
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.values import FORMAT, INPUT, OUTPUT, POSITIVE, Text

_NO_FM_INDEX = "An FM-index of makehmmerdb loses strong hits, so it is not read. Give the FASTA file."
_FM_SETTINGS = (
    "max_depth",
    "sc_thresh",
    "sc_density",
    "drop_max_len",
    "drop_lim",
    "req_pos",
    "consens_match",
    "ssv_length",
)


class _TargetFormat(Text):
    def parse(self, text: str) -> str:
        if text.lower() == "fmindex":
            raise ValueError("must be the format of the sequences themselves, since an FM-index is not read")
        return FORMAT.parse(text)


PROGRAM = Program(
    "nhmmer",
    "search a DNA model, alignment, or sequence against a DNA database",
    arguments=[
        Option(
            "<queryfile>", "profiles, alignments or sequences; - reads standard input", INPUT, echo="query file: {}"
        ),
        Option("<seqdb>", "the target sequences; - reads standard input", INPUT, echo="target sequence database: {}"),
    ],
    groups=[
        Group(
            outputs.OUTPUTS.title,
            *outputs.OUTPUTS.without("--domtblout", "--pfamtblout")
            .vary("-A", help="write the included hits as a Stockholm alignment")
            .vary("--tblout", echo="hits tabular output: {}")
            .options,
            dna.DFAM_TABLE,
            Option(
                "--aliscoresout",
                "write the score of each column of each hit",
                OUTPUT,
                echo="alignment scores output: {}",
            ),
            Option("--hmmout", "write the profiles that were searched with", OUTPUT, echo="hmm output: {}"),
        ),
        dna.TIDY,
        outputs.LAYOUT,
        search.LIMIT,
        Group(
            building.SCORE_SYSTEM.title,
            Option(
                "--singlemx",
                "treat an alignment of one row as a query sequence",
                echo="Use score matrix for 1-seq MSAs:  on",
            ),
            *sequence_queries.SCORE_SYSTEM.vary("--popen", default="0.03125")
            .vary("--pextend", default="0.75")
            .vary("--mx", help="a built-in matrix, of which there is one", default="DNA1")
            .options,
        ),
        dna.REPORTING,
        dna.INCLUSION,
        dna.CUTOFFS,
        dna.FILTERS.vary("--F1", echo="SSV filter P threshold: <= {:g}"),
        dna.BIAS_LENGTHS,
        Group(
            "Alphabet of alignments and query sequences, if it is not to be guessed",
            *one_of(
                {
                    Option(f"--{name.lower()}", f"they are {name}", echo=f"input query is asserted as: {name}"): name
                    for name in ("DNA", "RNA")
                }
            ),
        ),
        Group("Scores", dna.NULL2),
        dna.STRANDS,
        Group(
            "E-values and the seed",
            Option(
                "-Z",
                "compute E-values as if each strand had X million residues",
                POSITIVE,
                echo="database size is set to: {:.1f} Mb",
            ),
            dna.SEED,
        ),
        Group(
            "Input",
            Option("--qformat", "read the queries as FORMAT", FORMAT, echo="query format asserted: {}"),
            Option(
                "--qsingle_seqs",
                "search with each row of an alignment by itself",
                echo="query contains individual seqs: on",
            ),
            Option(
                "--tformat", "read the targets as FORMAT", _TargetFormat("FORMAT"), echo="target format asserted: {}"
            ),
        ),
        dna.WINDOWS,
        dna.IDLE,
        running.RESOURCES,
        running.PARALLEL,
    ],
    refused=search.REFUSED_SLICES | dna.REFUSED | {f"--seed_{name}": _NO_FM_INDEX for name in _FM_SETTINGS},
    notes="""
    Give `--qformat` if alignments or sequences come through a pipe, or if a FASTA file's sequences all have one length,
    since that could be an alignment (`afa`) or not (`fasta`). Give `--dna` or `--rna` if a query is too short for its
    alphabet to be guessed.

    One thread reads the targets for all workers. A chromosome needs little memory if it is in FASTA with wrapped lines,
    and is otherwise held whole.
    """,
)
