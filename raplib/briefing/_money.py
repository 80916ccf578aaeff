"""What is bought from whom, and where the money goes."""

import pandas as pd
from IPython.display import HTML

from raplib.briefing._tables import in_words, of_problem
from raplib.briefing._words import WHOLE_MONEY, check_is_result, count, money, paragraph, percent
from raplib.model.plant import HOURS_A_YEAR
from raplib.solvers.result import Result

#: The kinds of cost that arise over the years, and that no budget covers.
LATER_COSTS = ("running", "repairs", "downtime")
_KINDS = {
    "units": "New units, at list price",
    "fixed": "Fixed costs of ordering",
    "discount": "Discounts",
    "technical": "Maintenance of single versions",
    "organizational": "Maintenance of whole subsystems",
}


def spent(result: Result) -> float:
    """The money for purchases and activities."""
    by_kind = result.evaluation.cost_by_kind
    return sum(cost for kind, cost in by_kind.items() if kind not in LATER_COSTS)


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
    check_is_result(result)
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


def purchases(result: Result) -> HTML:
    """Show the order, the discounts that it earns, the maintenance, and the resources used.

    Parameters
    ----------
    result : Result

    Returns
    -------
    IPython.display.HTML
        A sentence and a table for each of these that the design has.
    """
    check_is_result(result)
    parts = (_order(result), _discounts(result), _maintenance(result), _resources(result))
    return HTML("".join(parts))


def _order(result: Result) -> str:
    lines = order(result)
    if lines.empty:
        return ""
    lines = lines[["system", "subsystem", "version", "supplier", *lines.columns[4:]]]
    if not lines.fixed_cost.any():
        lines = lines.drop(columns="fixed_cost")
    opening = "The order" if result.feasible else "The nearest miss would order this"
    return paragraph(f"{opening}, at list prices:") + of_problem(lines, result.problem)


def _discounts(result: Result) -> str:
    earned = result.evaluation.suppliers.query("spend > 0 and factor != 1")
    if earned.empty:
        return ""
    table = pd.DataFrame(
        {
            "supplier": earned.supplier,
            "at list prices": earned.spend.map(money),
            "discount": (1 - earned.factor).map(percent),
            "for orders from": earned.min_spend.map(money),
            "to pay": earned.paid.map(money),
        }
    )
    note = "A discount applies to the whole order, so a slightly smaller order may cost more:"
    return paragraph(note) + in_words(table)


def _maintenance(result: Result) -> str:
    table = result.design.intensities
    if table.empty:
        is_offered = result.feasible and len(result.problem.table("activities"))
        return paragraph("None of the maintenance on offer is taken up.") if is_offered else ""
    if (table.intensity == 1).all():
        note, table = "The maintenance:", table.drop(columns="intensity")
    else:
        note = "The maintenance. An intensity of 50% has half the cost and half the effect:"
        table = table.assign(intensity=table.intensity.map(percent))
    if (table.version != "").any():
        table = table.assign(version=table.version.replace("", "all"))
    return paragraph(note) + of_problem(table, result.problem)


def _resources(result: Result) -> str:
    table = result.evaluation.resources
    if table.empty:
        return ""
    return paragraph("Besides money, the design uses:") + in_words(table)


def costs(result: Result) -> HTML:
    """Show the cost by kind, and say what it covers.

    Parameters
    ----------
    result : Result

    Returns
    -------
    IPython.display.HTML
        The kinds that are not zero, with their shares of the total. Those that arise over the
        years are present values, and also show what they come to in one year.
    """
    check_is_result(result)
    by_kind = {kind: cost for kind, cost in result.evaluation.cost_by_kind.items() if cost}
    if not by_kind:
        return HTML(paragraph("This design costs nothing."))
    lives = [result.problem.system(name).life for name in result.problem.systems]
    life = lives[0]
    is_one_life = all((own.years, own.interest) == (life.years, life.interest) for own in lives)
    decimals = 0 if result.cost >= WHOLE_MONEY else 2
    rows = []
    for kind, cost in [*by_kind.items(), ("total", result.cost)]:
        row = {"kind": _KINDS.get(kind, kind.capitalize()), "cost": f"{cost:,.{decimals}f}"}
        if result.cost:
            row["share"] = f"{cost / result.cost:.1%}"
        if kind in LATER_COSTS and is_one_life:
            row["each year"] = f"{cost * HOURS_A_YEAR / life.hours:,.{decimals}f}"
        rows.append(row)
    if not by_kind.keys() & LATER_COSTS:
        note = "This is the money spent on the design. Running it is not counted."
    elif is_one_life:
        interest = f"at {percent(life.interest)}" if life.interest else "without"
        years = count(life.years, "year", "years")
        note = f"The life-cycle cost covers {years} {interest} interest, in today's money."
    else:
        note = "The life-cycle cost covers each system's own years, in today's money."
    return HTML(paragraph(note) + in_words(pd.DataFrame(rows)))
