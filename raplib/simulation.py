"""Availability by simulating every unit's chain, jump by jump.

This is a check on the rest of raplib, so it reads the tables itself and shares no code with the
Markov solvers, the UGF or the kernels.
"""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.stats import binomtest

from raplib.errors import InputError, whole
from raplib.model.design import Design
from raplib.model.problem import Problem
from raplib.tables import Tables
from raplib.tables.loading import Source, load, load_design

__all__ = ["simulate"]

_MOST_JUMPS = 5000


def _own(table: pd.DataFrame, unit: dict[str, str], key: list[str]) -> pd.DataFrame:
    """A version's rows, the system's own in place of the general ones."""
    rows = table[(table.subsystem == unit["subsystem"]) & (table.version == unit["version"])]
    rows = rows[rows.system.isin(["", unit["system"]])]
    return rows.sort_values("system", kind="stable").drop_duplicates(key, keep="last")


def _rates(tables: Tables, unit: dict[str, str], states: list[int]) -> NDArray[np.float64]:
    """The rates from state to state under the design's activities."""
    move, rates = ["from_state", "to_state"], np.zeros((len(states), len(states)))
    for row in _own(tables["rates"], unit, move).itertuples():
        rates[states.index(row.from_state), states.index(row.to_state)] = row.rate
    done = tables["intensities"]
    done = done[(done.system == unit["system"]) & (done.subsystem == unit["subsystem"])]
    done = done[done.version.isin(["", unit["version"]])]
    intensity = dict(zip(done.activity, done.intensity, strict=True))
    for row in _own(tables["effects"], unit, ["activity", *move]).itertuples():
        change = row.effect * intensity.get(row.activity, 0)
        factor = 1 + change if row.to_state > row.from_state else 1 - change
        rates[states.index(row.from_state), states.index(row.to_state)] *= factor
    return rates


def _settling_time(rates: NDArray[np.float64]) -> float:
    """A time by which the chain is in its steady state, far within the sampling error."""
    classes, label = connected_components(rates > 0, connection="strong")
    source, dest = np.nonzero(rates)
    closed = classes - len(set(label[source][label[source] != label[dest]]))
    # Each closed class has one zero eigenvalue; the next is the slowest decay.
    decays = np.sort(abs(np.linalg.eigvals(rates - np.diag(rates.sum(axis=1))).real))[closed:]
    return (20 + 2 * len(rates)) / max(decays[0], 1e-300) if len(decays) else 0.0


def _walk(
    rates: NDArray[np.float64], time: float, runs: int, rng: np.random.Generator, name: str
) -> NDArray[np.int64]:
    """Where each of `runs` units is at `time`, having started in the top state."""
    cumulative = rates.cumsum(axis=1)
    leaving, time = cumulative[:, -1], min(time, _settling_time(rates))
    state, clock, moving = np.full(runs, len(rates) - 1), np.zeros(runs), np.arange(runs)
    for _ in range(_MOST_JUMPS):
        moving = moving[leaving[state[moving]] > 0]
        clock[moving] += rng.exponential(size=len(moving)) / leaving[state[moving]]
        moving = moving[clock[moving] <= time]
        if not len(moving):
            return state
        ticket = rng.random(len(moving)) * leaving[state[moving]]
        state[moving] = (ticket[:, None] < cumulative[state[moving]]).argmax(axis=1)
    raise InputError(
        f"Table rates: {name} changes state more than {_MOST_JUMPS:,} times in one run, "
        "which is too often to simulate."
    )


def _successes(
    tables: Tables, system: str, time: float, runs: int, rng: np.random.Generator
) -> int:
    """In how many runs every subsystem meets a demand drawn from the load curve."""
    curve = tables["demands"][tables["demands"].system == system]
    if curve.empty:
        curve = tables["systems"][tables["systems"].system == system].assign(duration=1.0)
    # Whole numbers add as the typed decimals do.
    typed = {g: Fraction(str(g)) for g in {*tables["states"].performance, *curve.demand}}
    scale = math.lcm(*(g.denominator for g in typed.values()))
    kind = np.int64 if max(typed.values()) * scale < 2**40 else object

    def scaled(values: pd.Series) -> NDArray[np.int64]:
        return np.array([int(typed[g] * scale) for g in values], kind)

    demand = rng.choice(scaled(curve.demand), runs, p=curve.duration / curve.duration.sum())
    met, bought = np.ones(runs, bool), tables["purchases"][tables["purchases"].system == system]
    for subsystem in tables["subsystems"].subsystem[tables["subsystems"].system == system]:
        delivered = np.zeros(runs, kind)
        catalogue = tables["states"][tables["states"].subsystem == subsystem].sort_values("state")
        for row in bought[bought.subsystem == subsystem].itertuples():
            states = catalogue[catalogue.version == row.version]
            unit = {"system": system, "subsystem": subsystem, "version": row.version}
            rates, fixed = _rates(tables, unit, list(states.state)), states.probability.fillna(0)
            name = f"version {row.version!r} of subsystem {subsystem!r}"
            for _ in range(row.quantity):
                if fixed.any():
                    at = rng.choice(len(states), runs, p=fixed / fixed.sum())
                else:
                    at = _walk(rates, time, runs, rng, name)
                delivered += scaled(states.performance)[at]
        met &= delivered >= demand - demand // 10**12  # the relative slack on a demand
    return int(met.sum())


def simulate(
    problem: Problem | Source, design: Design | Source, *, runs: int = 20_000, seed: int = 0
) -> pd.DataFrame:
    """Estimate each system's availability from `runs` simulated histories.

    Returns one row a system: system, availability, and low and high, its 95% Wilson interval.
    """
    problem, runs = load(problem), whole("runs", runs, low=1)
    tables = problem.tables | load_design(design, problem).tables
    rng, rows = np.random.default_rng(whole("seed", seed)), []
    for row in tables["systems"].itertuples():
        met = _successes(tables, row.system, math.inf if pd.isna(row.time) else row.time, runs, rng)
        rows.append((row.system, met / runs, *binomtest(met, runs).proportion_ci(method="wilson")))
    return pd.DataFrame(rows, columns=["system", "availability", "low", "high"])
