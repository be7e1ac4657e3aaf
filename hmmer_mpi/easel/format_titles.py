"""Lists what Easel's reports call each format. Any other goes by its own name."""

FORMAT_TITLES = {
    "fasta": "FASTA",
    "embl": "EMBL",
    "genbank": "GenBank",
    "ddbj": "DDBJ",
    "uniprot": "UniProt",
    "stockholm": "Stockholm",
    "pfam": "Pfam",
    "a2m": "UCSC A2M",
    "psiblast": "PSI-BLAST",
    "selex": "SELEX",
    "afa": "aligned FASTA",
    "clustal": "Clustal",
    "clustallike": "Clustal-like",
    "phylip": "PHYLIP (interleaved)",
    "phylips": "PHYLIP (sequential)",
}
