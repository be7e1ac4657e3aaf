"""How many significant hits the filters lose, against a search without them."""

from pathlib import Path

from measuring import measure, ours, print_table, table_rows
from workloads import PROFILES, TARGETS, write_sample

E_VALUES = (1e-2, 1e-3, 1e-5, 1e-10)


def _hits(folder: Path, options: str) -> dict[tuple[str, str], float]:
    """The E-value of each pair of a target and a profile."""
    measure(ours(f"hmmsearch {options} --noali --tblout ours.tbl sample.hmm {TARGETS}"), folder)
    return {(row[0], row[2]): float(row[4]) for row in map(str.split, table_rows(folder / "ours.tbl"))}


def filter_loss(folder: Path, profiles: int, workers: int) -> None:
    profiles = write_sample(folder / PROFILES, profiles, folder / "sample.hmm")
    filtered, unfiltered = _hits(folder, f"--cpu {workers}"), _hits(folder, f"--cpu {workers} --max")
    rows = []
    for most in E_VALUES:
        significant = {pair for pair, e_value in unfiltered.items() if e_value <= most}
        lost = len(significant - filtered.keys())
        rows.append((f"{most:g}", f"{len(significant):,}", f"{lost:,}", f"{lost / max(len(significant), 1):.1%}"))
    header = ("E-value at most", "Hits with `--max`", "Lost", "Share")
    print_table(f"Hits lost to the filters, {profiles} profiles", header, rows)
