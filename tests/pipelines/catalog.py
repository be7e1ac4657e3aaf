"""The pipelines: what each needs, which programs it must call, and which of its files are its final results."""

from dataclasses import dataclass

from pipelines import inputs


@dataclass(frozen=True)
class Pipeline:
    """The package that gives a pipeline its version is the first of `pypi`, or else of `debian`."""

    title: str
    script: str  # in scripts/; it runs in an empty folder
    calls: str  # the programs that it must be seen to call
    results: tuple  # patterns of file names, each of which must match files that are not empty
    finding: str  # a regular expression that the results must hold, since two empty results would prove nothing
    inputs: tuple
    pypi: tuple = ()
    debian: tuple = ()  # unpacked alone, since they depend on Debian's own HMMER
    debian_tools: tuple = ()  # unpacked with their dependencies

    @property
    def name(self):
        return self.script.partition(".")[0]


ALPHAFOLD = ("alphafold-colabfold==2.3.28", "absl-py")
FIVE_SEQUENCES = r"(>[^>]*){5}"

PIPELINES = [
    Pipeline(
        "AlphaFold's HMMER wrappers",
        "alphafold_hmmer.py",
        calls="jackhmmer hmmbuild hmmsearch",
        results=("*.a3m",),
        finding=FIVE_SEQUENCES,
        inputs=(inputs.uniprot,),
        pypi=ALPHAFOLD,
    ),
    Pipeline(
        "AlphaFold's HH-suite wrappers",
        "alphafold_hh.py",
        calls="hhblits hhsearch",
        results=("*.a3m", "*.txt"),
        finding=FIVE_SEQUENCES,
        inputs=(inputs.hh_database,),
        pypi=ALPHAFOLD,
    ),
    Pipeline(
        "ANARCI",
        "anarci.sh",
        calls="hmmscan",
        results=("*.csv", "hits.txt"),
        finding=r",H,",
        inputs=(inputs.scop,),
        pypi=("anarci==2026.2.13.2",),
    ),
    Pipeline(
        "barrnap",
        "barrnap.sh",
        calls="nhmmer",
        results=("rrna.gff", "rrna.fasta"),
        finding=r"Name=16S_rRNA",
        inputs=(inputs.genomes,),
        debian=("barrnap",),
        debian_tools=("bedtools",),
    ),
    Pipeline(
        "BUSCO",
        "busco.sh",
        calls="hmmsearch",
        results=("out/run_*/*.tsv", "out/run_*/short_summary.txt"),
        finding=r"\tComplete\t",
        inputs=(inputs.proteome, inputs.lineage),
        debian=("busco",),
    ),
    Pipeline(
        "CheckM",
        "checkm.sh",
        calls="hmmfetch hmmsearch hmmalign",
        results=("quality.tsv", "out/storage/marker_gene_stats.tsv", "out/storage/aai_qa/*/*"),
        finding=r"pylori\tBacteria",
        inputs=(inputs.proteome, inputs.checkm_data),
        pypi=("checkm-genome==1.2.5", "dendropy"),
    ),
    Pipeline(
        "eggNOG-mapper's HMMER steps",
        "eggnog.sh",
        calls="hmmpress hmmscan esl-reformat",
        results=("*.hmm_hits", "*.seqdb", "*.map"),
        finding=r"\tRibosomal_S8\t",
        inputs=(inputs.proteome, inputs.markers),
        pypi=("eggnog-mapper==2.1.13",),
    ),
    Pipeline(
        "EVcouplings' alignment stage",
        "evcouplings_align.py",
        calls="jackhmmer hhfilter hmmbuild hmmsearch",
        results=("*/*.a2m", "*/*.csv", "*/*.fasta"),
        finding=FIVE_SEQUENCES,
        inputs=(inputs.uniprot,),
        pypi=(
            *("evcouplings==0.2.1", "billiard", "jinja2", "markupsafe", "ruamel-yaml==0.17.40"),
            *("scikit-learn", "cloudpickle", "joblib", "narwhals", "scipy", "threadpoolctl"),
            *("requests", "certifi", "charset-normalizer", "idna", "urllib3"),
        ),
    ),
    Pipeline(
        "MacSyFinder",
        "macsyfinder.sh",
        calls="hmmsearch",
        results=("out/best_solution.tsv", "out/all_systems.tsv", "out/hmmer_results/*.res_hmm_extract"),
        finding=r"operons/spc",
        inputs=(inputs.proteome, inputs.macsy_models),
        pypi=("macsyfinder==2.1.6", "macsylib==1.0.4", "certifi", "colorama", "colorlog", "networkx", "pyyaml"),
    ),
    Pipeline(
        "orthofisher",
        "orthofisher.sh",
        calls="hmmsearch",
        results=("out/*_summary.txt", "out/scog/*"),
        finding=r"\tsingle-copy\t1\t",
        inputs=(inputs.proteome, inputs.lineage),
        pypi=("orthofisher==1.1.2",),
    ),
    Pipeline(
        "Prokka",
        "prokka.sh",
        calls="hmmpress hmmscan nhmmer",
        results=("out/coli.gff", "out/coli.tsv", "out/coli.faa"),
        finding=r"protein motif:markers",
        inputs=(inputs.contig, inputs.checkm_data),
        debian=("prokka", "barrnap"),
        debian_tools=(
            *("aragorn", "bedtools", "infernal", "ncbi-blast+", "ncbi-tools-bin", "parallel", "prodigal"),
            *("libbio-perl-perl", "libbio-searchio-hmmer-perl", "libxml-simple-perl"),
        ),
    ),
    Pipeline(
        "UniteM",
        "unitem.sh",
        calls="hmmsearch",
        results=("out/*.tsv", "out/*/*/*.tsv"),
        finding=r"coli\tBacteria",
        inputs=(inputs.contig, inputs.markers),
        pypi=(inputs.UNITEM, "svgwrite"),
    ),
]
