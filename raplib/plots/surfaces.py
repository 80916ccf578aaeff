"""Pictures of a response surface: its residuals, its contours and its optimum."""

import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from raplib.errors import InputError
from raplib.plots._arguments import one
from raplib.plots._panels import legend_below, panel_grid
from raplib.plots.style import GREY, INK, ORANGE, SHADES, figure, literal
from raplib.rsm import Surface

__all__ = ["contours", "optimisation", "residuals"]

_A_SURFACE = "a Surface, such as raplib.rsm.fit returns, or a tuning's attribute surface"
#: Points along each factor: enough for a smooth curve.
_STEPS = 61
_ACROSS = 3
_OPTIMUM = {"min": "Lowest point", "max": "Highest point"}
_MARK: dict[str, Any] = {"markeredgecolor": INK, "clip_on": False, "zorder": 3}


def residuals(surface: Surface, *, title: str | None = None) -> Figure:
    """Draw the residuals against normal scores, fitted values and run order.

    Parameters
    ----------
    surface : Surface
        From `raplib.rsm.fit`.
    title : str, optional
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure
    """
    one(surface, Surface, _A_SURFACE)
    errors = surface.residuals.to_numpy()
    fig, (normal, fitted, order) = figure(1, 3, size=(9, 3.2), sharey=True)
    (scores, ranked), (slope, intercept, _) = stats.probplot(errors)
    normal.plot(scores, intercept + slope * scores, color=GREY, linewidth=1)
    normal.plot(scores, ranked, "o", markersize=5)
    normal.set(xlabel="Normal score", ylabel=f"Residual of {literal(surface.response)}")
    fitted.plot(surface.predict(surface.runs), errors, "o", markersize=5)
    fitted.set(xlabel=f"Fitted {literal(surface.response)}")
    order.plot(range(1, len(errors) + 1), errors, "o-", markersize=5, linewidth=0.8)
    order.set(xlabel="Run")
    order.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in (fitted, order):
        axes.axhline(0, color=GREY, linewidth=1)
    return _titled(fig, title)


def contours(surface: Surface, *, title: str | None = None) -> Figure:
    """Draw the fitted response over each pair of factors, with the others at the optimum.

    Parameters
    ----------
    surface : Surface
        From `raplib.rsm.fit`.
    title : str, optional
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = contours(raplib.paper.surface("ga"))
    """
    one(surface, Surface, _A_SURFACE)
    pairs = list(itertools.combinations(surface.factors, 2))
    if not pairs:
        raise InputError("Contours need two factors. For one, use the optimisation plot.")
    grids = [np.meshgrid(_span(surface, a), _span(surface, b)) for a, b in pairs]
    heights = [
        surface.predict({**surface.optimum, a: x.ravel(), b: y.ravel()}).to_numpy().reshape(x.shape)
        for (a, b), (x, y) in zip(pairs, grids, strict=True)
    ]
    levels = MaxNLocator(10).tick_values(np.min(heights), np.max(heights))
    fig, panels = panel_grid(len(pairs), _ACROSS, sharey=False)
    for axes, (a, b), grid, height in zip(panels, pairs, grids, heights, strict=True):
        shades = axes.contourf(*grid, height, levels=levels, cmap=SHADES)
        axes.contour(*grid, height, levels=levels, colors="white", linewidths=0.4, linestyles="-")
        axes.plot(surface.runs[a], surface.runs[b], "wo", markersize=4, label="Runs", **_MARK)
        best = surface.optimum[a], surface.optimum[b]
        axes.plot(*best, "w*", markersize=15, label=_OPTIMUM[surface.goal], **_MARK)
        axes.set(xlabel=literal(a), ylabel=literal(b))
        held = [_setting(surface, name) for name in surface.factors if name not in (a, b)]
        lines = [", ".join(held[i : i + 2]) for i in range(0, len(held), 2)]
        axes.set_title("\n".join(lines), fontsize=10, pad=9)
    fig.colorbar(shades, ax=panels, label=f"Fitted {literal(surface.response)}")
    legend_below(fig, panels[0], columns=2)
    return _titled(fig, title)


def optimisation(surface: Surface, *, title: str | None = None) -> Figure:
    """Draw the fitted response along each factor through the optimum (Figs. 7 and 11).

    Parameters
    ----------
    surface : Surface
        From `raplib.rsm.fit`.
    title : str, optional
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure
    """
    one(surface, Surface, _A_SURFACE)
    height = surface.predict(surface.optimum)
    response = literal(surface.response)
    fig, panels = panel_grid(len(surface.factors), _ACROSS, sharey=True)
    for axes, name in zip(panels, surface.factors, strict=True):
        values = _span(surface, name)
        along = surface.predict({**surface.optimum, name: values})
        axes.plot(values, along, label="Fitted, other factors held at the optimum")
        axes.axhline(height, color=GREY, linestyle=":", linewidth=1)
        label = f"{_OPTIMUM[surface.goal]}: {response} {height:.6g}"
        best = surface.optimum[name], height
        axes.plot(*best, "*", color=ORANGE, markersize=14, label=label, **_MARK)
        axes.set_xlabel(literal(name))
        axes.set_title(_setting(surface, name), fontsize=10)
    for axes in panels[::_ACROSS]:
        axes.set_ylabel(f"Fitted {response}")
    legend_below(fig, panels[0], columns=2)
    return _titled(fig, title)


def _titled(fig: Figure, title: str | None) -> Figure:
    if title is not None:
        fig.suptitle(literal(title))
    return fig


def _span(surface: Surface, name: str) -> np.ndarray:
    return np.linspace(*surface.bounds[name], _STEPS)


def _setting(surface: Surface, name: str) -> str:
    value = surface.optimum[name]
    return f"{literal(name)} = {value if name in surface.whole else format(value, '.4g')}"
