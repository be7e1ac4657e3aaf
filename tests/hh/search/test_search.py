"""hhsearch and hhblits: their inputs and outputs, and where they differ from HH-suite on purpose."""

import csv
import gzip
import os
import random
import re
import warnings
from pathlib import Path

import pytest
from Bio import SearchIO

from hmmer_mpi.formats.hh.hhr_reader import read_hhr
from hmmer_mpi.hh.search import scoring

from helpers.hh_data import mutate, random_protein
from helpers.hh_searches import names, run, search, undated
from helpers.small_databases import compressed_row, pack, unpack
from helpers.support import PROFILES, run_ours, run_ours_in_subprocess, run_process

pytestmark = pytest.mark.usefixtures("world")

SEARCH, BLITS = "hhsearch -i q.a3m -d db", "hhblits -i q.a3m -d db"


def flat_profiles():
    return b"".join(unpack("db_hhm").values())


def copy_database(parts=("a3m", "hhm", "cs219"), **changes):
    for part in parts:
        pack(f"mine_{part}", unpack(f"db_{part}") | changes.get(part, {}))


def test_the_relatives_are_found_and_further_rounds_find_more():
    first, second = names(search(SEARCH)), names(search(BLITS))
    assert {f"near{n}" for n in range(5)} < set(first) < set(second)
    assert first.count("twice") == 2
    assert not any(name.startswith("other") for name in second)


@pytest.mark.parametrize(
    "saved", [bytes, gzip.compress, lambda text: text.replace(b"\n", b"\r\n"), lambda text: b"\xef\xbb\xbf\n" + text]
)
def test_a_flat_file_is_a_database(saved):
    Path("flat").write_bytes(saved(flat_profiles()))
    flat, indexed = (search(f"hhsearch -i q.a3m -d {name} -premerge 0") for name in ("flat", "db"))
    assert (flat.summary, flat.alignments) == (indexed.summary, indexed.alignments)


def test_hits_are_formatted_only_if_an_output_shows_them(monkeypatch):
    search(f"{BLITS} -oa3m with.a3m -blasttab with.tab")
    assert run(f"{BLITS} -o /dev/null -blasttab without.tab").status == 0
    monkeypatch.delattr("hmmer_mpi.hh.search.searching.describe")
    assert run(f"{BLITS} -o /dev/null -oa3m without.a3m").status == 0
    for suffix in ("a3m", "tab"):
        assert Path(f"without.{suffix}").read_text() == Path(f"with.{suffix}").read_text() != ""


def test_a_pipe_is_a_database():
    words = ["hhsearch", "-nocontxt", "-i", "q.a3m", "-d", "-", "-o", "piped.hhr"]
    done = run_ours_in_subprocess(*words, stdin=flat_profiles())
    assert names(read_hhr("piped.hhr")) == names(search(SEARCH))
    assert f"Command       {' '.join(words)} \n" in done.stdout


def test_hmmers_profiles_are_queries_and_templates():
    done = run(f"hhsearch -i {PROFILES} -d {PROFILES} -o out.hhr")
    report = read_hhr("out.hhr")
    assert done == (0, "", f"# Warning: {PROFILES}: only the first of its profiles is used\n")
    assert report.header.searched_profiles == PROFILES.read_text().count("\n//")
    assert report.summary[0].aligned_columns == report.header.match_columns


def test_comments_around_hmmers_profiles_do_no_harm():
    first, second, *_ = (f"{text}\n//\n" for text in PROFILES.read_text().split("\n//\n"))
    for name, comment in (("clean", ""), ("untidy", "# a comment\n\n")):
        Path(f"{name}_query").write_text(comment.join(["", first, ""]))
        Path(name).write_text(comment.join(["", first, second, ""]))
    clean, untidy = (search(f"hhsearch -i {name}_query -d {name}") for name in ("clean", "untidy"))
    assert (untidy.header.searched_profiles, untidy.alignments) == (2, clean.alignments)


@pytest.mark.parametrize("name", ["mine", "mine_a3m.ffdata"])
@pytest.mark.parametrize("output", ["mine_hhm.ffdata", "mine_hhm.ffindex"])
def test_no_output_overwrites_a_file_of_the_database(name, output):
    copy_database()
    assert f"would overwrite {output}" in run(f"hhsearch -i q.a3m -d {name} -o {output}").stderr
    assert unpack("mine_hhm") == unpack("db_hhm")


@pytest.mark.parametrize("prefix", ["stdout", "null"])
def test_a_batch_takes_no_stream_for_a_prefix(prefix):
    Path("null").symlink_to(os.devnull)
    assert "not a stream or a device" in run(f"hhsearch_omp -i queries -d db -o {prefix}").stderr


@pytest.mark.parametrize("parts", [("hhm",), ("a3m",), ("hhm", "cs219")])
def test_a_database_may_lack_parts(parts):
    copy_database(parts)
    assert set(names(search("hhsearch -i q.a3m -d mine -oa3m out.a3m"))) >= {"near0", "near4", "twice"}
    assert ">near0" in Path("out.a3m").read_text()
    done = run("hhblits -i q.a3m -d mine -o out.hhr")
    assert done.status == 0 if "cs219" in parts else "the prefilter needs it" in done.stderr


def test_compressed_alignments_are_searched_and_merged():
    master = unpack("db_a3m")["near0"].decode().split("\n")[1]
    row = mutate(random.Random(1), master, 0.3)
    pack("mine_sequence", {"row": f"{row}\n".encode()}), pack("mine_header", {"row": b">row\n"})
    pack("mine_ca3m", {"near0": f">near0_consensus\n{master}\n;".encode() + compressed_row(0, 1, (len(row), 0))})
    pack("mine_cs219", {"near0": unpack("db_cs219")["near0"]})
    assert len(names(search("hhblits -i q.a3m -d mine -oa3m out.a3m"))) == 1
    assert row[10:-10] in Path("out.a3m").read_text()


@pytest.mark.parametrize("line", ["hhsearch -i q.a3m", "hhblits -i q.a3m -cpu 2", "hhblits_omp -i queries"])
def test_damaged_entries_are_named_once_and_counted(line):
    copy_database(hhm={"near1": unpack("db_hhm")["near1"][:-900], "near3": b""})
    status, _, stderr = run(f"{line} -d mine -o out")
    *named, count = stderr.splitlines()
    assert (status, count) == (0, "# Warning: 2 damaged entries were skipped")
    assert sorted(("entry near1" in each, "entry near3" in each) for each in named) == [(False, True), (True, False)]
    assert ">near4" in str(undated("out"))


@pytest.mark.parametrize(("old", "new"), [(rb"HHsearch", b"HHSEARCH"), (rb"\n. 7 ", b"\n\xe9 7 ")])
def test_a_hit_that_could_not_be_shown_is_skipped_from_the_start(old, new):
    copy_database(hhm={"near1": re.sub(old, new, unpack("db_hhm")["near1"])})
    status, _, stderr = run("hhsearch -i q.a3m -d mine -o out.hhr")
    assert (status, stderr.splitlines()[-1]) == (0, "# Warning: 1 damaged entry was skipped")


def test_a_flat_file_that_is_cut_short_loses_its_last_profile():
    Path("flat").write_bytes(flat_profiles()[:-300])
    status, _, stderr = run("hhsearch -i q.a3m -d flat -o out.hhr")
    assert status == 0
    assert "flat, profile 41" in stderr
    assert "near0" in names(read_hhr("out.hhr"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "but this is an empty file"),
        (">a\nACDEF\n>b\nACD\n", "bad, line 3: row b has 3 match columns"),
        ("# STOCKHOLM 1.0\na ACD\n//\n", "this is a Stockholm alignment. `hmmer-mpi reformat` converts it"),
    ],
)
def test_a_bad_query_is_refused(text, message):
    Path("bad").write_text(text)
    status, _, stderr = run("hhblits -i bad -d db -o out.hhr")
    assert (status, Path("out.hhr").exists()) == (1, False)
    assert message in stderr


@pytest.mark.parametrize("line", ["hhsearch -d db -i gaps.fa", "hhalign -i one.fa -t gaps.fa"])
def test_aligned_fasta_without_its_option_gets_a_warning(line):
    Path("gaps.fa").write_text(">a\nACD--EFG\n>b\nACDKLEFG\n")
    Path("one.fa").write_text(">c\nACDEFG\n")
    assert "give -M first or -M 50" in run(f"{line} -o out.hhr").stderr
    search(f"{line} -M first")


@pytest.mark.parametrize("line", ["hhsearch_omp", "hhblits_omp --checkpoint kept"])
def test_bad_queries_do_not_cost_the_batch(line):
    sound = unpack("queries")
    pack("mixed", {"empty": b"", "ragged": b">a\nACDEF\n>b\nACD\n"} | sound | {"cut": b">a\nACDEF\n"})
    Path("mixed.ffdata").write_bytes(Path("mixed.ffdata").read_bytes()[:-4])
    status, _, stderr = run(f"{line} -i mixed -d db -oa3m out")
    assert (status, stderr.count("(not searched)")) == (1, 3)
    assert "3 of its 7 queries could not be read" in stderr
    assert run(f"{line.split()[0]} -i queries -d db -oa3m wanted").status == 0
    assert unpack("out") == unpack("wanted")


@pytest.mark.parametrize("program", ["hhsearch_omp", "hhblits_omp"])
def test_queries_without_residues_are_skipped_and_the_batch_succeeds(program):
    sound = unpack("queries")
    pack("mixed", {"stop": b">stop\n*\n"} | sound | {"gaps": b">gaps\n--------\n"})
    status, _, stderr = run(f"{program} -i mixed -d db -oa3m out")
    assert (status, stderr.count("has no residues (not searched)")) == (0, 2)
    assert unpack("out").keys() == sound.keys()


def test_a_key_that_comes_twice_is_refused_before_any_work():
    pack("twice", [("a", b">a\nACD\n")] * 2)
    assert "2 queries have the key a" in run("hhsearch_omp -i twice -d db -o out").stderr


def test_an_empty_batch_gives_empty_outputs():
    assert run(f"hhblits_omp -i {pack('none', {})} -d db -o out") == (0, "", "")
    assert unpack("out") == {}


def test_a_query_of_one_column():
    Path("one.a3m").write_text(">one\nW\n")
    assert search("hhblits -i one.a3m -d db -norealign").summary[0].aligned_columns == 1


def test_the_table_and_biopython_agree_with_the_report():
    report = search(f"{SEARCH} --table t.tsv -blasttab t.m8")
    rows = list(csv.DictReader(Path("t.tsv").read_text().splitlines(), delimiter="\t"))
    with warnings.catch_warnings(action="ignore"):
        hsps = sorted(SearchIO.read("out.hhr", "hhsuite3-text").hsps, key=lambda hsp: hsp.output_index)
    for line, row, hsp in zip(report.summary, rows, hsps, strict=True):
        assert line.title.split()[0] == row["target_name"] == hsp.hit_id
        assert line.query_start == int(row["query_from"]) == hsp.query_start + 1
        assert float(row["probability"]) == pytest.approx(hsp.prob, abs=0.006)


def test_blasts_table_has_names_and_not_keys():
    pack("mine_hhm", {"key": unpack("db_hhm")["near0"]})
    search("hhsearch -i q.a3m -d mine -blasttab t.m8")
    assert Path("t.m8").read_text().startswith("query\tnear0\t")


def test_each_round_leaves_its_alignment():
    search(f"{BLITS} -n 1 -oa3m one.a3m"), search(f"{BLITS} -oalis round -oa3m last.a3m")
    assert undated("one.a3m") == undated("round_1.a3m") != undated("round_2.a3m") == undated("last.a3m")
    assert "would overwrite round_2.a3m" in run("hhblits -i round_2.a3m -d db -oalis round").stderr


@pytest.mark.parametrize(
    "options", ["-z 0 -Z 1 -b 0 -B 1", "-p 100 -E 0 -z 0 -b 0", "-seq 9 -aliw 30", "-hide_cons -hide_pred", "-scores s"]
)
def test_the_display_does_not_change_the_alignment(options):
    search(f"{BLITS} -n 3 -oa3m a.a3m"), search(f"{BLITS} -n 3 -oa3m b.a3m {options}")
    assert undated("a.a3m") == undated("b.a3m")


def test_earlier_hits_stay_when_the_rounds_stop():
    first = names(search(f"{BLITS} -n 1"))
    assert names(search(f"{BLITS} -n 3 -neffmax 1")) == first
    for part in ("a3m", "hhm", "cs219"):
        pack(f"mine_{part}", {"near0": unpack(f"db_{part}")["near0"]})
    assert names(search("hhblits -i q.a3m -d mine -n 3")) == ["near0"]


def test_the_longest_template_is_found_in_a_later_round():
    for part in ("a3m", "hhm", "cs219"):
        pack(f"mine_{part}", {key: text for key, text in unpack(f"db_{part}").items() if key != "other_long"})
    assert "twice" in names(search("hhblits -i q.a3m -d mine -noaddfilter"))


def test_only_the_prefilters_order_allows_an_early_stop(monkeypatch):
    def count_scored(options):
        search(f"{BLITS} -n 1 -scores s {options}")
        return len(undated("s").splitlines()) - 5

    monkeypatch.setattr(scoring, "_BLOCK_TEMPLATES", 5)
    monkeypatch.setattr(scoring, "_MIN_PROMISE", 0.9)
    assert count_scored("") < count_scored("-noprefilt") == 41


def test_a_given_number_of_early_merges_applies_to_each_query():
    assert run("hhblits_omp -i queries -d db -premerge 3 -atab batch").status == 0
    for key, text in undated("batch").items():
        search(f"hhblits -i families/{key}.a3m -d db -atab single")
        assert undated("single") == text


def test_a_realignment_that_exceeds_maxmem_is_left_out():
    done = run(f"{SEARCH} -maxmem 0.00007 -z 1 -b 1 -o out.hhr")
    assert done == (0, "", "# Warning: twice is not realigned, which would need -maxmem 0.01\n")
    assert {hit.title.split()[0] for hit in read_hhr("out.hhr").alignments[:7] if not hit.confidence} == {"twice"}


def test_alphafolds_lines_work_through_the_launchers():
    assert run_ours("link", "bin").status == 0
    Path("s.fasta").write_text(f">s\n{undated('q.a3m').split()[4]}{random_protein(random.Random(1), 5)}\n")
    copy_database()
    limits = "-n 3 -e 0.001 -maxseq 1000000 -realign_max 100000 -maxfilt 100000 -min_prefilter_hits 1000"
    hhblits = f"bin/hhblits -i s.fasta -cpu 4 -oa3m out.a3m -o /dev/null {limits} -d db -d mine"
    for line in (hhblits, "bin/hhsearch -i out.a3m -o out.hhr -maxseq 1000000 -d db"):
        assert run_process(*line.split()).status == 0
    assert "near4" in names(read_hhr("out.hhr"))
