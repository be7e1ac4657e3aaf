"""Runs seqpress, which turns sequence files into one store."""

from hmmer_mpi.errors import UsageError
from hmmer_mpi.formats.io.file_names import one_line
from hmmer_mpi.formats.io.outputs import open_output
from hmmer_mpi.formats.records.alphabet import ALPHABETS
from hmmer_mpi.formats.sequences.store_writer import press_sequences
from hmmer_mpi.options.program import Call


def run(call: Call) -> None:
    store = call["-o"]
    if store is None:
        raise UsageError("-o is needed, to name the store.")
    paths = call["<seqfile...>"]
    alphabet = next((alphabet for name, alphabet in ALPHABETS.items() if call[f"--{name}"]), None)
    pressed = press_sequences(paths, store, alphabet, call["--informat"], call["--db"])
    if store in ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"):
        return
    with open_output(None) as summary:
        counts = f"{pressed.sequence_count:,} {pressed.alphabet.name} sequences, {pressed.residue_count:,} residues"
        summary.write(f"{one_line(store)}: {counts}\n")
        if pressed.Z is not None:
            summary.write(f"Z = {pressed.Z:,}\n")
        for number, Z in enumerate(pressed.databases, 1):
            summary.write(f"--db {number}: Z = {Z:,}\n")
