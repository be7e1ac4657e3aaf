"""Declares the command line of hhmake."""

from hmmer_mpi.options.hh import profiles
from hmmer_mpi.options.hh.common import VERBOSITY, hh_program
from hmmer_mpi.options.option import Group, Option
from hmmer_mpi.options.values import OUTPUT, Text

_PSEUDOCOUNTS = (
    profiles.PSEUDOCOUNTS.vary("-pc_hhm_contxt_mode", default="0", aliases=("-pcm",))
    .vary("-pc_hhm_contxt_a", aliases=("-pca",))
    .vary("-pc_hhm_contxt_b", aliases=("-pcb",))
    .vary("-pc_hhm_contxt_c", aliases=("-pcc",))
)

PROGRAM = hh_program(
    "hhmake",
    "build an HHM profile from an alignment",
    groups=[
        Group(
            "Input and output",
            profiles.ALIGNMENT_OR_PROFILE,
            Option("-o", "write the profile here; the default is the input's name with .hhm", OUTPUT),
            Option("-a", "add the profile to the end of this file", OUTPUT, opposite="-o"),
            Option("-name", "the profile's name, in place of the first sequence's", Text("NAME")),
            profiles.shown_rows_option("10"),
            Option("-add_cons", "let the consensus stand for the profile, in place of the first sequence"),
            VERBOSITY,
        ),
        profiles.INPUT_FORMAT,
        profiles.FILTER,
        profiles.WEIGHTS,
        _PSEUDOCOUNTS,
        profiles.GAPS.vary("-gapb", default="0"),
        profiles.CAPS,
    ],
    notes="""
    The first sequence is the master, and no filter drops it. It names the alignment, unless a `#` line does, such as
    ColabFold's first line. If its name contains `_consensus`, it does not count for the profile. Rows named `ss_dssp`,
    `sa_dssp`, `ss_pred` and `ss_conf` hold structure, and `aa_` rows and `;` lines are skipped. B, Z and U count as D,
    E and C, while J and O count as X. Other characters are left out with a warning. The searches read alignments
    likewise.

    By default no pseudocounts are added, since a search adds its own. A search adds none to a HMMER profile, and none
    for amino acids to a profile with any `PCT` line.
    """,
)
