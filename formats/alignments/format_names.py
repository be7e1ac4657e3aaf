"""The names of the alignment formats. The command line reads them, so this module imports nothing."""

WRITABLE_FORMATS = (
    "stockholm", "pfam", "a2m", "a3m", "afa", "clustal", "clustallike", "psiblast", "selex", "phylip", "phylips",
)  # fmt: skip
READABLE_FORMATS = (*WRITABLE_FORMATS, "msf")
