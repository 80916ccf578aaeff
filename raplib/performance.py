"""A design's whole performance distribution, and the load-curve indices that follow from it."""

from collections import defaultdict

import numpy as np
import pandas as pd

from raplib.design import Design, load_design
from raplib.evaluation import evaluate
from raplib.problem import Problem, Source, load
from raplib.tolerances import DEMAND_SLACK
from raplib.ugf import UGF, exact


def _subsystem_units(problem: Problem, design: Design, system: str) -> list[list[UGF]]:
    intensity: defaultdict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for row in design.intensities[design.intensities.system == system].itertuples():
        intensity[row.subsystem, row.version][row.activity] = row.intensity
    bought = design.purchases[design.purchases.system == system]
    units = []
    for name in problem.subsystems(system):
        components, own = problem.components(system, name), []
        for row in bought[bought.subsystem == name].itertuples():
            applied = intensity[name, ""] | intensity[name, row.version]
            unit = UGF.of(components[row.version].maintained(applied), problem.time(system))
            own += [unit] * row.quantity
        units.append(own)
    return units


def system_ugf(problem: Problem | Source, design: Design | Source, system: str) -> UGF:
    """The distribution of a system's performance under a design (Eq. 10)."""
    problem = load(problem)
    units = _subsystem_units(problem, load_design(design, problem), system)
    return UGF.series(*(UGF.parallel(*own) for own in units))


def adequacy(problem: Problem | Source, design: Design | Source) -> pd.DataFrame:
    """Load-curve indices, one row a system.

    `loss_of_load` is the expected duration for which performance is below demand, and
    `unsupplied` the expected shortfall times duration. A single demand has duration 1.
    """
    problem = load(problem)
    evaluation = evaluate(problem, design)
    rows = []
    for system, availability in evaluation.availability.items():
        curve = problem.load_curve(system)
        peak, parts = exact(curve.demand.max()), []
        for own in _subsystem_units(problem, evaluation.design, system):
            whole = UGF({0: 1.0})
            for unit in own:  # performance beyond the peak is never used: cap it to keep terms few
                whole = UGF.compose(lambda a, b, top=peak: min(top, a + b), whole, unit)
            parts.append(whole)
        level, chance = UGF.series(*parts).table().to_numpy().T
        below = np.searchsorted(level, curve.demand * float(1 - DEMAND_SLACK))
        mass, moment = (np.append(0, np.cumsum(v))[below] for v in (chance, chance * level))
        duration = curve.duration.sum()
        unsupplied = curve.duration @ (curve.demand * mass - moment)
        loss_of_load = evaluation.unavailability[system] * duration
        rows.append((system, availability, duration, loss_of_load, unsupplied))
    return pd.DataFrame(
        rows, columns=["system", "availability", "duration", "loss_of_load", "unsupplied"]
    )
