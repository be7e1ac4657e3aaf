"""Checkpoints: a directory of journals in which each finished task is filed under a fingerprint of its inputs.

Like the rest of `parallel`, it knows no biology. It may import `formats.io`.

This is version 2 of the format. `checkpoint.json` holds `version`, `run` (the program, its options, fingerprints of its
inputs, and the seed) and `checksum`, the CRC-32 of `run` as JSON with sorted keys. The first run writes it, and nobody
changes it.

Every run appends to a file of its own, `I-of-N.RANDOM.journal`. A record holds, in little-endian order:

    4 bytes   F5 4A 52 31
    16 bytes  the key, which is a fingerprint of the task's inputs
    8 bytes   the size of the body
    4 bytes   the CRC-32 of the body
    4 bytes   the CRC-32 of the 32 bytes above
    the body  a line of JSON, then the bytes of the arrays that it describes

Both CRCs start from the manifest's checksum, so a journal is valid in its own checkpoint only. A torn last record is
dropped, and a damaged one is skipped with a warning. A body can hold plain values, arrays of numbers and a fixed list
of record types (`codec.py`). Nothing is unpickled.

A result is found by its key, not by its place in the run. So a later release opens the checkpoint even if it cuts tasks
otherwise, and recomputes what it does not find. Version 1 has the same layout, and differs only in some keys. In such a
checkpoint a task is looked up under both keys, and new results get the new one. Under version 1, one thread parses a
FASTA database, since results are filed by blocks of parsed sequences.

The manifest cannot check a pipe, and checks a file over 64 MB only by its size and 64 samples. An edit that it misses
still gives no wrong result, because a key covers the bytes that its task read. That takes one more pass over those
bytes in each run, mostly on rank 0. Of a database with a prefilter, the keys cover the indexes, the column states and
the entries that each query picked. A store of version 2 needs no such pass, since its checksums stop a task that meets
damage. Reading the inputs, building the profiles of phmmer and jackhmmer, ranking and formatting are done again in
every run.
"""
