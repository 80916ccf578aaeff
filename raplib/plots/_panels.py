"""Figures with one panel for each of several things."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from raplib.plots.style import figure


def panel_grid(count: int, across: int, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, at most `across` in a row. `options` go to `style.figure`."""
    fig, grid = figure(math.ceil(count / across), min(count, across), squeeze=False, **options)
    for spare in grid.flat[count:]:
        spare.remove()
    return fig, list(grid.flat[:count])


def legend_below(fig: Figure, axes: Axes, columns: int) -> None:
    """One legend under the figure, for panels that all have the entries of `axes`."""
    handles, labels = axes.get_legend_handles_labels()
    fig.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
