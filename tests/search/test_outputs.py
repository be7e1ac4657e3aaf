"""Ranking and every writer against the reference's programs, starting from the reference's raw hits."""

import random
import shutil

import pytest

from hmmer_mpi.align.hit_alignment import collect_hits
from hmmer_mpi.formats.alignments.stockholm import stream_stockholm
from hmmer_mpi.formats.results.report import ReportStyle, format_query_report
from hmmer_mpi.formats.results.tables import (
    format_domain_table,
    format_pfam_table,
    format_table_trailer,
    format_target_table,
)
from hmmer_mpi.options.search import SearchOptions
from hmmer_mpi.search.ranking import rank_hits

from helpers.reference_hits import ReferenceSearch
from helpers.support import PROFILES, TARGETS, stable_lines

# Command line -> settings of SearchOptions, and of ReportStyle.
CASES = {
    "": ({}, {}),
    "--acc": ({}, {"accessions": True}),
    "--noali": ({}, {"alignments": False}),
    "--notextw": ({}, {"width": None}),
    "--textw 173": ({}, {"width": 173}),
    "-E 1e-8 --domE 1e-9": ({"E": 1e-8, "domE": 1e-9}, {}),
    "-T 25 --domT 40": ({"T": 25, "domT": 40}, {}),
    "-T 9999": ({"T": 9999}, {}),
    "--incT 45 --incdomT 30": ({"incT": 45, "incdomT": 30}, {}),
    "--incE 1e-12 --incdomE 1e-13": ({"incE": 1e-12, "incdomE": 1e-13}, {}),
    "--cut_ga": ({"cutoffs": "GA"}, {}),
    "-Z 45638612": ({"Z": 45638612}, {"Z_given": True}),
    "--domZ 1e7": ({"domZ": 1e7}, {"domZ_given": True}),
}


def our_outputs(search, scan, options, style):
    outputs = dict.fromkeys(["-o", "--tblout", "--domtblout", "--pfamtblout"] + ([] if scan else ["-A"]), "")
    for number, result in enumerate(search.results(scan)):
        rank_hits(result, options, lambda hit, number=number: search.gathering_cutoff(hit.index if scan else number))
        outputs["-o"] += format_query_report(result, style) + "//\n"
        outputs["--tblout"] += format_target_table(result, header=number == 0)
        outputs["--domtblout"] += format_domain_table(result, header=number == 0)
        outputs["--pfamtblout"] += format_pfam_table(result)
        if not scan and (alignment := collect_hits(result)):
            outputs["-A"] += "".join(stream_stockholm(alignment, one_block=style.width is None))
    return outputs


def assert_same_outputs(hmmer, folder, search, scan, flags, options, style):
    ours = our_outputs(search, scan, options, style)
    paths = {flag: folder / flag.strip("-") for flag in ours}
    program = "hmmscan" if scan else "hmmsearch"
    words = [word for pair in paths.items() for word in pair]
    hmmer(program, "--cpu", 0, *flags.split(), *words, search.profile_file, search.sequence_file)
    for flag, path in paths.items():
        expected = stable_lines(path)
        if flag == "-o":
            first = next(i for i, line in enumerate(expected) if line.startswith("Query:"))
            expected = [line for line in expected[first:-1] if not line.startswith(("# Alignment", "# No hits"))]
        elif flag != "-A":
            expected = expected[: expected.index(f"# Program:         {program}") - 1]
        assert stable_lines(ours[flag]) == expected, flag


@pytest.fixture(scope="module")
def example(hmmer, tmp_path_factory):
    profiles = shutil.copy(PROFILES, tmp_path_factory.mktemp("pressed"))
    hmmer("hmmpress", profiles)
    return ReferenceSearch(profiles, TARGETS)


@pytest.fixture(scope="module")
def oddities(hmmer, tmp_path_factory):
    """A long profile with a long name, and targets whose names and alignments strain the layout."""
    folder = tmp_path_factory.mktemp("oddities")
    generator = random.Random(1)
    family, extra = ("".join(generator.choices("ACDEFGHIKLMNPQRSTVWY", k=k)) for k in (420, 30))
    labels = "#=GF ID a_profile_with_a_long_%s_{name}\n#=GF AC PF0000000001.12\n"
    shortened = family[:170] + "-" * 82 + family[252:]
    rows = "".join(f"row{i} {family if i % 3 else shortened}\n" for i in range(150))
    (folder / "seed.sto").write_text(f"# STOCKHOLM 1.0\n{labels}{rows}//\n")
    hmmer("hmmbuild", "--wnone", "--enone", folder / "odd.hmm", folder / "seed.sto")
    hmmer("hmmpress", folder / "odd.hmm")
    targets = [
        ("twin", "", family[:200]),
        ("twin", "", family[:200]),
        ("sibling", "A0A000000000001", family[:200]),
        ("long_deletion_" + "n" * 70, "P1", family[:170] + family[252:]),
        ("stops", "", family[:100] + "W*WW*W*" + family[100:]),
        ("insertions", "Q2", family[:100] + extra[:12] + family[100:300] + "WWW" + family[300:]),
        ("repeats", "", extra * 32 + family[5:90] + extra + family[20:80]),
        ("unrelated", "", extra),
    ]
    with (folder / "odd.dat").open("w") as file:
        for name, accession, residues in targets:
            file.write(f"ID   {name} Unreviewed;\n")
            if accession:
                file.write(f"AC   {accession};\nDE   100% {'{very} ' * 25}long\n")
            file.write(f"SQ   SEQUENCE\n     {residues}\n//\n")
    return ReferenceSearch(folder / "odd.hmm", folder / "odd.dat")


@pytest.mark.parametrize("flags", CASES)
def test_hmmsearch(hmmer, tmp_path, example, flags):
    options, style = CASES[flags]
    assert_same_outputs(hmmer, tmp_path, example, False, flags, SearchOptions(**options), ReportStyle(**style))


@pytest.mark.parametrize("flags", ["", "--acc", "--incT 45 --incdomT 30", "--cut_ga"])
def test_hmmscan(hmmer, tmp_path, example, flags):
    options, style = CASES[flags]
    assert_same_outputs(hmmer, tmp_path, example, True, flags, SearchOptions(**options), ReportStyle(**style))


@pytest.mark.parametrize("scan", [False, True], ids=["hmmsearch", "hmmscan"])
@pytest.mark.parametrize("flags", ["", "--acc", "--notextw"])
def test_oddities(hmmer, tmp_path, oddities, scan, flags):
    style = ReportStyle(**CASES[flags][1])
    assert_same_outputs(hmmer, tmp_path, oddities, scan, flags, SearchOptions(), style)


def test_oddities_reach_the_rare_layouts(oddities):
    outputs = our_outputs(oddities, False, SearchOptions(), ReportStyle())
    assert f"   - {'-' * 40}   -\n" in outputs["-o"]
    assert "|twin/1-200" in outputs["-A"]
    assert "w*" in outputs["-A"]


@pytest.mark.parametrize("flags", ["", "--incT 0"])
def test_weak_hits_through_open_filters(hmmer, tmp_path, flags):
    filters = {"F1": 0.5, "F2": 0.25, "F3": 0.125}
    search = ReferenceSearch(PROFILES, TARGETS, **filters)
    options = SearchOptions(incT=0 if flags else None)
    flags += "".join(f" --{name} {value}" for name, value in filters.items())
    assert_same_outputs(hmmer, tmp_path, search, False, flags, options, ReportStyle(**filters))


def test_table_trailer(hmmer, tmp_path):
    hmmer("hmmsearch", "--tblout", tmp_path / "table", PROFILES, TARGETS)
    expected = "".join((tmp_path / "table").read_text().splitlines(keepends=True)[-10:])
    ours = format_table_trailer("hmmsearch", "SEARCH", str(PROFILES), str(TARGETS), "hmmsearch a b")
    assert stable_lines(ours) == stable_lines(expected)
    assert [line[:19] for line in ours.splitlines()] == [line[:19] for line in expected.splitlines()]
