"""hmmsim against HMMER's, whose plain loops are also the twin of the kernel."""

import os

import numpy as np
import pytest

from hmmer_mpi.easel.chance import twister_state
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.modeling import simulation
from hmmer_mpi.options.building import BuildOptions
from hmmer_mpi.options.hmmer.hmmsim import SimulationOptions

from helpers.support import PROFILES, run_ours, run_ours_under_mpi, stable_lines

SMALL = ("--seed", 7, "-N", 120, "-L", 60, "--EmN", 40, "--EvN", 40, "--EfN", 40)
FILES = ("-o", "--xfile", "--efile", "--pfile", "--ffile", "--afile")


def outputs(run, folder, options, profiles=PROFILES):
    folder.mkdir()
    flags = [flag for flag in FILES if flag != "--afile" or "-a" in options]
    done = run("hmmsim", "-v", *options, *(word for flag in flags for word in (flag, folder / flag)), profiles)
    assert done.status == 0, done.stderr
    texts = {flag: (folder / flag).read_text().splitlines() for flag in flags if flag != "--xfile"}
    return np.fromfile(folder / "--xfile"), texts | {"-v": stable_lines(done.stdout)}


def numbers(lines):
    return [float(word) for line in lines for word in line.split()[1:] if not line.startswith("#")]


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--vit -a",
        "--vit -a --sw --bgflat",
        "--vit -a --ls",
        "--vit -a --s --x-no-lengthmodel",
        "--vit --fast --pthresh 0.2",
        "--msv",
        "--msv --nu 3 --bgcomp",
        "--msv --fast",
        "--hyb",
        "--hyb --ls",
    ],
)
def test_seeded_outputs_are_hmmers(hmmer, tmp_path, options):
    options = (*SMALL, *options.split())
    our_bits, ours = outputs(run_ours, tmp_path / "ours", options)
    their_bits, theirs = outputs(hmmer, tmp_path / "theirs", options)
    assert np.array_equal(our_bits, their_bits)
    assert ours == theirs


@pytest.mark.parametrize(
    "options", ["", "--s", "--fast", "--tmin 0.05 --tmax 0.4 --tpoints 4", "--tmin .1 --tmax .3 --tpoints 3 --tlinear"]
)
def test_forward_differs_from_hmmers_by_the_rounding_of_the_vector_kernel(hmmer, tmp_path, options):
    options = (*SMALL, "--fwd", *(options or "--tmin 0.1").split())
    our_bits, ours = outputs(run_ours, tmp_path / "ours", options)
    their_bits, theirs = outputs(hmmer, tmp_path / "theirs", options)
    assert our_bits == pytest.approx(their_bits, rel=0, abs=1e-4 if "--fast" in options else 0)
    assert numbers(ours["--efile"]) == pytest.approx(numbers(theirs["--efile"]), rel=1e-4)
    if "--fast" not in options:
        assert numbers(ours["-o"]) == pytest.approx(numbers(theirs["-o"]), abs=2e-3)
        assert ours["--pfile"] == theirs["--pfile"]
    assert len(ours["--ffile"]) == 5  # HMMER leaves this file empty


@pytest.mark.parametrize("algorithm", ["MSV", "Viterbi"])
def test_a_filter_that_overflows_falls_back_on_the_exact_score(monkeypatch, algorithm):
    """No random sequence scores that high, so the consensus stands in for them."""
    profile = next(read_profiles(PROFILES))
    consensus = profile.match[1:].argmax(axis=1).astype(np.uint8)
    monkeypatch.setattr(simulation._RandomSequences, "blocks", lambda _, N, L: [np.tile(consensus[:L], (N, 1))])
    fast, exact = (
        simulation.simulate(
            profile, SimulationOptions(algorithm=algorithm, N=10, fast=fast), BuildOptions(), twister_state(1)
        ).bits
        for fast in (True, False)
    )
    assert np.array_equal(fast, exact)
    assert exact.min() > 60


def test_ranks_give_the_same_report():
    alone, on_ranks = run_ours("hmmsim", *SMALL, PROFILES), run_ours_under_mpi(2, "hmmsim", "--mpi", *SMALL, PROFILES)
    assert len(stable_lines(alone.stdout)) == 5
    assert stable_lines(on_ranks.stdout) == stable_lines(alone.stdout)


@pytest.mark.parametrize(
    ("options", "message"),
    [("-N 9", "must be at least 10"), ("--fwd -N 20", "Raise -N or --tmin"), ("--fast --ls", "cannot be used with")],
)
def test_what_cannot_be_fitted_is_refused(options, message):
    run = run_ours("hmmsim", *options.split(), PROFILES)
    assert run.status == 1
    assert message in run.stderr


def test_the_cpu_time_leaves_out_what_the_process_did_before(monkeypatch):
    monkeypatch.setattr(os, "times", lambda: os.times_result((500.0, 400.0, 0.0, 0.0, 1000.0)))
    assert "# CPU time: 0.00u 0.00s " in run_ours("hmmsim", "--msv", "--fast", *SMALL, PROFILES).stdout
