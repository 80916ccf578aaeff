"""Made-up problems of any size, for benchmarks and experiments.

The ranges that values are drawn from are only meant to be plausible. They, and the order of the
draws, decide which problem a seed gives, so a change to either changes every user's problems.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raplib.errors import InputError, number, whole
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.model.component import Transition
from raplib.tables.loading import load
from raplib.tables.problem import Problem
from raplib.tables.schema import MAX_COMPONENTS, MAX_STATES

#: The performance of a middling version, and the least of a subsystem's largest.
_NOMINAL = 100
#: A unit's price grows with these powers of its size and its quality, so larger ones are cheaper.
_SIZE_EXPONENT = 0.85
_QUALITY_EXPONENT = 0.3
#: With more steps from the worst state to the best, whole performances could coincide.
_MOST_WHOLE_STEPS = 49
#: Failure rates are lowered at most so many times, each time by this factor and more.
_MOST_ATTEMPTS = 20
_EASING = 0.7


class _Dimensions(NamedTuple):
    """How many there are of each thing; see `generate`."""

    systems: int
    subsystems: int
    versions: int
    suppliers: int
    max_components: int
    levels: int
    states: int
    activities: int


def generate(
    systems: int = 2,
    subsystems: int = 2,
    versions: int = 3,
    *,
    states: int = 3,
    suppliers: int = 3,
    activities: int = 3,
    max_components: int = 10,
    levels: int = 1,
    time: float | None = None,
    target: float | None = None,
    seed: int = 0,
) -> Problem:
    """A made-up problem that has a feasible design. The same arguments give the same problem.

    The systems share one catalogue and its stock, and differ in demand, target and failure rates.
    Larger versions cost less for their performance, cheap offers run out, and discounts begin
    near what a supplier can expect to sell.

    Parameters
    ----------
    systems, subsystems, versions : int
        How many systems, subsystems in each, and versions of each.
    states : int, default 3
        Of each version, from 2 to 100.
    suppliers : int, default 3
        Each offers every version.
    activities : int, default 3
        That act on each version. Every third is organizational, and the others are technical.
    max_components : int, default 10
        In each subsystem. Demands grow with it.
    levels : int, default 1
        Of each system's load curve; 1 is a constant demand.
    time : float, optional
        The hours at which availability is measured. By default, the steady state.
    target : float, optional
        Of every system. By default each draws its own, from 0.9 to 0.99.
    seed : int, default 0

    Returns
    -------
    Problem

    Examples
    --------
    >>> raplib.generate(systems=1, subsystems=5, versions=4)
    Problem(systems: 1, subsystems: 5, versions: 20, suppliers: 3, activities: 45)
    """
    size = _Dimensions(
        systems=whole("systems", systems, low=1),
        subsystems=whole("subsystems", subsystems, low=1),
        versions=whole("versions", versions, low=1),
        suppliers=whole("suppliers", suppliers, low=1),
        max_components=whole("max_components", max_components, low=1),
        levels=whole("levels", levels, low=1),
        states=whole("states", states, low=2),
        activities=whole("activities", activities),
    )
    number("states", states, low=2, high=MAX_STATES)
    number("max_components", max_components, low=1, high=MAX_COMPONENTS)
    if time is not None:
        time = None if time == math.inf else number("time", time)
    if target is not None:
        target = number("target", target, high=1)
    rng = np.random.default_rng(whole("seed", seed))
    return _within_reach(_Draft(size, rng).tables(time, target), rng)


class _Draft:
    """Draws a problem's rows, table by table."""

    def __init__(self, size: _Dimensions, rng: np.random.Generator) -> None:
        self._size = size
        self._rng = rng
        self._rows: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
        self._organizational = _names("O", size.activities // 3)
        self._technical = _names("T", size.activities - len(self._organizational))
        self._units = 0.0  # about how many of one subsystem all systems need together
        self._markups = np.ones(size.suppliers)  # each supplier's level of prices

    def tables(self, time: float | None, target: float | None) -> dict[str, pd.DataFrame]:
        """Draw every table."""
        for system in _names("B", self._size.systems):
            self._add_system(system, time, target)
        self._markups = self._rng.uniform(0.94, 1.06, self._size.suppliers)
        spend = sum(self._add_catalogue(name) for name in _names("S", self._size.subsystems))
        for supplier in _names("K", self._size.suppliers):
            self._add_discounts(supplier, spend / self._size.suppliers)
        return {name: pd.DataFrame(rows) for name, rows in self._rows.items()}

    def _add(self, table: str, /, **row: Any) -> None:
        self._rows[table].append(row)

    def _add_system(self, system: str, time: float | None, target: float | None) -> None:
        """Its peak demand takes a third to a half of the units that fit."""
        size, rng = self._size, self._rng
        peak = 5 * round(rng.uniform(0.3, 0.55) * size.max_components * _NOMINAL / 5)
        drawn_target = round(1 - 10 ** rng.uniform(-2, -1), 3)
        if target is None:
            target = drawn_target
        if size.levels == 1:
            self._add("systems", system=system, target=target, time=time, demand=peak)
        else:
            self._add("systems", system=system, target=target, time=time, demand=None)
            for share in np.linspace(1, 0.5, size.levels):
                hours = round(rng.uniform(50, 150) * (1.2 - share), 1)  # peaks are the shortest
                self._add("demands", system=system, demand=round(peak * share, 3), duration=hours)
        for subsystem in _names("S", size.subsystems):
            self._add(
                "subsystems", system=system, subsystem=subsystem, max_components=size.max_components
            )
        self._units += 1 + 1.2 * peak / _NOMINAL

    def _add_catalogue(self, subsystem: str) -> float:
        """Add one subsystem's versions and activities; return about what will be spent on it."""
        rng = self._rng
        nominal_price = rng.uniform(15, 60)
        peaks = np.sort(10 * rng.integers(5, 16, self._size.versions))
        peaks[-1] = max(peaks[-1], _NOMINAL)
        for activity in self._organizational:
            cost = round(nominal_price * rng.uniform(0.15, 0.6), 1)
            self._add("activities", subsystem=subsystem, activity=activity, fixed_cost=cost)
        names = _names("V", self._size.versions)
        for name, peak in zip(names, peaks, strict=True):
            version = {"subsystem": subsystem, "version": name}
            quality = rng.uniform(0.6, 1.6)
            price = nominal_price * (peak / _NOMINAL) ** _SIZE_EXPONENT * quality**_QUALITY_EXPONENT
            self._add_states(version, peak)
            failures, repairs = self._add_rates(version, quality)
            self._add_technical_activities(version, price)
            self._add_effects(version, failures, repairs)
            self._add_offers(version, price, is_largest=name == names[-1])
        return nominal_price * self._units

    def _add_states(self, version: dict[str, str], peak: float) -> None:
        """Performance rises evenly from nothing to the peak."""
        top = self._size.states - 1
        decimals = 0 if top <= _MOST_WHOLE_STEPS else 1
        for state in range(top + 1):
            performance = round(peak * state / top, decimals)
            self._add("states", **version, state=state, performance=performance)

    def _add_rates(
        self, version: dict[str, str], quality: float
    ) -> tuple[list[Transition], list[Transition]]:
        """A unit wears and is repaired a state at a time, or fails outright. Returns the moves."""
        rng, top = self._rng, self._size.states - 1
        failures = {(state + 1, state): rng.uniform(0.03, 0.08) / quality for state in range(top)}
        if top > 1:
            failures[top, 0] = rng.uniform(0.01, 0.03) / quality
        pace = max(1, top / 2)  # so that a full repair takes no longer with more states
        repairs = {(state, state + 1): rng.uniform(0.3, 0.7) * pace for state in range(top)}
        for (source, dest), rate in (failures | repairs).items():
            self._add("rates", **version, from_state=source, to_state=dest, rate=rate)
        return list(failures), list(repairs)

    def _add_technical_activities(self, version: dict[str, str], price: float) -> None:
        for activity in self._technical:
            fixed, each = np.round(price * self._rng.uniform([0, 0.03], [0.1, 0.12]), 2)
            self._add("activities", **version, activity=activity, fixed_cost=fixed, unit_cost=each)

    def _add_effects(
        self, version: dict[str, str], failures: list[Transition], repairs: list[Transition]
    ) -> None:
        """Every other technical activity prevents failures. All the rest speed up repairs."""
        preventive = self._technical[::2]
        for activity in self._technical + self._organizational:
            moves, strongest = (failures, 0.6) if activity in preventive else (repairs, 0.9)
            for source, dest in moves:
                effect = round(self._rng.uniform(0.2, strongest), 2)
                move = {"from_state": source, "to_state": dest}
                self._add("effects", **version, **move, activity=activity, effect=effect)

    def _add_offers(self, version: dict[str, str], price: float, is_largest: bool) -> None:
        """Stock is short, except for the dearest offer of the largest version."""
        rng, suppliers = self._rng, self._size.suppliers
        costs = price * self._markups * rng.uniform(0.92, 1.08, suppliers)
        for k, supplier in enumerate(_names("K", suppliers)):
            stock = math.ceil(self._units * rng.uniform(0.4, 1.2) / suppliers)
            is_unlimited = is_largest and k == costs.argmax()
            self._add(
                "offers",
                **version,
                supplier=supplier,
                unit_cost=round(costs[k], 1),
                fixed_cost=round(price * rng.uniform(0.3, 0.7), 1),
                stock=None if is_unlimited else stock,
            )

    def _add_discounts(self, supplier: str, expected_spend: float) -> None:
        """Two tiers, of which the first begins below what the supplier can expect to sell."""
        first = math.ceil(expected_spend * self._rng.uniform(0.5, 0.9))
        off = self._rng.uniform(0.03, 0.06)
        for tier in (1, 2):
            factor = round(1 - tier * off, 2)
            self._add("discounts", supplier=supplier, min_spend=first * tier, factor=factor)


def _names(letter: str, count: int) -> list[str]:
    return [f"{letter}{i}" for i in range(1, count + 1)]


def _within_reach(tables: dict[str, pd.DataFrame], rng: np.random.Generator) -> Problem:
    """Give each system its own failure rates, low enough for the unlimited offers to serve it."""
    general, systems = tables["rates"], tables["systems"].system
    failures = general[general.from_state > general.to_state]
    harshness = rng.uniform(0.7, 1.3, (len(systems), 1))
    wear = harshness * rng.uniform(0.85, 1.15, (len(systems), len(failures)))
    for _ in range(_MOST_ATTEMPTS):
        own = [
            failures.assign(system=system, rate=failures.rate * factors)
            for system, factors in zip(systems, wear, strict=True)
        ]
        rates = pd.concat([general, *own], ignore_index=True)
        rates["rate"] = [float(f"{rate:.3g}") for rate in rates.rate]
        problem = load(tables | {"rates": rates})
        layout = lay_out(problem)
        is_unlimited = np.isinf(layout.market.stock[layout.market.pool])
        fullest = np.where(is_unlimited, layout.spec.max_units.max(), 0)
        [missed] = Evaluator(problem)(fullest).unavailability
        allowed = layout.spec.complement
        too_often = missed > allowed
        if not too_often.any():
            return problem
        # A miss is at least proportional to the failure rates, and the root allows for more.
        wear[too_often] *= _EASING * (allowed[too_often] / missed[too_often])[:, None] ** 0.5
    raise InputError(f"No problem of this size reaches the target {layout.spec.target.max():g}.")
