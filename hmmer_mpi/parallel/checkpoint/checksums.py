"""Computes checksums of records and fingerprints of inputs. Both are stored, so neither may ever change."""

import numpy as np

from hmmer_mpi.formats.io.blake2 import blake2b
from hmmer_mpi.formats.io.crc import zlib

__all__ = ["fingerprint", "zlib"]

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
        digest.update(data if len(data) <= _HASHED_BYTES else b"%d %d;" % (zlib.crc32(data), zlib.adler32(data)))
    return digest.digest()
