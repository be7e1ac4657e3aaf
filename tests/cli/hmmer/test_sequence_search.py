"""phmmer and jackhmmer: against the reference, run live, and across our own runners."""

import gzip
import re
from contextlib import chdir
from functools import partial
from pathlib import Path

import pytest
from Bio import AlignIO, SearchIO, SeqIO

from hmmer_mpi.search import phmmer, targets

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
    "phmmer": "-o report -A rows --tblout hits --domtblout domains --pfamtblout pfam",
    "jackhmmer": "-o report -A rows --tblout hits --domtblout domains --chkhmm round --chkali round",
}
both = pytest.mark.parametrize("program", OUTPUTS)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """A small database with two families, and queries with many hits, odd letters, and no hit."""
    folder = tmp_path_factory.mktemp("data")
    run_hmmer("hmmsearch", "--domtblout", folder / "found", PROFILES, TARGETS)
    found = [line.split() for line in (folder / "found").read_text().splitlines() if line[0] != "#"]
    records = SeqIO.to_dict(SeqIO.parse(TARGETS, "fasta"))
    families = [[row for row in found if row[3] == family] for family in ("KH_2", "TPR_11")]
    names = dict.fromkeys([row[0] for family in families for row in family if int(row[2]) < 500] + [*records][:20])
    SeqIO.write([records[name] for name in names], folder / "targets", "fasta")
    first, second = (records[rows[0][0]].seq[int(rows[0][19]) - 1 :][:90] for rows in families)
    (folder / "one").write_text(f">kh a KH domain\n{first}\n")
    odd = f"{second[:20]}XB{second[22:].lower()}*"
    (folder / "queries").write_text(f">kh a KH domain\n{first}\n>odd\n{odd}\n>lone\nWCWCHHWMCW\n")
    lines = "".join(f"     {first[start : start + 60]}\n" for start in range(0, len(first), 60))
    (folder / "uniprot").write_text(
        f"ID   KH_TEST  Reviewed;\nAC   P12345;\nDE   A KH domain.\nSQ   SEQUENCE\n{lines}//\n"
    )
    return folder


def search(run, folder, program, *args):
    """The stable lines of every file that a search writes."""
    folder.mkdir()
    with chdir(folder):
        assert run(program, *OUTPUTS[program].split(), *args) == (0, "", "")
    return {path.name: [line for line in stable_lines(path) if line[:5] != "DATE "] for path in folder.iterdir()}


def assert_agree(ours, theirs):
    """Floats round differently here and there, so one line in 100 may differ, and only in its last digits."""
    assert ours.keys() == theirs.keys()
    for name, lines in theirs.items():
        changed = [(a, b) for a, b in zip(ours[name], lines, strict=True) if a != b]
        if not name.endswith(".hmm"):  # whose lines have twenty numbers of five decimals each
            assert len(changed) <= 2 + len(lines) // 100, (name, changed[:5])
        for our_line, their_line in changed:
            for our_word, their_word in zip(our_line.split(), their_line.split(), strict=True):
                if our_word != their_word:
                    assert agree_to_last_digit(our_word, their_word), (name, our_line, their_line)


def compare(folder, program, *args):
    ours = search(run_ours, folder / "ours", program, "--cpu", "0", *args)
    assert_agree(ours, search(run_hmmer, folder / "theirs", program, "--cpu", "0", *args))
    return ours


@both
@pytest.mark.parametrize(
    "options",
    [
        "",
        "--noali --notextw --popen 0.1 --pextend 0.5 --mx PAM120 -E 1 --domE 0.5 --incE 0.1 --incdomE 0.2",
        "--textw 150 -T 8 --domT 9 --incT 12 --incdomT 13 --F1 0.1 --F2 0.01 --F3 0.001 --nobias --nonull2 --EmL 90",
        "--max --EmL 50 --EmN 60 --EvL 70 --EvN 80 --EfL 90 --EfN 100 --Eft 0.1 -Z 500 --domZ 9 --seed 7",
    ],
)
def test_outputs_are_those_of_the_reference(data, tmp_path, program, options):
    compare(tmp_path, program, *options.split(), data / "queries", data / "targets")


@pytest.mark.parametrize(
    "options",
    [
        "-N 1",
        "-N 2 --wgsc --eclust --eid 0.5 --plaplace --fragthresh 0.9",
        "-N 2 --wblosum --wid 0.4 --eset 2.5",
        "-N 2 --wnone --enone --pnone",
        "-N 2 --wpb --eent --ere 0.8 --esigma 50",
        "-N 2 --eentexp --ere 1.2",
    ],
)
def test_profiles_are_rebuilt_as_the_reference_rebuilds_them(data, tmp_path, options):
    compare(tmp_path, "jackhmmer", *options.split(), data / "one", data / "targets")


def test_new_and_lost_hits_are_marked(data, tmp_path):
    report = compare(
        tmp_path, "jackhmmer", "--max", "--incE", "3", "--incdomE", "3", data / "queries", data / "targets"
    )
    assert {line[0] for line in report["report"] if re.match(r"[-+]  +\d", line)} == {"+", "-"}
    assert any(line.startswith("@@ CONVERGED") for line in report["report"])


@both
def test_a_query_keeps_its_accession(data, tmp_path, program):
    formats = ["--qformat", "uniprot", "--tformat", "fasta"]
    assert "#=GF AC P12345" in compare(tmp_path, program, "--acc", *formats, data / "uniprot", data / "targets")["rows"]


@both
def test_targets_that_share_a_name(data, tmp_path, program):
    (tmp_path / "twice").write_text((data / "targets").read_text() * 2)
    compare(tmp_path, program, data / "one", tmp_path / "twice")


@both
def test_queries_without_residues_are_skipped_with_a_warning(data, tmp_path, program):
    (tmp_path / "queries").write_text(f">none\n{(data / 'one').read_text()}>nor\n")
    args = ["--tblout", "/dev/null", tmp_path / "queries", data / "targets"]
    ours, theirs = run_ours(program, *args), run_hmmer(program, *args)
    assert_agree({"report": stable_lines(ours.stdout)}, {"report": stable_lines(theirs.stdout)})
    assert re.fullmatch(r"# Warning: .*query none and 1 more, for lack of residues besides X and \*\n", ours.stderr)


@both
def test_queries_of_only_stops_and_unknowns_cost_no_other_result(data, tmp_path, program):
    (tmp_path / "queries").write_text(f">stop\n*\n{(data / 'one').read_text()}>masked\nXXXX\n>both\nx*\n")
    args = ["-o", "/dev/null", "--tblout", "/dev/stdout"]
    mixed, clean = (run_ours(program, *args, path, data / "targets") for path in (tmp_path / "queries", data / "one"))
    assert mixed.status == 0
    assert "no search for query stop and 2 more" in mixed.stderr
    assert mixed.stdout.partition("# Program:")[0] == clean.stdout.partition("# Program:")[0] != ""


@both
def test_every_runner_and_shard_size_gives_the_same_bytes(data, tmp_path, monkeypatch, program):
    args = [data / "queries", data / "targets"]
    serial = search(run_ours, tmp_path / "serial", program, "--cpu", "0", *args)
    assert search(partial(run_ours_under_mpi, 3), tmp_path / "ranks", program, "--mpi", *args) == serial
    monkeypatch.setattr(targets, "SHARD_RESIDUES", 2000)
    monkeypatch.setattr(phmmer, "BATCH_NODES", 1)
    monkeypatch.setattr("hmmer_mpi.cli.output.hit_alignments.PIECE_CELLS", 0)
    monkeypatch.setattr("hmmer_mpi.formats.alignments.stockholm.PIECE_CELLS", 500)
    assert search(run_ours, tmp_path / "threads", program, "--cpu", "3", *args) == serial


def test_piped_and_compressed_targets_serve_all_rounds_and_queries(data):
    piped = gzip.compress((data / "targets").read_bytes())
    ours = run_ours_in_subprocess("jackhmmer", data / "queries", "-", stdin=piped).stdout
    from_file = run_ours("jackhmmer", data / "queries", data / "targets").stdout
    assert stable_lines(ours[ours.index("Query:") :]) == stable_lines(from_file[from_file.index("Query:") :])


@both
def test_seq_limit_keeps_the_best_hits_and_their_e_values(data, tmp_path, program):
    args = [*(["-N", "1"] if program == "jackhmmer" else []), data / "one", data / "targets"]
    whole = search(run_ours, tmp_path / "whole", program, *args)
    cut = search(run_ours, tmp_path / "cut", program, "--seq_limit", "1", *args)
    rows = [[line.split() for line in each["domains"] if line[0] != "#"] for each in (whole, cut)]
    best = list(dict.fromkeys(row[0] for row in rows[0]))
    assert len(best) > 1
    assert rows[1] == [row for row in rows[0] if row[0] in best[:1]]
    names = {record.id.partition("/")[0] for record in AlignIO.read(tmp_path / "cut" / "rows", "stockholm")}
    assert names - {"kh"} == set(best[:1])


def test_seq_limit_holds_in_every_round(data):
    report = run_ours("jackhmmer", "--seq_limit", "1", data / "one", data / "targets").stdout
    assert "# set max sequence hits to return: 1\n" in report
    assert set(re.findall(r"subseqs from (\d+) targets", report)) == {"1"}
    assert run_ours("jackhmmer", "-h", "--seq_limit", "1").status == 0


@both
def test_a3m_has_the_rows_of_the_alignment(data, tmp_path, program):
    search(run_ours, tmp_path / "out", program, "--a3m", "a3m", data / "queries", data / "targets")
    parts = re.split(r"(?m)^#.*\n", (tmp_path / "out" / "a3m").read_text())
    alignments = list(AlignIO.parse(tmp_path / "out" / "rows", "stockholm"))
    assert len(parts) > 1
    for part, alignment in zip(parts, alignments, strict=True):
        expected = []
        for row in alignment:
            columns = zip(
                str(row.seq).replace("*", "-"), alignment.column_annotations["reference_annotation"], strict=True
            )
            letters = (letter.upper() if mark == "x" else letter.lower().strip("-.") for letter, mark in columns)
            expected += [f">{row.id}", "".join(letters)]
        assert [line.split()[0] for line in part.splitlines()] == expected


def test_biopython_reads_the_report_of_phmmer(data, tmp_path):
    search(run_ours, tmp_path / "out", "phmmer", data / "queries", data / "targets")
    found = [
        [(query.id, query.hit_keys) for query in SearchIO.parse(tmp_path / "out" / name, format) if query]
        for name, format in [("report", "hmmer3-text"), ("hits", "hmmer3-tab"), ("domains", "phmmer3-domtab")]
    ]
    assert found[0] == found[1] == found[2] != []


@pytest.mark.parametrize("program", [*OUTPUTS, "hmmsearch"])
def test_db_searches_one_database_with_its_own_z(data, tmp_path, program):
    rows = [str(record.seq) for record in SeqIO.parse(data / "targets", "fasta")]
    entries = [f">{number} 1{number % 2}\n{row}\n" for number, row in enumerate(rows, 1)]
    counts = f"{sum(map(len, rows))} {len(rows)} 2 {len(rows)} 900 {len(entries[::2])} 700"
    (tmp_path / "all").write_text(f"#{counts} today\n{''.join(entries)}")
    (tmp_path / "odd").write_text("".join(entries[::2]))
    queries = PROFILES if program == "hmmsearch" else data / "one"
    chosen = run_ours(program, "--db", "2", queries, tmp_path / "all").stdout
    by_hand = run_ours(program, "-Z", "700", queries, tmp_path / "odd").stdout
    assert " 700  [as set by the database]\n" in chosen
    rows_of_hits = [re.findall(r"(?m)^[ +]  +\d\S* +\d+\.\d +\d+\.\d .{40}", report) for report in (chosen, by_hand)]
    assert rows_of_hits[0] == rows_of_hits[1] != []


@both
def test_help_has_every_option_and_default_of_the_reference(program):
    def defaults(page):
        page = re.sub(r"\n {6,}", " ", page)  # joins the lines of one option
        return dict(re.findall(r"^  (-[-\w]+)(?:.*\[([-\d.e]+)\])?", page, re.MULTILINE)) | {"--cpu": ""}

    theirs, ours = defaults(run_hmmer(program, "-h").stdout), defaults(run_ours(program, "-h").stdout)
    running = {"--mpi", "--stall", "--memory", "--stats", "--checkpoint", "--shard", "--progress"}
    translating = {"--translate", "--gencode", "--min_orf"} if program == "phmmer" else set()
    assert ours.keys() == theirs.keys() | running | translating | {"--db", "--table", "--a3m", "--seq_limit"}
    assert {flag: default for flag, default in theirs.items() if default}.items() <= ours.items()


@pytest.mark.parametrize(
    "options",
    [
        *("-N 0", "--fast", "--hand", "--symfrac 0.4", "--wgiven", "--cut_ga", "--pfamtblout x", "--popen 0.5"),
        *("--wgsc --wnone", "--eent --eentexp", "--wid 0.5", "--eid 0.5", "--pnone --plaplace", "--mx NONE"),
        *("--chkhmm missing/round", "--qformat none"),
    ],
)
def test_what_the_reference_refuses_gets_one_line(data, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    args = ["jackhmmer", *options.split(), data / "one", data / "targets"]
    assert run_hmmer(*args, check=False).status == 1
    run = run_ours(*args)
    assert (run.status, run.stdout) == (1, "")
    assert re.fullmatch(r"Error: .+\n", run.stderr)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("jackhmmer --chkali round -A round-3.sto", "--chkali in round 3 would overwrite round-3.sto"),
        ("jackhmmer --seq_limit 0", "--seq_limit must be at least 1"),
        ("phmmer --cut_ga", "A query sequence has no cutoffs"),
    ],
)
def test_our_own_refusals_name_their_cause(data, tmp_path, monkeypatch, args, message):
    monkeypatch.chdir(tmp_path)
    run = run_ours(*args.split(), data / "one", data / "targets")
    assert (run.status, list(Path().iterdir())) == (1, [])
    assert message in run.stderr
