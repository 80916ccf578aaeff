"""A design, its cost and the constraints of Eq. 13, as tables."""

import math
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from raplib.evaluation.one_design import Evaluation
from raplib.lessons._text import WHOLE_SUBSYSTEM, money, plain, probability, table
from raplib.model.design import Design
from raplib.tables.loading import load_design
from raplib.tables.problem import Problem

#: The keys of `Evaluation.cost_by_kind`, in words.
COST_KINDS = {
    "units": "Units at list prices",
    "fixed": "Fixed costs of orders",
    "discount": "Discounts",
    "technical": "Technical activities",
    "organizational": "Organizational activities",
}


def first_guess(problem: Problem) -> Design:
    """Fill each subsystem from its dearest offer that has stock left, and do no maintenance.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    Design
        It keeps within the stock, and need not meet any other constraint.
    """
    bought: Counter[tuple[str, str, str]] = Counter()
    rows = []
    for system in map(problem.system, problem.systems):
        for subsystem in system.subsystems:
            for offer in sorted(subsystem.offers, key=lambda offer: -offer.unit_cost):
                pool = subsystem.catalogue, offer.version, offer.supplier
                quantity = int(min(subsystem.max_components, offer.stock - bought[pool]))
                if quantity > 0:
                    bought[pool] += quantity
                    rows.append(
                        (system.name, subsystem.name, offer.version, offer.supplier, quantity)
                    )
                    break
    columns = ["system", "subsystem", "version", "supplier", "quantity"]
    return load_design({"purchases": pd.DataFrame(rows, columns=columns)})


def purchases(design: Design) -> pd.DataFrame:
    """Show how many units a design buys from whom.

    Parameters
    ----------
    design : Design

    Returns
    -------
    DataFrame
        One row a version, and one column a supplier.
    """
    rows = [
        (row.system, row.subsystem, row.version, row.supplier, plain(row.quantity))
        for row in design.purchases.itertuples()
    ]
    return _spread(rows, "Supplier")


def intensities(design: Design) -> pd.DataFrame:
    """Show a design's intensities to two decimals.

    Parameters
    ----------
    design : Design

    Returns
    -------
    DataFrame
        One row a version or a whole subsystem, and one column an activity. A blank is not done.
    """
    rows = []
    for row in design.intensities.itertuples():
        version = row.version or WHOLE_SUBSYSTEM
        rows.append((row.system, row.subsystem, version, row.activity, f"{row.intensity:.2f}"))
    return _spread(rows, "Activity")


def _spread(rows: Sequence[tuple[str, ...]], across: str) -> pd.DataFrame:
    cells = table(rows, ["System", "Subsystem", "Version", across], ["cell"])["cell"]
    return cells.unstack(fill_value="")


def costs(evaluation: Evaluation) -> pd.DataFrame:
    """Show a design's cost by kind.

    Parameters
    ----------
    evaluation : Evaluation
        From `raplib.evaluate`.

    Returns
    -------
    DataFrame
        One row a kind, and the total.
    """
    kinds = evaluation.cost_by_kind.items()
    rows = [(COST_KINDS.get(kind, kind), money(cost)) for kind, cost in kinds]
    return table([*rows, ("Total", money(evaluation.cost))], [""], ["Cost"])


def constraints(problem: Problem, evaluation: Evaluation) -> pd.DataFrame:
    """Show both sides of the constraints on targets, sizes and stock (13-05 to 13-07).

    Parameters
    ----------
    problem : Problem
    evaluation : Evaluation
        Of a design for that problem. Its `violations` say which constraints are broken.

    Returns
    -------
    DataFrame
        One row a constraint. Stock that is unlimited, or not drawn on, is left out.
    """
    rows = []
    for name, availability in evaluation.availability.items():
        target = f"at least {problem.system(name).target}"
        rows.append(("Target", name, probability(availability), target))
    for row in evaluation.subsystems.itertuples():
        subsystem = problem.subsystem(row.system, row.subsystem)
        size = f"{subsystem.min_components} to {subsystem.max_components}"
        rows.append(("Size", f"{row.subsystem} of {row.system}", plain(row.components), size))
    bought: Counter[tuple[str, float]] = Counter()
    for row in evaluation.design.purchases.itertuples():
        subsystem = problem.subsystem(row.system, row.subsystem)
        for offer in subsystem.offers:
            is_taken = (offer.version, offer.supplier) == (row.version, row.supplier)
            if is_taken and math.isfinite(offer.stock):
                pool = f"{row.version} of {subsystem.catalogue} from {row.supplier}"
                bought[pool, offer.stock] += row.quantity
    for (pool, stock), units in bought.items():
        rows.append(("Stock", pool, plain(units), f"at most {plain(stock)}"))
    return table(rows, ["Constraint", "On"], ["The design has", "It must have"])
