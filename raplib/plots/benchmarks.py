"""Pictures of the benchmark: speeds, cost against time, and growth with size."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from raplib.errors import InputError
from raplib.experiments import Experiment
from raplib.experiments._experiment import best_cost_at
from raplib.plots._arguments import check_table, one
from raplib.plots.style import BLUE, GREY, ORANGE, figure, literal, series

__all__ = ["growth", "race", "speeds"]

_PLAIN = StrMethodFormatter("{x:,g}")
#: A race is drawn from this many seconds on, at so many times.
_EARLIEST = 1e-3
_TIMES = 400
#: A logarithmic axis has no zero, so a smaller percentage is drawn at this one.
_LEAST_PERCENT = 1e-3


def speeds(table: pd.DataFrame) -> Figure:
    """Draw the designs evaluated a second by each tool, in one panel a workload.

    Parameters
    ----------
    table : DataFrame
        From `raplib.benchmarks.speed.measure`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(table, "raplib.benchmarks.speed.measure", "workload tool per_second")
    workloads = list(table.groupby("workload", sort=False))
    tools = list(table["tool"].unique())
    fig, grid = figure(1, len(workloads), size=(9, 3), sharex=True, sharey=True, squeeze=False)
    for axes, (workload, rows) in zip(grid.flat, workloads, strict=True):
        for row in rows.itertuples():
            marker, colour = ("o", BLUE) if row.tool.startswith("raplib") else ("s", ORANGE)
            axes.plot(row.per_second, tools.index(row.tool), marker, color=colour)
        axes.set_title(literal(workload), fontsize=10)
        axes.set(xscale="log", ylim=(len(tools) - 0.5, -0.5))
        axes.set_yticks(range(len(tools)), tools)
    fig.supxlabel("Designs a second", fontsize=10)
    return fig


def race(experiment: Experiment) -> Figure:
    """Draw each method's median run against time, as its distance from the best proven bound.

    Parameters
    ----------
    experiment : Experiment
        From `raplib.benchmarks.solvers.race`, or any in which a run proves a bound.

    Returns
    -------
    matplotlib.figure.Figure
    """
    one(experiment, Experiment, "an Experiment, as raplib.benchmarks.solvers.race returns")
    histories, runs = experiment.histories, experiment.runs
    fig, axes = figure(size=(8, 4.2))
    if runs["bound"].isna().all():
        axes.set_title('No run proved a bound to measure from. Add "exact", or give it more time.')
        return fig
    for i, (method, own) in enumerate(runs.groupby("method", sort=False)):
        times = np.geomspace(_EARLIEST, own["seconds"].median(), _TIMES)
        costs = [
            best_cost_at(histories[histories["run"] == run], "seconds", times) for run in own.index
        ]
        above = 100 * (np.median(costs, axis=0) / runs["bound"].max() - 1)
        above = np.where(np.isfinite(above), np.maximum(above, _LEAST_PERCENT), np.nan)
        axes.plot(times, above, label=literal(method), markevery=[-1], **series(i))
    axes.set(xscale="log", yscale="log", xlabel="Time (s)")
    axes.set_ylabel("Best cost so far, above the bound (%)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_PLAIN)
    fig.legend(loc="outside right upper", frameon=False, handlelength=3)
    return fig


def growth(table: pd.DataFrame) -> Figure:
    """Draw time and memory against size, each as a multiple of the smallest problem's.

    Parameters
    ----------
    table : DataFrame
        From `raplib.benchmarks.growth.measure`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    wanted = "the table that raplib.benchmarks.growth.measure returns"
    one(table, pd.DataFrame, wanted)
    if table.empty or not all(map(pd.api.types.is_numeric_dtype, [table.index, *table.dtypes])):
        raise InputError(f"This figure needs {wanted}, which holds only numbers.")
    fig, axes = figure(size=(8, 3.8))
    sizes = table.index.to_numpy()
    axes.plot(sizes, sizes / sizes[0], color=GREY, alpha=0.3, linewidth=7, label="In proportion")
    for i, (name, values) in enumerate(table.items()):
        without_unit, _, _ = name.partition(" (")
        axes.plot(sizes, values / values.iloc[0], label=without_unit, **series(i))
    axes.set(xscale="log", yscale="log", xlabel="Subsystems, over all systems")
    axes.set_ylabel("Time or memory, relative to the example")
    axes.set_xticks(sizes, map(str, sizes))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(_PLAIN)
    fig.legend(loc="outside right upper", frameon=False, handlelength=3)
    return fig
