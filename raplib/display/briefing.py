"""A result in the words and tables of someone who has to place the order."""

import math

import pandas as pd
from IPython.display import HTML

from raplib.base.formatting import rounded_up, significant
from raplib.base.markup import MAX_HTML_ROWS, html_lines, html_table
from raplib.errors import InputError
from raplib.model.problem import Problem
from raplib.solvers.result import Result

__all__ = ["decision", "order", "show", "table_warnings"]

#: More violations than this are only counted.
_MOST_VIOLATIONS = 8
#: A browser is slow to lay out more rows.
_MOST_ROWS = 5000
#: Significant digits of an availability, or of any small number.
_DIGITS = 6
#: A column that reaches this holds money or the like, and is rounded to cents.
_LARGE = 100


def table_warnings(problem: Problem) -> HTML:
    """Show what was doubtful in a problem's tables, to be read before any answer.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    IPython.display.HTML
        The sentences of `problem.warnings` under a headline; blank if there are none.
    """
    if not problem.warnings:
        return HTML("")
    return HTML(html_lines(["Check these in your tables first:", *problem.warnings]))


def decision(result: Result) -> HTML:
    """Say what to spend, what it achieves, and how much of that is proven.

    Parameters
    ----------
    result : Result

    Returns
    -------
    IPython.display.HTML
        A few sentences. Without a feasible design, they say what stands in the way.
    """
    _check_is_result(result)
    if not result.feasible:
        return HTML(_no_design(result))
    lowest = significant(min(result.availability.values()), _DIGITS)
    if result.budget is None:
        gained = f"That meets every target. The lowest availability is {lowest}."
    else:
        gained = f"Within the budget of {result.budget:,.2f}, the lowest availability is {lowest}."
    lines = [_spending(result), gained, _proof(result), *result.message.splitlines()]
    return HTML(html_lines(lines))


def _check_is_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"Give the result of raplib.solve, not a {type(result).__name__}.")


def _no_design(result: Result) -> str:
    if result.status == "infeasible":
        headline = "No design can meet the requirements: this is proven."
    else:
        headline = "No design that meets the requirements was found. A longer search may find one."
    violations = result.evaluation.violations
    nearest_miss = [
        "The design below is the nearest miss, not a recommendation.",
        *violations[:_MOST_VIOLATIONS],
    ]
    if len(violations) > _MOST_VIOLATIONS:
        nearest_miss.append(f"And {len(violations) - _MOST_VIOLATIONS} more.")
    return html_lines([headline, *result.message.splitlines()]) + html_lines(nearest_miss)


def _spending(result: Result) -> str:
    purchases, intensities = result.design.purchases, result.design.intensities
    components = _count(purchases.quantity.sum(), "component", "components")
    suppliers = _count(purchases.supplier.nunique(), "supplier", "suppliers")
    sentence = f"Spend {result.cost:,.2f}: buy {components} from {suppliers}"
    if len(intensities):
        sentence += f", and run {_count(len(intensities), 'activity', 'activities')}"
    return f"{sentence}."


def _count(number: int, singular: str, plural: str) -> str:
    return f"{number:,} {singular if number == 1 else plural}"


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
    """List the purchases by supplier, with their prices.

    Parameters
    ----------
    result : Result

    Returns
    -------
    DataFrame
        Columns supplier, system, subsystem, version, quantity, unit_cost, fixed_cost and price,
        which is before discounts.

    Examples
    --------
    >>> lines = order(raplib.solve("starter", "ga"))
    >>> by_supplier = lines.groupby("supplier").price.sum()
    """
    _check_is_result(result)
    purchases = result.design.purchases
    costs = []
    for purchase in purchases.itertuples():
        offers = result.problem.subsystem(purchase.system, purchase.subsystem).offers
        by_name = {(offer.version, offer.supplier): offer for offer in offers}
        taken = by_name[purchase.version, purchase.supplier]
        costs.append((taken.unit_cost, taken.fixed_cost))
    table = purchases[["supplier", "system", "subsystem", "version", "quantity"]].join(
        pd.DataFrame(costs, purchases.index, ["unit_cost", "fixed_cost"], dtype=float)
    )
    table["price"] = table.quantity * table.unit_cost + table.fixed_cost
    return table.sort_values("supplier", kind="stable", ignore_index=True)


def show(table: pd.DataFrame, empty: str = "None.") -> HTML:
    """Lay a table out for reading: rounded, and without its index or its blank columns.

    Parameters
    ----------
    table : DataFrame
        Its names are shown as they are, never as markup or maths. A column `message` becomes
        footnotes.
    empty : str, default "None."
        What to say if it has no rows.

    Returns
    -------
    IPython.display.HTML
    """
    if table.empty:
        return HTML(html_lines([empty]))
    has_content = (table.notna() & (table != "")).any()
    shown = table.loc[:, has_content].head(_MOST_ROWS).copy()
    footnotes = _take_footnotes(shown)
    for name in shown.select_dtypes(float):
        is_share = name in ("gap", "share") or str(name).startswith("miss")
        shown[name] = _percentages(shown[name]) if is_share else _rounded(shown[name])
    starts = range(0, len(shown), MAX_HTML_ROWS)
    parts = [html_table(shown[start : start + MAX_HTML_ROWS]) for start in starts]
    if len(shown) < len(table):
        parts.append(f"<p>The first {len(shown)} of {len(table):,} rows.</p>")
    if footnotes:
        parts.append(html_lines(["Notes", *footnotes]))
    return HTML("".join(parts))


def _take_footnotes(table: pd.DataFrame) -> list[str]:
    """Replace the messages, which are long and often alike, by the numbers of these footnotes."""
    if "message" not in table:
        return []
    messages = table.pop("message")
    distinct = [message for message in messages.unique() if message]
    numbers = {message: str(number) for number, message in enumerate(distinct, start=1)}
    table["note"] = messages.map(numbers)
    return [f"{number}. {message}" for message, number in numbers.items()]


def _percentages(column: pd.Series) -> pd.Series:
    return (column * 100).round(2).map("{:g}%".format, na_action="ignore")


def _rounded(column: pd.Series) -> pd.Series:
    """Cents in a column of large numbers; near 1, enough digits to show what is lacking."""
    if column.abs().max() >= _LARGE:
        style = "{:,.2f}" if (column.dropna() % 1).any() else "{:,.0f}"
        return column.map(style.format, na_action="ignore")
    return column.map(lambda value: significant(value, _DIGITS), na_action="ignore")
