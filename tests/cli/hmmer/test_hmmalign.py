"""hmmalign against HMMER's, and where it must do better."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

from hmmer_mpi.align import hmmalign
from hmmer_mpi.formats.registry import format_names
from hmmer_mpi.kernels.domains import accuracy, aligning, log_decoding
from hmmer_mpi.modeling.prepared import PreparedProfile

from helpers.random_alignments import PLAIN, random_library, stockholm
from helpers.random_models import random_profile, random_targets
from helpers.support import PROFILES, run_hmmer, run_ours, run_ours_under_mpi


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def build(text, alphabet="amino"):
    Path("a.sto").write_text(text)
    run_hmmer("hmmbuild", f"--{alphabet}", "-n", "family", "a.hmm", "a.sto")


def family(alphabet="amino"):
    """A masked profile from rows with fragments, and sequences with flanks, a description, and no residues."""
    build(random_library(alphabet, [(24, 70)]).replace("*", "A"), alphabet)
    samples = run_hmmer("hmmemit", "--seed", 1, "-N", 12, "-p", "--uniglocal", "-L", 20, "a.hmm").stdout
    Path("s.fa").write_text(f"{samples.replace('sample2', 'sample2 some words')}>empty\n>last\nACGN*A\n")


def random_protein(length, seed=0):
    return "".join(random.Random(seed).choices(PLAIN["amino"], k=length))


def aligned_row(run, sequence):
    Path("s.fa").write_text(f">s\n{sequence}\n")
    done = run("hmmalign", "--outformat", "a2m", "a.hmm", "s.fa")
    assert (done.status, done.stderr) == (0, "")
    return "".join(done.stdout.splitlines()[1:])


@pytest.mark.parametrize("alphabet", ["amino", "dna"])
def test_same_bytes_with_every_option(alphabet):
    family(alphabet)
    formats = [
        f"--mapali a.sto --outformat {name.title()}"
        for name in format_names("alignments", writable=True)
        if name != "a3m"
    ]
    for options in ["", "--trim", "--trim --mapali a.sto", f"--{alphabet} --informat FASTA", *formats]:
        args = ["hmmalign", *options.split(), "a.hmm", "s.fa"]
        assert run_ours(*args) == run_hmmer(*args), options


def test_same_bytes_in_blocks_on_threads_and_ranks(monkeypatch):
    family()
    wanted = run_hmmer("hmmalign", "a.hmm", "s.fa")
    assert run_ours_under_mpi(2, "hmmalign", "--mpi", "a.hmm", "s.fa") == wanted
    monkeypatch.setattr(hmmalign, "BLOCK_CELLS", 3000)
    assert run_ours("hmmalign", "--cpu", 3, "--allcol", "-o", "out", "a.hmm", "s.fa") == (0, "", "")
    assert Path("out").read_text() == wanted.stdout


@pytest.mark.parametrize("length", [30, 60, 300])
@pytest.mark.parametrize(("copies", "linker"), [(2, "GSGSG"), (2, ""), (5, "PP")])
def test_one_of_several_like_domains_is_aligned_in_full(length, copies, linker):
    domain = random_protein(length)
    build(stockholm([domain] * 3))
    sequence = f"MKK{linker.join([domain] * copies)}EE"
    row = aligned_row(run_ours, sequence)
    assert domain in row
    assert row.upper() == sequence
    assert domain not in aligned_row(run_hmmer, sequence)


def test_paths_beyond_the_range_of_a_float_are_aligned_as_in_hmmer():
    domain = random_protein(600)
    build(stockholm([domain] * 3))
    for sequence in (domain[:300] + random_protein(500, seed=1) + domain[300:], domain[300:] + domain):
        assert aligned_row(run_ours, sequence) == aligned_row(run_hmmer, sequence)


def test_a_sequence_that_no_node_can_emit_is_kept_unaligned():
    build(stockholm([random_protein(12)] * 3))
    Path("s.fa").write_text(">s\n***\n")
    assert run_ours("hmmalign", "--outformat", "afa", "a.hmm", "s.fa") == (0, f">s\n{'-' * 12}***\n", "")


def test_a_stop_in_a_mapped_row_shifts_nothing():
    build(stockholm(["ACDEFGHIKLMN", "ACD*FGHIKLMN", "ACDEFGHIKLMN"]))
    Path("s.fa").write_text(">s\nACDEFGHIKLMN\n")
    done = run_ours("hmmalign", "--mapali", "a.sto", "--outformat", "afa", "a.hmm", "s.fa")
    assert ">row1\nACD*FGHIKLMN\n" in done.stdout


@pytest.mark.parametrize("M", [1, 17, 40])
def test_decoding_in_logarithms_agrees_with_the_fast_one(M):
    prepared = PreparedProfile(random_profile(M))
    aligner = aligning.Aligner(*prepared.model[:2], prepared.profile.alphabet.letters, False)
    for residues in random_targets(prepared.profile)[3:]:
        L = len(residues)
        work = accuracy.borrow_decoder(M, L, 1 << 20)
        flanks = [accuracy.IN_BEFORE, accuracy.IN_AFTER]
        columns, _ = aligning.decode(aligner, L, residues, work)
        path, outside = work.path[:columns].copy(), work.specials[2, 1 : L + 1][:, flanks]
        room = log_decoding.matrices_for(M, L)
        assert log_decoding.align_in_logs(prepared.scores, residues, math.log((L + 2) / L), room, work) == columns
        # The fast decoding is in float32.
        np.testing.assert_allclose(work.specials[2, 1 : L + 1][:, flanks], outside, atol=1e-4)
        if M > 1:  # where paths do not tie
            steps = ["state", "node", "position"]
            assert work.path[:columns][steps].tolist() == path[steps].tolist()
            emits = path["state"] != accuracy.DELETE_CELL
            np.testing.assert_allclose(work.path[:columns]["posterior"][emits], path["posterior"][emits], atol=1e-4)


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["--mapali", "other.sto", "a.hmm"], "checksums differ"),
        (["--mapali", "a.sto", "bare.hmm"], "lacks the CKSUM"),
        (["--dna", "a.hmm"], "the profile is amino"),
        (["--outformat", "msf", "a.hmm"], "must be one of"),
        ([PROFILES], "a second starts here"),
    ],
)
def test_refusals(args, cause):
    family()
    Path("other.sto").write_text(stockholm(["ACDEF", "ACDEY"]))
    lines = Path("a.hmm").read_text().splitlines(keepends=True)
    Path("bare.hmm").write_text("".join(line for line in lines if not line.startswith("CKSUM")))
    done = run_ours("hmmalign", *args, "s.fa")
    assert (done.status, done.stdout) == (1, "")
    assert cause in done.stderr


def test_an_empty_file_gives_a_warning_and_no_output():
    family()
    Path("s.fa").write_text("")
    assert run_ours("hmmalign", "a.hmm", "s.fa") == (0, "", "# Warning: s.fa: the file has no sequences\n")
