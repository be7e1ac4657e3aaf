"""hmmemit against HMMER's, byte for byte."""

from dataclasses import replace

import pytest

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.profile import II, IM
from hmmer_mpi.modeling import hmmemit

from helpers.random_alignments import random_library
from helpers.random_models import random_profile
from helpers.support import PROFILES, run_hmmer, run_ours

MODES = ("", "--local", "--unilocal", "--glocal", "--uniglocal")
OPTIONS = [
    "",
    "-N 30",
    "-a",
    "-a -N 25",
    "-c",
    "-C",
    "-C --minl 0.3 --minu 0.6",
    *(f"-p -N12 {mode} {length}" for mode in MODES for length in ("", "-L0", "-L 7")),
]


@pytest.fixture(scope="module", params=["amino", "rna"])
def profiles(request, tmp_path_factory):
    """Some have a mask, and one has a single node."""
    folder = tmp_path_factory.mktemp("emit")
    (folder / "a.sto").write_text(random_library(request.param) + "# STOCKHOLM 1.0\n#=GF ID one\nrow A\n//\n")
    run_hmmer("hmmbuild", f"--{request.param}", folder / "a.hmm", folder / "a.sto")
    return folder / "a.hmm"


@pytest.mark.parametrize("options", OPTIONS)
def test_same_bytes_for_the_same_seed(profiles, options):
    args = ["hmmemit", "--seed", 35, *options.split(), profiles]
    ours, theirs = run_ours(*args), run_hmmer(*args, check=False)
    if "glocal" not in options:
        assert ours == theirs
        return
    # HMMER gives up at the first profile that is short enough to be deleted as a whole.
    assert theirs.stdout.count(">") >= 12
    assert ours.stdout.startswith(theirs.stdout + ">")
    assert (ours.status, ours.stdout.count(">"), theirs.status) == (0, 60, 1)


@pytest.mark.parametrize("options", ["-a", "-p"])
def test_samples_that_outgrow_their_batch(monkeypatch, tmp_path, options):
    monkeypatch.setattr(hmmemit, "BATCH_LETTERS", 16)
    args = ["hmmemit", "--seed", 2, "-N", 9, options, PROFILES]
    assert run_ours(*args, "-o", tmp_path / "out") == (0, "", "")
    assert (tmp_path / "out").read_text() == run_hmmer(*args).stdout


def test_the_default_seed_is_new_in_each_run():
    assert run_ours("hmmemit", PROFILES).stdout != run_ours("hmmemit", PROFILES).stdout


@pytest.mark.parametrize("options", ["-N 0", "-c -N 2", "-a -p", "-L 5", "--glocal", "--minl 0.5", "-C --minu 2"])
def test_refuses_what_hmmer_refuses(options):
    args = ["hmmemit", *options.split(), PROFILES]
    assert run_ours(*args).status == run_hmmer(*args, check=False).status == 1


def test_refuses_profiles_that_cannot_be_sampled():
    profile = random_profile(5)
    with pytest.raises(HmmerMpiError, match="node 1 do not sum to 1"):
        hmmemit.Sampler().alignment(replace(profile, match=profile.match / 2), 1)
    profile.transitions[3, [IM, II]] = 0, 1
    with pytest.raises(HmmerMpiError, match="after node 3 would never end"):
        hmmemit.Sampler().alignment(profile, 1)
