"""A result in the words and tables of someone who has to place the order."""

import math

import pandas as pd
from IPython.display import HTML

from raplib.base.formatting import rounded_up, significant
from raplib.base.markup import MAX_HTML_ROWS, html_lines, html_table
from raplib.solvers.result import Result

__all__ = ["decision", "order", "show"]

_MOST_LINES = 8
_MOST_ROWS = 5000


def decision(result: Result) -> HTML:
    """What to spend and what it achieves, and how much of that is proven."""
    if not result.feasible:
        head = (
            "No design can meet the requirements: this is proven."
            if result.status == "infeasible"
            else "No design that meets the requirements was found. A longer search may find one."
        )
        causes = result.evaluation.violations
        if len(causes) > _MOST_LINES:
            causes = [*causes[:_MOST_LINES], f"And {len(causes) - _MOST_LINES} more."]
        warning = "The design below is the nearest miss, not a recommendation."
        return HTML(
            html_lines([head, *result.message.splitlines()]) + html_lines([warning, *causes])
        )
    purchases = result.design.purchases
    head = (
        f"Spend {result.cost:,.2f}: buy {_count(purchases.quantity.sum(), 'component')} from "
        f"{_count(purchases.supplier.nunique(), 'supplier')}"
    )
    if activities := len(result.design.intensities):
        head += f", and run {_count(activities, 'activity', 'activities')}"
    lowest = significant(min(result.availability.values()), 6)
    if result.budget is None:
        gained = f"That meets every target. The lowest availability is {lowest}."
    else:
        gained = f"Within the budget of {result.budget:,.2f}, the lowest availability is {lowest}."
    return HTML(html_lines([head + ".", gained, _proof(result), *result.message.splitlines()]))


def _count(n: int, one: str, many: str = "") -> str:
    return f"{n:,} {one if n == 1 else many or one + 's'}"


def _proof(result: Result) -> str:
    """Bounds are rounded outward, so that the sentence stays true."""
    if result.upper_bound is not None:
        claim = f"no design within it exceeds {rounded_up(result.upper_bound)}"
    elif result.lower_bound is not None:
        least = math.floor(result.lower_bound * 100) / 100
        claim = f"no design that meets the targets costs less than {least:,.2f}"
    else:
        return "This run proved no bound, so a better design may exist."
    more = "" if result.status == "optimal" else " A longer time limit may narrow it."
    return f"Proven: {claim}, a gap of {result.gap:.3%}.{more}"


def order(result: Result) -> pd.DataFrame:
    """The purchases by supplier, with unit_cost, fixed_cost and their `price` before discounts."""
    purchases = result.design.purchases

    def offer(system: str, subsystem: str, version: str, supplier: str) -> tuple[float, float]:
        rows = result.problem.subsystem(system, subsystem).offers
        row = next(r for r in rows if (r.version, r.supplier) == (version, supplier))
        return row.unit_cost, row.fixed_cost

    names = purchases[["system", "subsystem", "version", "supplier"]]
    costs = [offer(*row) for row in names.itertuples(index=False)]
    table = purchases[["supplier", "system", "subsystem", "version", "quantity"]].join(
        pd.DataFrame(costs, purchases.index, ["unit_cost", "fixed_cost"], dtype=float)
    )
    table["price"] = table.quantity * table.unit_cost + table.fixed_cost
    return table.sort_values("supplier", kind="stable", ignore_index=True)


def show(table: pd.DataFrame, empty: str = "None.") -> HTML:
    """A table to read: rounded, without blank columns, and its names neither markup nor maths."""
    if table.empty:
        return HTML(html_lines([empty]))
    shown = table.loc[:, (table.notna() & (table != "")).any()].head(_MOST_ROWS).copy()
    notes = []
    if "message" in shown:  # long and often alike, so they become footnotes
        messages = shown.pop("message")
        numbers = {text: str(i) for i, text in enumerate(filter(None, messages.unique()), 1)}
        shown["note"] = messages.map(numbers)
        notes = [f"{i}. {text}" for text, i in numbers.items()]
    for name in shown.select_dtypes(float):
        if name in ("gap", "share") or name.startswith("miss"):
            shown[name] = (shown[name] * 100).round(2).map("{:g}%".format, na_action="ignore")
        else:
            shown[name] = _rounded(shown[name])
    cut = f"<p>The first {len(shown)} of {len(table):,} rows.</p>" * (len(shown) < len(table))
    blocks = (html_table(shown[i : i + MAX_HTML_ROWS]) for i in range(0, len(shown), MAX_HTML_ROWS))
    return HTML("".join(blocks) + cut + html_lines(["Notes", *notes]) * bool(notes))


def _rounded(column: pd.Series) -> pd.Series:
    """Cents in a column of large numbers; near 1, enough digits to show what is lacking."""
    if column.abs().max() >= 100:
        style = "{:,.2f}" if (column.dropna() % 1).any() else "{:,.0f}"
        return column.map(style.format, na_action="ignore")
    return column.map(lambda value: significant(value, 6), na_action="ignore")
