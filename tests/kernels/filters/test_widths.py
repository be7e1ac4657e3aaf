"""The integer filters lay their tables out by the width of a vector, so each width is tried, on any CPU."""

import sys
from pathlib import Path

import pytest

from helpers.support import run_process

SCRIPT = """
import sys
from helpers.other_targets import retarget
retarget(sys.argv[1])

import pytest
from hmmer_mpi.kernels.filters import ssv
assert ssv.BYTE_LANES == int(sys.argv[1])
sys.exit(pytest.main(sys.argv[2:]))
"""
# Each size of panel that SSV meets is compiled anew, so these comparisons are those that need few.
COMPARISONS = (
    "amino and (next_panel or next_sequence or (its_bar and sizes4) or shortcut or (viterbi and usual) or ends_early"
    " or in_turns) or lane_to_lane or (not_spared and usual)"
)


@pytest.mark.parametrize("vector_bytes", [16, 32, 64])
def test_the_filters_agree_with_their_twins(vector_bytes):
    files = map(Path(__file__).with_name, ["test_filters.py", "test_viterbi_bound.py"])
    options = ["-x", "-q", "-p", "no:cacheprovider", "-k", COMPARISONS]
    run = run_process(sys.executable, "-c", SCRIPT, vector_bytes, *files, *options)
    assert run.status == 0, run.stdout + run.stderr
