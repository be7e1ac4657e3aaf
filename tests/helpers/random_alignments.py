"""Seeded Stockholm alignments with all that makes model building hard."""

import random

import numpy as np

from hmmer_mpi.formats.alignment import Alignment

PLAIN = {"amino": "ACDEFGHIKLMNPQRSTVWY", "dna": "ACGT", "rna": "ACGU"}
ODD = {"amino": "BJZOUX*", "dna": "RYMKSWHBVDN*", "rna": "RYMKSWHBVDN*"}


def random_rows(rng, alphabet, count, columns):
    """Related rows, with sparse columns, degenerate residues, exact copies, and fragments of both kinds."""
    letters = PLAIN[alphabet]
    filled = [rng.choice([0.15, 0.6, 0.95, 1, 1, 1]) for _ in range(columns)]
    ancestors, rows = [rng.choices(letters, k=columns)], []
    for number in range(count):
        rate = rng.choice([0.05, 0.2, 0.4])
        residues = [rng.choice(letters) if rng.random() < rate else x for x in rng.choice(ancestors[:8])]
        ancestors.append(residues)
        residues = [rng.choice(ODD[alphabet]) if rng.random() < 0.02 else x for x in residues]
        row = "".join(x if rng.random() < chance else "-" for x, chance in zip(residues, filled, strict=True))
        if number % 4 == 3:
            start = rng.randrange(columns // 2)
            stop, pad = start + rng.randrange(1, columns // 2), rng.choice("-~")
            row = (pad * start + row[start:stop]).ljust(columns, pad)
        rows.append(rows[-1] if number % 7 in (5, 6) else row)
    return rows


def alignment_of(rows):
    text = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), -1)
    return Alignment([f"row{n}" for n in range(len(rows))], text, name="family")


def stockholm(rows, name="", header=(), footer=()):
    lines = [f"#=GF ID {name}"] * bool(name) + [*header, *(f"row{n} {row}" for n, row in enumerate(rows)), *footer]
    return "\n".join(["# STOCKHOLM 1.0", *lines, "//\n"])


def random_library(alphabet, shapes=((24, 70), (1, 40), (3, 12), (60, 45)), seed=1):
    """Every alignment has an RF line, and every second one all other annotation that a model keeps."""
    rng, texts = random.Random(seed), []
    for number, (count, columns) in enumerate(shapes):
        rows = random_rows(rng, alphabet, count, columns)
        header, footer = [], ["#=GC RF x" + "".join(rng.choices("xxxA.", k=columns - 1))]
        if number % 2 == 0:
            header = ["#=GF AC PF1.2", "#=GF DE a family ", "#=GF GA 25.1 20.0;", "#=GF TC 26.25 21", "#=GF NC 9.5"]
            header += [f"#=GS row{n} WT {rng.uniform(0.2, 2):.2f}" for n in range(count)]
            footer += ["#=GC SS_cons " + "".join(rng.choices("HE.", k=columns))]
            footer += ["#=GC MM " + "...mm".ljust(columns - 1, ".") + "m"]
        texts.append(stockholm(rows, f"family{number}", header, footer))
    return "".join(texts)
