"""Draws the domain architectures of proteins: a line for each, to one scale, with a box for each domain."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, product
from operator import attrgetter
from typing import Any

from matplotlib import color_sequences
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import MaxNLocator

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.formats.results.architectures import Architecture, Placement
from hmmer_mpi.plots.canvas import caption

_WIDTH_INCHES, _LANE_INCHES = 10, 0.24
_BOX_HEIGHT, _GAP = 0.85, 0.45  # in lanes
_MOST_LANES = 1000
_TOOTH = 0.004  # of the width
_MISSING_SHARE = 0.15  # of a profile. A domain that lacks more at one end is drawn broken there
_LEGEND_COLUMNS = 5
_BLANK = {"facecolor": "white", "hatch": "", "edgecolor": "0.35", "linewidth": 0.6}
_HATCHES = ("", "///", "...", "\\\\\\", "xxx", "|||", "---", "+++")


def draw_architectures(figure: Figure, proteins: Sequence[Architecture]) -> None:
    """Draw each protein with its domains. Domains that overlap go into lanes under the protein's line."""
    lanes = [_lanes(protein.domains) for protein in proteins]
    *tops, bottom = accumulate((len(each) + _GAP for each in lanes), initial=0)
    if bottom > _MOST_LANES:
        raise HmmerMpiError(
            "too many domains overlap for one picture. Lower -E or --limit, or search with --no-overlap"
        )
    longest, styles = max(protein.length for protein in proteins), _styles(proteins)
    figure.set_size_inches(_WIDTH_INCHES, (bottom + _GAP) * _LANE_INCHES)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, longest * 1.01), ylim=(bottom - 0.5, -0.5 - _GAP), xlabel="Residue")
    axes.hlines(tops, 0, [protein.length for protein in proteins], color="0.6", linewidth=2, zorder=0)
    for top, its_lanes in zip(tops, lanes, strict=True):
        for number, lane in enumerate(its_lanes):
            for domain in lane:
                _draw_domain(axes, domain, top + number, longest * _TOOTH, styles.get(domain.profile, _BLANK))
    axes.set_yticks(tops, [caption(protein.name, 50) for protein in proteins])
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True))
    axes.spines["left"].set_visible(False)
    _draw_legend(axes, styles)


def _lanes(domains: list[Placement]) -> list[list[Placement]]:
    """Sort domains into lanes in which none overlap. The best are placed first, and so stay on the line."""
    lanes: list[list[Placement]] = []
    for domain in sorted(domains, key=attrgetter("domain_score"), reverse=True):
        for lane in lanes:
            if all(other.ali_to < domain.ali_from or domain.ali_to < other.ali_from for other in lane):
                lane.append(domain)
                break
        else:
            lanes.append([domain])
    return lanes


def _styles(proteins: Sequence[Architecture]) -> dict[str, dict[str, Any]]:
    """Choose a style for each profile's boxes.

    The commonest profiles get plain colours, later ones a hatch as well, and the rarest of very many get no style.
    """
    counts = Counter(domain.profile for protein in proteins for domain in protein.domains)
    looks = product(_HATCHES, color_sequences["tab20"][1::2])
    return {
        profile: _BLANK | {"facecolor": colour, "hatch": hatch}
        for (profile, _), (hatch, colour) in zip(counts.most_common(), looks, strict=False)
    }


def _draw_domain(axes: Axes, domain: Placement, y: float, tooth: float, style: dict[str, Any]) -> None:
    left, right = domain.ali_from - 1, domain.ali_to
    tooth, most_missing = min(tooth, (right - left) / 3), _MISSING_SHARE * domain.profile_length
    start = _edge(left, y, tooth * (domain.hmm_from - 1 > most_missing))
    end = _edge(right, y, -tooth * (domain.profile_length - domain.hmm_to > most_missing))
    box = axes.add_patch(Polygon(start + end[::-1], **style))
    name = axes.text((left + right) / 2, y, caption(domain.profile, 30), ha="center", va="center_baseline", fontsize=7)
    if name.get_window_extent().width + 6 > box.get_window_extent().width:
        name.remove()
    elif style["hatch"]:
        name.set_bbox({"facecolor": style["facecolor"], "linewidth": 0, "pad": 0.5})


def _edge(x: float, y: float, tooth: float) -> list[tuple[float, float]]:
    return [(x + tooth * (step % 2), y + _BOX_HEIGHT * (step / 4 - 0.5)) for step in range(5)]


def _draw_legend(axes: Axes, styles: dict[str, dict[str, Any]]) -> None:
    boxes = [Patch(**style) for style in styles.values()]
    legend = axes.legend(
        boxes, [" "] * len(boxes), loc="lower left", bbox_to_anchor=(0, 1), ncols=_LEGEND_COLUMNS, frameon=False
    )
    for text, profile in zip(legend.get_texts(), styles, strict=True):
        text.set_text(caption(profile, 30))  # as a label, a name that starts with `_` would be left out
