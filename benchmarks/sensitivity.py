"""Count the relatives that each program ranks above its first false hit, beside HMMER and HH-suite.

It needs HH-suite 3.3.0, where Debian puts it or in the folder $HH_SUITE. See docs/performance.md.

The data are SCOP domains, named `id/class.fold.superfamily.family` as in github.com/rcedgar/scop40c. A hit in the
query's superfamily is true, and one in another fold is false. The query itself and the rest of its fold do not count.

The targets are a seeded sample of whole superfamilies, and the queries are drawn from those with a relative. Each
target gets an alignment from two rounds of our jackhmmer among the targets, and `hhdb build` makes the database of
these. hhsearch starts from the query's alignment, and the others from its sequence. Both implementations read the same
files, so HH-suite's own way of building a database is not compared. The run fails if one of our shares is off by more
than 1% of the original's.

The figures do not rank the methods, or compare with published ones. The alignments are far shallower than those from
UniRef, and a target's may hold the query. Filters and reporting thresholds are the defaults, so many lists end before
any false hit.
"""

import argparse
import importlib.util
import random
import re
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from bench import positive
from measuring import HH_SUITE, Command, hhsuite, hmmer, measure, ours, print_table, table_rows
from workloads import QUERIES, SEED, TARGETS, gather, records, write

from hmmer_mpi.formats.hh.ffindex import FFindex, write_ffindex
from hmmer_mpi.formats.hh.hhr_reader import parse_hhr

TOLERANCE = 0.01
JOBS = {
    "phmmer": f"phmmer --cpu 0 --noali --tblout {{output}} {QUERIES} {TARGETS}",
    "jackhmmer": f"jackhmmer --cpu 0 --noali -N 3 --tblout {{output}} {QUERIES} {TARGETS}",
    "hhsearch": "hhsearch_omp -cpu 1 -v 0 -i query_alignments -d db -o {output}",
    # The first queries of a batch would use up the default of -premerge, and so be treated unlike the others.
    "hhblits": "hhblits_omp -cpu 1 -v 0 -n 2 -premerge 0 -i query_sequences -d db -o {output}",
}
_NAME = re.compile(r">\S+/(?P<superfamily>(?P<fold>[a-z]\.\d+)\.\d+)\.\d+\s")


class Domain(NamedTuple):
    fold: str
    superfamily: str
    residues: str = ""


class Score(NamedTuple):
    """One query's true hits before its first false one, and how many there could be."""

    found: int
    relatives: int

    @property
    def share(self) -> float:
        return self.found / self.relatives


class Comparison(NamedTuple):
    """One program's scores, query by query."""

    program: str
    original: list[Score]
    ours: list[Score]

    @property
    def means(self) -> tuple[float, float]:
        return fmean(score.share for score in self.original), fmean(score.share for score in self.ours)

    @property
    def agrees(self) -> bool:
        theirs, mean = self.means
        return abs(mean - theirs) <= TOLERANCE * theirs


def score(query: str, ranking: Iterable[str], domains: Mapping[str, Domain]) -> Score:
    """Another superfamily of the same fold may or may not be related, so it is neither true nor false."""
    own = domains[query]
    relatives = {name for name, domain in domains.items() if domain.superfamily == own.superfamily} - {query}
    seen = set()
    for name in ranking:
        if domains[name].fold != own.fold:
            break
        seen.add(name)
    return Score(len(seen & relatives), len(relatives))


def read_superfamilies(source: Path, folder: Path) -> list[list[Domain]]:
    gather(folder, {"scop.fasta": [source]})
    members = defaultdict(list)
    for text in records(folder / "scop.fasta"):
        title, *lines = text.splitlines()
        if not (name := _NAME.match(text)):
            sys.exit(f"{source}: expected >id/class.fold.superfamily.family, but found {title[:60]!r}")
        members[name["superfamily"]].append(Domain(name["fold"], name["superfamily"], "".join(lines).upper()))
    return list(members.values())


def sample(superfamilies: Sequence[list[Domain]], targets: int, queries: int) -> tuple[dict[str, Domain], list[str]]:
    """Whole superfamilies, so that a query keeps all its relatives. Numbers replace the names, which HHR cuts short."""
    draw, domains, candidates = random.Random(SEED), {}, []
    for members in draw.sample(superfamilies, len(superfamilies)):
        if len(domains) >= targets:
            break
        named = {f"d{number:06}": domain for number, domain in enumerate(members, len(domains))}
        domains |= named
        if len(named) > 1:
            candidates += named
    return domains, sorted(draw.sample(candidates, min(queries, len(candidates))))


def prepare(folder: Path, domains: Mapping[str, Domain], queries: Sequence[str]) -> None:
    """Write the inputs that both implementations read. A domain's alignment holds what it finds among the targets."""
    sequences = {name: f">{name}\n{domain.residues}\n" for name, domain in domains.items()}
    write(folder / TARGETS, sequences.values())
    write(folder / QUERIES, (sequences[name] for name in queries))
    measure(ours(f"jackhmmer --cpu 0 --noali -N 2 --a3m all.a3m {TARGETS} {TARGETS}"), folder)
    alignments = dict(zip(domains, re.split(r"(?m)^#.*\n", (folder / "all.a3m").read_text()), strict=True))
    for name, texts, keys in (
        ("alignments", alignments, domains),
        ("query_alignments", alignments, queries),
        ("query_sequences", sequences, queries),
    ):
        with write_ffindex(folder / name) as entries:
            for key in keys:
                entries.add(key, texts[key])
    measure(ours("hhdb build --cpu 0 -o db alignments.ffindex"), folder)


def original(line: str) -> Command:
    return hhsuite(line) if line.startswith("hh") else hmmer(line)


def read_rankings(output: Path) -> dict[str, list[str]]:
    """Each query's hits in the program's own order, from an ffindex of HHR or from `--tblout`."""
    rankings = defaultdict(list)
    if FFindex.exists(output):
        reports = FFindex.open(output)
        for entry in range(len(reports)):
            report = parse_hhr(enumerate(reports.read(entry).decode().splitlines(), 1), str(output))
            rankings[reports.key(entry)] = [row.title.split()[0] for row in report.summary]
    else:
        for target, _, query, *_ in map(str.split, table_rows(output)):
            rankings[query].append(target)
    return rankings


def compare(folder: Path, program: str, domains: Mapping[str, Domain], queries: Sequence[str]) -> Comparison:
    scores = []
    for tool in (original, ours):
        output = f"{program}_{tool.__name__}"
        measure(tool(JOBS[program].format(output=output)), folder)
        rankings = read_rankings(folder / output)
        scores.append([score(query, rankings[query], domains) for query in queries])
    return Comparison(program, *scores)


def report(comparisons: Iterable[Comparison]) -> None:
    def row(each: Comparison) -> tuple[str, ...]:
        totals = (f"{sum(score.found for score in scores):,}" for scores in (each.original, each.ours))
        unlike = sum(theirs != found for theirs, found in zip(each.original, each.ours, strict=True))
        return each.program, *(f"{mean:.2%}" for mean in each.means), *totals, str(unlike)

    header = ("Program", "Original's share", "Our share", "Original's hits", "Our hits", "Queries that differ")
    print_table("True hits before the first false one", header, map(row, comparisons))


def draw(comparisons: Sequence[Comparison], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import PercentFormatter

    figure = Figure(figsize=(6.4, 3.2), layout="constrained")
    axes = figure.subplots()
    styles = {"original": {"linewidth": 5, "alpha": 0.3}, "hmmer-mpi": {"linewidth": 1.2}}
    legend = {}
    for each, color in zip(comparisons, ("#e69f00", "#009e73", "#cc79a7", "#0072b2"), strict=True):
        for scores, style in zip((each.original, each.ours), styles.values(), strict=True):
            shares = sorted((score.share for score in scores), reverse=True)
            edges = [number / len(shares) for number in range(len(shares) + 1)]
            axes.stairs(shares, edges, baseline=None, color=color, **style)
        legend[each.program] = Line2D([], [], color=color)
    legend |= {name: Line2D([], [], color="black", **style) for name, style in styles.items()}
    figure.legend(legend.values(), legend.keys(), loc="outside right center", frameon=False)
    axes.set(xlabel="Queries, each program's best first", ylabel="Relatives before the first false hit", xlim=(0, 1))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scop", type=Path, help="FASTA, named id/class.fold.superfamily.family; may be compressed")
    parser.add_argument("--targets", type=positive, default=2000, metavar="N", help="domains, at least [2000]")
    parser.add_argument("--queries", type=positive, default=100, metavar="N", help="of those, as queries [100]")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the scores, as SVG or PNG")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the inputs and results in this new folder")
    options = parser.parse_args()
    if not options.scop.is_file():
        parser.error(f"there is no file {options.scop}")
    if not (HH_SUITE / "hhblits_omp").exists():
        parser.error(f"HH-suite is not in {HH_SUITE}: install it, or set HH_SUITE to the folder of its programs")
    if options.plot and not (options.plot.parent.is_dir() and importlib.util.find_spec("matplotlib")):
        parser.error("--plot needs a folder that exists, and matplotlib")
    if options.keep and options.keep.exists():
        parser.error(f"{options.keep} exists already")
    return options


def main() -> None:
    options = read_options()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        domains, queries = sample(read_superfamilies(options.scop, folder), options.targets, options.queries)
        if not queries:
            sys.exit(f"{options.scop}: no superfamily of the sample has two domains")
        print(
            f"Data: {len(domains):,} domains of {len({each.superfamily for each in domains.values()}):,} superfamilies "
            f"and {len({each.fold for each in domains.values()}):,} folds. {len(queries):,} queries "
            f"have {sum(score(query, (), domains).relatives for query in queries):,} true hits to find.",
            flush=True,
        )
        prepare(folder, domains, queries)
        comparisons = [compare(folder, program, domains, queries) for program in JOBS]
    report(comparisons)
    if options.plot:
        draw(comparisons, options.plot)
    if apart := [each.program for each in comparisons if not each.agrees]:
        sys.exit(f"Not within {TOLERANCE:.0%} of the original's share: {', '.join(apart)}")


if __name__ == "__main__":
    main()
