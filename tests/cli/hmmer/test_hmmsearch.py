"""Whole searches: against the reference, run live, and across our own runners."""

import gzip
import random
from contextlib import chdir
from functools import partial
from pathlib import Path

import pytest
from Bio import AlignIO, SearchIO

from helpers.support import (
    PROFILES,
    TARGETS,
    agree_to_last_digit,
    run_hmmer,
    run_ours,
    run_ours_in_subprocess,
    run_ours_under_mpi,
    stable_lines,
)

OUTPUTS = {
    "-o": "report",
    "-A": "alignment",
    "--tblout": "hits",
    "--domtblout": "domains",
    "--pfamtblout": "pfam",
}


def search(run, folder, *args):
    """The stable lines of all five outputs. Their paths are the same in every folder."""
    folder.mkdir()
    with chdir(folder):
        done = run("hmmsearch", *(word for pair in OUTPUTS.items() for word in pair), *args)
        assert done == (0, "", "")
        return {name: stable_lines(Path(name)) for name in OUTPUTS.values()}


def assert_agree(ours, theirs):
    """Floats round differently here and there, so one line in 200 may differ, and only in its last digits."""
    for name in OUTPUTS.values():
        assert len(ours[name]) == len(theirs[name]), name
        changed = [(a, b) for a, b in zip(ours[name], theirs[name], strict=True) if a != b]
        assert len(changed) <= 1 + len(theirs[name]) // 200, (name, changed[:5])
        for our_line, their_line in changed:
            for our_word, their_word in zip(our_line.split(), their_line.split(), strict=True):
                if our_word != their_word:
                    assert agree_to_last_digit(our_word, their_word), our_line


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial") / "outputs"
    return folder, search(run_ours, folder, "--cpu", "0", PROFILES, TARGETS)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--cut_ga --acc",
        "--cut_tc --notextw",
        "--cut_nc --noali -Z 61295632",
        "-E 1e-5 --domE 1e-3 --incE 1e-9 --incdomE 1e-8 --textw 150",
        "-T0 --domT 5 --incT 20 --incdomT 15",
        "-T 1000",
        "--max",
        "--nobias --nonull2",
        "--F1 0.1 --F2 0.1 --F3 0.1 --incE 100 -E 100 --domE 100 --incdomE 100",
        "--F1 2 --F2 1e-6 --F3 1e-9",
        "-Z 1e6 --domZ 500 --seed 7 --tformat FASTA",
    ],
)
def test_outputs_agree_with_the_reference(tmp_path, options):
    args = [*options.split(), PROFILES, TARGETS]
    assert_agree(search(run_ours, tmp_path / "ours", *args), search(run_hmmer, tmp_path / "theirs", *args))


@pytest.mark.parametrize(("alphabet", "letters"), [("--dna", "ACGT"), ("--rna", "ACGU")])
def test_nucleic_searches_agree_with_the_reference(tmp_path, hmmer, alphabet, letters):
    rng = random.Random(1)
    ancestor = rng.choices(letters, k=80)
    rows = ("".join(rng.choice(letters + "-") if rng.random() < 0.2 else x for x in ancestor) for _ in range(9))
    alignment, profile, targets = (tmp_path / name for name in ("family.sto", "family.hmm", "targets.fa"))
    alignment.write_text("# STOCKHOLM 1.0\n" + "".join(f"s{n} {row}\n" for n, row in enumerate(rows)) + "//\n")
    hmmer("hmmbuild", alphabet, profile, alignment)
    emitted = hmmer("hmmemit", "-p", "-L", 300, "-N", 30, "--seed", 1, profile).stdout
    targets.write_text(f"{emitted}>degenerate\n{''.join(ancestor[:40])}NNRY{''.join(ancestor[44:])}\n")
    ours = search(run_ours, tmp_path / "ours", profile, targets)
    assert any(line.startswith("degenerate") for line in ours["hits"])
    assert_agree(ours, search(run_hmmer, tmp_path / "theirs", profile, targets))


@pytest.mark.parametrize(
    ("run", "options"),
    [
        (run_ours, "--cpu 3"),
        (partial(run_ours_under_mpi, 1), "--mpi"),
        (partial(run_ours_under_mpi, 3), "--mpi"),
        (partial(run_ours_under_mpi, 2), "--mpi --cpu 2"),
    ],
    ids=["threads", "one rank", "three ranks", "ranks with threads"],
)
def test_every_runner_writes_the_same_bytes(tmp_path, serial, run, options):
    assert search(run, tmp_path / "outputs", *options.split(), PROFILES, TARGETS) == serial[1]


def without_input_names(outputs):
    names = ("# query HMM file:", "# target sequence database:", "# Query file:", "# Target file:")
    return {name: [line for line in lines if not line.startswith(names)] for name, lines in outputs.items()}


def test_gzipped_inputs_give_the_same_outputs(tmp_path, serial):
    paths = [tmp_path / f"{path.name}.gz" for path in (PROFILES, TARGETS)]
    for path, plain in zip(paths, (PROFILES, TARGETS), strict=True):
        path.write_bytes(gzip.compress(plain.read_bytes()))
    assert without_input_names(search(run_ours, tmp_path / "out", *paths)) == without_input_names(serial[1])


@pytest.mark.parametrize(
    ("piped", "args"),
    [(TARGETS, [PROFILES, "-"]), (TARGETS, [PROFILES, "/dev/stdin"]), (PROFILES, ["-", TARGETS])],
)
def test_piped_input_gives_the_same_outputs(tmp_path, serial, piped, args):
    outputs = search(partial(run_ours_in_subprocess, stdin=piped.read_bytes()), tmp_path / "out", *args)
    assert without_input_names(outputs) == without_input_names(serial[1])


def test_the_report_goes_to_standard_output_unless_it_is_discarded(serial, tmp_path):
    run = run_ours("hmmsearch", PROFILES, TARGETS)
    assert (run.status, run.stderr) == (0, "")
    body = [line for line in run.stdout.splitlines() if not line.startswith("#")]
    assert body == [line for line in serial[1]["report"] if not line.startswith("#")]
    table = tmp_path / "hits"
    assert run_ours("hmmsearch", "-o/dev/null", f"--tblout={table}", PROFILES, TARGETS) == (0, "", "")
    assert stable_lines(table) == serial[1]["hits"]


def test_biopython_parses_the_outputs(serial):
    folder, _ = serial
    formats = {"report": "hmmer3-text", "hits": "hmmer3-tab", "domains": "hmmsearch3-domtab"}
    report, hits, domains = (list(SearchIO.parse(folder / name, kind)) for name, kind in formats.items())
    assert [query.id for query in report] == ["FtsA", "KH_2", "LRR_5", "PAS", "TPR_11"]
    assert (report[0].program, report[0].version) == ("hmmsearch", "3.4")
    assert [query.hit_keys for query in report] == [query.hit_keys for query in hits]
    assert [len(query.hsps) for query in report] == [len(query.hsps) for query in domains]
    included = [sum(hsp.is_included for hsp in query.hsps) for query in report]
    assert [len(rows) for rows in AlignIO.parse(folder / "alignment", "stockholm")] == included
