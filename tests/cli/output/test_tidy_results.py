"""--table beside the reference's domain table, and --best and --no-overlap beside a brute force."""

import json
import random
import re
from collections import defaultdict
from contextlib import chdir
from itertools import combinations
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from Bio import AlignIO, SearchIO

from hmmer_mpi.hmmdb import batches
from hmmer_mpi.search import selection, targets
from hmmer_mpi.search.selection import Claim, Selection

from helpers.support import PROFILES, TARGETS, run_hmmer, run_ours, run_ours_under_mpi, stable_lines

DOMTBLOUT_COLUMNS = (
    "{target_name} {target_length} {query_name} {query_length} {evalue:.2g} {score:.1f} {bias:.1f} {domain_number} "
    "{domain_count} {c_evalue:.2g} {i_evalue:.2g} {domain_score:.1f} {domain_bias:.1f} {hmm_from} {hmm_to} "
    "{ali_from} {ali_to} {env_from} {env_to} {accuracy:.2f}"
)


def read_rows(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def table(folder, program, *args):
    assert run_ours(program, "-o", "/dev/null", "--table", folder / "t.jsonl", *args) == (0, "", "")
    return read_rows(folder / "t.jsonl")


def padded_rows(path):
    return [line.split() for line in Path(path).read_text().splitlines() if not line.startswith("#")]


@pytest.fixture(scope="module")
def rivals(tmp_path_factory):
    """Proteins, and profiles of overlapping pieces of them. Two profiles tie, and two proteins share a name."""
    folder, draw = tmp_path_factory.mktemp("rivals"), random.Random(7)
    proteins = ["".join(draw.choices("ACDEFGHIKLMNPQRSTVWY", k=300)) for _ in range(4)]
    starts = [(protein, draw.randrange(240)) for protein in proteins for _ in range(5)]
    pieces = [protein[start : start + draw.randrange(30, 110)] for protein, start in starts]
    blocks = [f"# STOCKHOLM 1.0\n#=GF ID p{n}\nrow {piece}\n//\n" for n, piece in enumerate([*pieces, pieces[0]])]
    (folder / "pieces.sto").write_text("".join(blocks))
    proteins += [pieces[0] + pieces[7] + pieces[0], proteins[0][:150] + proteins[1][100:]]
    (folder / "proteins.fa").write_text("".join(f">s{n % 5} {n}\n{protein}\n" for n, protein in enumerate(proteins)))
    run_hmmer("hmmbuild", "--amino", folder / "library.hmm", folder / "pieces.sto")
    run_hmmer("hmmpress", folder / "library.hmm")
    return folder / "library.hmm", folder / "proteins.fa"


@pytest.mark.parametrize("program", ["hmmsearch", "hmmscan", "phmmer", "jackhmmer"])
def test_the_table_has_the_rows_of_the_reference_unrounded(rivals, tmp_path, program):
    files = rivals if program.startswith("hmm") else (rivals[1], rivals[1])
    options = ["-N", 2] if program == "jackhmmer" else []
    rows = table(tmp_path, program, *options, "--domtblout", tmp_path / "ours", *files)
    run_hmmer(program, *options, "--domtblout", tmp_path / "theirs", *files)
    ours, theirs = ([[row[0], *row[2:4], *row[5:22]] for row in padded_rows(tmp_path / n)] for n in ("ours", "theirs"))
    assert [DOMTBLOUT_COLUMNS.format(**row).split() for row in rows] == ours
    assert [row[:4] + row[13:19] for row in ours] == [row[:4] + row[13:19] for row in theirs]
    assert any(row["score"] != round(row["score"], 3) for row in rows)
    assert {row["mode"] for row in rows} == {"scan" if program == "hmmscan" else "search"}


def test_coverage_and_identity_follow_the_alignments_of_the_report(tmp_path):
    assert run_ours("hmmsearch", "-o", tmp_path / "o", "--table", tmp_path / "t.jsonl", PROFILES, TARGETS).status == 0
    with (tmp_path / "o").open() as report:
        domains = [(query, hsp) for query in SearchIO.parse(report, "hmmer3-text") for hsp in query.hsps]
    for row, (query, hsp) in zip(read_rows(tmp_path / "t.jsonl"), domains, strict=True):
        same = [a == b for a, b in zip(hsp.query.seq.upper(), hsp.hit.seq.upper(), strict=True)]
        assert row["identity"] == sum(same) / len(same)
        assert row["query_coverage"] == hsp.query_span / query.seq_len
        assert row["target_coverage"] == hsp.hit_span / row["target_length"]
        assert row["included"] == hsp.is_included


def test_a_scan_swaps_the_coverages(rivals, tmp_path):
    def coverages(program, *sides):
        rows = table(tmp_path, program, "-T", 20, "--domT", 20, *rivals)
        return sorted(tuple(row[f"{side}_coverage"] for side in sides) for row in rows)

    assert coverages("hmmscan", "target", "query") == coverages("hmmsearch", "query", "target")


def test_a_bad_name_stops_the_run_before_any_output(tmp_path):
    run = run_ours("hmmsearch", "--table", tmp_path / "t.xlsx", PROFILES, TARGETS)
    assert (run.status, run.stdout, list(tmp_path.iterdir())) == (1, "", [])
    assert "must end in .tsv, .jsonl or .parquet" in run.stderr


def by_sequence(rows):
    """Each sequence's domains, as (profile, first residue, last residue, domain score, hit score)."""
    found = defaultdict(list)
    for row in rows:
        sequence, profile = ("query", "target") if row["mode"] == "scan" else ("target", "query")
        domain = int(row[f"{profile}_name"][1:]), row["ali_from"], row["ali_to"], row["domain_score"], row["score"]
        found[row[f"{sequence}_description"]].append(domain)
    return {sequence: sorted(domains) for sequence, domains in found.items()}


def are_apart(domains):
    return all(a[2] < b[1] or b[2] < a[1] for a, b in combinations(domains, 2))


def richest_total(domains):
    if not domains:
        return 0
    first, *rest = domains
    return max(richest_total(rest), first[3] + richest_total([each for each in rest if are_apart([first, each])]))


@pytest.mark.parametrize("flags", [["--best"], ["--no-overlap"], ["--best", "--no-overlap"]])
def test_search_and_scan_keep_what_a_brute_force_keeps(rivals, tmp_path, flags):
    args = ["-T", 10, "--domT", 10, *rivals]
    everything, rows = table(tmp_path, "hmmsearch", *args), table(tmp_path, "hmmsearch", *flags, *args)
    kept = by_sequence(rows)
    assert kept == by_sequence(table(tmp_path, "hmmscan", *flags, *args))
    assert len(kept) == 6
    for sequence, domains in by_sequence(everything).items():
        if "--best" in flags:
            winner = max(domains, key=lambda domain: domain[4])[0]  # the first of equals
            domains = [domain for domain in domains if domain[0] == winner]
        if "--no-overlap" in flags:
            assert are_apart(kept[sequence])
            assert sum(domain[3] for domain in kept[sequence]) == richest_total(domains)
        else:
            assert kept[sequence] == domains

    def numbers(rows):
        return {tuple(value for name, value in row.items() if name not in renumbered) for row in rows}

    renumbered = ("domain_number", "domain_count")
    assert numbers(rows) < numbers(everything)


def test_one_shared_residue_is_an_overlap_and_a_negative_score_is_no_reason_to_go():
    spans = [(1, 50, 30.0), (50, 90, 20.0), (51, 60, 5.0), (61, 90, 5.0), (91, 99, -2.0), (0, 0, 0.0)]
    claims = [Claim(0, profile, 0.0, *span) for profile, span in enumerate(spans)]
    assert Selection(no_overlap=True).judge(claims) == [True, False, True, True, True, False]


def outputs(run, folder, program, *args):
    names = {"-o": "report", "--tblout": "hits", "--domtblout": "domains", "--pfamtblout": "pfam"}
    names |= {"-A": "rows.sto"} if program == "hmmsearch" else {}
    folder.mkdir()
    with chdir(folder):
        words = [word for pair in names.items() for word in pair]
        assert run(program, *words, "--table", "t.parquet", *args) == (0, "", "")
    return [stable_lines(folder / name) for name in names.values()], (folder / "t.parquet").read_bytes()


@pytest.mark.parametrize("flag", ["--best", "--no-overlap"])
def test_every_output_shows_the_same_selection(rivals, tmp_path, flag):
    outputs(run_ours, folder := tmp_path / "run", "hmmsearch", flag, *rivals)
    rows = pq.read_table(folder / "t.parquet").to_pylist()
    expected = [(row["query_name"], row["target_name"], row["ali_from"]) for row in rows]
    assert [(row[3], row[0], int(row[17])) for row in padded_rows(folder / "domains")] == expected
    assert sum(int(row[16]) for row in padded_rows(folder / "hits")) == len(rows)
    assert len(re.findall("== domain", (folder / "report").read_text())) == len(rows)
    with (folder / "rows.sto").open() as file:
        alignments = list(AlignIO.parse(file, "stockholm"))
    aligned = [row.id.rpartition("|")[2] for each in alignments for row in each]  # rows of one name get numbers
    assert aligned == ["{target_name}/{ali_from}-{ali_to}".format(**row) for row in rows if row["included"]]


@pytest.mark.parametrize("program", ["hmmsearch", "hmmscan"])
def test_every_runner_gives_the_same_bytes(rivals, tmp_path, monkeypatch, program):
    args = [program, "--no-overlap", *rivals]
    serial = outputs(run_ours, tmp_path / "serial", *args, "--cpu", 0)
    assert outputs(lambda *words: run_ours_under_mpi(2, *words), tmp_path / "ranks", *args, "--mpi") == serial
    monkeypatch.setattr(batches, "BATCH_NODES", 200)
    monkeypatch.setattr(targets, "SHARD_RESIDUES", 500)
    monkeypatch.setattr(selection, "TASK_BYTES", 3000)
    monkeypatch.setattr(selection, "_CLAIMS_AT_ONCE", 3)
    assert outputs(run_ours, tmp_path / "threads", *args, "--cpu", 3) == serial


def test_a_search_without_hits_has_nothing_to_select(rivals, tmp_path):
    assert table(tmp_path, "hmmsearch", "--best", "--no-overlap", "-T", 9999, *rivals) == []


@pytest.mark.parametrize("program", ["hmmsearch", "hmmscan"])
def test_a_merge_of_shards_selects_among_all_of_them(rivals, tmp_path, monkeypatch, program):
    monkeypatch.setattr(batches, "BATCH_NODES", 200)
    args, kept = [program, "--no-overlap", *rivals], ["--checkpoint", tmp_path / "kept"]
    for share in ("1/2", "2/2"):
        assert run_ours(*args, *kept, "--shard", share, "--table", tmp_path / "t.parquet") == (0, "", "")
    assert not (tmp_path / "t.parquet").exists()
    assert outputs(run_ours, tmp_path / "merged", *args, *kept) == outputs(run_ours, tmp_path / "plain", *args)
