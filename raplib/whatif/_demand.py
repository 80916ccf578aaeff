"""Move a system's demand without changing the shape of its load curve."""

from collections.abc import Mapping
from fractions import Fraction

from raplib.model.ugf import exact
from raplib.tables.problem import Problem
from raplib.tables.versions import completed


def peaks(problem: Problem) -> dict[str, Fraction]:
    """System -> its highest demand level; 1 where only its subsystems have demands."""
    return {
        name: Fraction(exact(problem.load_curve(name).demand.max())) for name in problem.systems
    }


def without_demand(problem: Problem) -> list[str]:
    """The systems that leave it to each subsystem to state a demand."""
    systems, curves = problem.table("systems"), problem.table("demands")
    return list(systems.system[systems.demand.isna() & ~systems.system.isin(curves.system)])


def with_peaks(problem: Problem, new: Mapping[str, Fraction | float]) -> Problem:
    """Scale the demands of each system to a new peak, in decimals: 1.1 × 100 stays 110.

    The subsystems' own demands move in proportion.
    """
    old, tables = peaks(problem), problem.tables

    def moved(system: str, demand: float) -> float:
        peak = exact(new[system])
        return float(exact(demand) * peak / old[system] if old[system] else peak)

    for table in (tables["systems"], tables["demands"]):
        given = table.demand.notna()
        table.loc[given, "demand"] = list(map(moved, table.system[given], table.demand[given]))
    stages = completed(tables)["subsystems"]
    own = stages.demand.notna() & stages.system.map(old).astype(bool)
    if own.any():
        scaled = list(map(moved, stages.system[own], stages.demand[own]))
        tables["subsystems"].loc[own, "demand"] = scaled
    return Problem(tables)
