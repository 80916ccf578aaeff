"""Pictures of the exact solver: the price of a loss, the bounds closing, and what is saved."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from raplib.errors import InputError
from raplib.plots._arguments import check_table, named
from raplib.plots._panels import legend_below, panel_grid
from raplib.plots.style import BLUE, GREEN, GREY, HATCHES, ORANGE, PINK, figure, literal, series
from raplib.solvers.result import Result

__all__ = ["closing", "savings", "trade_off"]


def trade_off(loss: ArrayLike, cost: ArrayLike, thetas: Sequence[float]) -> Figure:
    """Draw sampled intensities, and for each θ the highest line of slope −θ below them all.

    Parameters
    ----------
    loss, cost : array_like
        Each sample's −log availability, and the cost of its activities.
    thetas : list of float
        Prices of a unit of loss.

    Returns
    -------
    matplotlib.figure.Figure
    """
    try:
        loss, cost = np.asarray(loss, float), np.asarray(cost, float)
        prices = np.asarray(thetas, float).ravel()
    except (TypeError, ValueError):
        raise InputError("loss, cost and thetas must each be a list of numbers.") from None
    if loss.shape != cost.shape or not loss.size or not np.isfinite(cost).all():
        raise InputError("loss and cost must have one number each for every sample.")
    fig, axes = figure(size=(6.8, 4.2))
    axes.scatter(loss, cost, s=5, color=GREY, alpha=0.35, linewidths=0, label="Sampled intensities")
    ends = np.array([0, loss.max() * 1.05])
    for i, theta in enumerate(prices):
        least = (cost + theta * loss).min()
        axes.plot(ends, least - theta * ends, label=f"θ = {theta:g}", **series(i, marker=False))
    axes.set(xlabel="Loss, −log availability", ylabel="Activity cost (money units)")
    axes.set(xlim=ends, ylim=(0, 1.05 * cost.max() or 1))
    axes.legend(loc="upper right", markerscale=3)
    return fig


def closing(results: Result | Mapping[str, Result] | Sequence[Result]) -> Figure:
    """Draw the best cost and the lower bound over time, in one panel a result.

    Parameters
    ----------
    results : Result, or a dict from titles to several
        Only the methods "auto" and "exact" have a bound.

    Returns
    -------
    matplotlib.figure.Figure
    """
    results = named(results, Result, "the result of raplib.solve")
    fig, panels = panel_grid(len(results), across=len(results))
    for axes, (name, result) in zip(panels, results.items(), strict=True):
        history = result.history
        curves = {
            "Best design": history.best_cost,
            "Lower bound": history.bound.where(history.bound > 0),
        }
        for i, ((label, costs), marker) in enumerate(zip(curves.items(), "o^", strict=True)):
            look = series(i, marker=False)
            look.update(marker=marker, markersize=3)
            axes.step(history.seconds, costs, where="post", label=label, **look)
        if result.feasible and result.cost > 0:
            axes.set_ylim(0.9 * result.cost, 1.05 * result.cost)
        axes.set(xlabel="Time (s)", xlim=(0, None))
        axes.set_title(literal(name), fontsize=10)
    panels[0].set_ylabel("Cost (money units)")
    legend_below(fig, panels[0], columns=2)
    return fig


def savings(tables: pd.DataFrame | Mapping[str, pd.DataFrame]) -> Figure:
    """Draw the steps from one design to a cheaper one as stacked bars.

    Parameters
    ----------
    tables : DataFrame, or a dict from titles to several
        From `raplib.experiments.savings`. Each gets a panel.

    Returns
    -------
    matplotlib.figure.Figure
    """
    maker = "raplib.experiments.savings"
    tables = named(tables, pd.DataFrame, f"the table that {maker} returns")
    fig, panels = panel_grid(len(tables), across=len(tables), sharey=True, size=(9, 3))
    for axes, (name, table) in zip(panels, tables.items(), strict=True):
        check_table(table, maker, "units fixed discount technical organizational")
        parts = [
            ("Purchases, after discounts", table[["units", "fixed", "discount"]].sum(axis=1), BLUE),
            ("Technical activities", table["technical"], ORANGE),
            ("Organizational activities", table["organizational"], GREEN),
        ]
        later = table.filter(["running", "repairs", "downtime"])
        if not later.empty:
            parts.append(("Running, repairs and downtime", later.sum(axis=1), PINK))
        total = np.zeros(len(table))
        for (label, cost, colour), hatch in zip(parts, HATCHES, strict=False):
            look: dict[str, Any] = {"color": colour, "hatch": hatch, "edgecolor": "white"}
            bars = axes.barh(table.index, cost, height=0.6, left=total, label=label, **look)
            total = total + cost.to_numpy()
        axes.bar_label(bars, [f"{amount:,.0f}" for amount in total], padding=3, fontsize=9)
        axes.set(xlabel="Cost (money units)", xlim=(0, 1.22 * total.max() or 1))
        axes.set_title(literal(name), fontsize=10)
    panels[0].invert_yaxis()
    legend_below(fig, panels[0], columns=3)
    return fig
