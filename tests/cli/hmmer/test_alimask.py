"""alimask against HMMER's."""

import shutil
from pathlib import Path

import pytest

from hmmer_mpi.formats.registry import format_names

from helpers.random_alignments import random_library
from helpers.support import run_hmmer, run_ours, stable_lines

BUILDING = [
    "",
    "--hand",
    "--fast --wpb --symfrac 0.8 --fragthresh 0.7",
    "--wgsc --seed 0",
    "--wblosum --wid 0.8",
    "--wnone --seed 7",
    "--wgiven --informat Stockholm",
]


@pytest.fixture(autouse=True, params=["amino", "dna"])
def alphabet(request, tmp_path, monkeypatch):
    """The protein alignment has a mask and weights, and the other has neither."""
    monkeypatch.chdir(tmp_path)
    first, second, _ = random_library(request.param, [(24, 70), (12, 60)]).split("//\n")
    Path("in.sto").write_text((first if request.param == "amino" else second) + "//\n")
    return request.param


def outputs(run, *args):
    done = run("alimask", *args)
    assert (done.status, done.stderr) == (0, "")
    masked = Path("out").read_text() if "out" in args else None
    Path("out").unlink(missing_ok=True)
    return stable_lines(done.stdout), masked


@pytest.mark.parametrize(
    "options",
    [
        *(f"--modelrange 1-2,9..14 {options} in.sto out" for options in BUILDING),
        *(f"--model2ali 1-2,9..14 {options} in.sto" for options in BUILDING[:3]),
        *(f"--ali2model 1-9,{','.join(f'{n}-{n}' for n in range(10, 30))} {o} in.sto" for o in BUILDING[:3]),
        *(
            f"--alirange 10-20 --outformat {name.upper()} in.sto out"
            for name in format_names("alignments", writable=True)
            if name != "a3m"
        ),
        "--alirange 10-20,15-60 --appendmask in.sto out",
        "--modelrange 10-12 --appendmask in.sto out",
        "--model2ali 3-4 -o /dev/null in.sto",
    ],
)
def test_same_bytes(alphabet, options):
    args = [f"--{alphabet}", *options.split()]
    assert outputs(run_ours, *args) == outputs(run_hmmer, *args)


@pytest.mark.parametrize(
    "options",
    [
        "in.sto out",
        "--alirange 1-2 in.sto",
        "--alirange 1-2 --modelrange 1-2 in.sto out",
        "--alirange 1-2 --outformat none in.sto out",
        *(f"--alirange {ranges} in.sto out" for ranges in ("0-2", "5-2", "7", "1-71", "a-b")),
        "--modelrange 1-70 in.sto out",
        "--ali2model 1-71 in.sto",
    ],
)
def test_refuses_what_hmmer_refuses(alphabet, options):
    args = ["alimask", f"--{alphabet}", *options.split()]
    ours = run_ours(*args)
    assert (ours.status, ours.stdout, ours.stderr.count("\n"), Path("out").exists()) == (1, "", 1, False)
    assert run_hmmer(*args, check=False).status != 0


def test_warns_of_what_it_leaves_alone(alphabet):
    shutil.copy("in.sto", "kept")
    Path("two.sto").write_text(Path("in.sto").read_text() * 2)
    done = run_ours("alimask", f"--{alphabet}", "--model2ali", "1-2", "two.sto", "kept")
    assert done.status == 0
    assert "only the first" in done.stderr
    assert "kept is left alone" in done.stderr
    assert Path("kept").read_text() == Path("in.sto").read_text()
