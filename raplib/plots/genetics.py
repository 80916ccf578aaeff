"""The GA's matrices (the subjects of Figs. 3-6, 9 and 10), and the course of single runs."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from raplib.errors import InputError
from raplib.plots._arguments import named
from raplib.plots._canvas import Point, Size, caption, flow, wrapped
from raplib.plots.style import GREY, PALE_BLUE, figure, literal, series
from raplib.solvers.result import Result

__all__ = ["convergence", "matrices"]

Matrices: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]

# Lengths, in inches.
_CELL_WIDTH = 0.42
_CELL_HEIGHT = 0.25
_LETTER_WIDTH = 0.068
_LABEL_WIDTH = 1.3
_LABEL_HEIGHT = 0.12
_TITLE_HEIGHT = 0.45
#: A longer label does not fit over its column, and is turned on its side.
_LONGEST_LEVEL_LABEL = 5
#: A narrower matrix gets this much room all the same, for its title.
_FEWEST_COLUMNS = 3
_CHANGED = "#f5c869"


def matrices(panels: Matrices, before: Matrices | None = None) -> Figure:
    """Draw the matrices of a chromosome.

    Parameters
    ----------
    panels : dict, or one DataFrame
        Title -> matrix, as from `Operators.matrices`.
    before : dict, or one DataFrame, optional
        Cells that differ from the matrix of the same title here are bold on orange.

    Returns
    -------
    matplotlib.figure.Figure
    """
    wanted = "a matrix from Operators.matrices"
    # A problem without activities has no matrices of intensities.
    panels = named(panels, pd.DataFrame, wanted, may_be_empty=True)
    panels = {name: matrix for name, matrix in panels.items() if matrix.size}
    earlier = panels if before is None else named(before, pd.DataFrame, wanted, may_be_empty=True)
    for name, matrix in panels.items():
        if not all(map(pd.api.types.is_numeric_dtype, matrix.dtypes)):
            raise InputError(f"This figure needs {wanted}, which holds only numbers.")
        if earlier.get(name, matrix).shape != matrix.shape:
            raise InputError(f"The matrix {name!r} has another shape in `before`.")
    sizes = [_size(matrix) for matrix in panels.values()]
    fig, axes, corners = flow(sizes, "Chromosome matrices: " + ", ".join(panels))
    for (name, matrix), corner, size in zip(panels.items(), corners, sizes, strict=True):
        margins = _margins(matrix)
        first_cell = Point(corner.x + margins.width, corner.y + margins.height)
        title = caption(name, (size.width - margins.width) * 0.9)
        axes.text(first_cell.x, corner.y + 0.2, title, va="center", size=9, weight="bold")
        _draw_labels(axes, matrix, first_cell)
        _draw_cells(axes, matrix, earlier.get(name, matrix), first_cell)
    return fig


def _labels(index: pd.Index) -> list[str]:
    labels = []
    for key in index:
        parts = key if isinstance(key, tuple) else (key,)
        labels.append(" · ".join(wrapped(str(part), _LABEL_WIDTH, most=1)[0] for part in parts))
    return labels


def _longest_label(index: pd.Index) -> int:
    return max(map(len, _labels(index)), default=0)


def _margins(matrix: pd.DataFrame) -> Size:
    """The room that the labels need on the left, and with the title on top."""
    letters = _longest_label(matrix.columns)
    above = _LABEL_HEIGHT if letters <= _LONGEST_LEVEL_LABEL else _LETTER_WIDTH * letters
    return Size(0.2 + _LETTER_WIDTH * _longest_label(matrix.index), _TITLE_HEIGHT + above)


def _size(matrix: pd.DataFrame) -> Size:
    """The room for a matrix, its labels, and a gap to its neighbours."""
    margins = _margins(matrix)
    width = margins.width + max(_FEWEST_COLUMNS, len(matrix.columns)) * _CELL_WIDTH + 0.25
    return Size(width, margins.height + len(matrix) * _CELL_HEIGHT + 0.12)


def _draw_labels(axes: Axes, matrix: pd.DataFrame, first_cell: Point) -> None:
    for i, label in enumerate(_labels(matrix.index)):
        y = first_cell.y + (i + 0.5) * _CELL_HEIGHT
        axes.text(first_cell.x - 0.06, y, label, ha="right", va="center", size=8)
    turn = 0 if _longest_label(matrix.columns) <= _LONGEST_LEVEL_LABEL else 90
    for j, label in enumerate(_labels(matrix.columns)):
        x = first_cell.x + (j + 0.5) * _CELL_WIDTH
        axes.text(x, first_cell.y - 0.05, label, ha="center", va="bottom", size=8, rotation=turn)


def _draw_cells(axes: Axes, matrix: pd.DataFrame, old: pd.DataFrame, first_cell: Point) -> None:
    cells = matrix.to_numpy(float)
    digits = 0 if np.all(np.nan_to_num(cells) % 1 == 0) else 2
    for (i, j), value in np.ndenumerate(cells):
        if np.isnan(value):  # no such offer or activity
            continue
        if value != old.iat[i, j]:
            face, weight = _CHANGED, "bold"
        else:
            face, weight = PALE_BLUE if value else "white", "normal"
        corner = Point(first_cell.x + j * _CELL_WIDTH, first_cell.y + i * _CELL_HEIGHT)
        axes.add_patch(
            Rectangle(corner, _CELL_WIDTH, _CELL_HEIGHT, fc=face, ec=GREY, linewidth=0.5)
        )
        middle = Point(corner.x + _CELL_WIDTH / 2, corner.y + _CELL_HEIGHT * 0.55)
        axes.text(*middle, f"{value:.{digits}f}", size=8.5, weight=weight, ha="center", va="center")


def convergence(results: Result | Mapping[str, Result] | Sequence[Result]) -> Figure:
    """Draw the best feasible cost of single runs, by generation and by evaluations.

    Parameters
    ----------
    results : Result, or a dict from labels to several
        For the many runs of an experiment, see `raplib.plots.experiments.convergence`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = convergence({name: raplib.solve("starter", name) for name in ("ga", "ma")})
    """
    results = named(results, Result, "the result of raplib.solve")
    fig, (by_generation, by_evaluations) = figure(1, 2, sharey=True)
    for i, (name, result) in enumerate(results.items()):
        history = result.history
        look = series(i, marker=False) | {"where": "post", "label": literal(name or result.method)}
        by_generation.step(history.step, history.best_cost, **look)
        by_evaluations.step(history.evaluations, history.best_cost, **look)
    by_generation.set(xlabel="Generation", ylabel="Best feasible cost so far")
    by_evaluations.set_xlabel("Designs evaluated")
    by_evaluations.legend()
    return fig
