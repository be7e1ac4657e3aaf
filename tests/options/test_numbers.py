"""Numbers on a command line, in the forms that scripts print."""

import pytest

from hmmer_mpi.errors import UsageError
from hmmer_mpi.options.hh import hhmake, hhsearch, reformat
from hmmer_mpi.options.hmmer import hmmsearch

from helpers.support import PROFILES, run_ours


@pytest.mark.parametrize(
    ("module", "flag", "text", "value"),
    [
        (hhmake, "-id", "100.0", 100),
        (hhmake, "-id", "90%", 90),
        (hhmake, "-cov", " 50.", 50),
        (hhmake, "-M", "50.0", 50),
        (hhmake, "-diff", "1e3", 1000),
        (hhsearch, "-Z", "1e+05", 100_000),
        (hhsearch, "-sc", "2.0", "2"),
        (reformat, "-M", "50.0", 50),
        (hmmsearch, "--cpu", "4.0", 4),
        (hmmsearch, "-E", "0x1p-3", 0.125),
    ],
)
def test_a_number_is_read_in_any_form_that_leaves_no_doubt(module, flag, text, value):
    found = module.PROGRAM.options[flag].value(text)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize("flag", ["-id", "-M", "-Z", "-sc"])
@pytest.mark.parametrize("text", ["0.9", "1,000", "1e-3", "1e300", "inf", "nan", "2x", ""])
def test_what_is_not_plainly_a_whole_number_is_refused(flag, text):
    with pytest.raises(UsageError, match=f"^{flag} must be"):
        hhsearch.PROGRAM.options[flag].value(text)


def test_a_whole_number_does_the_same_as_a_float():
    plain = run_ours("hmmemit", "-N", "10", "--seed", "7", PROFILES)
    assert plain.stdout.count(">") == 10 * PROFILES.read_text().count("\n//")
    assert run_ours("hmmemit", "-N", "1e1", "--seed", "7.0", PROFILES) == plain
