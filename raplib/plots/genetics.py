"""The GA's matrices (the subjects of Figs. 3-6, 9 and 10), and the course of single runs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from raplib.plots._canvas import flow, wrapped
from raplib.plots.style import GREY, figure, literal, series
from raplib.solvers.result import Result

__all__ = ["convergence", "matrices"]

_WIDE, _HIGH, _LETTER = 0.42, 0.25, 0.068


def _labels(index: pd.Index) -> list[str]:
    names = (key if isinstance(key, tuple) else (key,) for key in index)
    return [" · ".join(wrapped(str(part), 1.3, 1)[0] for part in parts) for parts in names]


def _margins(matrix: pd.DataFrame) -> tuple[float, float]:
    """The room that the labels need on the left and on top."""
    rows, columns = (max(map(len, _labels(index))) for index in matrix.axes)
    return 0.2 + _LETTER * rows, 0.45 + (0.12 if columns <= 5 else _LETTER * columns)


def _draw(axes: Axes, matrix: pd.DataFrame, old: pd.DataFrame, x: float, y: float) -> None:
    """A matrix whose first cell has its corner at (x, y)."""
    for i, label in enumerate(_labels(matrix.index)):
        axes.text(x - 0.06, y + (i + 0.5) * _HIGH, label, ha="right", va="center", size=8)
    columns = _labels(matrix.columns)
    turn = 0 if max(map(len, columns)) <= 5 else 90
    for j, label in enumerate(columns):
        at = (x + (j + 0.5) * _WIDE, y - 0.05)
        axes.text(*at, label, ha="center", va="bottom", size=8, rotation=turn)
    cells = matrix.to_numpy(float)
    digits = 0 if np.all(np.nan_to_num(cells) % 1 == 0) else 2
    for (i, j), value in np.ndenumerate(cells):
        if np.isnan(value):  # no such offer or activity
            continue
        changed, corner = value != old.iat[i, j], (x + j * _WIDE, y + i * _HIGH)
        face = "#f5c869" if changed else "#dcecf7" if value else "white"
        axes.add_patch(Rectangle(corner, _WIDE, _HIGH, fc=face, ec=GREY, linewidth=0.5))
        look = {"size": 8.5, "weight": "bold" if changed else "normal"}
        at = (corner[0] + _WIDE / 2, corner[1] + _HIGH * 0.55)
        axes.text(*at, f"{value:.{digits}f}", look, ha="center", va="center")


def matrices(
    panels: Mapping[str, pd.DataFrame], before: Mapping[str, pd.DataFrame] | None = None
) -> Figure:
    """Named matrices, as from `Operators.matrices`.

    Cells that differ from the matrix of the same name in `before` are bold on orange.
    """
    margins = [_margins(matrix) for matrix in panels.values()]
    sizes = [
        (left + max(3, matrix.shape[1]) * _WIDE + 0.25, top + len(matrix) * _HIGH + 0.12)
        for matrix, (left, top) in zip(panels.values(), margins, strict=True)
    ]
    fig, axes, corners = flow(sizes, "Chromosome matrices: " + ", ".join(panels))
    for (name, matrix), (x, y), (left, top), (width, _) in zip(
        panels.items(), corners, margins, sizes, strict=True
    ):
        title = "\n".join(wrapped(name, (width - left) * 0.9, 2))
        axes.text(x + left, y + 0.2, title, va="center", size=9, weight="bold")
        _draw(axes, matrix, (before or {}).get(name, matrix), x + left, y + top)
    return fig


def convergence(results: Mapping[str, Result]) -> Figure:
    """Each named run's best feasible cost, by generation and by evaluations."""
    fig, both = figure(1, 2, sharey=True)
    for axes, column, label in zip(
        both, ("step", "evaluations"), ("Generation", "Designs evaluated"), strict=True
    ):
        for i, (name, result) in enumerate(results.items()):
            history, look = result.history, series(i, marker=False)
            axes.step(history[column], history.best_cost, where="post", label=literal(name), **look)
        axes.set_xlabel(label)
    both[0].set_ylabel("Best feasible cost so far")
    both[1].legend()
    return fig
