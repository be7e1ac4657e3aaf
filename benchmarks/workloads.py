"""The benchmark's inputs, as files of fixed names in one folder: given by the user, or invented."""

import random
import shutil
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from pathlib import Path

from measuring import measure, ours
from xopen import xopen

PROFILES, TARGETS, QUERIES, ALIGNMENTS = "profiles.hmm", "targets.fasta", "queries.fasta", "alignments.sto"

SEED = 1
RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
PERCENTAGES = (7.9, 1.5, 5.4, 6.7, 4.0, 7.0, 2.3, 5.9, 5.9, 9.6, 2.4, 4.1, 4.8, 4.0, 5.4, 6.8, 5.4, 6.7, 1.1, 3.0)
ALIKE = {residue: group for group in ("AGS", "C", "DEN", "FWY", "HKQR", "ILMV", "PT") for residue in group}
FAMILIES, FAMILY_ROWS, TARGET_COUNT, QUERY_COUNT = 80, 40, 10_000, 8
MEMBER_SHARE = 0.2  # of the targets hold a member of a family
_CUMULATIVE = list(accumulate(PERCENTAGES))


def gather(folder: Path, sources: dict[str, Sequence[Path]]) -> None:
    """Unpack and join each input's files."""
    for name, paths in sources.items():
        with (folder / name).open("wb") as output:
            for path in paths:
                with xopen(path, "rb", threads=0) as source:
                    shutil.copyfileobj(source, output)


def invent(folder: Path) -> None:
    """Protein families, their profiles, and random proteins of which some hold a member."""
    draw = random.Random(SEED)
    ancestors = [random_protein(draw, _length(draw, median=130)) for _ in range(FAMILIES)]

    def alignment(number: int) -> str:
        rows = "".join(f"row{row} {_descendant(draw, ancestors[number])}\n" for row in range(FAMILY_ROWS))
        return f"# STOCKHOLM 1.0\n#=GF ID family{number}\n{rows}//\n"

    def protein(ancestor: str, median: int) -> str:
        flanks = random_protein(draw, _length(draw, median))
        cut = draw.randrange(len(flanks))
        return flanks[:cut] + _descendant(draw, ancestor).replace("-", "") + flanks[cut:]

    targets = (
        protein(draw.choice(ancestors) if draw.random() < MEMBER_SHARE else "", 330) for _ in range(TARGET_COUNT)
    )
    write(folder / ALIGNMENTS, map(alignment, range(FAMILIES)))
    write(folder / TARGETS, (f">target{number}\n{text}\n" for number, text in enumerate(targets)))
    write(folder / QUERIES, (f">query{n}\n{protein(ancestors[n], 150)}\n" for n in range(QUERY_COUNT)))
    measure(ours(f"hmmbuild --amino {PROFILES} {ALIGNMENTS}"), folder)


def random_protein(draw: random.Random, length: int) -> str:
    return "".join(draw.choices(RESIDUES, cum_weights=_CUMULATIVE, k=length))


def _length(draw: random.Random, median: int) -> int:
    return max(30, round(median * draw.lognormvariate(0, 0.6)))


def _descendant(draw: random.Random, ancestor: str) -> str:
    """An aligned row: about half of the residues are kept, and the others replaced or lost."""
    fates = zip(ancestor, (draw.choice(ALIKE[x]) for x in ancestor), random_protein(draw, len(ancestor)), strict=True)
    return "".join(draw.choices((*fate, "-"), cum_weights=(35, 65, 97, 100))[0] for fate in fates)


def write(path: Path, records: Iterable[str]) -> None:
    with path.open("w", encoding="latin-1") as output:
        output.writelines(records)


def records(path: Path) -> Iterator[str]:
    """The text of each sequence, profile or alignment of a file."""
    lines: list[str] = []
    with path.open(encoding="latin-1") as source:
        for line in source:
            if lines and (line.startswith(">") or lines[-1].startswith("//")):
                yield "".join(lines)
                lines.clear()
            if line.strip():
                lines.append(line)
    if lines:
        yield "".join(lines).rstrip("\n") + "\n"


def count(path: Path) -> int:
    return sum(1 for _ in records(path))


def write_sample(source: Path, size: int, destination: Path) -> int:
    """A seeded sample of a file's records, or all if there are no more. Returns their number."""
    total = count(source)
    chosen = set(random.Random(SEED).sample(range(total), min(size, total)))
    write(destination, (text for number, text in enumerate(records(source)) if number in chosen))
    return len(chosen)


def describe(folder: Path) -> str:
    residues = sum(len("".join(text.splitlines()[1:])) for text in records(folder / TARGETS))
    return (
        f"Data: {count(folder / PROFILES):,} profiles, {count(folder / TARGETS):,} targets of {residues:,} residues, "
        f"{count(folder / QUERIES):,} queries, {count(folder / ALIGNMENTS):,} alignments."
    )
