"""Move a system's demand without changing the shape of its load curve."""

from collections.abc import Mapping
from fractions import Fraction

from raplib.model.problem import Problem
from raplib.model.ugf import exact


def peaks(problem: Problem) -> dict[str, Fraction]:
    """System -> its highest demand level."""
    return {
        name: Fraction(exact(problem.load_curve(name).demand.max())) for name in problem.systems
    }


def with_peaks(problem: Problem, new: Mapping[str, Fraction | float]) -> Problem:
    """Scale the demands of each system to a new peak, in decimals: 1.1 × 100 stays 110."""
    old, tables = peaks(problem), problem.tables

    def moved(system: str, demand: float) -> float:
        peak = exact(new[system])
        return float(exact(demand) * peak / old[system] if old[system] else peak)

    for table in (tables["systems"], tables["demands"]):
        given = table.demand.notna()
        table.loc[given, "demand"] = list(map(moved, table.system[given], table.demand[given]))
    return Problem(tables)
