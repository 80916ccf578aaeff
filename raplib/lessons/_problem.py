"""A problem's tables, for notebook 01."""

import math

import pandas as pd

from raplib.lessons._text import WHOLE_SUBSYSTEM, plain, table
from raplib.tables.problem import Problem


def requirements(problem: Problem) -> pd.DataFrame:
    """Show what is asked of each system, and the room in its subsystems.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    DataFrame
        One row a subsystem.
    """
    rows = []
    for system in map(problem.system, problem.systems):
        demand = plain(system.demands[0])
        if len(system.demands) > 1:
            demand += f" to {plain(system.demands[-1])}"
        time = "steady state" if system.time is None else plain(system.time)
        for subsystem in system.subsystems:
            size = f"{subsystem.min_components} to {subsystem.max_components}"
            rows.append((system.name, subsystem.name, demand, str(system.target), time, size))
    return table(rows, ["System", "Subsystem"], ["Demand", "Target", "Time", "Units allowed"])


def offers(problem: Problem, system: str) -> pd.DataFrame:
    """Show the suppliers' terms side by side.

    Parameters
    ----------
    problem : Problem
    system : str
        The system for which the terms hold.

    Returns
    -------
    DataFrame
        One row a version. A blank is no offer.
    """
    rows = []
    for subsystem in problem.system(system).subsystems:
        for offer in subsystem.offers:
            stock = "no limit" if math.isinf(offer.stock) else plain(offer.stock)
            terms = plain(offer.unit_cost), plain(offer.fixed_cost), stock
            rows.append((subsystem.name, offer.version, offer.supplier, *terms))
    labels = ["Subsystem", "Version", "Supplier"]
    return table(rows, labels, ["Unit cost", "Fixed cost", "Stock"]).unstack(fill_value="")


def discounts(problem: Problem) -> pd.DataFrame:
    """Show each supplier's discount tiers.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    DataFrame
        One row a tier.
    """
    tiers = problem.table("discounts").itertuples()
    rows = [(tier.supplier, plain(tier.min_spend), f"{tier.factor:.4g}") for tier in tiers]
    return table(rows, ["Supplier", "From a spend of"], ["Share that is paid"])


def activities(problem: Problem, system: str, subsystem: str) -> pd.DataFrame:
    """Show what a subsystem's activities cost at full intensity.

    Parameters
    ----------
    problem : Problem
    system, subsystem : str

    Returns
    -------
    DataFrame
        One row an activity.
    """
    rows = [
        (each.version or WHOLE_SUBSYSTEM, each.name, plain(each.fixed_cost), plain(each.unit_cost))
        for each in problem.subsystem(system, subsystem).activities
    ]
    return table(rows, ["Version", "Activity"], ["Fixed cost", "Cost for each unit"])


def choices(problem: Problem) -> int:
    """Count the ways to choose the quantities within each subsystem's size, whatever the stock.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    int
    """
    ways = 1
    for system in map(problem.system, problem.systems):
        for subsystem in system.subsystems:
            n = len(subsystem.offers)
            # There are C(n + m, n) ways to buy at most m units under n offers.
            too_few = math.comb(n + subsystem.min_components - 1, n) if n else 0
            ways *= math.comb(n + subsystem.max_components, n) - too_few
    return ways
