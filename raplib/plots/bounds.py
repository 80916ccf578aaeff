"""Pictures of the exact solver: the price of a loss, the bounds closing, and what is saved."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from raplib.plots.style import COLOURS, GREY, HATCHES, figure, literal, series
from raplib.solvers.result import Result

__all__ = ["closing", "savings", "trade_off"]


def trade_off(loss: ArrayLike, cost: ArrayLike, thetas: Sequence[float]) -> Figure:
    """Sampled intensities, and for each θ the highest line of slope −θ below them all."""
    loss, cost = np.asarray(loss), np.asarray(cost)
    fig, axes = figure(size=(6.8, 4.2))
    axes.scatter(loss, cost, s=5, color=GREY, alpha=0.35, linewidths=0, label="Sampled intensities")
    ends = np.array([0, loss.max() * 1.05])
    for i, theta in enumerate(thetas):
        least = (cost + theta * loss).min()
        axes.plot(ends, least - theta * ends, label=f"θ = {theta:g}", **series(i, marker=False))
    axes.set(xlabel="Loss, −log availability", ylabel="Activity cost (money units)")
    axes.set(xlim=ends, ylim=(0, 1.05 * cost.max() or 1))
    axes.legend(loc="upper right", markerscale=3)
    return fig


def closing(results: Mapping[str, Result]) -> Figure:
    """The best cost and the lower bound over time, one panel a result of "auto" or "exact"."""
    fig, panels = figure(1, len(results), squeeze=False)
    for axes, (name, result) in zip(panels[0], results.items(), strict=True):
        history = result.history.assign(bound=result.history.bound.where(lambda b: b > 0))
        for i, (column, label) in enumerate(
            (("best_cost", "Best design"), ("bound", "Lower bound"))
        ):
            look = series(i, marker=False) | {"marker": "o^"[i], "markersize": 3}
            axes.step(history.seconds, history[column], where="post", label=label, **look)
        if result.feasible and result.cost > 0:
            axes.set_ylim(0.9 * result.cost, 1.05 * result.cost)
        axes.set(xlabel="Time (s)", xlim=(0, None))
        axes.set_title(literal(name), fontsize=10)
    panels[0, 0].set_ylabel("Cost (money units)")
    fig.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return fig


def savings(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Tables from `raplib.experiments.savings` as stacked bars, one panel each."""
    fig, panels = figure(1, len(tables), squeeze=False, sharey=True, size=(9, 3))
    for axes, (name, table) in zip(panels[0], tables.items(), strict=True):
        parts = {
            "Purchases, after discounts": table[["units", "fixed", "discount"]].sum(axis=1),
            "Technical activities": table["technical"],
            "Organizational activities": table["organizational"],
        }
        left = np.zeros(len(table))
        for i, (label, cost) in enumerate(parts.items()):
            look = {"color": COLOURS[(0, 1, 3)[i]], "hatch": HATCHES[i], "edgecolor": "white"}
            bars = axes.barh(table.index, cost, 0.6, left, label=label, **look)
            left = left + cost.to_numpy()
        axes.bar_label(bars, [f"{total:,.0f}" for total in left], padding=3, fontsize=9)
        axes.set(xlabel="Cost (money units)", xlim=(0, 1.22 * left.max() or 1))
        axes.set_title(literal(name), fontsize=10)
    panels[0, 0].invert_yaxis()
    fig.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return fig
