"""Against HH-suite, on made-up families."""

import random
import shutil
from pathlib import Path

import pytest

from hmmer_mpi.formats.hh.hhr_reader import read_hhr

from helpers.hh_data import family, mutate, random_protein
from helpers.hh_searches import QUICK, QUIET, names, run, search, undated
from helpers.small_databases import pack, unpack

pytestmark = pytest.mark.usefixtures("world")


def assert_same_hits(ours, theirs):
    """Of the likely ones. Among the rest, rounding decides the order."""
    assert ours.header.searched_profiles == theirs.header.searched_profiles
    mine, wanted = ([hit for hit in each.alignments if hit.probability_percent > 30] for each in (ours, theirs))
    assert wanted
    for a, b in zip(mine, wanted, strict=True):
        assert (a.title, a.query.sequences, a.template.sequences) == (b.title, b.query.sequences, b.template.sequences)
        assert a.score_bits == pytest.approx(b.score_bits, abs=0.11)
        assert a.probability_percent == pytest.approx(b.probability_percent, abs=0.3)
        assert a.evalue == pytest.approx(b.evalue, rel=0.11, abs=0)  # it has two digits


@pytest.fixture
def compare(hhsuite):
    def compare(line, *outputs, mode=QUICK):
        program, *words = line.split()
        flags = [word for flag in outputs for word in (flag, f"theirs{flag}")]
        hhsuite(program, *mode[: -2 if program == "hhalign" else None], *words, *flags, "-o", "theirs.hhr")
        ours = search(" ".join([line, *(f"{flag} ours{flag}" for flag in outputs)]), mode)
        assert_same_hits(ours, read_hhr("theirs.hhr"))
        for flag in outputs:
            assert undated(f"ours{flag}") == undated(f"theirs{flag}")
        return ours

    return compare


@pytest.mark.parametrize(
    "options",
    ["", "-norealign", "-mact 0.05 -alt 1", "-sc 0 -shift 0.1 -corr 0", "-excl 30-45 -seq 3", "-wg -all"],
)
def test_hhsearch(compare, options):
    compare(f"hhsearch -i q.a3m -d db {options}", "-oa3m")


@pytest.mark.parametrize("options", ["-n 1", "-n 2", "-n 3 -e 0.01", "-noaddfilter", "-realign_old_hits", "-cov 80"])
def test_hhblits(compare, options):
    compare(f"hhblits -i q.a3m -d db {options}", "-oa3m", "-opsi")


@pytest.mark.parametrize("options", ["-alt 2", "-glob", "-norealign"])
def test_hhalign(compare, options):
    compare(f"hhalign -i q.a3m -t families/twice.a3m {options}", "-Ofas")


@pytest.mark.usefixtures("context_library")
@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("hhsearch -i q.a3m -d db", "-oa3m"),
        ("hhsearch -i lone.fasta -d db", "-oa3m"),
        ("hhsearch -i q.hhm -d db -pc_hhm_contxt_a 0.5", "-Ofas"),
        ("hhblits -i q.a3m -d db", "-oa3m"),
        ("hhblits -i lone.fasta -d db -n 3", "-oa3m"),
        ("hhblits -i q.a3m -d db -min_prefilter_hits 14", "-oa3m"),  # the prefilter ranks, and cuts
        ("hhalign -i q.a3m -t families/twice.a3m", "-Ofas"),
    ],
)
def test_the_default_mode_with_context_pseudocounts(compare, hhsuite, line, output):
    Path("lone.fasta").write_text(">" + Path("q.a3m").read_text().split(">")[1])
    if "q.hhm" in line:
        hhsuite("hhmake", "-i", "q.a3m")
    ours = compare(line, output, mode=QUIET)
    without_context = search(line)
    assert abs(ours.alignments[0].score_bits - without_context.alignments[0].score_bits) > 0.3  # so the test can tell


@pytest.mark.usefixtures("context_library")
@pytest.mark.parametrize("program", ["hhsearch_omp", "hhblits_omp"])
def test_a_batch_with_context_pseudocounts(hhsuite, program):
    hhsuite(program, *QUIET, "-i", "queries", "-d", "db", "-o", "theirs", "-oa3m", "theirs_a3m")
    assert run(f"{program} -i queries -d db -o ours -oa3m ours_a3m", QUIET) == (0, "", "")
    assert undated("ours_a3m") == undated("theirs_a3m")
    ours, theirs = unpack("ours"), unpack("theirs")
    assert ours.keys() == theirs.keys()
    for key in ours:
        Path("ours.hhr").write_bytes(ours[key]), Path("theirs.hhr").write_bytes(theirs[key])
        assert_same_hits(read_hhr("ours.hhr"), read_hhr("theirs.hhr"))


def test_secondary_structure(compare):
    master = random_protein(random.Random(1), 70)
    Path("a.a3m").write_text(family(1, rows=8, master=master, structure=True))
    Path("b.a3m").write_text(family(1, rows=5, master=mutate(random.Random(2), master, 0.7), structure=True, name="b"))
    [row] = compare("hhalign -i a.a3m -t b.a3m").summary
    assert row.structure_score_bits == read_hhr("theirs.hhr").summary[0].structure_score_bits > 1


def test_two_databases(compare):
    for part in ("a3m", "hhm", "cs219"):
        entries = sorted(unpack(f"db_{part}").items())
        pack(f"a_{part}", entries[::2]), pack(f"b_{part}", entries[1::2])
    assert names(compare("hhsearch -i q.a3m -d a -d b")) == names(search("hhsearch -i q.a3m -d db"))
    compare("hhblits -i q.a3m -d a -d b", "-oa3m")


def test_a_batch_spends_its_early_merges_as_hh_suites_does(hhsuite):
    hhsuite("hhblits_omp", *QUICK, "-i", "queries", "-d", "db", "-oa3m", "theirs")
    assert run("hhblits_omp -i queries -d db -oa3m ours").status == 0
    assert undated("ours") == undated("theirs")


def test_many_hits_and_an_early_stop(hhsuite):
    """Of 5,000 copies, most have the column states of a relative and the profile of a stranger."""
    for part, poor_key in (("hhm", "other0"), ("cs219", "far1")):
        entries = unpack(f"db_{part}")
        keys = pack(f"many_{part}", {key: entries[key] for key in ("near4", poor_key)}) + ".ffindex"
        good, poor = (line.partition("\t")[2] for line in Path(keys).read_text().splitlines())
        Path(keys).write_text("".join(f"k{n:04}\t{good if n < 510 else poor}\n" for n in range(5000)))
    for suffix in ("ffdata", "ffindex"):
        shutil.copy(f"many_hhm.{suffix}", f"many_a3m.{suffix}")
    line = "-i q.a3m -d many -n 1 -premerge 0 -alt 1 -min_prefilter_hits 5000 -Z 9999 -p 0 -B 10 -norealign"
    hhsuite("hhblits", *QUICK, *line.split(), "-o", "theirs.hhr")
    ours, theirs = search(f"hhblits {line}"), read_hhr("theirs.hhr")
    assert len(names(ours)) == len(names(theirs)) == 510
    assert len(ours.summary) == len(theirs.summary) < ours.header.searched_profiles == theirs.header.searched_profiles
