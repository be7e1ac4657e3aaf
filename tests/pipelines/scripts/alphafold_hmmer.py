"""Gathers an alignment and searches for templates, with the wrappers and settings of AlphaFold-Multimer."""

import os
from pathlib import Path

from alphafold.data import parsers
from alphafold.data.tools import hmmsearch, jackhmmer

uniprot = Path(os.environ["INPUTS"]) / "uniprot"
database = str(uniprot / "proteins.fasta")
gatherer = jackhmmer.Jackhmmer(binary_path="jackhmmer", database_path=database, n_cpu=1)
searcher = hmmsearch.Hmmsearch(binary_path="hmmsearch", hmmbuild_binary_path="hmmbuild", database_path=database)

for name in ("rsmA", "atpC"):
    alignment = gatherer.query(str(uniprot / f"{name}.fasta"))[0]["sto"]
    Path(f"{name}.a3m").write_text(parsers.convert_stockholm_to_a3m(alignment))
    alignment = parsers.remove_empty_columns_from_stockholm_msa(parsers.deduplicate_stockholm_msa(alignment))
    templates = parsers.convert_stockholm_to_a3m(searcher.query(alignment), remove_first_row_gaps=False)
    Path(f"{name}_templates.a3m").write_text(templates)
