"""The command lines of well-known pipelines, unchanged, with our launchers or HMMER's programs on the PATH."""

import io
import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from Bio import AlignIO, SearchIO, SeqIO

from helpers.support import PROFILES, TARGETS, hmmer_binary, run_hmmer, run_ours, run_process, stable_lines


class Outcome(NamedTuple):
    status: int
    lines: list[str]  # of standard output, with standard error merged in
    files: dict[str, list[str]]


@pytest.fixture(scope="module")
def launchers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bin")
    assert run_ours("link", folder).status == 0
    return folder


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A library, its first profile, the targets, that profile's hits and their alignment, and a query among them."""
    folder = tmp_path_factory.mktemp("inputs")
    shutil.copy(PROFILES, folder / "lib.hmm")
    shutil.copy(TARGETS, folder / "db.fa")
    (folder / "one.hmm").write_text(PROFILES.read_text().split("//\n")[0] + "//\n")
    run_hmmer("hmmsearch", "-A", "hits.sto", "one.hmm", "db.fa", cwd=folder)
    names = {row.id.rpartition("/")[0] for row in AlignIO.read(folder / "hits.sto", "stockholm")}
    hits = [record for record in SeqIO.parse(TARGETS, "fasta") if record.id in names]
    assert len(hits) > 1
    SeqIO.write(hits, folder / "hits.fa", "fasta")
    SeqIO.write(hits[:1], folder / "q.fa", "fasta")
    accessions = [line.split()[1] for line in PROFILES.read_text().splitlines() if line.startswith("ACC ")]
    (folder / "keys").write_text("\n".join(accessions[::-2]) + "\n")
    return folder


@pytest.fixture
def shell(inputs, launchers, tmp_path):
    """Runs a script in a copy of the inputs, tmp_path/ours or tmp_path/theirs. Its outputs are called out.*"""

    def run(script, whose="ours"):
        folder = shutil.copytree(inputs, tmp_path / whose, dirs_exist_ok=True)
        programs = launchers if whose == "ours" else hmmer_binary("hmmsearch").parent
        called = re.findall(r"\b(?:hmm[a-z]+|[a-z]+hmmer)\b", script)
        assert all((programs / name).exists() for name in called)  # else one from further down the PATH would run
        environment = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
        done = run_process("sh", "-ec", f"exec 2>&1; {script}", env=environment, cwd=folder)
        return done, {path.name: path.read_text() for path in sorted(Path(folder).glob("out.*"))}

    return run


def outcome(done, files):
    def stable(text):
        return [line for line in stable_lines(text) if not line.startswith("DATE ")]

    return Outcome(done.status, stable(done.stdout), {name: stable(text) for name, text in files.items()})


ALPHAFOLD = (
    "jackhmmer -o /dev/null -A out.sto --noali --F1 0.0005 --F2 5e-05 --F3 5e-07 --incE 0.0001 -E 0.0001 --cpu 8 -N 1"
)
PRESS = "hmmpress lib.hmm; ls lib.hmm.h3f lib.hmm.h3i lib.hmm.h3m lib.hmm.h3p; "
SCRIPTS = {
    "AlphaFold": f"echo old > out.sto; {ALPHAFOLD} q.fa db.fa",
    "AlphaFold, in chunks": f"{ALPHAFOLD} -Z 135301051 --domZ 135301051 q.fa db.fa",
    "AlphaFold, building": "hmmbuild --hand --amino out.hmm hits.sto",
    "AlphaFold, templates": "hmmsearch --noali --F1 0.1 --F2 0.1 --F3 0.1 --incE 100 -E 100 --domE 100 --incdomE 100"
    " -A out.sto one.hmm db.fa",
    "AlphaFold, aligning": "hmmalign --outformat A2M one.hmm hits.fa",
    "InterProScan, GA": "hmmsearch -Z 61295632 --cut_ga lib.hmm db.fa",
    "InterProScan, TC": "hmmsearch -Z 61295632 --cut_tc lib.hmm db.fa",
    "InterProScan, E": "hmmsearch -Z 61295632 -E 0.01 --acc lib.hmm db.fa",
    "InterProScan, scan": PRESS + "hmmscan -E 10 -Z 15438 lib.hmm db.fa",
    "kofam_scan": "hmmsearch --cpu=1 -o/dev/null -T0 --tblout=out.tbl one.hmm db.fa",
    "BUSCO": "hmmsearch --domtblout out.tbl --cpu 1 one.hmm db.fa",
    "CheckM, searching": "hmmsearch --domtblout out.tbl --notextw -E 0.1 --domE 0.1 lib.hmm db.fa",
    "CheckM, aligning": "hmmalign --allcol --outformat PSIBLAST one.hmm hits.fa > out.psi 2> /dev/null"
    " || { [ $? = 1 ] && hmmalign --outformat PSIBLAST one.hmm hits.fa > out.psi; }",
    "CheckM, fetching": "hmmfetch -f lib.hmm keys > out.hmm; hmmfetch --index out.hmm;"
    " mv out.hmm.ssi index; cksum index",
    "GTDB-Tk, searching": "hmmsearch --tblout out.tbl --noali --notextw --cut_nc lib.hmm db.fa",
    "GTDB-Tk, aligning": "hmmalign --outformat Pfam one.hmm hits.fa",
    "anvi'o and pfam_scan": PRESS + "hmmscan --notextw --cut_ga --domtblout out.tbl lib.hmm db.fa",
    "Prokka": PRESS + "cat db.fa | hmmscan --noali --notextw --acc -E 1e-06 --cpu 1 lib.hmm /dev/stdin",
    "a prefix, and devices": "hmmsearch -o /dev/null --domtbl /dev/stdout one.hmm db.fa",
    "a format in lower case": "hmmalign --outformat pfam one.hmm hits.fa",
}


@pytest.mark.parametrize("pipeline", SCRIPTS)
def test_outputs_are_the_reference(shell, pipeline):
    expected = outcome(*shell(SCRIPTS[pipeline], "theirs"))
    assert expected.status == 0
    assert expected.lines or all(expected.files.values())
    assert outcome(*shell(SCRIPTS[pipeline])) == expected


def test_the_banner_tells_program_and_version(shell):
    done, _ = shell("hmmsearch -h")
    first, second = done.stdout.splitlines()[:2]
    assert done.status == 0
    assert first.startswith("# hmmsearch :: ")
    assert second.split()[:3] == ["#", "HMMER", "3.4"]


def test_alphafold_finds_seq_limit_and_gets_the_best_hits(shell):
    assert shell("jackhmmer -h --seq_limit 1")[0].status == 0
    assert shell("jackhmmer -h --no_such_option 1")[0].status == 1

    def targets(run):
        rows = AlignIO.read(io.StringIO(run[1]["out.sto"]), "stockholm")[1:]  # the first is the query
        return list(dict.fromkeys(row.id.rpartition("/")[0] for row in rows))

    unlimited = targets(shell(f"{ALPHAFOLD} q.fa db.fa", "theirs"))
    assert len(unlimited) > 1
    assert targets(shell(f"{ALPHAFOLD} --seq_limit 1 q.fa db.fa")) == unlimited[:1]


def parsed_hits(text, layout):
    """Who was found, with the scores and the E-values of the hits and their domains."""
    text = re.sub(r"(?m)^[-+](?= +[0-9])", " ", text)  # Biopython trips over jackhmmer's marks, in HMMER's report too
    hits = [hit for query in SearchIO.parse(io.StringIO(text), layout) for hit in query]
    scored = [each for hit in hits for each in (hit, *hit)]
    names = [(hit.query_id, hit.id, len(hit)) for hit in hits]
    return names, [each.bitscore for each in scored], [each.evalue for each in scored]


def parsed_rows(text):
    return [
        (row.id, row.description, row.seq) for each in AlignIO.parse(io.StringIO(text), "stockholm") for row in each
    ]


@pytest.mark.parametrize(
    ("command", "domain_layout"),
    [
        ("hmmsearch -A out.sto {} lib.hmm db.fa", "hmmsearch3-domtab"),
        (PRESS + "hmmscan {} lib.hmm db.fa", "hmmscan3-domtab"),
        ("phmmer -A out.sto {} q.fa db.fa", "phmmer3-domtab"),
        ("jackhmmer -N 2 -A out.sto {} q.fa db.fa", "phmmer3-domtab"),
    ],
    ids=["hmmsearch", "hmmscan", "phmmer", "jackhmmer"],
)
def test_biopython_reads_the_same(shell, command, domain_layout):
    script = command.format("-o out.txt --tblout out.tbl --domtblout out.dom")
    (_, ours), (_, theirs) = shell(script), shell(script, "theirs")
    for name, layout in {"out.txt": "hmmer3-text", "out.tbl": "hmmer3-tab", "out.dom": domain_layout}.items():
        (names, scores, evalues), expected = parsed_hits(ours[name], layout), parsed_hits(theirs[name], layout)
        assert names == expected[0] != []
        # Rounding may change the last printed digit, which is a tenth of an E-value at most.
        assert scores == pytest.approx(expected[1], abs=0.101)
        assert evalues == pytest.approx(expected[2], rel=0.101, abs=0)
    if "-A" in command:
        assert parsed_rows(ours["out.sto"]) == parsed_rows(theirs["out.sto"]) != []
