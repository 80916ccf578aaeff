"""A sheet measured in inches, for diagrams that grow with the problem."""

import textwrap
import unicodedata
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raplib.plots.style import figure, literal

#: The height of a line of 9-point text.
LINE = 0.16
#: Panels that would reach beyond this width go to the next line.
_PAGE_WIDTH = 9.2
#: The widths of letters at 9 points, on the safe side.
_WIDE_LETTER = 0.13
_CAPITAL = 0.095
_SMALL_LETTER = 0.08
_FEWEST_LETTERS = 4


class Size(NamedTuple):
    width: float
    height: float


class Point(NamedTuple):
    x: float
    y: float


def canvas(width: float, height: float, alt: str) -> tuple[Figure, Axes]:
    """Bare axes that fill the figure; y runs down from the top."""
    fig, axes = figure(size=(width, height), alt=alt)
    fig.set_layout_engine("none")
    axes.set(position=(0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return fig, axes


def _breadth(letter: str) -> float:
    if letter in "MWmw@%" or unicodedata.east_asian_width(letter) in "WF":
        return _WIDE_LETTER
    return _CAPITAL if letter.isupper() else _SMALL_LETTER


def breadth(text: str) -> float:
    """The width of a line of 9-point text, on the safe side."""
    return sum(map(_breadth, text))


def wrapped(text: str, width: float, most: int = 3) -> list[str]:
    """Lines that fit `width`. A longer text loses its middle, as names often differ at the end."""
    text = " ".join(text.split()) or " "
    letters = max(_FEWEST_LETTERS, int(width * len(text) / breadth(text)))
    lines = textwrap.wrap(text, letters)
    if len(lines) > most:
        lines = [*lines[: most - 1], "…" + text[1 - letters :]]
    return [literal(line) for line in lines]


def caption(text: str, width: float) -> str:
    """A name on at most two lines of this width."""
    return "\n".join(wrapped(text, width, most=2))


def flow(sizes: list[Size], alt: str) -> tuple[Figure, Axes, list[Point]]:
    """A canvas for panels of these sizes, set like words on a page, and their top left corners."""
    if not sizes:
        fig, axes = canvas(1.5, 2 * LINE, alt)
        axes.text(0, LINE, "Nothing to draw", fontsize=9, va="center")
        return fig, axes, []
    corners = []
    x = y = right = bottom = 0.0
    for size in sizes:
        if x > 0 and x + size.width > _PAGE_WIDTH:
            x, y = 0.0, bottom
        corners.append(Point(x, y))
        x += size.width
        right = max(right, x)
        bottom = max(bottom, y + size.height)
    fig, axes = canvas(right, bottom, alt)
    return fig, axes, corners
