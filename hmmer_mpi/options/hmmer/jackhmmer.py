"""Declares the command line of jackhmmer."""

from hmmer_mpi.options import building, outputs, running, search, sequence_queries
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.program import Program
from hmmer_mpi.options.sequence_queries import adopt
from hmmer_mpi.options.values import PREFIX, whole

_ROUNDS = Group(
    "Rounds",
    Option(
        "-N",
        "stop after N rounds, even without convergence",
        whole(1),
        "5",
        "maximum iterations set to: {}",
    ),
)

_OUTPUTS = Group(
    sequence_queries.OUTPUTS.title,
    *sequence_queries.OUTPUTS.without("--pfamtblout").options,
    Option(
        "--chkhmm",
        "write the profiles of round i to PREFIX-i.hmm",
        PREFIX,
        echo="HMM checkpoint files output: {}-<i>.hmm",
    ),
    Option(
        "--chkali",
        "write the alignments of round i to PREFIX-i.sto",
        PREFIX,
        echo="MSA checkpoint files output: {}-<i>.sto",
    ),
)

# HMMER's header has these two the wrong way round.
_REPORTING = search.REPORTING.vary("-T", echo="sequence reporting threshold: score <= {:g}").vary(
    "--domT", echo="domain reporting threshold: score <= {:g}"
)

_REBUILDING = [
    Group(
        "Fragments",
        *adopt(building.CONSTRUCTION, {"--fragthresh": "define fragments if <= x*alen: {:.3f}"}).options,
    ),
    adopt(
        building.WEIGHTING,
        {
            "--wpb": None,
            "--wgsc": "relative weighting scheme: G/S/C",
            "--wblosum": "relative weighting scheme: BLOSUM filter",
            "--wnone": "relative weighting scheme: none",
            "--wid": "frac id cutoff for BLOSUM wgts: {:f}",
        },
    ),
    adopt(
        building.EFFECTIVE,
        {
            "--eent": None,
            "--eentexp": None,
            "--eclust": "effective seq number scheme: single linkage clusters",
            "--enone": "effective seq number scheme: none",
            "--eset": "effective seq number: set to {:f}",
            "--ere": "minimum rel entropy target: {:f} bits",
            "--esigma": "entropy target sigma parameter: {:f} bits",
            "--eid": "frac id cutoff for --eclust: {:f}",
        },
    ),
    adopt(building.PRIORS, {"--pnone": "prior scheme: none", "--plaplace": "prior scheme: Laplace +1"}),
]

PROGRAM = Program(
    "jackhmmer",
    "iteratively search a protein sequence against a protein database",
    arguments=sequence_queries.ARGUMENTS,
    groups=[
        _ROUNDS,
        _OUTPUTS,
        outputs.TIDY,
        outputs.LAYOUT,
        sequence_queries.DEEP_ALIGNMENTS,
        sequence_queries.SCORE_SYSTEM,
        _REPORTING,
        search.INCLUSION.vary("--incE", default="0.001").vary("--incdomE", default="0.001"),
        search.FILTERS,
        *_REBUILDING,
        sequence_queries.CALIBRATION,
        search.SCORING,
        sequence_queries.FORMATS,
        search.DATABASE,
        running.RESOURCES,
        running.PARALLEL,
    ],
    refused={
        **sequence_queries.REFUSED_CUTOFFS,
        **dict.fromkeys(("--fast", "--hand", "--symfrac"), "The match columns are always the query's residues."),
        "--wgiven": "The hits come without weights.",
    },
    notes=sequence_queries.DEEP_ALIGNMENT_NOTES,
)
