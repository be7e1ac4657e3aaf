"""Runs hmmstat, which prints a row of statistics for each profile of a file."""

import math

from hmmer_mpi.cli.output.held_warnings import warning_comment
from hmmer_mpi.cli.running.runner import run_in_parallel
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.profiles.hmmfile import ProfileRecord, read_profile_records
from hmmer_mpi.modeling.information import profile_statistics
from hmmer_mpi.modeling.loading import map_records
from hmmer_mpi.options.program import Call
from hmmer_mpi.parallel import Runner

_HEADING = """\
#
# idx  name                 accession        nseq eff_nseq      M relent   info p relE compKL
# ---- -------------------- ------------ -------- -------- ------ ------ ------ ------ ------
"""


def run(call: Call) -> None:
    def lead(runner: Runner) -> None:
        records = read_profile_records(call["<hmmfile>"])
        with open_output(None) as output:
            output.write(call.program.banner() + _HEADING)
            for number, row in enumerate(map_records(_row, records, runner), 1):
                output.write(f"{number:<6} {row}\n")
            output.write(warning_comment())

    run_in_parallel(call, lead)


def _row(record: ProfileRecord) -> str:
    profile = record.parse()  # no column needs a calibration
    count, effective = (-1 if n is None else n for n in (profile.sequence_count, profile.effective_count))
    # An undefined value is spelled as C prints it on x86.
    bits = " ".join("  -nan" if math.isnan(x) else f"{x:6.2f}" for x in profile_statistics(profile))
    return f"{profile.name:<20} {profile.accession or '-':<12} {count:8} {effective:8.2f} {profile.M:6} {bits}"
