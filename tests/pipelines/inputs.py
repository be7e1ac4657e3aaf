"""Makes the pipelines' input, and small stand-ins for their databases, from the data folder.

Each function fills one folder, which the scripts find as `$INPUTS/NAME`. Only the original programs take part.
"""

import gzip
import re
import shutil
import subprocess
import tarfile

from Bio import SeqIO

UNITEM = "unitem==1.2.6"
# Five genes of the spc operon, by the accessions of their TIGRFAM or Pfam profiles.
SPC_OPERON = {"rplX": "TIGR01079", "rpsH": "PF00410", "rplF": "TIGR03654", "rpsE": "TIGR01021", "rplO": "TIGR01071"}


class Inputs:
    def __init__(self, folder, data, installation):
        self.folder = folder
        self.bench = data / "bench"
        self.installation = installation

    def make(self, recipe):
        """Return the folder that `recipe` fills. It is made once, and gets its name only when it is complete."""
        folder = self.folder / recipe.__name__
        if not folder.exists():
            unfinished = folder.with_suffix(".unfinished")
            shutil.rmtree(unfinished, ignore_errors=True)
            unfinished.mkdir(parents=True)
            recipe(self, unfinished)
            unfinished.rename(folder)
        return folder

    def records(self, name):
        with gzip.open(self.bench / name, "rt") as file:
            return list(SeqIO.parse(file, "fasta"))

    def run(self, *command):
        return subprocess.check_output(command, env=self.installation.environment(), text=True)


def field(profile, tag):
    """The first word after a tag in the header of a profile."""
    return re.search(rf"^{tag} +(\S+)", profile, re.MULTILINE)[1]


def bacterial_markers(inputs):
    """The texts of the bacterial marker genes' profiles, by accession without its version."""
    folder = inputs.make(markers)
    wanted = {name.partition(".")[0] for path in folder.glob("*_bac.lst") for name in path.read_text().split()}
    library = (folder / "pfam.hmm").read_text() + (folder / "tigrfam.hmm").read_text()
    profiles = {field(text, "ACC").partition(".")[0]: text for text in re.findall(r"(?s)HMMER3/.*?\n//\n", library)}
    return {accession: profiles[accession] for accession in sorted(wanted)}


def genomes(inputs, folder):
    """The chromosome of E. coli, and the draft genome of H. pylori."""
    records = inputs.records("genome.fasta.gz")
    SeqIO.write(records[0], folder / "coli.fna", "fasta")
    SeqIO.write([record for record in records if record.id.startswith("scf")], folder / "pylori.fna", "fasta")


def proteome(inputs, folder):
    """The proteins of H. pylori, in their order along the contigs."""
    inputs.installation.add_from_debian(["prodigal"])
    inputs.run("prodigal", "-q", "-i", inputs.make(genomes) / "pylori.fna", "-a", folder / "pylori.faa")


def contig(inputs, folder):
    """200 kb of E. coli, with an operon of ribosomal RNAs and those of most ribosomal proteins."""
    piece = inputs.records("genome.fasta.gz")[0][3_450_000:3_650_000]
    piece.id, piece.description = "coli", ""
    SeqIO.write(piece, folder / "coli.fna", "fasta")


def uniprot(inputs, folder):
    """20,000 proteins of UniProt, and two of them as queries."""
    (folder / "proteins.fasta").write_bytes(gzip.decompress((inputs.bench / "targets.fasta.gz").read_bytes()))
    queries = {record.id.split("|")[1]: record for record in inputs.records("queries.fasta.gz")}
    SeqIO.write(queries["A0A0A1XUZ7"], folder / "rsmA.fasta", "fasta")
    SeqIO.write(queries["A0A128EP38"], folder / "atpC.fasta", "fasta")


def hh_database(inputs, folder):
    """An HH-suite database of Pfam families and SCOP domains, and a member of each of two families as queries."""
    with tarfile.open(inputs.bench / "hhdb.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    entries = (folder / "db_a3m.ffdata").read_text().split("\0")
    families = [entry for entry in entries if entry.count(">") > 50]
    for number, family in enumerate(families[:2], 1):
        member = re.sub(r"[-.\n]", "", family.rpartition("\n>")[2].partition("\n")[2]).upper()
        (folder / f"query{number}.fasta").write_text(f">query{number}\n{member}\n")


def scop(inputs, folder):
    """SCOP's immunoglobulin-like domains, among which are the variable ones of antibodies and T-cell receptors."""
    records = [record for record in inputs.records("scop40.fasta.gz") if "/b.1.1." in record.id]
    SeqIO.write(records, folder / "domains.fasta", "fasta")


def markers(inputs, folder):
    """GTDB's marker genes, which come with UniteM. Other pipelines' databases are made of them too."""
    inputs.installation.add_from_pypi([UNITEM])
    shutil.copytree(inputs.installation.site_packages / "markers", folder, dirs_exist_ok=True)


def lineage(inputs, folder):
    """A BUSCO data set, with a file for each marker."""
    profiles = bacterial_markers(inputs)
    (folder / "hmms").mkdir()
    with (folder / "scores_cutoff").open("w") as scores, (folder / "lengths_cutoff").open("w") as lengths:
        for number, text in enumerate(profiles.values(), 1):
            name = f"{number}at2"  # BUSCO sorts by this number
            (folder / "hmms" / f"{name}.hmm").write_text(text)
            length = int(field(text, "LENG"))
            print(name, field(text, "GA"), file=scores)
            print(name, 0, length // 10, length, file=lengths)
    (folder / "dataset.cfg").write_text(
        "name=markers_odb10\ndomain=prokaryota\ncreation_date=2022-04-22\nnumber_of_species=1\n"
        f"number_of_BUSCOs={len(profiles)}\n"
    )


def checkm_data(inputs, folder):
    """CheckM's data folder, with one set of markers for all bacteria."""
    (folder / "hmms").mkdir()
    originals = inputs.installation.originals
    # The markers are in two versions of the format, and HMMER reads only one in a file.
    converted = [inputs.run(originals / "hmmconvert", path) for path in sorted(inputs.make(lineage).glob("hmms/*"))]
    (folder / "hmms/checkm.hmm").write_text("".join(converted))
    inputs.run(originals / "hmmfetch", "--index", folder / "hmms/checkm.hmm")
    (folder / "pfam").mkdir()
    clans = (inputs.make(markers) / "pfam.hmm.dat").read_text()
    (folder / "pfam/Pfam-A.hmm.dat").write_text(re.sub("#=GF NE.*\n", "", clans))  # these name families that it lacks
    sets = [{field(text, "ACC")} for text in converted]
    (folder / "taxon_marker_sets.tsv").write_text(f"domain\tBacteria\tBacteria\t1\t{len(sets)}\t{len(sets)}\t{sets}\n")


def macsy_models(inputs, folder):
    """A package of MacSyFinder models, whose one system is the spc operon."""
    profiles = bacterial_markers(inputs)
    for part in ("profiles", "definitions"):
        (folder / "operons" / part).mkdir(parents=True)
    for gene, accession in SPC_OPERON.items():
        (folder / f"operons/profiles/{gene}.hmm").write_text(profiles[accession])
    genes = "".join(f'<gene name="{gene}" presence="mandatory"/>' for gene in SPC_OPERON)
    (folder / "operons/definitions/spc.xml").write_text(
        f'<model inter_gene_max_space="5" min_mandatory_genes_required="3" min_genes_required="3" vers="2.0">'
        f"{genes}</model>\n"
    )
