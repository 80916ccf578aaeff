"""Pictures of replicated runs: how they converge, and where they end."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from raplib.experiments import Experiment
from raplib.experiments._experiment import effort_column, settings
from raplib.plots.style import COLOURS, GREY, INK, figure, literal, series

__all__ = ["convergence", "distributions"]

#: Label -> a cost, or problem -> cost.
Yardstick = Mapping[str, float | Mapping[Any, float]]
_AXES = {"generations": "Generation", "evaluations": "Designs evaluated", "seconds": "Time (s)"}
_ACROSS = 3
_POINTS = 200
_BAND = (0.1, 0.9)
_MARK: dict[str, Any] = {"markerfacecolor": "white", "markeredgecolor": INK, "markersize": 7}


def convergence(
    experiment: Experiment,
    effort: str = "evaluations",
    *,
    yardstick: Yardstick | None = None,
    title: str = "{}",
) -> Figure:
    """The best cost so far against "generations", "evaluations" or "seconds" (Figs. 12-14).

    The line is the median run, and the band holds the middle 80% of the runs. A run without a
    feasible design counts as worst, so a line starts once half of them have one. `title` wraps
    each problem's label.
    """
    column, histories = effort_column(effort), dict(list(experiment.histories.groupby("run")))
    fig, panels = _panels(experiment.runs, yardstick, title, "Best cost so far")
    for axes, runs in panels:
        for i, (name, own) in enumerate(_series(runs)):
            paths = [histories[run] for run in own.index if run in histories]
            steps = np.unique(np.concatenate([[0], *(path[column] for path in paths)]))
            if len(steps) > _POINTS:
                steps = np.linspace(0, steps[-1], _POINTS)
            costs = np.full((len(own), len(steps)), np.inf)
            for row, path in zip(costs, paths, strict=False):
                reached = np.append(np.inf, path["best_cost"].fillna(np.inf))
                row[:] = reached[np.searchsorted(path[column], steps, side="right")]
            levels = np.quantile(costs, [0.5, *_BAND], axis=0, method="inverted_cdf")
            median, low, high = np.where(np.isfinite(levels), levels, np.nan)
            look = series(i, marker=False)
            label = f"{name} (mostly infeasible)" if np.isnan(median).all() else name
            axes.plot(steps, median, label=label, **look)
            axes.fill_between(steps, low, high, color=look["color"], alpha=0.2, linewidth=0)
        axes.set_xlabel(_AXES[effort])
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=effort != "seconds"))
    _legend(fig, "Lines: the median run. Bands: the middle 80% of the runs.")
    return fig


def distributions(
    runs: pd.DataFrame,
    *,
    yardstick: Yardstick | None = None,
    marks: Mapping[str, pd.Series] | None = None,
    title: str = "{}",
) -> Figure:
    """Each run's cost as a dot, over a box from the first to the third quartile.

    `marks` maps a label to one more cost for each box, indexed as `summary` is.
    """
    fig, panels = _panels(runs, yardstick, title, "Cost")
    keys = settings(runs)
    for axes, rows in panels:
        names = []
        for i, (name, own) in enumerate(_series(rows)):
            cost = own["cost"].dropna()
            missing = len(own) - len(cost)
            names.append(f"{name}\n{missing} of {len(own)} infeasible" if missing else name)
            axes.boxplot(
                cost,
                positions=[i],
                widths=0.55,
                whis=(0, 100),
                showcaps=False,
                boxprops={"color": GREY},
                whiskerprops={"color": GREY},
                medianprops={"color": INK},
            )
            spread = np.linspace(-0.2, 0.2, len(cost) + 2)[1:-1]
            axes.plot(i + spread, cost, "o", color=COLOURS[i % len(COLOURS)], markersize=3.5)
            where = tuple(own.iloc[0][keys]) if len(keys) > 1 else own.iloc[0][keys[0]]
            for (label, costs), shape in zip((marks or {}).items(), "D^sv", strict=False):
                axes.plot(i, costs.get(where, np.nan), shape, label=literal(label), **_MARK)
        slanted = sum(map(len, names)) > 75 / min(len(panels), _ACROSS)
        tilt: dict[str, Any] = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xticks(range(len(names)), names, **tilt)
        axes.grid(axis="x", visible=False)
    _legend(fig, "Dots: single runs. Boxes: median and quartiles.")
    return fig


def _panels(
    runs: pd.DataFrame, yardstick: Yardstick | None, title: str, ylabel: str
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """One panel a problem, with the yardstick drawn in."""
    several = "problem" in settings(runs)
    cases = list(runs.groupby("problem", sort=False)) if several else [(None, runs)]
    rows, columns = -(-len(cases) // _ACROSS), min(len(cases), _ACROSS)
    fig, grid = figure(rows, columns, squeeze=False)
    for spare in grid.flat[len(cases) :]:
        spare.remove()
    panels = [(axes, own) for axes, (_, own) in zip(grid.flat, cases, strict=False)]
    for axes, (problem, _) in zip(grid.flat, cases, strict=False):
        if several:
            axes.set_title(literal(title.format(problem)), fontsize=10)
        for i, (label, costs) in enumerate((yardstick or {}).items()):
            cost = costs.get(problem) if isinstance(costs, Mapping) else costs
            if cost is not None:
                dashes = (0, (1, 1 + 2 * i))
                axes.axhline(cost, color=COLOURS[-1 - i], linestyle=dashes, label=literal(label))
    for axes in grid[:, 0]:
        axes.set_ylabel(ylabel)
    return fig, panels


def _series(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The runs of each method and setting, with a label."""
    keys = [name for name in settings(runs) if name != "problem"]
    for values, own in runs.groupby(keys, sort=False, dropna=False):
        parts = (str(v) if k == "method" else f"{k} {v}" for k, v in zip(keys, values, strict=True))
        yield literal(", ".join(parts)), own


def _legend(fig: Figure, key: str) -> None:
    entries: dict[str, Any] = {}
    for axes in fig.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        place: dict[str, Any] = {
            "loc": "outside lower center",
            "ncols": 3,
            "frameon": False,
        }
        fig.legend(entries.values(), entries, title=key, title_fontsize=9, **place)
    else:
        fig.supxlabel(key, fontsize=9)
