"""hhmake: an HHM profile from an alignment, or from a profile in another format."""

from typing import TYPE_CHECKING

from hmmer_mpi.cli import hh_groups
from hmmer_mpi.cli.hh_output import beside_input, write_result
from hmmer_mpi.cli.hh_program import VERBOSITY, HHProgram
from hmmer_mpi.cli.option import OUTPUT, Group, Option, Text
from hmmer_mpi.cli.program import Call

if TYPE_CHECKING:
    from hmmer_mpi.formats.hh_profile import HHProfile
    from hmmer_mpi.hh.loading import QueryText


def make_profile(call: Call, source: "QueryText") -> "HHProfile":
    from hmmer_mpi.hh.hhmake import hhmake  # only now, since `-h` must not wait for numpy

    options, pseudocounts = hh_groups.profile_options(call), hh_groups.pseudocount_options(call)
    return hhmake(source, options, name=call["-name"], pseudocounts=pseudocounts, gaps=hh_groups.gap_options(call))


def _make(call: Call) -> None:
    from hmmer_mpi.formats.hhm import format_hhm
    from hmmer_mpi.hh.loading import QueryText

    def text() -> bytes:
        profile = make_profile(call, QueryText.read(call["-i"]))
        return format_hhm(profile, str(hh_groups.filter_options(call)), call.words)

    write_result(call["-a"] or call["-o"] or beside_input(call, ".hhm"), text, append=bool(call["-a"]))


_PSEUDOCOUNTS = (
    hh_groups.PSEUDOCOUNTS.vary("-pc_hhm_contxt_mode", default="0", aliases=("-pcm",))
    .vary("-pc_hhm_contxt_a", aliases=("-pca",))
    .vary("-pc_hhm_contxt_b", aliases=("-pcb",))
    .vary("-pc_hhm_contxt_c", aliases=("-pcc",))
)

PROGRAM = HHProgram(
    "hhmake",
    "build an HHM profile from an alignment",
    arguments=[],
    groups=[
        Group(
            "Input and output",
            hh_groups.ALIGNMENT_OR_PROFILE,
            Option("-o", "write the profile here; the default is the input's name with .hhm", OUTPUT),
            Option("-a", "add the profile to the end of this file", OUTPUT, opposite="-o"),
            Option("-name", "the profile's name, in place of the first sequence's", Text("NAME")),
            hh_groups.shown_rows_option("10"),
            Option("-add_cons", "let the consensus stand for the profile, in place of the first sequence"),
            VERBOSITY,
        ),
        hh_groups.INPUT_FORMAT,
        hh_groups.FILTER,
        hh_groups.WEIGHTS,
        _PSEUDOCOUNTS,
        hh_groups.GAPS.vary("-gapb", default="0"),
        hh_groups.CAPS,
    ],
    run=_make,
)
