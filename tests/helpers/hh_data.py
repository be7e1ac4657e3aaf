"""Seeded protein families in A3M, for the tests of the HH programs."""

import random
from itertools import groupby

AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
_BACKGROUND = (77, 51, 40, 54, 19, 33, 60, 75, 37, 51, 100, 60, 22, 35, 45, 47, 71, 12, 39, 73)
_KIN = ("AGS", "ST", "DEN", "EQKR", "HNY", "ILMV", "FWY", "C", "P")


def random_protein(rng, length):
    return "".join(rng.choices(AMINO_ACIDS, _BACKGROUND, k=length))


def mutate(rng, sequence, share):
    """About that share of the residues is drawn again, mostly from their own kind."""

    def drawn(letter):
        kin = "".join(group for group in _KIN if letter in group)
        return rng.choice(kin) if rng.random() < 0.6 else random_protein(rng, 1)

    return "".join(drawn(letter) if rng.random() < share else letter for letter in sequence)


def _with_gaps(rng, sequence, gap_share):
    columns = list(sequence)
    for i in range(len(columns)):
        if rng.random() < gap_share:
            run = len(columns[i : i + rng.randint(1, 4)])
            columns[i : i + run] = "-" * run
    if rng.random() < 0.4:
        first, stop = rng.randint(0, len(columns) // 2), rng.randint(len(columns) // 2 + 1, len(columns))
        columns = [letter if first <= i < stop else "-" for i, letter in enumerate(columns)]
    if set(columns) == {"-"}:
        return sequence
    inserts = (random_protein(rng, rng.randint(1, 5)).lower() if rng.random() < gap_share else "" for _ in columns)
    return "".join(letter + insert for letter, insert in zip(columns, inserts, strict=True))


def _structure(rng, length):
    observed = "".join(rng.choice("HHEECSTG") * rng.randint(2, 9) for _ in range(length))[:length]
    predicted = "".join(state if state in "HE" else "C" for state in observed)
    confidence = "".join(str(rng.randint(3, 9)) * len(list(run)) for _, run in groupby(observed))
    return [("ss_dssp", observed), ("ss_pred", predicted), ("ss_conf", confidence)]


def family_rows(seed, length=80, rows=30, *, name=None, master=None, structure=False, gap_share=0.02):
    """(name, row) pairs: the structure if wanted, the master, then its descendants, both near and far.

    Families whose `master` is a `mutate` of one sequence are homologs.
    """
    rng = random.Random(seed)
    name, ancestors = name or f"family{seed}", [master or random_protein(rng, length)]
    records = [*(_structure(rng, len(ancestors[0])) if structure else []), (f"{name} a made-up family", ancestors[0])]
    for k in range(1, rows):
        ancestors.append(mutate(rng, rng.choice(ancestors), rng.choice((0.03, 0.15, 0.3, 0.6))))
        records.append((f"{name}_{k} row {k}", _with_gaps(rng, ancestors[-1], gap_share)))
    return records


def as_text(records):
    return "".join(f">{name}\n{row}\n" for name, row in records)


def family(seed, length=80, rows=30, **settings):
    """The text of an A3M file. The settings are those of `family_rows`."""
    return as_text(family_rows(seed, length, rows, **settings))
