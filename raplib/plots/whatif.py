"""Figures for the tables of `raplib.whatif`, each under its table's name, and a cost breakdown."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter, StrMethodFormatter

from raplib.base.formatting import significant
from raplib.evaluation.one_design import Evaluation
from raplib.plots._arguments import check_table, one
from raplib.plots.style import BLUE, GREY, INK, ORANGE, RED, figure, literal, series
from raplib.solvers.result import Result

__all__ = [
    "cost_breakdown",
    "cost_by_demand",
    "frontier",
    "losses",
    "over_time",
    "rate_importance",
    "risk",
    "subsystem_importance",
]

#: More would crowd a figure.
_MOST_BARS = 12
_MOST_LINES = 6
_LONGEST_NAME = 26
#: Names often differ only at their ends, so a shortened one keeps this many last letters.
_KEPT_ENDING = 8
#: A title warns of a gap above this.
_ROUGH = 0.1
#: Costs that differ by less than this share would look alike on an axis from 0.
_NARROW_SPREAD = 0.15
#: The columns that every table of solved cases has.
_SOLVED = "status cost lower_bound gap"
#: A format for the ticks of an axis of costs.
_AMOUNTS = "{x:,.10g}"
_NO_DESIGN = {"infeasible": "impossible", "not_found": "none found"}
_KINDS = {
    "units": "Units, at list price",
    "fixed": "Fixed purchase costs",
    "discount": "Discounts",
    "technical": "Technical activities",
    "organizational": "Organizational activities",
}
#: These are present values over a system's life.
_LIFE_CYCLE_KINDS = {"running": "Running", "repairs": "Repairs", "downtime": "Downtime"}
#: What to call a rate of a version that is either up or down.
_TWO_STATE_RATES = {
    "failure": "failure rate",
    "repair": "repair rate",
    "odds": "odds of being down",
}


def _name(text: str) -> str:
    line = " ".join(text.split())
    if len(line) > _LONGEST_NAME:
        ending = "…" + line[-_KEPT_ENDING:]
        line = line[: _LONGEST_NAME - len(ending)] + ending
    return literal(line)


def _names(table: pd.DataFrame, *columns: str) -> list[str]:
    """One label a row, which names the system only if there are several."""
    shown = list(columns)
    if table.system.nunique() > 1:
        shown.insert(0, "system")
    return [" / ".join(map(_name, row)) for row in table[shown].itertuples(index=False)]


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _title(fig: Figure, title: str, shown: int = 0, total: int = 0, which: str = "") -> Figure:
    """Set the title, which says so if only `shown` of `total` rows are drawn."""
    part = f" ({which} {shown} of {total})" if shown < total else ""
    fig.suptitle(title + part, x=0.01, ha="left", fontsize=11)
    return fig


def _show_nines(axes: Axes) -> None:
    """Label an axis of availabilities with as many digits as tell its ticks apart, and from 1."""

    def label(value: float, _: float) -> str:
        low, high = axes.get_ylim()
        decimals = min(16, max(1, 2 - math.floor(math.log10(high - low))))
        return "" if round(value, decimals) > 1 else f"{value:.{decimals}g}"

    axes.yaxis.set_major_formatter(label)


def _doubt(table: pd.DataFrame) -> str:
    """A warning for a title, where the solver stopped far from a proof."""
    widest = table.gap.max()
    return f" (rough: gaps of up to {widest:.0%})" if widest > _ROUGH else ""


def _bars(
    labels: Sequence[str], values: Iterable[float], notes: Iterable[str], measure: str
) -> tuple[Figure, Axes]:
    """Labelled bars from the top down; those below zero look different."""
    fig, axes = figure(size=(7.6, 1.3 + 0.3 * max(2, len(labels))))
    widths = np.nan_to_num(np.array(list(values), float))
    bars = axes.barh(range(len(labels)), widths, height=0.65, edgecolor="white")
    for bar, width in zip(bars, widths, strict=True):
        if width < 0:
            bar.set(facecolor=ORANGE, hatch="//")
        else:
            bar.set(facecolor=BLUE)
    axes.bar_label(bars, list(notes), padding=3, fontsize=9)
    low, high = widths.min(initial=0), widths.max(initial=0)
    room = 0.2 * (high - low) or 1  # for the notes at the bars' ends
    if low < 0:
        low -= room
    axes.set(xlabel=measure, xlim=(low, high + room))
    axes.set_yticks(range(len(labels)), labels)
    axes.locator_params(axis="x", nbins=5)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.grid(axis="y", visible=False)
    axes.invert_yaxis()
    if not len(labels):
        axes.text(0.5, 0.5, "Nothing to show", ha="center", transform=axes.transAxes)
    return fig, axes


def cost_breakdown(evaluation: Evaluation | Result) -> Figure:
    """Draw a design's cost by kind.

    Parameters
    ----------
    evaluation : Evaluation or Result

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = cost_breakdown(raplib.solve("starter", "ga"))
    """
    if isinstance(evaluation, Result):
        evaluation = evaluation.evaluation
    one(evaluation, Evaluation, "what raplib.solve or raplib.evaluate returns")
    costs, measure, total = evaluation.cost_by_kind, "Cost", "total"
    if costs.keys() & _LIFE_CYCLE_KINDS.keys():
        costs = {kind: cost for kind, cost in costs.items() if cost}
        measure, total = "Cost, as a present value", "life-cycle cost"
    labels = [(_KINDS | _LIFE_CYCLE_KINDS).get(kind, kind) for kind in costs]
    fig, axes = _bars(labels, costs.values(), map(_amount, costs.values()), measure)
    axes.xaxis.set_major_formatter(_AMOUNTS)
    return _title(fig, f"Where the {total} of {_amount(evaluation.cost)} goes")


def _costs(table: pd.DataFrame, x: pd.Series, measure: str) -> tuple[Figure, Axes]:
    """Points, not a line: the cost jumps wherever another unit is needed."""
    fig, axes = figure()
    if table.cost.notna().any():
        axes.plot(x, table.cost, "o", label="Cheapest design found")
        for at, cost in zip(x, table.cost, strict=True):
            place = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center"}
            if len(table) <= _MOST_BARS and cost >= 0:
                axes.annotate(_amount(cost), (at, cost), fontsize=9, **place)
    if table.lower_bound.notna().any():
        axes.plot(x, table.lower_bound, "_", color=INK, markersize=14, label="Proven lower bound")
    for (status, words), marker in zip(_NO_DESIGN.items(), "x^", strict=True):
        if len(missing := x[table.status == status]):
            look = {"color": RED, "transform": axes.get_xaxis_transform()}
            axes.plot(missing, [0.97] * len(missing), marker, label=words.capitalize(), **look)
    axes.set(xlabel=measure, ylabel="Cost", ylim=_cost_range(table))
    axes.set_xmargin(0.09)  # for the amounts over the outer points
    axes.yaxis.set_major_formatter(_AMOUNTS)
    fig.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return fig, axes


def _cost_range(table: pd.DataFrame) -> tuple[float, float]:
    """From 0, unless a cost that every design bears, such as energy, would hide the differences."""
    shown = table[["cost", "lower_bound"]]
    lowest, highest = shown.min(axis=None), shown.max(axis=None)
    if table.cost.nunique() > 1 and (spread := highest - lowest) < _NARROW_SPREAD * highest:
        return lowest - 0.2 * spread, highest + 0.3 * spread
    return 0, 1.2 * highest if highest > 0 else 1


def frontier(table: pd.DataFrame) -> Figure:
    """Draw cost against target, on a scale that gives each further nine the same room.

    Parameters
    ----------
    table : DataFrame
        From `raplib.whatif.frontier`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(table, "raplib.whatif.frontier", f"target {_SOLVED}")
    fig, axes = _costs(table, table.target, "Target availability")
    if table.target.between(0, 1, inclusive="neither").all() and len(table) > 1:
        axes.set_xscale("logit")
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(lambda x, _: significant(x, 3))
        if len(table) <= _MOST_BARS:
            axes.set_xticks(table.target)
    return _title(fig, "What availability costs" + _doubt(table))


def cost_by_demand(table: pd.DataFrame) -> Figure:
    """Draw cost against demand.

    Parameters
    ----------
    table : DataFrame
        From `raplib.whatif.cost_by_demand`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(table, "raplib.whatif.cost_by_demand", f"demand {_SOLVED}")
    measure = "Highest demand, in the unit of performance"
    if table.demand.equals(table.get("scale")):
        measure = "Demand, as a multiple of the problem's own"
    fig, _ = _costs(table, table.demand, measure)
    return _title(fig, "What demand costs" + _doubt(table))


def losses(table: pd.DataFrame) -> Figure:
    """Draw the extra cost of each loss, the worst first.

    Parameters
    ----------
    table : DataFrame
        From `raplib.whatif.losses`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(table, "raplib.whatif.losses", f"lost name extra {_SOLVED}")
    lost = table[table.lost != "nothing"]
    rows = list(lost.sort_values("cost", ascending=False, na_position="first").itertuples())
    shown = rows[:_MOST_BARS]
    labels = [f"Supplier {_name(row.name)}" if row.name else f"All {row.lost}" for row in shown]
    notes = [_NO_DESIGN.get(row.status) or "+" + _amount(row.extra) for row in shown]
    fig, axes = _bars(labels, [row.extra for row in shown], notes, "Extra cost of the best design")
    axes.xaxis.set_major_formatter(_AMOUNTS)
    return _title(fig, "What it costs to lose" + _doubt(table), len(shown), len(rows), "the worst")


def subsystem_importance(table: pd.DataFrame) -> Figure:
    """Draw what each system would gain from a perfect subsystem.

    Parameters
    ----------
    table : DataFrame
        From `raplib.whatif.subsystem_importance`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(table, "raplib.whatif.subsystem_importance", "system subsystem gain")
    gain = table.gain[:_MOST_BARS]
    labels = _names(table, "subsystem")[:_MOST_BARS]
    measure = "Availability gained if the subsystem always met the whole demand"
    fig, _ = _bars(labels, gain, map("{:.2g}".format, gain), measure)
    return _title(fig, "Which subsystem matters most", len(gain), len(table), "the top")


def rate_importance(table: pd.DataFrame) -> Figure:
    """Draw what a rise of 1% in each rate does.

    Parameters
    ----------
    table : DataFrame
        From `raplib.whatif.rate_importance`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(table, "raplib.whatif.rate_importance", "system subsystem version kind change")
    top = table[:_MOST_BARS]
    names = zip(_names(table, "subsystem", "version"), _rate_names(table), strict=True)
    labels = [f"{version}: {rate}" for version, rate in names][:_MOST_BARS]
    labels = [textwrap.fill(label, 56, break_long_words=False) for label in labels]
    measure = "Change in availability for a rate 1% higher"
    fig, axes = _bars(labels, top.change, map("{:+.1e}".format, top.change), measure)
    axes.ticklabel_format(axis="x", scilimits=(-2, 2))
    axes.tick_params(axis="y", labelsize=8)
    axes.set_xmargin(0.3)
    axes.autoscale(axis="x")
    return _title(fig, "Which rates matter most", len(top), len(table), "the top")


def _rate_names(table: pd.DataFrame) -> list[str]:
    """Each row's rate in words. A data sheet has no state numbers that its owner would know."""
    highest = table[["from_state", "to_state"]].max(axis=1)
    top_states = highest.groupby([table.system, table.subsystem, table.version]).transform("max")
    return [
        _rate_name(row, top == 1) for row, top in zip(table.itertuples(), top_states, strict=True)
    ]


def _rate_name(row: Any, has_two_states: bool) -> str:
    if row.kind not in _TWO_STATE_RATES:  # a share, such as start_failure
        return row.kind.replace("_", " ")
    if has_two_states:
        return _TWO_STATE_RATES[row.kind]
    return f"{row.kind} {row.from_state}→{row.to_state}"


def _worst(table: pd.DataFrame, badness: pd.Series) -> list[tuple[str, pd.DataFrame]]:
    """The rows of as many systems as a figure can hold, in the table's order."""
    worst = badness.groupby(table.system).max().nlargest(_MOST_LINES).index
    return [(name, rows) for name, rows in table.groupby("system", sort=False) if name in worst]


def over_time(table: pd.DataFrame) -> Figure:
    """Draw each system's availability from new, and its target where that applies.

    Parameters
    ----------
    table : DataFrame
        From `raplib.whatif.over_time`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(table, "raplib.whatif.over_time", "system time availability target judged_at")
    fig, axes = figure()
    systems = _worst(table, table.target.fillna(0) - table.availability)
    for i, (name, rows) in enumerate(systems):
        axes.plot(rows.time, rows.availability, label=_name(name), **series(i, marker=False))
    ends = pd.concat([rows.tail(1) for _, rows in systems])
    for label, marker, times in (
        ("Target, at its time", "D", ends.judged_at),
        ("Target, in the long run", ">", ends.time.where(ends.judged_at.isna())),
    ):
        if (times.notna() & ends.target.notna()).any():
            axes.plot(times, ends.target, marker, color=INK, fillstyle="none", label=label)
    if (table.time > 0).all() and not (ends.judged_at == 0).any():
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.set(xlabel="Time from new, in the unit of the rates", ylabel="Availability")
    _show_nines(axes)
    fig.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return _title(fig, "Availability over time", len(systems), table.system.nunique(), "the lowest")


def risk(table: pd.DataFrame) -> Figure:
    """Draw the chance of a miss with its 95% interval, and how far the availability may fall.

    Where no system has a target, only the second is drawn.

    Parameters
    ----------
    table : DataFrame
        From `raplib.whatif.risk`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    check_table(table, "raplib.whatif.risk", "share system target miss miss_low miss_high p05")
    systems = _worst(table, table.miss.fillna(-table.p05))
    targets = {rows.target.iloc[0] for _, rows in systems if rows.target.notna().any()}
    if targets:
        fig, (chance, depth) = figure(1, 2)
        _chances_of_a_miss(chance, systems)
    else:
        fig, depth = figure()
    for i, (name, rows) in enumerate(systems):
        depth.plot(rows.share, rows.p05, label=_name(name), **series(i))
    for i, target in enumerate(targets):
        depth.axhline(target, color=GREY, linewidth=1, label=None if i else "Target")
    depth.autoscale(axis="y")
    depth.set_ylabel("Availability kept in 95% of cases")
    _show_nines(depth)
    for axes in fig.axes:
        axes.set_xlabel("Each rate may be off by up to")
        axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    fig.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return _title(fig, "If the rates are wrong", len(systems), table.system.nunique(), "the worst")


def _chances_of_a_miss(axes: Axes, systems: list[tuple[str, pd.DataFrame]]) -> None:
    for i, (_, rows) in enumerate(systems):
        look = series(i)
        axes.plot(rows.share, rows.miss, **look)
        axes.vlines(rows.share, rows.miss_low, rows.miss_high, color=look["color"], linewidth=1)
    axes.set(ylabel="Chance of missing the target", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
