"""Imports BLAKE2 without `hashlib`, which gives the same function after it has spent milliseconds on OpenSSL."""

try:
    from _blake2 import blake2b
except ImportError:
    from hashlib import blake2b

__all__ = ["blake2b"]
