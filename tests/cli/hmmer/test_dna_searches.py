"""nhmmer and nhmmscan, against HMMER's."""

import csv
import gzip
import json
import random
import re
import shutil
import textwrap

import pytest

import hmmer_mpi

from helpers.support import (
    EXAMPLES,
    agree_to_last_digit,
    run_hmmer,
    run_ours,
    run_ours_in_subprocess,
    run_ours_under_mpi,
    stable_lines,
)

BLOCK, STRETCH = 1 << 18, 1 << 20
OUTPUTS = {
    "nhmmer": "-o report -A alignment --tblout hits --dfamtblout dfam --aliscoresout scores",
    "nhmmscan": "-o report --tblout hits --dfamtblout dfam",
}


def reverse_complement(letters):
    return letters.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def fasta(**sequences):
    return "".join(f">{name} about {name}\n{textwrap.fill(text, 70)}\n" for name, text in sequences.items())


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A small genome, a chromosome with members across each kind of cut, and queries of each kind."""
    folder, draw = tmp_path_factory.mktemp("dna"), random.Random(1)
    profiles = (EXAMPLES / "dna.hmm").read_text()
    (folder / "dna.hmm").write_text(profiles.replace("STATS LOCAL MSV", "GA    30.00;\nSTATS LOCAL MSV"))
    run_hmmer("hmmpress", "dna.hmm", cwd=folder)
    members = [each.letters for each in hmmer_mpi.read_sequences(EXAMPLES / "genome.fasta")]
    gene, switch = members[1][5827:5938], members[0][2061:2147]

    def noise(L, letters="ACGT"):
        return "".join(draw.choices(letters, k=L))

    def mutated(text, letters="ACGT"):
        return "".join(noise(draw.randrange(3), letters) if draw.random() < 0.08 else base for base in text)

    odd = noise(300) + mutated(gene, "RYNKMSW").lower() + "N" * 3000 + mutated(switch) + noise(200, "AAT")
    small = fasta(
        first=members[0], edge=gene, odd=odd, tiny="A", pair=gene[:70] + gene[30:] + mutated(gene) + noise(50)
    )
    (folder / "small.fa").write_text(small + fasta(last=members[2][:1800]))
    chromosome = list(noise(STRETCH + 80_000))
    for cut in (BLOCK, 2 * BLOCK, STRETCH - 65_536, STRETCH):
        chromosome[cut - 50 : cut + 61] = gene if cut == BLOCK else reverse_complement(gene)
        chromosome[cut - 250 : cut - 164] = switch
    lines = ("".join(chromosome[at : at + 70]) for at in range(0, len(chromosome), 70))
    (folder / "long.fa").write_text(fasta(before=odd) + ">chromosome\n" + "\n".join(lines) + "\n" + fasta(after=gene))
    (folder / "queries.fa").write_text(fasta(gene=mutated(gene) + "ACGTTGCATGCA", switch=switch))
    (folder / "alike.fa").write_text(fasta(one=gene[:80], other=switch[:80]))
    rows = "".join(f"row{n} {gene[:n]}{noise(2)}--{gene[n + 4 :]}\n" for n in (10, 40, 70))
    (folder / "family.sto").write_text(f"# STOCKHOLM 1.0\n{rows}//\n")
    (folder / "row.sto").write_text(f"# STOCKHOLM 1.0\nonly {gene}\n//\n")
    (folder / "masked.sto").write_text(f"# STOCKHOLM 1.0\n{rows}#=GC MM {'.' * 20}{'m' * 25}{'.' * 66}\n//\n")
    (folder / "repeat.fa").write_text(fasta(repeat="CA" * 20 + noise(30) + "A" * 20))
    (folder / "biased.fa").write_text(
        fasta(biased=noise(900) + mutated("CA" * 300) + noise(900) + "A" * 300 + noise(99))
    )
    return folder


@pytest.fixture
def folder(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def take_outputs(folder):
    paths = [folder / name for name in ("report", "alignment", "hits", "dfam", "scores", "built")]
    lines = {path.name: stable_lines(path) for path in paths if path.exists()}
    for path in paths:
        path.unlink(missing_ok=True)
    return lines


def ours(folder, program, arguments, run=run_ours):
    done = run(program, *OUTPUTS[program].split(), *arguments.split())
    assert (done.status, done.stderr) == (0, "")
    return take_outputs(folder)


def agree(line, other):
    """Only a number's last digit, or a few marks of posterior probability, may differ."""
    if " PP" in line or "PP_cons" in line:
        return len(line) == len(other) and sum(a != b for a, b in zip(line, other, strict=True)) <= 2
    words = [(a, b) for a, b in zip(line.split(), other.split(), strict=True) if a != b]
    return bool(words) and all("." in a + b and agree_to_last_digit(a, b) for a, b in words)


@pytest.mark.parametrize(
    "command",
    [
        "nhmmer dna.hmm long.fa",
        "nhmmer --block_length 50000 --crick dna.hmm long.fa",
        "nhmmscan dna.hmm long.fa",
        *(
            f"{program} {options} dna.hmm small.fa"
            for program in OUTPUTS
            for options in (
                "",
                "--watson --acc --noali -Z 3",
                "--crick --notextw -T 5 --incT 40",
                "--max --nonull2 --textw 150",
                "--F1 0.1 --F2 0.05 --F3 0.01 --B1 50 --B2 60 --B3 70 -E 100 --seed 7",
                "--nobias --cut_ga --w_length 150",
                "--w_beta 0.01 --incE 1e-12 --domE 1",
            )
        ),
        "nhmmer --hmmout built queries.fa small.fa",
        "nhmmer --rna --popen 0.1 --pextend 0.5 --w_length 200 --qformat fasta alike.fa small.fa",
        "nhmmer --hmmout built --dna family.sto small.fa",
        "nhmmer --dna repeat.fa biased.fa",
        "nhmmer masked.sto small.fa",
        "nhmmer --qsingle_seqs family.sto small.fa",
        "nhmmer --singlemx row.sto small.fa",
        "nhmmer --qformat afa alike.fa small.fa",
    ],
)
def test_every_output_is_hmmers(folder, command):
    program, arguments = command.split(maxsplit=1)
    run_hmmer(program, "--cpu", 0, *OUTPUTS[program].split(), *arguments.split())
    theirs, got = take_outputs(folder), ours(folder, program, arguments)
    assert any(not line.startswith("#") for line in theirs["hits"])
    assert got.keys() == theirs.keys()
    for name, lines in theirs.items():
        assert len(got[name]) == len(lines), name
        unlike = [(a, b) for a, b in zip(got[name], lines, strict=True) if a != b and not a.startswith("DATE")]
        assert [pair for pair in unlike if not agree(*pair)] == [], name


@pytest.mark.parametrize("program", OUTPUTS)
def test_threads_ranks_and_job_arrays_give_the_same_bytes(folder, program):
    serial = ours(folder, program, "--cpu 0 dna.hmm long.fa")
    assert ours(folder, program, "--cpu 3 dna.hmm long.fa") == serial
    assert ours(folder, program, "--mpi dna.hmm long.fa", lambda *words: run_ours_under_mpi(2, *words)) == serial
    for share in ("1/2", "2/2"):
        assert ours(folder, program, f"--checkpoint kept --shard {share} dna.hmm long.fa") == {}
    assert ours(folder, program, "--checkpoint kept --stats stats.json dna.hmm long.fa") == serial
    assert json.loads((folder / "stats.json").read_text())["resumed_tasks"] == 4


def test_a_checkpoint_does_not_serve_another_maxl(folder):
    shutil.copy("dna.hmm", "edited.hmm")
    before = ours(folder, "nhmmer", "--checkpoint kept edited.hmm small.fa")
    (folder / "edited.hmm").write_text((folder / "dna.hmm").read_text().replace("MAXL  305", "MAXL  905"))
    run = run_ours("nhmmer", "--checkpoint", "kept", "--tblout", "hits", "edited.hmm", "small.fa")
    assert run.status == 1 or take_outputs(folder)["hits"][:9] != before["hits"][:9]


def rows_of(outputs):
    return [line for line in outputs["hits"] if not line.startswith("#")]


def test_a_pipe_and_a_store_serve_several_batches_of_queries(folder):
    (folder / "two.sto").write_text(
        "".join((folder / "family.sto").read_text().replace("1.0\n", f"1.0\n#=GF ID {name}\n") for name in "ab")
    )
    expected = rows_of(ours(folder, "nhmmer", "two.sto long.fa"))
    text = gzip.compress((folder / "long.fa").read_bytes(), 1)
    piped = ours(folder, "nhmmer", "two.sto -", lambda *words: run_ours_in_subprocess(*words, stdin=text))
    assert rows_of(piped) == expected
    assert run_ours("seqpress", "--dna", "-o", "long.store", "long.fa").status == 0
    assert rows_of(ours(folder, "nhmmer", "two.sto long.store")) == expected


@pytest.mark.parametrize("blank", ["N" * 30, "nnxx", "*", ""])
def test_a_query_without_a_known_base_is_skipped_and_the_others_are_searched(folder, blank):
    expected = ours(folder, "nhmmer", "queries.fa small.fa")
    queries = folder / "queries.fa"
    queries.write_text(queries.read_text().replace(">switch", f">blank\n{blank}\n>switch"))
    run = run_ours("nhmmer", *OUTPUTS["nhmmer"].split(), "queries.fa", "small.fa")
    warning = "# Warning: queries.fa: no search for query blank, for lack of residues besides N and *\n"
    assert (run.status, run.stderr) == (0, warning)
    assert take_outputs(folder) == expected


def test_the_limit_keeps_the_best_hits_of_each_query(folder):
    every = [row.split() for row in rows_of(ours(folder, "nhmmer", "dna.hmm small.fa"))]
    limited = [row.split() for row in rows_of(ours(folder, "nhmmer", "--seq_limit 2 dna.hmm small.fa"))]
    assert limited == [row for query in ("5S_rRNA", "RF00059") for row in [r for r in every if r[2] == query][:2]]
    assert len(limited) == 4 < len(every)


@pytest.mark.parametrize("program", OUTPUTS)
def test_the_tidy_table_and_the_api_have_the_rows_of_tblout(folder, program):
    fields = [row.split() for row in rows_of(ours(folder, program, "--table rows.tsv dna.hmm small.fa"))]
    with (folder / "rows.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    contig = 0 if program == "nhmmer" else 2
    assert [(row["contig"], row["strand"], [int(row["start"]), int(row["end"])]) for row in rows] == [
        (each[contig], each[11], sorted(map(int, each[6:8]))) for each in fields
    ]
    assert [f"{float(row['evalue']):.2g}" for row in rows] == [each[12] for each in fields]
    results = getattr(hmmer_mpi, program)(hmmer_mpi.read_profiles("dna.hmm"), hmmer_mpi.read_sequences("small.fa"))
    hmmer_mpi.write_table("api.tsv", (row for result in results for row in result.rows))
    assert (folder / "api.tsv").read_text() == (folder / "rows.tsv").read_text()


@pytest.mark.parametrize("program", OUTPUTS)
def test_a_genome_browser_gets_each_hit_on_its_contig(folder, program):
    for name in ("hits.gff3", "hits.bed"):
        ours(folder, program, f"--table {name} dna.hmm {EXAMPLES}/genome.fasta")
    gff3, bed = ((folder / name).read_text() for name in ("hits.gff3", "hits.bed"))
    assert re.search(r"\nthiB\thmmer-mpi\tnucleotide_match\t2062\t2147\t[\d.]+\t-\t.\tName=RF00059;", gff3)
    assert re.search(r"(?m)^rrnH\t5827\t5938\t5S_rRNA\t\d+\t\+$", bed)


@pytest.mark.parametrize(("path", "read"), [("queries.fa", "read_sequences"), ("family.sto", "read_alignments")])
def test_the_api_takes_queries_of_each_kind_as_objects(folder, path, read):
    from_file, from_objects = (
        [([row[1:] for row in result.rows], result.alignment.names) for result in results]
        for queries in (path, getattr(hmmer_mpi, read)(path))
        for results in [hmmer_mpi.nhmmer(queries, "small.fa", alignment=True)]
    )
    assert from_objects == from_file


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("nhmmer dna.hmm small.fm", "an FM-index of makehmmerdb (give the FASTA file"),
        ("nhmmer --tformat fmindex dna.hmm small.fm", "an FM-index is not read"),
        ("nhmmer --seed_max_depth 9 dna.hmm small.fa", "Give the FASTA file"),
        ("nhmmer alike.fa small.fa", "Give --qformat afa or --qformat fasta"),
        ("nhmmer --qsingle_seqs dna.hmm small.fa", "these are profiles"),
        ("nhmmer --cut_ga queries.fa small.fa", "there is none in gene"),
        ("nhmmer --watson --crick dna.hmm small.fa", "cannot be used with"),
        (f"nhmmer {EXAMPLES}/profiles.hmm small.fa", "use hmmsearch"),
        (f"nhmmer {EXAMPLES}/targets.fasta small.fa", "or phmmer"),
        (f"nhmmer dna.hmm {EXAMPLES}/targets.fasta", "these are protein sequences"),
        (f"nhmmscan {EXAMPLES}/profiles.hmm small.fa", "use hmmscan"),
    ],
)
def test_a_mistake_gets_one_message(folder, command, message):
    if "small.fm" in command:
        run_hmmer("makehmmerdb", "queries.fa", "small.fm")
    run = run_ours(*command.split())
    assert (run.status, run.stderr.count("\n")) == (1, 1)
    assert message in run.stderr
