"""Pictures of replicated runs: how they converge, and where they end."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from raplib.experiments import Experiment
from raplib.experiments._experiment import best_cost_at, effort_column, settings
from raplib.plots._arguments import one
from raplib.plots._panels import panel_grid
from raplib.plots.style import COLOURS, GREY, INK, literal, series

__all__ = ["convergence", "distributions"]

#: Label -> a cost, or problem -> cost.
Yardstick = Mapping[str, float | Mapping[Any, float]]
_AXES = {"generations": "Generation", "evaluations": "Designs evaluated", "seconds": "Time (s)"}
_ACROSS = 3
#: Enough for a smooth curve.
_MOST_POINTS = 200
#: The quantiles of the runs between which a band is shaded.
_BAND = (0.1, 0.9)
#: More letters than this do not fit side by side under a figure.
_LETTERS_ACROSS = 75
_MARK: dict[str, Any] = {"markerfacecolor": "white", "markeredgecolor": INK, "markersize": 7}


def convergence(
    experiment: Experiment,
    effort: str = "evaluations",
    *,
    yardstick: Yardstick | None = None,
    title: str = "{}",
) -> Figure:
    """Draw the best cost so far against the effort spent (Figs. 12-14).

    The line is the median, and the band holds the middle 80% of the runs. A run without a
    feasible design counts as worst, so a line starts once more than half of them have one.

    Parameters
    ----------
    experiment : Experiment
        Each of its problems gets a panel.
    effort : {"evaluations", "generations", "seconds"}
    yardstick : dict, optional
        Label -> a cost to draw as a level line, or a dict from problems to such costs.
    title : str, default "{}"
        Wraps each problem's label, as in "Demand {}".

    Returns
    -------
    matplotlib.figure.Figure
    """
    one(experiment, Experiment, "an Experiment, as raplib.experiments.replicate returns")
    column = effort_column(experiment, effort)
    histories = dict(list(experiment.histories.groupby("run")))
    fig, panels = _panels(experiment.runs, yardstick, title, "Best cost so far")
    for axes, runs in panels:
        for i, (name, own) in enumerate(_series(runs)):
            recorded = [histories[run] for run in own.index if run in histories]
            efforts = np.unique(np.concatenate([[0], *(history[column] for history in recorded)]))
            if len(efforts) > _MOST_POINTS:
                efforts = np.linspace(0, efforts.max(), _MOST_POINTS)
            costs = np.full((len(own), len(efforts)), np.inf)
            for row, history in enumerate(recorded):
                costs[row] = best_cost_at(history, column, efforts)
            _draw_band(axes, efforts, costs, name, series(i, marker=False))
        axes.set_xlabel(_AXES[effort])
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=effort != "seconds"))
    _legend(fig, "Lines: the median run. Bands: the middle 80% of the runs.")
    return fig


def _draw_band(
    axes: Axes, efforts: np.ndarray, costs: np.ndarray, name: str, look: dict[str, Any]
) -> None:
    """The median and the band of `costs`, which has a row for each run."""
    # Interpolating would give NaN beside an infinite cost, so the band's edges are single runs.
    edges = np.quantile(costs, _BAND, axis=0, method="inverted_cdf")
    quantiles = np.vstack([np.median(costs, axis=0), edges])
    median, low, high = np.where(np.isfinite(quantiles), quantiles, np.nan)
    label = f"{name} (mostly infeasible)" if np.isnan(median).all() else name
    axes.plot(efforts, median, label=label, **look)
    axes.fill_between(efforts, low, high, color=look["color"], alpha=0.2, linewidth=0)


def distributions(
    runs: pd.DataFrame | Experiment,
    *,
    yardstick: Yardstick | None = None,
    marks: Mapping[str, pd.Series] | None = None,
    title: str = "{}",
) -> Figure:
    """Draw each run's cost as a dot, over a box from the first to the third quartile.

    Parameters
    ----------
    runs : Experiment, or a table of its runs
        Each problem gets a panel.
    yardstick : dict, optional
        Label -> a cost to draw as a level line, or a dict from problems to such costs.
    marks : dict, optional
        Label -> one more cost for each box, as a Series that is indexed as `summary` is.
    title : str, default "{}"
        Wraps each problem's label, as in "Demand {}".

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> experiment = raplib.experiments.replicate("starter", ["ga", "ma"], seeds=3, workers=1)
    >>> figure = distributions(experiment)
    """
    if isinstance(runs, Experiment):
        runs = runs.runs
    fig, panels = _panels(runs, yardstick, title, "Cost")
    keys = settings(runs)
    for axes, rows in panels:
        names = []
        for i, (name, own) in enumerate(_series(rows)):
            costs = own["cost"].dropna()
            missing = len(own) - len(costs)
            names.append(f"{name}\n{missing} of {len(own)} infeasible" if missing else name)
            _draw_box(axes, i, costs)
            setting = tuple(own.iloc[0][keys])
            key = setting if len(setting) > 1 else setting[0]
            for (label, marked), shape in zip((marks or {}).items(), "D^sv", strict=False):
                axes.plot(i, marked.get(key, np.nan), shape, label=literal(label), **_MARK)
        if sum(map(len, names)) > _LETTERS_ACROSS / min(len(panels), _ACROSS):
            axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
        else:
            axes.set_xticks(range(len(names)), names)
        axes.grid(axis="x", visible=False)
    _legend(fig, "Dots: single runs. Boxes: median and quartiles.")
    return fig


def _draw_box(axes: Axes, position: int, costs: pd.Series) -> None:
    axes.boxplot(
        costs,
        positions=[position],
        widths=0.55,
        whis=(0, 100),
        showcaps=False,
        boxprops={"color": GREY},
        whiskerprops={"color": GREY},
        medianprops={"color": INK},
    )
    # Side by side, so that equal costs do not hide each other.
    spread = np.linspace(-0.2, 0.2, len(costs) + 2)[1:-1]
    axes.plot(position + spread, costs, "o", color=COLOURS[position % len(COLOURS)], markersize=3.5)


def _panels(
    runs: pd.DataFrame, yardstick: Yardstick | None, title: str, ylabel: str
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """One panel a problem, with the yardstick drawn in."""
    several = "problem" in settings(runs)
    cases = list(runs.groupby("problem", sort=False)) if several else [(None, runs)]
    fig, grid = panel_grid(len(cases), _ACROSS)
    panels = []
    for axes, (problem, own) in zip(grid, cases, strict=True):
        panels.append((axes, own))
        if several:
            axes.set_title(literal(title.format(problem)), fontsize=10)
        for i, (label, costs) in enumerate((yardstick or {}).items()):
            cost = costs.get(problem) if isinstance(costs, Mapping) else costs
            if cost is not None:
                dashes = (0, (1, 1 + 2 * i))
                axes.axhline(cost, color=COLOURS[-1 - i], linestyle=dashes, label=literal(label))
    for axes in grid[::_ACROSS]:
        axes.set_ylabel(ylabel)
    return fig, panels


def _series(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The runs of each method and setting, with a label."""
    keys = [name for name in settings(runs) if name != "problem"]
    for values, own in runs.groupby(keys, sort=False, dropna=False):
        setting = zip(keys, values, strict=True)
        parts = [str(value) if key == "method" else f"{key} {value}" for key, value in setting]
        yield literal(", ".join(parts)), own


def _legend(fig: Figure, key: str) -> None:
    """One legend with every panel's entries, under a `key` that says how to read the figure."""
    entries: dict[str, Any] = {}
    for axes in fig.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        fig.legend(
            entries.values(),
            entries,
            title=key,
            title_fontsize=9,
            loc="outside lower center",
            ncols=3,
            frameon=False,
        )
    else:
        fig.supxlabel(key, fontsize=9)
