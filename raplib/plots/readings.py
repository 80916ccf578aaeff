"""A picture of the GA and the MA under several readings of the paper."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from raplib.paper import Readings, _grid
from raplib.plots._arguments import one
from raplib.plots._panels import legend_below
from raplib.plots.style import COLOURS, GREY, LINES, MARKERS, figure, literal

__all__ = ["medians", "overview"]

#: Inches for one reading's three lines.
_ROW_HEIGHT = 0.42
#: The distance between those lines, as a share of the row.
_STEP = 0.24
#: In one line of a reading's name. The longest name then takes two lines.
_LETTERS = 55


def medians(readings: Readings, *, short: bool = False) -> Figure:
    """Draw each algorithm's median cost and quartiles under each reading.

    A run without a feasible design counts as worst. Table 34's costs are upright lines.

    Parameters
    ----------
    readings : Readings
        From `raplib.paper.readings`.
    short : bool, default False
        Whether to draw only the readings of the short grid.

    Returns
    -------
    matplotlib.figure.Figure
    """
    one(readings, Readings, "what raplib.paper.readings returns")
    names = list((_grid.grid(full=False) if short else readings.grid).index)
    labels = {
        "GA": f"GA, {readings.generations} generations",
        "MA": f"MA, {readings.generations} generations",
        "GA, longer": "GA, with the MA's evaluations",
    }
    fig, axes = figure(size=(9.0, 1.6 + _ROW_HEIGHT * len(names)))
    printed = readings.printed()
    for i, (method, label) in enumerate(labels.items()):
        runs = readings.runs[readings.runs["method"] == method]
        costs = runs.pivot(index="reading", columns="seed", values="cost").loc[names]
        with np.errstate(invalid="ignore"):  # between two infeasible runs
            quartiles = np.quantile(costs.fillna(np.inf), [0.25, 0.5, 0.75], axis=1)
        low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        rows = np.arange(len(names)) + (i - 1) * _STEP
        axes.hlines(rows, low, high, color=COLOURS[i], linewidth=1.2)
        axes.plot(median, rows, MARKERS[i], color=COLOURS[i], markersize=5, label=label)
        if "Table 34" in printed.index and method in printed:
            label = f"The paper's {method} (Table 34)"
            cost = printed.at["Table 34", method]
            axes.axvline(cost, color=COLOURS[i], linestyle=LINES[i + 1], linewidth=1, label=label)
    axes.set_yticks(range(len(names)), [literal(textwrap.fill(name, _LETTERS)) for name in names])
    axes.set_yticks(np.arange(len(names)) + 0.5, minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(axis="y", which="major", visible=False)
    axes.grid(axis="y", which="minor", color="#e6e6e6")
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_xlabel(f"Cost at demand {readings.demand:g}")
    key = "Marks: the median run. Bars: the middle half of the runs."
    fig.legend(title=key, title_fontsize=9, loc="outside lower center", ncols=3, frameon=False)
    return fig


def overview(readings: Readings) -> Figure:
    """Draw the MA's median cost against the GA's, with one mark for each reading.

    Parameters
    ----------
    readings : Readings
        From `raplib.paper.readings`.

    Returns
    -------
    matplotlib.figure.Figure
        One panel at equal generations, with Table 34's costs, and one at equal evaluations.
    """
    one(readings, Readings, "what raplib.paper.readings returns")
    table, grid = readings.table(), readings.grid
    fig, panels = figure(1, 2, size=(9.0, 5.0), sharex=True, sharey=True)
    for axes, cut in zip(panels, ("Equal generations", "Equal evaluations"), strict=True):
        for i, (search, words) in enumerate([("once", "one step"), ("repeated", "repeated")]):
            for is_one_offer in (False, True):
                own = (grid.local_search == search) & ((grid.start == "one_offer") == is_one_offer)
                axes.scatter(
                    table.loc[own, (cut, "GA")],
                    table.loc[own, ("Equal generations", "MA")],
                    s=22,
                    marker=MARKERS[i],
                    edgecolors=COLOURS[i],
                    facecolors=COLOURS[i] if is_one_offer else "none",
                    label=f"Local search {words}{', one-offer start' * is_one_offer}",
                )
        axes.set_title(cut, fontsize=10)
        axes.set_xlabel(f"The GA's median cost at demand {readings.demand:g}")
    if "Table 34" in (printed := readings.printed()).index:
        ga, ma = printed.loc["Table 34"]
        panels[0].plot(ga, ma, "k*", markersize=12, label="The paper (Table 34)")
    low = min(*panels[0].get_xlim(), *panels[0].get_ylim())
    for axes in panels:
        axes.axline((low, low), slope=1, color=GREY, linewidth=1, label="Equal cost")
    panels[0].set_ylabel("The MA's median cost")
    legend_below(fig, panels[0], columns=3)
    return fig
