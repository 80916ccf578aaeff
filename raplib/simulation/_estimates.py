"""Estimates at each system's time, from the states that simulated histories have reached."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy  # it loads scipy.stats on first use, which takes a second

from raplib.errors import whole
from raplib.model.design import Design
from raplib.simulation._histories import final_states
from raplib.simulation._process import Floats, Indices, Process, States
from raplib.simulation._reading import SimulatedSystem, read_plant
from raplib.tables.loading import Source, load, load_design
from raplib.tables.problem import Problem


def simulate(
    problem: Problem | Source, design: Design | Source, *, runs: int = 20_000, seed: int = 0
) -> pd.DataFrame:
    """Estimate each system's availability from simulated histories.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes
    runs : int, default 20000
        The number of histories. The error shrinks with its square root.
    seed : int, default 0
        One seed gives one result.

    Returns
    -------
    DataFrame
        One row a system: system, availability, and low and high, its 95% Wilson interval.

    Examples
    --------
    >>> result = raplib.solve("starter", "ga")
    >>> estimate = simulate("starter", result, runs=2000)
    >>> bool(abs(estimate.availability[0] - result.availability["Station"]) < 0.02)
    True
    """
    runs = whole("runs", runs, low=1)
    rng = np.random.default_rng(whole("seed", seed))
    rows = []
    for plant in _plants(problem, design):
        level = rng.choice(len(plant.shares), runs, p=plant.shares)
        successes = int(plant.meets(final_states(plant, runs, rng), level).sum())
        interval = scipy.stats.binomtest(successes, runs).proportion_ci(method="wilson")
        rows.append((plant.name, successes / runs, interval.low, interval.high))
    return pd.DataFrame(rows, columns=["system", "availability", "low", "high"])


def simulate_operation(
    problem: Problem | Source, design: Design | Source, *, runs: int = 20_000, seed: int = 0
) -> pd.DataFrame:
    """Estimate the means behind outages and life-cycle cost, at each system's time.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes
    runs : int, default 20000
        The number of histories, at least 2.
    seed : int, default 0
        One seed gives one result.

    Returns
    -------
    DataFrame
        Columns system, subsystem, version, measure, estimate and standard_error. A system has the
        measures "unavailability" and "outage_frequency", and each version in it "running" (units)
        and "repairs" (per unit of time). Rates are blank where a version has only probabilities.
    """
    runs = whole("runs", runs, low=2)
    rng = np.random.default_rng(whole("seed", seed))
    rows = []
    for plant in _plants(problem, design):
        for names, values in _observations(plant, runs, rng).items():
            rows.append((plant.name, *names, values.mean(), values.std(ddof=1) / math.sqrt(runs)))
    columns = ["system", "subsystem", "version", "measure", "estimate", "standard_error"]
    return pd.DataFrame(rows, columns=columns)


def _plants(problem: Problem | Source, design: Design | Source) -> Iterator[SimulatedSystem]:
    problem = load(problem)
    tables = problem.tables | load_design(design, problem).tables
    for system in tables["systems"].system:
        yield read_plant(tables, system)


def _observations(
    plant: SimulatedSystem, runs: int, rng: np.random.Generator
) -> dict[tuple[str, str, str], Floats]:
    """(subsystem, version, measure) -> its value in each run."""
    level = rng.choice(len(plant.shares), runs, p=plant.shares)
    states = final_states(plant, runs, rng)
    state = np.hstack([states[stage] for stage in plant.stages])
    process = Process(plant.stages, plant.crews)
    unknown = np.full(runs, np.nan)
    found = {("", "", "unavailability"): np.where(plant.meets(states, level), 0.0, 1.0)}
    if any(unit.moves_unknown for unit in process.units):
        found["", "", "outage_frequency"] = unknown
    else:
        found["", "", "outage_frequency"] = _outage_rates(plant, process, state, level, rng)
    running = process.running(state)
    repairs = process.rates(state, process.waiting(state))[:, process.repairs]
    for stage in plant.stages:
        for version in dict.fromkeys(stage.units):
            own = [unit is version for unit in process.units]
            repaired = unknown if version.moves_unknown else repairs[:, own].sum(axis=1)
            found[stage.name, version.name, "running"] = running[:, own].sum(axis=1)
            found[stage.name, version.name, "repairs"] = repaired
    return found


def _outage_rates(
    plant: SimulatedSystem,
    process: Process,
    state: States,
    level: Indices,
    rng: np.random.Generator,
) -> Floats:
    """The rate at which each run is about to miss its demand, by trying each event once."""
    waiting = process.waiting(state)
    rates = process.rates(state, waiting) * plant.meets(process.by_stage(state), level)[:, None]
    total = np.zeros(len(state))
    for event, rate in enumerate(rates.T):
        runs = np.flatnonzero(rate)
        only = np.zeros((len(runs), rates.shape[1]))
        only[:, event] = 1
        after = process.jump(state[runs], waiting[runs], only, rng)
        total[runs] += rate[runs] * ~plant.meets(process.by_stage(after), level[runs])
    return total
