"""Pictures of the benchmark: speeds, cost against time, and growth with size."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from raplib.experiments import Experiment
from raplib.plots.style import COLOURS, GREY, figure, literal, series

__all__ = ["growth", "race", "speeds"]

_PLAIN = StrMethodFormatter("{x:,g}")


def speeds(table: pd.DataFrame) -> Figure:
    """Designs a second by tool, one panel a workload of `benchmarks.speed.measure`."""
    workloads = list(table.groupby("workload", sort=False))
    tools = list(table["tool"].unique())
    fig, grid = figure(1, len(workloads), size=(9, 3), sharex=True, sharey=True, squeeze=False)
    for axes, (workload, rows) in zip(grid.flat, workloads, strict=True):
        for row in rows.itertuples():
            ours, y = row.tool.startswith("raplib"), tools.index(row.tool)
            axes.plot(row.per_second, y, "o" if ours else "s", color=COLOURS[0 if ours else 1])
        axes.set_title(literal(workload), fontsize=10)
        axes.set(xscale="log", ylim=(len(tools) - 0.5, -0.5))
        axes.set_yticks(range(len(tools)), tools)
    fig.supxlabel("Designs a second", fontsize=10)
    return fig


def race(experiment: Experiment) -> Figure:
    """Each method's median run against time, as its distance from the best proven bound."""
    histories, runs = experiment.histories, experiment.runs
    fig, axes = figure(size=(8, 4.2))
    for i, (method, own) in enumerate(runs.groupby("method", sort=False)):
        times = np.geomspace(1e-3, own["seconds"].median(), 400)
        costs = []
        for run in own.index:
            path = histories[histories["run"] == run]
            reached = np.append(np.inf, path["best_cost"].fillna(np.inf))
            costs.append(reached[np.searchsorted(path["seconds"], times, side="right")])
        above = 100 * (np.median(costs, axis=0) / runs["bound"].max() - 1)
        above = np.where(np.isfinite(above), np.maximum(above, 1e-3), np.nan)
        axes.plot(times, above, label=literal(method), markevery=[-1], **series(i))
    axes.set(xscale="log", yscale="log", xlabel="Time (s)")
    axes.set_ylabel("Best cost so far, above the bound (%)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_PLAIN)
    fig.legend(loc="outside right upper", frameon=False, handlelength=3)
    return fig


def growth(table: pd.DataFrame) -> Figure:
    """Each column of `benchmarks.growth.measure` as a multiple of its first row."""
    fig, axes = figure(size=(8, 3.8))
    sizes = table.index.to_numpy()
    axes.plot(sizes, sizes / sizes[0], color=GREY, alpha=0.3, linewidth=7, label="In proportion")
    for i, (name, values) in enumerate(table.items()):
        axes.plot(sizes, values / values.iloc[0], label=name.split(" (")[0], **series(i))
    axes.set(xscale="log", yscale="log", xlabel="Subsystems, over all systems")
    axes.set_ylabel("Time or memory, relative to the example")
    axes.set_xticks(sizes, map(str, sizes))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(_PLAIN)
    fig.legend(loc="outside right upper", frameon=False, handlelength=3)
    return fig
