"""Databases for tests, written without the code under test."""

import struct
from pathlib import Path

from helpers.support import HH_SUITE


def tool(name):
    """A lesser program of HH-suite, which Debian keeps off the PATH."""
    return name if (HH_SUITE / name).exists() else f"../libexec/hhsuite/{name}-plain"


def pack(name, entries):
    """An ffindex of (key, bytes) pairs, in their order."""
    data, lines = b"", []
    for key, content in entries.items() if isinstance(entries, dict) else entries:
        lines.append(f"{key}\t{len(data)}\t{len(content) + 1}\n")
        data += content + b"\0"
    Path(f"{name}.ffdata").write_bytes(data)
    Path(f"{name}.ffindex").write_text("".join(lines))
    return name


def unpack(name):
    data = Path(f"{name}.ffdata").read_bytes()
    lines = (line.split("\t") for line in Path(f"{name}.ffindex").read_text().splitlines())
    return {key: data[int(offset) : int(offset) + int(length) - 1] for key, offset, length in lines}


def compressed_row(sequence_number, first_residue, *runs):
    head = struct.pack("<IHH", sequence_number, first_residue, len(runs))
    return head + b"".join(struct.pack("<Bb", *run) for run in runs)
