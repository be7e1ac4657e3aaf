"""Makes and saves figures. Every plot goes through this module."""

import io
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import TYPE_CHECKING

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.extras import require
from hmmer_mpi.formats.io.outputs import open_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 150
_METADATA = {"png": {"Software": None}, "svg": {"Creator": None, "Date": None}}  # so that runs give the same bytes
_STYLE = {
    "text.parse_math": False,  # a `$` in a name is no formula
    "svg.fonttype": "none",  # text can be searched and edited
    "svg.hashsalt": "hmmer-mpi",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}

# Without a handler, matplotlib's notes on its font cache would go to standard error, where a clean run prints nothing.
logging.getLogger("matplotlib").addHandler(logging.NullHandler())


@contextmanager
def open_figure(path: str | os.PathLike[str]) -> Iterator["Figure"]:
    """Give an empty figure, and save it when the block ends, as PNG or SVG by the ending of `path`.

    The name, the extra and the right to write are checked first. No display and no matplotlibrc is used.
    """
    format = PurePath(path).suffix.lower().removeprefix(".")
    if format not in _METADATA:
        raise HmmerMpiError(f"{os.fspath(path)}: the name of a picture must end in .png or .svg")
    style, figures = require("matplotlib.style", "plot"), require("matplotlib.figure", "plot")
    with open_output(path) as output, style.context(["default", _STYLE]):
        figure = figures.Figure(dpi=DOTS_PER_INCH)
        # Without a canvas, each text that is measured would make and keep a bitmap of the whole figure.
        require("matplotlib.backends.backend_agg", "plot").FigureCanvasAgg(figure)
        yield figure
        picture = io.BytesIO()
        figure.savefig(picture, format=format, metadata=_METADATA[format], bbox_inches="tight")
        output.write(picture.getvalue())


def caption(text: str, most: int) -> str:
    """Shorten a user's text to `most` characters, and blank out those that would make an SVG invalid."""
    shown = "".join(character if character.isprintable() else " " for character in text).strip()
    return shown if len(shown) <= most else shown[: most - 1] + "…"
