"""Gathers an alignment and searches for templates, with the wrappers and settings of AlphaFold's monomer model."""

import os
from pathlib import Path

from alphafold.data import parsers
from alphafold.data.tools import hhblits, hhsearch

folder = Path(os.environ["INPUTS"]) / "hh_database"
databases = [str(folder / "db")]
gatherer = hhblits.HHBlits(binary_path="hhblits", databases=databases, n_cpu=1)
searcher = hhsearch.HHSearch(binary_path="hhsearch", databases=databases)

for name in ("query1", "query2"):
    alignment = gatherer.query(str(folder / f"{name}.fasta"))[0]["a3m"]
    Path(f"{name}.a3m").write_text(alignment)
    templates = parsers.parse_hhr(searcher.query(alignment))
    Path(f"{name}.txt").write_text("".join(f"{hit}\n" for hit in templates))
