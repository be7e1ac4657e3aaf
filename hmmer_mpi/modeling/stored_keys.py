"""How the keys of hmmbuild's checkpoints spell the format of the alignments."""

# The keys of checkpoint version 1 hold these words for the formats that existed then. They look like names in the
# code, but they are stored values, and must stay as they are when code moves.
_RELEASED = {
    "a2m": ("a2m", "parse_a2m"),
    "a3m": ("a3m", "parse_a3m"),
    "afa": ("aligned_fasta", "parse_afa"),
    "afa-or-a3m": ("a3m", "parse_afa_or_a3m"),
    "clustal": ("clustal", "parse_clustal"),
    "clustallike": ("clustal", "parse_clustal"),
    "either-phylip": ("phylip", "parse_either"),
    "msf": ("msf", "parse_msf"),
    "pfam": ("stockholm_reader", "parse_stockholm"),
    "phylip": ("phylip", "parse_interleaved"),
    "phylips": ("phylip", "parse_sequential"),
    "presumed-phylip": ("phylip", "parse_presumed_interleaved"),
    "presumed-selex": ("selex", "parse_presumed_selex"),
    "psiblast": ("psiblast", "parse_psiblast"),
    "selex": ("selex", "parse_selex"),
    "stockholm": ("stockholm_reader", "parse_stockholm"),
}


def format_identity(format: str) -> tuple[str, ...]:
    """Returns the words that stand for a format in a key. A later format needs no entry here: its name will do."""
    if format not in _RELEASED:
        return (format,)
    first, second = _RELEASED[format]
    return f"hmmer_mpi.formats.{first}", second
