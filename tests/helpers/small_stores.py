"""Small sequence stores, and ways to damage them."""

from pathlib import Path

import h5py

from hmmer_mpi.formats.sequences.store_writer import press_sequences

DATABASES = "#30 4 2 3 10 2 7 today\n>1 10 first one\nMKVLEFPQAGHI\n>2 11 café\nWYBZX*ACDEFG\n>3 10\n>4 01\nMNPQRS\n"
# DATABASES as the release pressed it. It is never to be made anew.
VERSION_1 = Path(__file__).parents[1] / "data" / "released" / "store-1.h5"


def contents(blocks):
    return [
        (block.start, [(s.name, s.accession, s.description, s.alphabet.decode(s.residues)) for s in block])
        for block in blocks
    ]


def pressed(directory, text, **options):
    (directory / "in.txt").write_text(text)
    press_sequences([directory / "in.txt"], directory / "out.h5", **options)
    return directory / "out.h5"


def start_byte(store, key):
    with h5py.File(store) as root:
        return root[key].id.get_offset()


def flip(path, position, bit=0):
    with Path(path).open("r+b") as file:
        file.seek(position)
        byte = file.read(1)[0]
        file.seek(position)
        file.write(bytes([byte ^ 1 << bit]))
