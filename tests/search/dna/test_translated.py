"""--translate gives what HMMER gives for a file of the open reading frames, and their places on the DNA."""

import csv
import gzip
import json
import pickle
import random
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import pytest

import hmmer_mpi
from hmmer_mpi.formats.records.genetic_codes import GENETIC_CODES
from hmmer_mpi.hmmdb import batches
from hmmer_mpi.search.dna import stretches, translated
from hmmer_mpi.search.dna.orfs import Translation

from helpers.small_tasks import count_records
from helpers.support import PROFILES, TARGETS, run_hmmer, run_ours, run_ours_in_subprocess, run_ours_under_mpi
from twins.orfs import COMPLEMENTS, plain_orfs

AMINO_ACIDS = GENETIC_CODES[1].amino_acids
OUTPUTS = ("-o", "out.txt", "--tblout", "out.tbl", "--domtblout", "out.dom")
INPUTS = {"hmmsearch": "profiles.hmm", "phmmer": "queries.fa", "hmmscan": "profiles.hmm"}


def reverse_complement(bases):
    return bases[::-1].translate(COMPLEMENTS)


@pytest.fixture(scope="module")
def proteins():
    names = {row.target_name for result in hmmer_mpi.hmmsearch(PROFILES, TARGETS, cut_ga=True) for row in result.rows}
    return [protein for protein in hmmer_mpi.read_sequences(TARGETS) if protein.name in names][:8]


@pytest.fixture(scope="module")
def contigs(proteins):
    """Two contigs with genes on both strands. They have IUPAC codes and runs of N, also within a gene."""
    rng = random.Random(3)
    codons = {
        letter: [codon for codon in AMINO_ACIDS if AMINO_ACIDS[codon] == letter] for letter in AMINO_ACIDS.values()
    }
    genes = ["".join(rng.choice(codons.get(letter, ["NNN"])) for letter in protein.letters) for protein in proteins]
    genes[0] = genes[0][:90] + "N" * 30 + genes[0][120:]
    genes[1::2] = map(reverse_complement, genes[1::2])
    parts = [gene + "".join(rng.choices("ACGT" * 30 + "RYN", k=rng.randrange(400))) for gene in genes]
    return [("chr1", "the first; of two", "N" * 500 + "".join(parts[:5])), ("chr2", "", "".join(parts[5:]))]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch, proteins, contigs):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(translated, "CODONS_AT_ONCE", 3000)
    monkeypatch.setattr(batches, "BATCH_NODES", 100)
    Path("profiles.hmm").write_bytes(PROFILES.read_bytes())
    hmmer_mpi.write_sequences("queries.fa", proteins[:2])
    write_fasta("genome.fa", [(name, about, text[:2000].lower() + text[2000:]) for name, about, text in contigs])


def write_fasta(path, records):
    Path(path).write_text("".join(f">{name} {about}\n{text}\n" for name, about, text in records))


def results():
    """The lines of the outputs, without the comments that tell how they were made."""
    texts = [Path(name).read_text() for name in OUTPUTS[1::2]]
    return [line for text in texts for line in text.splitlines() if not line.startswith("#")]


def search(program, *options, genome="genome.fa", run=run_ours):
    done = run(program, "--translate", *OUTPUTS, *options, INPUTS[program], genome)
    assert (done.status, done.stderr) == (0, "")
    return results()


@pytest.mark.parametrize("program", INPUTS)
@pytest.mark.parametrize(
    ("options", "translation"), [((), Translation()), (("--gencode", 4, "--min_orf", 50), Translation(4, 50))]
)
def test_the_outputs_are_those_for_a_file_of_the_orfs(contigs, program, options, translation):
    write_fasta("orfs.fa", plain_orfs(contigs, translation))
    assert run_ours(program, *OUTPUTS, INPUTS[program], "orfs.fa").status == 0
    expected = results()
    assert sum(line.startswith(">> ") for line in expected) >= 2
    assert search(program, *options) == expected


def test_a_contig_that_is_read_in_parts_is_searched_whole(contigs, monkeypatch):
    genes = contigs[0][2]
    write_fasta("genome.fa", [("long", "", "TTAATTAATTAA" * 21_700 + genes + "N" * 300_000 + genes), contigs[1]])
    monkeypatch.setattr(translated, "CODONS_AT_ONCE", 100_000)
    expected = search("hmmsearch")
    monkeypatch.setattr(stretches, "STRETCH_RESIDUES", 1)
    assert any("source=long" in line for line in expected)
    assert search("hmmsearch") == expected


def test_hmmer_finds_the_same_orfs(contigs):
    write_fasta("orfs.fa", plain_orfs(contigs, Translation()))
    run_hmmer("hmmsearch", "--cut_ga", "--tblout", "theirs.tbl", "profiles.hmm", "orfs.fa")
    search("hmmsearch", "--cut_ga")
    ours, theirs = (
        [line.split(maxsplit=18)[::18] for line in Path(name).read_text().splitlines() if not line.startswith("#")]
        for name in ("out.tbl", "theirs.tbl")
    )
    assert len(ours) >= 8
    assert ours == theirs


@pytest.mark.parametrize("program", INPUTS)
def test_threads_ranks_and_job_arrays_give_the_same(program):
    expected = search(program, "--cpu", 0)
    assert search(program, "--cpu", 3, "--memory", "1K") == expected
    in_a_group = partial(run_ours_under_mpi, 3, env={"HMMER_MPI_GROUP_RANKS": "2"})
    assert search(program, "--mpi", run=in_a_group) == expected
    shard = (program, "--translate", "--checkpoint", "kept", "--shard", "1/2", INPUTS[program], "genome.fa")
    assert run_ours(*shard).status == 0
    assert search(program, "--checkpoint", "kept") == expected
    done = count_records(Path("kept"))
    assert search(program, "--checkpoint", "kept") == expected
    assert count_records(Path("kept")) == done > 0


def test_a_checkpoint_of_a_pipe_holds_nothing_for_other_bases():
    def piped(text, *options):
        return search("hmmsearch", *options, genome="-", run=partial(run_ours_in_subprocess, stdin=text.encode()))

    text = Path("genome.fa").read_text()
    changed = text.replace("GCC", "GGC")
    assert piped(text, "--checkpoint", "kept") != piped(changed) == piped(changed, "--checkpoint", "kept")


def test_a_store_gzip_rna_and_a_pipe_give_the_same(contigs):
    expected = search("hmmsearch")
    assert "2 DNA sequences" in run_ours("seqpress", "-o", "genome.h5", "genome.fa").stdout
    Path("genome.gz").write_bytes(gzip.compress(Path("genome.fa").read_bytes()))
    write_fasta("rna.fa", [(name, about, text.replace("T", "U")) for name, about, text in contigs])
    for genome in ("genome.h5", "genome.gz", "rna.fa"):
        assert search("hmmsearch", genome=genome) == expected
    piped = Path("genome.fa").read_bytes()
    assert search("hmmsearch", genome="-", run=partial(run_ours_in_subprocess, stdin=piped)) == expected


@pytest.mark.parametrize("program", INPUTS)
def test_the_table_tells_where_each_domain_is_coded(contigs, program):
    search(program, "--table", "out.jsonl")
    rows = [hmmer_mpi.TranslatedRow(**json.loads(line)) for line in Path("out.jsonl").read_text().splitlines()]
    orfs = {name: protein for name, _, protein in plain_orfs(contigs, Translation())}
    texts = {name: text for name, _, text in contigs}

    def coded(row, first, last):
        text = texts[row.contig]
        bases = text[first - 1 : last] if row.strand == "+" else reverse_complement(text[last - 1 : first])
        [(_, _, protein)] = [
            orf for orf in plain_orfs([("", "", f"ATG{bases}")], Translation(1, 1)) if "=1.." in orf[1]
        ]
        return protein[1:]

    assert {row.strand for row in rows} == {"+", "-"}
    for row in rows:
        protein = orfs[row.query_name if program == "hmmscan" else row.target_name]
        assert coded(row, row.orf_from, row.orf_to) == protein
        assert coded(row, row.dna_ali_from, row.dna_ali_to) == protein[row.ali_from - 1 : row.ali_to]
        assert coded(row, row.dna_env_from, row.dna_env_to) == protein[row.env_from - 1 : row.env_to]
        assert (row.frame <= 3) == (row.strand == "+")
    found = getattr(hmmer_mpi, program)(INPUTS[program], "genome.fa", translate=True)
    assert [row for result in found for row in result.rows] == rows == pickle.loads(pickle.dumps(rows))


def test_every_kind_of_table_has_the_same_places():
    for name in ("out.tsv", "out.gff3", "out.bed", "out.parquet"):
        search("hmmsearch", "--cut_ga", "--table", name)
    rows = list(csv.DictReader(Path("out.tsv").read_text().splitlines(), delimiter="\t"))
    assert list(rows[0])[: len(hmmer_mpi.DomainRow._fields)] == list(hmmer_mpi.DomainRow._fields)
    places = [
        (row["contig"], *sorted(int(row[f"dna_ali_{end}"]) for end in ("from", "to")), row["strand"]) for row in rows
    ]
    header, *gff = (line.split("\t") for line in Path("out.gff3").read_text().splitlines())
    assert header == ["##gff-version 3"]
    assert [(line[0], int(line[3]), int(line[4]), line[6]) for line in gff] == places
    bed = [line.split("\t") for line in Path("out.bed").read_text().splitlines()]
    assert [(line[0], int(line[1]) + 1, int(line[2]), line[5]) for line in bed] == places
    assert [line[3] for line in bed] == [row["query_name"] for row in rows]


@pytest.mark.parametrize("text", ["#a;b=c,d&e", ">50%", "track", "tab\tand space", "line\nbreak\r", "génome\u2028"])
def test_users_text_stays_text_in_gff3_and_bed(text):
    row = next(hmmer_mpi.phmmer("queries.fa", "genome.fa", translate=True)).rows[0]
    row = row._replace(contig=text, query_name=text, query_description=text, domain_score=1234.5)
    hmmer_mpi.write_table("out.gff", [row])
    hmmer_mpi.write_table("out.bed", [row])
    [_, gff], [bed] = (Path(name).read_text().splitlines() for name in ("out.gff", "out.bed"))
    assert not gff.startswith(("#", ">"))
    contig, *_, attributes = fields = gff.split("\t")
    assert len(fields) == 9
    values = dict(pair.split("=") for pair in attributes.split(";"))
    name, _, _ = values["Target"].split()
    assert {unquote(each) for each in (contig, name, values["Name"], values["Note"])} == {text}
    assert not bed.startswith(("#", "track"))
    contig, _, _, name, score, _ = bed.split()
    assert (unquote(contig), unquote(name), score) == (text, text, "1000")


def test_dna_without_an_orf_gives_empty_tables():
    write_fasta("genome.fa", [("gap", "", "N" * 3000), ("short", "", "AC")])
    for program in INPUTS:
        search(program, "--table", "out.gff3")
        assert Path("out.gff3").read_text() == "##gff-version 3\n"
    hmmer_mpi.write_table("none.bed", [])
    assert Path("none.bed").read_text() == ""


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--translate", "profiles.hmm", "queries.fa"), "queries.fa: these are protein sequences, but DNA is expected"),
        (("--translate", "--gencode", 7, "profiles.hmm", "genome.fa"), "--gencode must be one of NCBI's tables 1, 2,"),
        (("--min_orf", 30, "profiles.hmm", "genome.fa"), "--min_orf needs --translate"),
        (("--translate", "dna.hmm", "genome.fa"), "dna.hmm: --translate needs protein profiles, but these are DNA"),
        (("--table", "out.bed", "profiles.hmm", "queries.fa"), "GFF3 and BED are for hits on DNA"),
    ],
)
@pytest.mark.parametrize("program", ["hmmsearch", "hmmscan"])
def test_a_mistake_gets_a_message(program, words, message):
    Path("dna.sto").write_text("# STOCKHOLM 1.0\na ACGTTGCAGTAC\nb ACGTTGCAGTAC\n//\n")
    if "dna.hmm" in words:
        assert run_ours("hmmbuild", "--dna", "dna.hmm", "dna.sto").status == 0
    done = run_ours(program, *words)
    assert done.status == 1
    assert message in done.stderr


@pytest.mark.parametrize("program", INPUTS)
def test_dna_without_the_flag_gets_a_message_that_names_it(program):
    assert "--translate" in run_ours(program, INPUTS[program], "genome.fa").stderr
    assert run_ours("seqpress", "-o", "genome.h5", "genome.fa").status == 0
    assert "--translate" in run_ours(program, INPUTS[program], "genome.h5").stderr
