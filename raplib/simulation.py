"""Availability by simulating every unit's chain, jump by jump.

This is a check on the rest of raplib, so it reads the tables itself and shares no code with the
Markov solvers, the UGF or the kernels.
"""

import math
from fractions import Fraction
from typing import NamedTuple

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

#: A unit that changes state more often in one run would take too long to simulate.
_MOST_JUMPS = 5000
#: A chain counts as settled after this many times of its slowest decay, and more for each state.
_DECAYS_TO_SETTLE = 20
_DECAYS_A_STATE = 2
#: Keeps a decay that rounds to zero out of a division.
_SLOWEST_DECAY = 1e-300
#: Below this, the performances of a subsystem's units add up within 64 bits.
_LARGEST_MACHINE_INTEGER = 2**40
#: A demand may be missed by one part in this many, which is the model's slack.
_SLACK_PARTS = 10**12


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
    problem = load(problem)
    runs = whole("runs", runs, low=1)
    tables = problem.tables | load_design(design, problem).tables
    rng = np.random.default_rng(whole("seed", seed))
    rows = []
    for row in tables["systems"].itertuples():
        time = math.inf if pd.isna(row.time) else row.time
        successes = _Histories(tables, row.system, time, runs, rng).successes()
        interval = binomtest(successes, runs).proportion_ci(method="wilson")
        rows.append((row.system, successes / runs, interval.low, interval.high))
    return pd.DataFrame(rows, columns=["system", "availability", "low", "high"])


class _Version(NamedTuple):
    """A version, as it is used in one system."""

    system: str
    subsystem: str
    name: str


class _Histories:
    """Many independent runs of one system. Each array has one entry a run."""

    def __init__(
        self, tables: Tables, system: str, time: float, runs: int, rng: np.random.Generator
    ) -> None:
        self._tables = tables
        self._system = system
        self._time = time
        self._runs = runs
        self._rng = rng
        self._curve = _load_curve(tables, system)
        # Performances are scaled to whole numbers, which add as the typed decimals do.
        levels = {*tables["states"].performance, *self._curve.demand}
        typed = {level: Fraction(str(level)) for level in levels}
        scale = math.lcm(*(decimal.denominator for decimal in typed.values()))
        self._whole = {level: int(decimal * scale) for level, decimal in typed.items()}
        fits = max(self._whole.values()) < _LARGEST_MACHINE_INTEGER
        self._dtype = np.int64 if fits else object

    def successes(self) -> int:
        """In how many runs every subsystem meets a demand drawn from the load curve."""
        shares = self._curve.duration / self._curve.duration.sum()
        demand = self._rng.choice(self._scaled(self._curve.demand), self._runs, p=shares)
        needed = demand - demand // _SLACK_PARTS
        met = np.ones(self._runs, bool)
        for subsystem in _rows(self._tables["subsystems"], system=self._system).subsystem:
            met &= self._delivered(subsystem) >= needed
        return int(met.sum())

    def _scaled(self, levels: pd.Series) -> NDArray[np.int64]:
        return np.array([self._whole[level] for level in levels], self._dtype)

    def _delivered(self, subsystem: str) -> NDArray[np.int64]:
        """What all the units of a subsystem deliver together."""
        delivered = np.zeros(self._runs, self._dtype)
        purchases = _rows(self._tables["purchases"], system=self._system, subsystem=subsystem)
        for purchase in purchases.itertuples():
            version = _Version(self._system, subsystem, purchase.version)
            states = _rows(self._tables["states"], subsystem=subsystem, version=version.name)
            states = states.sort_values("state")
            performance = self._scaled(states.performance)
            fixed = states.probability.fillna(0)
            rates = _rates(self._tables, version, list(states.state))
            for _ in range(purchase.quantity):
                if fixed.any():
                    state = self._rng.choice(len(states), self._runs, p=fixed / fixed.sum())
                else:
                    state = self._final_states(version, rates)
                delivered += performance[state]
        return delivered

    def _final_states(self, version: _Version, rates: NDArray[np.float64]) -> NDArray[np.int64]:
        """Where one unit is at the system's time, having started in its top state."""
        end = min(self._time, _settling_time(rates))
        cumulative = rates.cumsum(axis=1)
        leaving = cumulative[:, -1]
        state = np.full(self._runs, len(rates) - 1)
        clock = np.zeros(self._runs)
        moving = np.arange(self._runs)  # the runs that may jump again
        for _ in range(_MOST_JUMPS):
            moving = moving[leaving[state[moving]] > 0]
            clock[moving] += self._rng.exponential(size=len(moving)) / leaving[state[moving]]
            moving = moving[clock[moving] <= end]
            if not len(moving):
                return state
            # The next state is drawn in proportion to the rates that lead out of this one.
            draw = self._rng.random(len(moving)) * leaving[state[moving]]
            state[moving] = (draw[:, None] < cumulative[state[moving]]).argmax(axis=1)
        raise InputError(
            f"Table rates: version {version.name!r} of subsystem {version.subsystem!r} changes "
            f"state more than {_MOST_JUMPS:,} times in one run, which is too often to simulate."
        )


def _rows(table: pd.DataFrame, **values: str) -> pd.DataFrame:
    """The rows that have these values in these columns."""
    for column, value in values.items():
        table = table[table[column] == value]
    return table


def _load_curve(tables: Tables, system: str) -> pd.DataFrame:
    """Rows with demand and duration; a constant demand is one such row."""
    curve = _rows(tables["demands"], system=system)
    if curve.empty:
        return _rows(tables["systems"], system=system).assign(duration=1.0)
    return curve


def _in_force(table: pd.DataFrame, version: _Version, key: list[str]) -> pd.DataFrame:
    """A version's rows, with the system's own in place of the general ones of the same key."""
    rows = _rows(table, subsystem=version.subsystem, version=version.name)
    rows = rows[rows.system.isin(["", version.system])]
    return rows.sort_values("system", kind="stable").drop_duplicates(key, keep="last")


def _rates(tables: Tables, version: _Version, states: list[int]) -> NDArray[np.float64]:
    """The rates from state to state under the design's activities (Eq. 3-4)."""
    transition = ["from_state", "to_state"]
    rates = np.zeros((len(states), len(states)))
    for row in _in_force(tables["rates"], version, transition).itertuples():
        rates[states.index(row.from_state), states.index(row.to_state)] = row.rate
    done = _rows(tables["intensities"], system=version.system, subsystem=version.subsystem)
    done = done[done.version.isin(["", version.name])]
    intensity = dict(zip(done.activity, done.intensity, strict=True))
    for row in _in_force(tables["effects"], version, ["activity", *transition]).itertuples():
        change = row.effect * intensity.get(row.activity, 0)
        is_repair = row.to_state > row.from_state
        factor = 1 + change if is_repair else 1 - change
        rates[states.index(row.from_state), states.index(row.to_state)] *= factor
    return rates


def _settling_time(rates: NDArray[np.float64]) -> float:
    """A time by which the chain is in its steady state, far within the sampling error."""
    classes, class_of = connected_components(rates > 0, connection="strong")
    source, dest = np.nonzero(rates)
    leads_out = class_of[source] != class_of[dest]
    closed_classes = classes - len(set(class_of[source][leads_out]))
    # Each closed class has one zero eigenvalue; the next is the slowest decay.
    generator = rates - np.diag(rates.sum(axis=1))
    decays = np.sort(abs(np.linalg.eigvals(generator).real))[closed_classes:]
    if not len(decays):
        return 0.0
    return (_DECAYS_TO_SETTLE + _DECAYS_A_STATE * len(rates)) / max(decays.min(), _SLOWEST_DECAY)
