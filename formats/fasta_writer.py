"""Writes unaligned FASTA."""

from hmmer_mpi.formats.alignment_text import wrap


def format_fasta(name: str, letters: str) -> str:
    """One record, in lines of 60 letters."""
    return f">{name}\n{wrap(letters)}"
