"""Show that E-values mean what they say: of N random sequences, the one of rank r should have an E-value near r.

For each profile and each of a search's three scores, hmmsim calibrates afresh and then scores the random sequences
with the search's own kernels.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from measuring import measure, ours, print_table

SCORES = {"MSV": "--msv", "Viterbi": "--vit", "Forward": "--fwd"}
SHOWN_RANKS = (1, 10, 100, 1000)


def evalues(profiles: Path, flag: str, count: int) -> np.ndarray:
    """Return the E-values by profile and rank."""
    with tempfile.TemporaryDirectory() as name:
        measure([*ours(f"hmmsim {flag} --fast --seed 1 -N {count} --efile ranks"), str(profiles)], Path(name))
        return np.loadtxt(Path(name) / "ranks", comments=("#", "&"))[:, 1].reshape(-1, SHOWN_RANKS[-1])


def draw(results: dict[str, np.ndarray], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 2.4), layout="constrained")
    ranks = np.arange(1, SHOWN_RANKS[-1] + 1)
    for axes, (score, values) in zip(figure.subplots(1, len(results), sharey=True), results.items(), strict=True):
        axes.loglog(ranks, values.T, color="#0072b2", linewidth=0.8, alpha=0.6)
        axes.loglog(ranks, ranks, color="black", linestyle="--", linewidth=1)
        axes.set(title=score, xlabel="Rank")
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("E-value")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("profiles", type=Path)
    parser.add_argument("-N", type=int, default=100_000, help="random sequences, at least 1000 [100000]")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the E-values, as SVG or PNG")
    options = parser.parse_args()
    results = {score: evalues(options.profiles.resolve(), flag, options.N) for score, flag in SCORES.items()}
    print_table(
        "E-values of random sequences: the median of the profiles, and their range",
        ("Score", *(f"Rank {rank:,}" for rank in SHOWN_RANKS)),
        ((score, *(_spread(values[:, rank - 1]) for rank in SHOWN_RANKS)) for score, values in results.items()),
    )
    if options.plot:
        draw(results, options.plot)


def _spread(values: np.ndarray) -> str:
    median, least, most = (f"{float(f'{each:.2g}'):,g}" for each in np.percentile(values, (50, 0, 100)))
    return f"{median} ({least} to {most})"


if __name__ == "__main__":
    main()
