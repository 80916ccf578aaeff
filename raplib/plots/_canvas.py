"""A sheet measured in inches, for diagrams that grow with the problem."""

import textwrap
import unicodedata

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raplib.plots.style import figure, literal

#: The height of a line of 9-point text.
LINE = 0.16
_PAGE = 9.2


def canvas(width: float, height: float, alt: str) -> tuple[Figure, Axes]:
    """Bare axes that fill the figure; y runs down from the top."""
    fig, axes = figure(size=(width, height), alt=alt)
    fig.set_layout_engine("none")
    axes.set(position=(0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return fig, axes


def _breadth(letter: str) -> float:
    """Inches at 9 points, on the safe side."""
    if letter in "MWmw@%" or unicodedata.east_asian_width(letter) in "WF":
        return 0.13
    return 0.095 if letter.isupper() else 0.08


def wrapped(text: str, width: float, most: int = 3) -> list[str]:
    """Lines that fit `width`. A longer text loses its middle, as names often differ at the end."""
    text = " ".join(text.split()) or " "
    letters = max(4, int(width * len(text) / sum(map(_breadth, text))))
    lines = textwrap.wrap(text, letters)
    if len(lines) > most:
        lines = [*lines[: most - 1], "…" + text[1 - letters :]]
    return [literal(line) for line in lines]


def flow(
    sizes: list[tuple[float, float]], alt: str
) -> tuple[Figure, Axes, list[tuple[float, float]]]:
    """A canvas for panels of these sizes, set like words on a page, and their top left corners."""
    corners, x, y, bottom, width = [], 0.0, 0.0, 0.0, 0.0
    for across, down in sizes:
        if x and x + across > _PAGE:
            x, y = 0.0, bottom
        corners.append((x, y))
        x, bottom = x + across, max(bottom, y + down)
        width = max(width, x)
    return *canvas(width or 1.0, bottom or 0.2, alt), corners
