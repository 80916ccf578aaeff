"""Components to study, and the checks of the UGF, for notebooks 02 and 03."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats
from raplib.errors import InputError, unknown, whole
from raplib.evaluation.delivery import system_ugf
from raplib.lessons._text import probability, table, yes_or_no
from raplib.model.component import Component
from raplib.model.design import Design
from raplib.model.ugf import UGF
from raplib.tables.problem import Problem

#: After this many of its longest mean stays in a state, a unit has nearly settled.
_STAYS = 3
#: Points in time: enough for a smooth curve.
_STEPS = 200
#: A longer list would take minutes, and much memory.
_MOST_COMBINATIONS = 2_000_000
#: Sums of performances that agree to this many decimals differ only by rounding.
_DECIMALS = 9


def choose_component(
    problem: Problem, system: str = "", subsystem: str = "", version: str = ""
) -> tuple[str, str, str]:
    """Check the names of a component, and fill in the first for each that is blank.

    Parameters
    ----------
    problem : Problem
    system, subsystem, version : str, optional

    Returns
    -------
    tuple of str
        The system, the subsystem and the version.
    """
    system = system or problem.systems[0]
    subsystem = subsystem or problem.subsystems(system)[0]
    versions = problem.components(system, subsystem)
    version = version or next(iter(versions))
    if version not in versions:
        raise unknown("version", version, versions)
    return system, subsystem, version


def settling_times(component: Component) -> Floats:
    """Choose times over which to watch a new unit settle.

    Parameters
    ----------
    component : Component

    Returns
    -------
    ndarray
        From 0 to three times its longest mean stay in a state.
    """
    leaving = -np.diag(component.generator())
    horizon = _STAYS / leaving[leaving > 0].min() if leaving.any() else 1.0
    return np.linspace(0, horizon, _STEPS)


def banks(problem: Problem, units: int) -> list[list[UGF]]:
    """Fill the first two subsystems of a problem's first system, taking their versions in turn.

    They are material for an exercise, whatever their places in the system's block diagram.

    Parameters
    ----------
    problem : Problem
    units : int
        The units in each subsystem.

    Returns
    -------
    list of list of UGF
        For each subsystem, the UGF of each unit.
    """
    units = whole("units", units, low=1)
    filled = []
    for subsystem in problem.system(problem.systems[0]).subsystems[:2]:
        versions = itertools.islice(itertools.cycle(subsystem.components.values()), units)
        filled.append([UGF.of(version, subsystem.time) for version in versions])
    return filled


def combinations(subsystems: Sequence[Sequence[UGF]]) -> pd.DataFrame:
    """List every combination of the units' states, without composing any UGF.

    Parameters
    ----------
    subsystems : list of list of UGF
        For each subsystem in series, the UGF of each of its parallel units.

    Returns
    -------
    DataFrame
        One row a combination: what each subsystem's units deliver, and then the numbers
        performance and probability of the whole.
    """
    if math.prod(len(unit) for units in subsystems for unit in units) > _MOST_COMBINATIONS:
        raise InputError("There are too many combinations to list: lower `units`.")
    rows = []
    for combination in itertools.product(*map(_subsystem_states, subsystems)):
        sums, flows, chances = zip(*combination, strict=True)
        rows.append((*sums, min(flows), math.prod(chances)))
    headings = [f"subsystem {number}" for number in range(1, len(subsystems) + 1)]
    return pd.DataFrame(rows, columns=[*headings, "performance", "probability"])


def _subsystem_states(units: Sequence[UGF]) -> list[tuple[str, float, float]]:
    """For each combination of states: its sum written out, that sum, and its probability."""
    states = []
    for combination in itertools.product(*(unit.table().to_numpy().tolist() for unit in units)):
        flows, chances = zip(*combination, strict=True)
        states.append((" + ".join(f"{flow:g}" for flow in flows), sum(flows), math.prod(chances)))
    return states


def largest_difference(ugf: UGF, listed: pd.DataFrame) -> float:
    """Compare a UGF with a list of combinations, performance by performance.

    Parameters
    ----------
    ugf : UGF
    listed : DataFrame
        From `combinations`.

    Returns
    -------
    float
        The largest difference between the two probabilities of one performance.
    """
    by_ugf, by_list = (
        terms["probability"].groupby(terms["performance"].round(_DECIMALS)).sum()
        for terms in (ugf.table(), listed)
    )
    return float(by_ugf.sub(by_list, fill_value=0).abs().max())


def ugf_availability(problem: Problem, design: Design) -> dict[str, float]:
    """Compute each system's availability from its UGF, averaged over any load curve.

    Parameters
    ----------
    problem : Problem
    design : Design

    Returns
    -------
    dict
        System -> availability.
    """
    found = {}
    for system in map(problem.system, problem.systems):
        ugf = system_ugf(problem, design, system.name)
        levels = [ugf.availability(demand) for demand in system.demands]
        found[system.name] = float(np.average(levels, weights=system.shares))
    return found


def availability_check(
    compiled: Mapping[str, float], by_ugf: Mapping[str, float], simulated: pd.DataFrame
) -> pd.DataFrame:
    """Show each system's availability by the solvers' code, by its UGF and by simulation.

    Parameters
    ----------
    compiled, by_ugf : dict
        System -> availability under one design, from `raplib.evaluate` and `ugf_availability`.
    simulated : DataFrame
        From `raplib.simulation.simulate`, for that design.

    Returns
    -------
    DataFrame
        One row a system.
    """
    rows = []
    for row in simulated.itertuples():
        values = map(probability, (compiled[row.system], by_ugf[row.system], row.availability))
        interval = f"{probability(row.low)} to {probability(row.high)}"
        is_inside = row.low <= by_ugf[row.system] <= row.high
        rows.append((row.system, *values, interval, yes_or_no(is_inside)))
    headings = ["Compiled code", "UGF", "Simulation", "Its 95% interval", "UGF inside it"]
    return table(rows, ["System"], headings)
