"""Takes alignments out of a Stockholm file, by name or accession."""

import warnings
from collections.abc import Iterator, Sequence

from hmmer_mpi.easel.alignments.files import format_as_easel
from hmmer_mpi.easel.indexed_files import Index, open_index
from hmmer_mpi.easel.indexing import RECORD_END, alignment_keys
from hmmer_mpi.errors import InputError, InputWarning
from hmmer_mpi.formats.alignments.msafile import read_alignment_records
from hmmer_mpi.formats.io.files import Excerpt


def fetch_alignments(path: str, informat: str | None, keys: Sequence[str], outformat: str) -> Iterator[str | bytes]:
    """Yield the text of each alignment that a key names.

    With an index they come in the order of the keys. Without one they come in the order of the file, and it is only a
    warning if some keys name none.
    """
    index = open_index(path)
    if index and index.format in ("stockholm", "pfam"):
        return (_fetch(index, informat, key, outformat) for key in keys)
    return _sift(path, informat, keys, outformat)


def _fetch(index: Index, informat: str | None, key: str, outformat: str) -> str | bytes:
    place = index.place(key)
    text = index.file.read_record(place.offset, RECORD_END)
    if alignment_keys(text)[0] != place.name or b"# STOCKHOLM" not in text or not RECORD_END.search(text):
        raise index.stale(key)
    if outformat == (informat or str(index.format)).lower():
        return text.replace(b"\r\n", b"\n").removesuffix(b"\n") + b"\n"
    record = next(read_alignment_records(Excerpt.of(f"{index.file.name}, in {key}", text), informat))
    return format_as_easel(record.parse(), outformat)


def _sift(path: str, informat: str | None, keys: Sequence[str], outformat: str) -> Iterator[str]:
    missing = {key.encode(errors="surrogateescape"): key for key in keys}
    for record in read_alignment_records(path, informat):
        if matching := missing.keys() & alignment_keys(record.text):
            yield format_as_easel(record.parse(), outformat)
            for key in matching:
                del missing[key]
            if not missing:
                return
    if missing:
        error = InputError(record.source, f"no alignment has the name or accession {', '.join(missing.values())}")
        if len(missing) == len(keys):
            raise error
        warnings.warn(str(error), InputWarning, stacklevel=2)
