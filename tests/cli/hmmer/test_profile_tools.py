"""hmmstat, hmmlogo and hmmconvert, and HMMER2 profiles in every program, beside the reference."""

import shutil

import numpy as np
import pytest

from hmmer_mpi.formats.profiles.hmm_text import format_profile
from hmmer_mpi.formats.profiles.hmmfile import read_profiles
from hmmer_mpi.formats.records.alphabet import AMINO, DNA, RNA
from hmmer_mpi.modeling.information import profile_logo
from hmmer_mpi.modeling.loading import load_profiles

from helpers.random_models import random_profile
from helpers.support import PROFILES, TARGETS, run_hmmer, run_ours, run_ours_under_mpi, stable_lines


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profiles")
    for alphabet in (AMINO, DNA, RNA):
        shapes = [(40, "barred"), (1, "usual"), (2, "usual"), *((M, "long") for M in range(10, 30))]
        profiles = [random_profile(M, alphabet, gaps) for M, gaps in shapes]
        profiles[0].match[3] = np.eye(alphabet.K)[1]  # impossible residues
        profiles[0].commands = ["hmmbuild one", "and two"]
        (folder / alphabet.name).write_text("".join(map(format_profile, profiles)))
    shutil.copy(PROFILES, folder / "pfam")
    for name in ("pfam", "DNA"):
        (folder / f"{name}2").write_text(run_hmmer("hmmconvert", "-2", folder / name).stdout)
    return folder


COMMANDS = [
    "hmmstat",
    "hmmlogo",
    "hmmlogo --height_relent_all --no_indel",
    "hmmlogo --height_relent_abovebg",
    "hmmlogo --height_score",
    "hmmconvert",
    "hmmconvert -2",
]


@pytest.mark.parametrize("name", ["pfam", "amino", "DNA", "RNA", "pfam2"])
@pytest.mark.parametrize("command", COMMANDS)
def test_output_is_the_reference(files, command, name):
    ours = run_ours(*command.split(), files / name)
    assert (ours.status, ours.stderr) == (0, "")
    assert stable_lines(ours.stdout) == stable_lines(run_hmmer(*command.split(), files / name).stdout)


@pytest.mark.parametrize("form", ["-a", "-b"])
@pytest.mark.parametrize("letter", "abcdef")
def test_each_version(form, letter):
    command = "hmmconvert", form, "--outfmt", f"3/{letter}", PROFILES
    assert run_ours(*command) == run_hmmer(*command)


@pytest.mark.parametrize(
    "command",
    [
        "hmmconvert -a -b",
        "hmmconvert -2 --outfmt 3/b",
        "hmmconvert --outfmt 3/g",
        "hmmlogo --height_s --height_relent_all",
    ],
)
def test_wrong_options(command):
    ours = run_ours(*command.split(), PROFILES)
    assert (ours.status, ours.stdout) == (1, "")
    assert run_hmmer(*command.split(), PROFILES, check=False).status == 1


@pytest.mark.parametrize("program", ["hmmstat", "hmmconvert"])
def test_ranks_and_threads_change_nothing(files, program):
    serial = run_ours(program, "--cpu", 0, files / "DNA2")
    assert serial.status == 0
    assert run_ours(program, "--cpu", 3, files / "DNA2") == serial
    assert run_ours_under_mpi(2, program, "--mpi", files / "DNA2") == serial


def test_letters_fill_their_stack():
    profile = next(read_profiles(PROFILES))
    for heights in ("relent_all", "relent_abovebg"):
        logo = profile_logo(profile, heights)
        assert logo.letter_bits.sum(axis=1) == pytest.approx(logo.stack_bits, rel=1e-4)  # a file has five decimals


def test_nucleic_hmmer2_is_calibrated_as_by_the_reference(files, tmp_path):
    (tmp_path / "theirs").write_text(run_hmmer("hmmconvert", files / "DNA2").stdout)
    for ours, theirs in zip(load_profiles(files / "DNA2"), read_profiles(tmp_path / "theirs"), strict=True):
        assert ours.calibration == pytest.approx(theirs.calibration, abs=1e-4)  # the last printed digit
        assert ours.match == pytest.approx(theirs.match, rel=1e-5)


def rows(text):
    return [line for line in text.splitlines() if not line.startswith("#")]


@pytest.mark.parametrize(("program", "press"), [("hmmsearch", False), ("hmmscan", False), ("hmmscan", True)])
def test_searches_read_hmmer2(files, tmp_path, program, press):
    ours, theirs = (shutil.copy(files / "pfam2", tmp_path / name) for name in ("ours", "theirs"))
    run_hmmer("hmmpress", theirs)
    if press:
        assert run_ours("hmmpress", ours).status == 0
    options = program, "-o", "/dev/null", "--domtblout", "/dev/stdout"
    expected = rows(run_hmmer(*options, theirs, TARGETS).stdout)
    assert expected
    assert rows(run_ours(*options, ours, TARGETS).stdout) == expected


def test_hmmemit_and_hmmalign_read_hmmer2(files, tmp_path):
    model, emitted = tmp_path / "one", tmp_path / "emitted"
    model.write_text((files / "pfam2").read_text().split("//\n")[0] + "//\n")
    emitting = "hmmemit", "--seed", 1, "-N", 3, model
    emitted.write_text(run_hmmer(*emitting).stdout)
    assert run_ours(*emitting).stdout == emitted.read_text()
    assert run_ours("hmmalign", model, emitted) == run_hmmer("hmmalign", model, emitted)


def test_hmmer2_and_hmmer3_mix_with_any_line_ends(files, tmp_path):
    parts = [files / "pfam2", PROFILES, files / "pfam2"]
    (tmp_path / "mixed").write_bytes(b"".join(part.read_bytes() for part in parts).replace(b"\n", b"\r\n"))
    expected = "".join(run_ours("hmmconvert", part).stdout for part in parts)
    assert run_ours("hmmconvert", tmp_path / "mixed") == (0, expected, "")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("HMMER2.0", "HMMER2.1", "line 1: a HMMER2 profile starts with HMMER2.0"),
        ("LENG  40", "LENG  41", "the nodes end within node 41"),
        ("LENG  40", "LENG  39", "expected `//` after node 39"),
        ("LENG  40", "LENG  x", "line 3: LENG must be a whole number"),
        ("Nucleic", "Binary", "line 4: the alphabet must be"),
        ("NULE ", "NULL ", "no NULE line"),
        ("NULE         0", "NULE       0.5", "line 12: '0.5' is not a score"),
        ("NULE         0", "NULE   9999999", "too large"),
        ("\n     2 ", "\n     3 ", "line 19: in profile random40, expected node 2"),
        ("\n     2 ", "\n     2 1 1 ", "too many fields"),
    ],
)
def test_damaged_hmmer2(files, tmp_path, old, new, cause):
    (tmp_path / "bad").write_text((files / "DNA2").read_text().replace(old, new, 1))
    run = run_ours("hmmconvert", tmp_path / "bad")
    assert run.status == 1
    assert cause in run.stderr


@pytest.mark.parametrize("size", [30, 1000])
def test_hmmer2_cut_short(files, tmp_path, size):
    (tmp_path / "cut").write_text((files / "DNA2").read_text()[:size])
    run = run_ours("hmmstat", tmp_path / "cut")
    assert run.status == 1
    assert "cut short" in run.stderr
