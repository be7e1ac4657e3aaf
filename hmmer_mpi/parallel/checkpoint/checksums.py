"""Computes the fingerprints of inputs. They are stored, so they may never change."""

import numpy as np

from hmmer_mpi.formats.io.blake2 import blake2b
from hmmer_mpi.formats.io.crc import adler32, crc32

FINGERPRINT_BYTES = 16
_HASHED_BYTES = 1024


def fingerprint(*parts: str | float | bytes | np.ndarray | None) -> bytes:
    """Return a short hash of the parts' content, in order. It detects edits and accidents, but not forgery."""
    digest = blake2b(digest_size=FINGERPRINT_BYTES)
    for part in parts:
        if isinstance(part, np.ndarray):
            data = np.ascontiguousarray(part).reshape(-1).view(np.uint8).data
        else:
            data = memoryview(part if isinstance(part, bytes) else str(part).encode(errors="surrogatepass"))
        digest.update(b"%d:" % len(data))
        # Hashing every byte would cost a tenth of a fast search.
        digest.update(data if len(data) <= _HASHED_BYTES else b"%d %d;" % (crc32(data), adler32(data)))
    return digest.digest()
