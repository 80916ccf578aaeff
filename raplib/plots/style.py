"""The look that all figures share. It changes none of matplotlib's global settings."""

import io
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from raplib.plots import _fonts

__all__ = [
    "COLOURS",
    "GREY",
    "HATCHES",
    "INK",
    "LINES",
    "MARKERS",
    "SHADES",
    "figure",
    "literal",
    "series",
]

BLUE = "#0072B2"
ORANGE = "#E69F00"
BLACK = "#000000"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
RED = "#D55E00"
#: Okabe and Ito's palette for colour-blind readers, with dark and light alternating.
COLOURS = (BLUE, ORANGE, BLACK, GREEN, PINK, SKY, RED)
#: The fill of a box that holds something.
PALE_BLUE = "#dcecf7"
#: Grey print loses colour, so each series also gets its own line, marker or hatch.
LINES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
HATCHES = ("", "//", "..", "xx", "\\\\", "--")
#: A colour map whose lightness rises steadily.
SHADES = "cividis"
INK = "#222222"
GREY = "#767676"

_TRUE_TYPE = 42
_SCREEN_DPI = 96
#: Pixels drawn for each one shown, so that figures are crisp on dense screens.
_SHARPNESS = 2


class _NotebookFigure(Figure):
    """A figure that a notebook can show although pyplot has never seen it."""

    alt = ""

    def draw(self, renderer: RendererBase) -> None:
        with _fonts.covered(self):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Journals refuse the Type 3 fonts that matplotlib embeds by default."""
        with rc_context({"pdf.fonttype": _TRUE_TYPE, "ps.fonttype": _TRUE_TYPE}):
            super().savefig(*arguments, **options)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        about = {
            "alt": self.alt or self._caption(),
            "width": int(self.get_figwidth() * _SCREEN_DPI),
        }
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=_SCREEN_DPI * _SHARPNESS, facecolor="white")
        data = {"image/png": png.getvalue(), "text/plain": f"<Figure: {about['alt']}>"}
        display(data, metadata={"image/png": about}, raw=True)

    def _caption(self) -> str:
        """The titles and axis labels, for a reader who cannot see the picture."""
        parts = [self.get_suptitle()]
        for axes in self.axes:
            parts += [axes.get_title("left"), axes.get_title()]
            parts.append(" against ".join(filter(None, [axes.get_ylabel(), axes.get_xlabel()])))
        return "; ".join(dict.fromkeys(filter(None, parts))).replace(r"\$", "$")


def figure(
    rows: int = 1,
    columns: int = 1,
    *,
    size: tuple[float, float] | None = None,
    alt: str = "",
    **grid: Any,
) -> tuple[Figure, Any]:
    """Make a figure and its axes in raplib's look, as `pyplot.subplots` would.

    A notebook shows the figure once, when it ends a cell or is passed to `display`; there is
    nothing to close.

    Parameters
    ----------
    rows, columns : int, default 1
        Of the grid of axes.
    size : tuple of float, optional
        Width and height in inches. By default it grows with the grid.
    alt : str, optional
        Describes the picture to a screen reader, in place of its titles and labels.
    **grid
        Passed on to `Figure.subplots`, such as `sharey`.

    Returns
    -------
    figure : matplotlib.figure.Figure
    axes : Axes, or an array of them

    Examples
    --------
    >>> fig, axes = figure()
    >>> lines = axes.plot([1, 2, 3], [2, 3, 5], **series(0))
    """
    size = size or (min(9.0, 4.6 + 2.2 * columns), 1.0 + 2.8 * rows)
    fig = _NotebookFigure(figsize=size, layout="constrained")
    fig.alt = alt
    axes = fig.subplots(rows, columns, **grid)
    for one in fig.axes:
        _dress(one)
    return fig, axes


def _dress(axes: Axes) -> None:
    axes.set_prop_cycle(color=COLOURS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelcolor=INK, labelsize=9)
    axes.grid(color="#e6e6e6", linewidth=0.7)
    axes.set_axisbelow(True)


def series(index: int, *, marker: bool = True) -> dict[str, Any]:
    """The look of one series among several.

    Parameters
    ----------
    index : int
        Its position, from 0.
    marker : bool, default True
        Whether its points are marked.

    Returns
    -------
    dict
        Colour, line and marker, as keywords for `axes.plot`.
    """
    look = {"color": COLOURS[index % len(COLOURS)], "linestyle": LINES[index % len(LINES)]}
    if marker:
        return {**look, "marker": MARKERS[index % len(MARKERS)], "markersize": 5}
    return look


def literal(text: object) -> str:
    """Make a user's text safe as a label.

    Parameters
    ----------
    text : object

    Returns
    -------
    str
        In it, `$` starts no maths, and a leading `_` does not hide it from a legend.
    """
    label = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + label if label.startswith("_") else label
