"""Draws a profile's logo: a stack of letters for each node, as tall as the node's relative entropy."""

import math
from functools import cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from hmmer_mpi.formats.profile import Profile
from hmmer_mpi.formats.records.alphabet import AMINO, Alphabet
from hmmer_mpi.modeling.information import Logo
from hmmer_mpi.plots.canvas import caption

LINE_NODES = 60
_NODE_INCHES, _LINE_INCHES, _TITLE_INCHES = 0.19, 1.9, 0.4
_LETTER_WIDTH = 0.92  # of a node
_LEAST_HEIGHT = 0.002  # of the axis; a letter below a pixel would only swell the file
_STRIP_HEIGHT = 0.09
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_AMINO_COLOURS = {
    "AVLIM": "#333333", "FWY": "#CC79A7", "KRH": "#0072B2", "DE": "#D55E00",
    "STNQ": "#009E73", "GP": "#E69F00", "C": "#56B4E9",
}  # fmt: skip
_BASE_COLOURS = {"A": "#009E73", "C": "#0072B2", "G": "#E69F00", "TU": "#D55E00"}


def draw_logo(figure: Figure, profile: Profile, logo: Logo, nodes: range) -> None:
    """Draw the logo of `nodes`, which count from 1, wrapped into lines that share one scale."""
    lines = [nodes[start : start + LINE_NODES] for start in range(0, len(nodes), LINE_NODES)]
    height = len(lines) * _LINE_INCHES + _TITLE_INCHES
    figure.set_size_inches(len(lines[0]) * _NODE_INCHES, height)
    top_bits = max(1, math.ceil(logo.stack_bits[nodes.start - 1 : nodes.stop - 1].max()))
    for number, line in enumerate(lines):
        bottom = (len(lines) - 1 - number) * _LINE_INCHES + _TITLE_INCHES
        axes = figure.add_axes((0, bottom / height, len(line) / len(lines[0]), (_LINE_INCHES - _TITLE_INCHES) / height))
        _draw_stacks(axes, logo, line, profile.alphabet, top_bits)
        _draw_gaps(axes, logo, line, top_bits)
        _draw_scales(axes, line, top_bits)
    title = "  ".join(filter(None, (profile.name, profile.accession, profile.description)))
    figure.axes[0].set_title(caption(title, 120), loc="left", fontsize=11)
    figure.axes[-1].set_xlabel("Position in the profile")


@cache
def _outline(letter: str) -> Path:
    """Return the outline of a letter that fills its node's width and is 1 tall.

    The I keeps its proportions, or it would be a block.
    """
    path = TextPath((0, 0), letter, size=1, prop=FontProperties(family="DejaVu Sans", weight="bold"))
    box = path.get_extents()
    centred = Affine2D().translate(-(box.x0 + box.x1) / 2, -box.y0)
    return centred.scale(_LETTER_WIDTH / max(box.width, 0.5), 1 / box.height).transform_path(path)


def _draw_stacks(axes: Axes, logo: Logo, line: range, alphabet: Alphabet, top_bits: int) -> None:
    groups = _AMINO_COLOURS if alphabet is AMINO else _BASE_COLOURS
    colour_of = {letter: colour for letters, colour in groups.items() for letter in letters}
    outlines, colours = [], []
    for node in line:
        floor = 0.0
        for bits, letter in sorted(zip(logo.letter_bits[node - 1].tolist(), alphabet.symbols, strict=False)):
            if bits >= _LEAST_HEIGHT * top_bits:
                outlines.append(Affine2D().scale(1, bits).translate(node, floor).transform_path(_outline(letter)))
                colours.append(colour_of[letter])
            floor += bits
    axes.add_collection(PathCollection(outlines, facecolors=colours, linewidths=0, gid=f"letters-{line.start}"))


def _draw_gaps(axes: Axes, logo: Logo, line: range, top_bits: int) -> None:
    """Draw two strips under the stacks, darker where a deletion or an insertion is likelier.

    An insertion lies between two nodes, so its strip is shifted by half a node.
    """
    rows, edges = slice(line.start - 1, line.stop - 1), np.arange(line.start, line.stop + 1)
    strips = ((1 - logo.occupancy[rows], -0.5, "Blues"), (logo.insert_chance[rows], 0, "Reds"))
    for number, (chances, shift, colours) in enumerate(strips):
        heights = -_STRIP_HEIGHT * top_bits * np.array([number + 0.15, number + 1])
        axes.pcolormesh(edges + shift, heights, chances[None], cmap=colours, vmin=0, vmax=1)


def _draw_scales(axes: Axes, line: range, top_bits: int) -> None:
    strip_bits = _STRIP_HEIGHT * top_bits
    axes.set(xlim=(line.start - 0.5, line.stop - 0.5), ylim=(-2.1 * strip_bits, top_bits), ylabel="Bits")
    axes.set_xticks([node for node in line if node % 5 == 0 or (node == line.start and node % 5 < 3)] or [line.start])
    axes.set_yticks(range(top_bits + 1))
    axes.set_yticks([-0.65 * strip_bits, -1.55 * strip_bits], ["deletion", "insertion"], minor=True, fontsize=6)
    axes.tick_params(axis="y", which="minor", length=0, labelleft=False, labelright=True)
    axes.spines["left"].set_bounds(0, top_bits)
