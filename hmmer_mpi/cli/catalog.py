"""Every program, by task. Each is PROGRAM in the module hmmer_mpi.cli.NAME, imported only when it is called for."""

TASKS = {
    "Search with profiles and sequences": {
        "hmmsearch": "search profiles against a sequence database",
        "hmmscan": "search sequences against a library of profiles",
        "phmmer": "search protein sequences against a sequence database",
        "jackhmmer": "the same in rounds, each with a profile of the hits so far",
    },
    "Build and use profiles": {
        "hmmbuild": "build a profile from each alignment of a file",
        "hmmalign": "align sequences to a profile",
        "hmmemit": "sample sequences from profiles, or write their consensus",
        "alimask": "mark the columns of an alignment that hmmbuild is to mask",
    },
    "Keep libraries and databases": {
        "hmmpress": "prepare a library of profiles for hmmscan",
        "hmmfetch": "take profiles out of a file, by name or accession",
        "hmmstat": "tabulate the size and information of profiles",
        "hmmconvert": "rewrite profiles in another format",
        "seqpress": "pack sequence files into one store, which searches need not parse",
        "hhdb": "build and maintain a database for hhsearch and hhblits",
        "verify": "check a store, a pressed library or an HH database for damage",
    },
    "Find remote homologs, profile against profile": {
        "hhsearch": "search an alignment or profile against a database of profiles",
        "hhblits": "the same behind a prefilter, in rounds that grow the alignment",
        "hhalign": "align two profiles, or one with itself",
        "hhsearch_omp": "hhsearch for an ffindex of queries",
        "hhblits_omp": "hhblits for an ffindex of queries",
    },
    "Prepare alignments and structure models": {
        "hhmake": "build an HHM profile from an alignment",
        "hhfilter": "thin out an alignment by identity, coverage or diversity",
        "hhconsensus": "compute the consensus of an alignment",
        "reformat": "convert an alignment to another format",
        "addss": "add secondary structure to an alignment",
        "hhmakemodel": "turn hits into an alignment for MODELLER, or a rough model",
        "splitfasta": "write each sequence of a file to a file of its own",
    },
    "Look at results": {
        "plot": "draw a profile's logo, or the domains of proteins",
        "hmmlogo": "give the letter heights of a profile's logo",
    },
    "Set up": {
        "link": "put the programs into a directory, under their own names",
        "warm": "compile every kernel for this CPU, ahead of time",
        "doctor": "check MPI, the cores and the kernel cache",
    },
}
SUMMARIES = {name: summary for programs in TASKS.values() for name, summary in programs.items()}

# These stand in for no other suite's program, so `link` leaves them out.
OWN_PROGRAMS = ("seqpress", "hhdb", "verify", "plot", "link", "warm", "doctor")
