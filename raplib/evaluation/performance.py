"""A design's whole distribution of performance, and the load-curve indices that follow from it."""

from fractions import Fraction

import numpy as np
import pandas as pd

from raplib.evaluation.summary import evaluate
from raplib.model.design import Design, units_in
from raplib.model.problem import Problem
from raplib.model.system import System
from raplib.model.tolerances import DEMAND_SLACK
from raplib.model.ugf import UGF, exact
from raplib.tables.loading import Source, load, load_design

__all__ = ["adequacy", "system_ugf"]


def system_ugf(problem: Problem | Source, design: Design | Source, system: str) -> UGF:
    """The distribution of a system's performance under a design (Eq. 10).

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes
    system : str
        The system's name.

    Returns
    -------
    UGF
    """
    problem = load(problem)
    return _distribution(problem.system(system), load_design(design, problem))


def adequacy(problem: Problem | Source, design: Design | Source) -> pd.DataFrame:
    """The load-curve indices of power-system planning.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes

    Returns
    -------
    DataFrame
        One row a system, with its availability and the `duration` of its load curve (1 for a
        constant demand). `loss_of_load` is the expected duration for which performance is below
        demand, and `unsupplied` the expected shortfall times duration.
    """
    problem = load(problem)
    evaluation = evaluate(problem, design)
    rows = []
    for name, availability in evaluation.availability.items():
        curve = problem.load_curve(name)
        # Performance beyond the peak is never used, and capping it keeps the terms few.
        whole = _distribution(problem.system(name), evaluation.design, exact(curve.demand.max()))
        performance, chance = whole.table().to_numpy().T
        terms_below = np.searchsorted(performance, curve.demand * float(1 - DEMAND_SLACK))
        chance_below = np.append(0, np.cumsum(chance))[terms_below]
        delivered_below = np.append(0, np.cumsum(chance * performance))[terms_below]
        duration = curve.duration.sum()
        unsupplied = curve.duration @ (curve.demand * chance_below - delivered_below)
        loss_of_load = evaluation.unavailability[name] * duration
        rows.append((name, availability, duration, loss_of_load, unsupplied))
    return pd.DataFrame(
        rows, columns=["system", "availability", "duration", "loss_of_load", "unsupplied"]
    )


def _distribution(system: System, design: Design, cap: Fraction | int | None = None) -> UGF:
    def add(one: Fraction, other: Fraction) -> Fraction | int:
        return one + other if cap is None else min(cap, one + other)

    stages = []
    for subsystem in system.subsystems:
        stage = UGF({0: 1.0})
        for component, quantity in units_in(design, subsystem).values():
            unit = UGF.of(component, system.time)
            for _ in range(quantity):
                stage = UGF.compose(add, stage, unit)
        stages.append(stage)
    return UGF.series(*stages)
