"""Draws a dot plot of two profiles, with alignments over it."""

from collections.abc import Container

import numpy as np
from matplotlib.figure import Figure

from hmmer_mpi.hh.search.hhalign import Dots
from hmmer_mpi.plots.canvas import DOTS_PER_INCH, caption

_LARGEST_CELL_PIXELS = 20
_MOST_PIXELS = 8000
_MARGIN_INCHES = 0.9


def draw_dots(figure: Figure, dots: Dots, threshold: float, scale: int, alignments: Container[int]) -> None:
    """Draw the dot plot, in which values from `threshold` up are black, and the chosen alignments.

    `scale` is the side of a cell in pixels. Above 20, it is instead the longer side of the whole plot.
    """
    rows, columns = dots.values.shape
    longer = max(rows, columns)
    cell_inches = min(scale * longer if scale <= _LARGEST_CELL_PIXELS else scale, _MOST_PIXELS) / longer / DOTS_PER_INCH
    width, height = columns * cell_inches + 2 * _MARGIN_INCHES, rows * cell_inches + 2 * _MARGIN_INCHES
    figure.set_size_inches(width, height)
    left, bottom = _MARGIN_INCHES / width, _MARGIN_INCHES / height
    axes = figure.add_axes((left, bottom, 1 - 2 * left, 1 - 2 * bottom))
    extent = 0.5, columns + 0.5, rows + 0.5, 0.5
    image = axes.imshow(np.maximum(dots.values, 0), cmap="Greys", vmin=0, vmax=threshold, extent=extent, aspect="auto")
    for number, (i, j) in dots.paths.items():
        if number in alignments:
            axes.plot(j, i, linewidth=4, alpha=0.35, solid_capstyle="round", label=f"No {number}")
    if 0 < len(axes.lines) <= 10:  # beyond that, the colours repeat
        axes.legend(loc="lower left", frameon=False)
    axes.spines[:].set_visible(True)
    axes.set_ylabel(f"column of {caption(dots.names[0], 40)}")
    axes.set_xlabel(f"column of {caption(dots.names[1], 40)}")
    bar = figure.add_axes((1 - 0.85 * left, bottom, 0.12 * left, 1 - 2 * bottom))
    figure.colorbar(image, bar, extend="max", label="posterior" if dots.are_posteriors else "mean score (bits)")
