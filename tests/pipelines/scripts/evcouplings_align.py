"""Gathers and filters an alignment with EVcouplings' standard protocol, and then searches with a profile of it."""

import os

from evcouplings.align import protocol

uniprot = f"{os.environ['INPUTS']}/uniprot"
settings = {
    "sequence_id": "A0A0A1XUZ7",
    "sequence_file": f"{uniprot}/rsmA.fasta",
    "sequence_download_url": None,
    "region": None,
    "first_index": 1,
    "database": "proteins",
    "proteins": f"{uniprot}/proteins.fasta",
    "use_bitscores": True,
    "domain_threshold": 0.3,
    "sequence_threshold": 0.3,
    "iterations": 5,
    "cpu": 1,
    "nobias": False,
    "reuse_alignment": False,
    "checkpoints_hmm": False,
    "checkpoints_ali": False,
    "extract_annotation": True,
    "seqid_filter": 95,
    "minimum_sequence_coverage": 50,
    "minimum_column_coverage": 70,
    "compute_num_effective_seqs": False,
    "theta": 0.8,
} | {program: program for program in ("jackhmmer", "hhfilter", "hmmbuild", "hmmsearch")}

gathered = protocol.standard(prefix="standard/rsmA", **settings)
protocol.hmmbuild_and_search(prefix="profile/rsmA", alignment_file=gathered["alignment_file"], **settings)
