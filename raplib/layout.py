"""Lay a problem out as the flat arrays that the kernels read, and keep the names beside them."""

import math
import weakref
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from raplib.kernels import chains
from raplib.kernels.arrays import FIXED, STEADY, TRANSIENT, Chains, Floats, Ints, Market, Plant
from raplib.kernels.steady_ranges import least_probability
from raplib.markov import Component
from raplib.problem import Problem
from raplib.tolerances import allowed_unavailability, complement, least_performance
from raplib.ugf import exact

#: A chain is computed as steady where it is provably this close to its steady state, and also
#: within this share of its least probability, so that a small unavailability keeps its digits.
SETTLED = 1e-13
_SETTLED_SHARE = 1e-9
#: Where activities can bring a probability to 0, this distance is far below any target.
_ALWAYS_SETTLED = 1e-30
_MOST_STEPS = 2**61

_Columns = defaultdict[str, list[Any]]


@dataclass(frozen=True, eq=False)
class Layout:
    """The arrays, and the name of each position in them."""

    chains: Chains
    plant: Plant
    market: Market
    systems: list[str]
    slots: list[tuple[str, str]]  # system, subsystem
    offers: list[tuple[str, str, str, str]]  # system, subsystem, version, supplier
    activities: list[tuple[str, str, str, str]]  # system, subsystem, version, activity
    pools: list[tuple[str, str, str]]  # subsystem, version, supplier
    suppliers: list[str]
    resources: list[str]

    def slots_of(self, system: int) -> range:
        return range(*self.plant.slot_ptr[system : system + 2])

    def items_of(self, slot: int) -> slice:
        return slice(*self.plant.item_ptr[slot : slot + 2])

    def offers_of(self, slot: int) -> slice:
        return slice(*self.market.offer_ptr[self.plant.item_ptr[slot : slot + 2]])

    def activities_of(self, slot: int) -> slice:
        return slice(*self.plant.activity_ptr[slot : slot + 2])

    def shares_of(self, system: int) -> Floats:
        return self.plant.share[slice(*self.plant.level_ptr[system : system + 2])]

    def needs_of(self, slot: int) -> Ints:
        return self.plant.need[slice(*self.plant.need_ptr[slot : slot + 2])]

    def counts(self, quantities: Ints) -> Ints:
        """Units of each item, whoever supplies them."""
        return np.bincount(self.market.item, quantities, len(self.chains.mode)).astype(np.int64)

    def most_quantities(self) -> Ints:
        """By offer, what max_components and the stock allow."""
        m, plant = self.market, self.plant
        most = np.repeat(plant.most, np.diff(plant.item_ptr))[m.item]
        return np.minimum(most, m.stock[m.pool]).astype(np.int64)

    def ranked(self, items: slice) -> tuple[Ints, Ints, Ints]:
        """By item: its number of states, each state's rank in performance, and each rank's step."""
        c = self.chains
        states = np.diff(c.state_ptr)[items].copy()
        rank, step = np.zeros((2, len(states), states.max()), np.int64)
        for v, (first, n) in enumerate(zip(c.state_ptr[:-1][items], states, strict=True)):
            steps = c.step[first : first + n]
            order = np.argsort(steps, kind="stable")
            rank[v, order], step[v, :n] = np.arange(n), steps[order]
        return states, rank, step

    def peak_steps(self) -> Ints:
        """Each item's highest performance."""
        return np.maximum.reduceat(self.chains.step, self.chains.state_ptr[:-1])


def common_step(values: Sequence[float]) -> Fraction:
    """The largest number of which all the decimals are whole multiples; 0 if they are all 0."""
    decimals = [exact(value) for value in values]
    scale = math.lcm(*(value.denominator for value in decimals))
    return Fraction(math.gcd(*(int(value * scale) for value in decimals)), scale)


def _steps(performances: list[float], demands: list[Any]) -> tuple[list[int], list[int]]:
    """Performances and demands as whole numbers that compare exactly as the decimals do."""
    step = common_step(performances) or Fraction(1)
    if demands[-1] / step > _MOST_STEPS:
        # Beyond 18 digits, round so that whatever meets a demand still does.
        step = Fraction(10) ** math.ceil(math.log10(demands[-1]) - math.log10(_MOST_STEPS))
    need = [math.ceil(least_performance(demand) / step) for demand in demands]
    return [min(need[-1], math.ceil(exact(g) / step)) for g in performances], need


def _settled(n: int, source: Ints, dest: Ints, low: Floats, high: Floats, time: float) -> bool:
    """Whether the steady state can stand in at `time`, for all rates from `low` to `high`."""
    distance = chains.memory(n, source, dest, low, high, time)
    if not _ALWAYS_SETTLED <= distance < SETTLED:
        return distance < SETTLED
    return distance < _SETTLED_SHARE * least_probability(n, source, dest, low, high)


def _add_chain(c: _Columns, component: Component, time: float, activity: dict[str, int]) -> None:
    position = {state: i for i, state in enumerate(component.states)}
    moves = [move for move, rate in component.rates.items() if rate > 0]
    slopes = [component.slopes(move) for move in moves]
    if component.fixed is not None or time == 0 or not any(slopes):
        mode, fixed = FIXED, component._solve(time)
    else:
        fixed = np.zeros(len(position))
        source, dest = (np.array([position[move[end]] for move in moves]) for end in (0, 1))
        rates = np.array([component.rates[move] for move in moves], float)
        low = rates * [math.prod(1 + min(0, s) for s in each.values()) for each in slopes]
        high = rates * [math.prod(1 + max(0, s) for s in each.values()) for each in slopes]
        settled = time == math.inf or _settled(len(position), source, dest, low, high, time)
        mode = STEADY if settled else TRANSIENT
        for name, values in (("source", source), ("dest", dest), ("rate", rates)):
            c[name].extend(values)
        for each in slopes:
            c["activity"].extend(activity[name] for name in each)
            c["slope"].extend(each.values())
            c["effect_ptr"].append(len(c["slope"]))
    c["mode"].append(mode)
    c["time"].append(time)
    c["fixed"].extend(fixed)
    c["state_ptr"].append(len(c["fixed"]))
    c["edge_ptr"].append(len(c["rate"]))


def _pack(kind: Any, columns: _Columns, **ready: Any) -> Any:
    for name, annotation in kind.__annotations__.items():
        if name not in ready:
            values = [0, *columns[name]] if name.endswith("_ptr") else columns[name]
            ready[name] = np.array(values, np.int64 if annotation == Ints else np.float64)
    return kind(**ready)


class _Builder:
    """Appends a problem's systems, slots and items to growing columns."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.chains: _Columns = defaultdict(list)
        self.plant: _Columns = defaultdict(list)
        self.market: _Columns = defaultdict(list)
        self.names: _Columns = defaultdict(list)
        tables = problem._tables
        self.suppliers = {name: k for k, name in enumerate(tables["offers"].supplier.unique())}
        self.resources = list(dict.fromkeys([*tables["limits"].resource]))
        self.pools: dict[tuple[str, str, str], int] = {}
        self.stock = {
            (row.subsystem, row.version, row.supplier): row.stock
            for row in tables["offers"].itertuples()
            if not row.system and not math.isnan(row.stock)
        }

    def add_system(self, system: str) -> None:
        curve = self.problem.load_curve(system)
        target = self.problem._systems[system].target
        self.plant["target"].append(target)
        self.plant["complement"].append(complement(target))
        self.plant["allowed"].append(allowed_unavailability(target))
        self.plant["share"].extend(curve.duration / curve.duration.sum())
        self.plant["level_ptr"].append(len(self.plant["share"]))
        demands = [exact(demand) for demand in curve.demand]
        for subsystem in self.problem.subsystems(system):
            self.add_slot(system, subsystem, demands)
        self.plant["slot_ptr"].append(len(self.names["slots"]))

    def add_slot(self, system: str, subsystem: str, demands: list[Any]) -> None:
        problem, plant, market = self.problem, self.plant, self.market
        components = problem.components(system, subsystem)
        item = {version: len(self.chains["mode"]) + v for v, version in enumerate(components)}
        activities = problem._rows("activities", system, subsystem)
        for row in activities:
            self.names["activities"].append((system, subsystem, row.version, row.activity))
            market["activity_item"].append(item.get(row.version, -1))
            market["activity_fixed"].append(row.fixed_cost)
            market["activity_unit"].append(row.unit_cost)
        offers = problem._rows("offers", system, subsystem)
        use = {
            (row.version, row.resource): row.amount
            for row in problem._rows("resources", system, subsystem)
        }
        time = problem.time(system)
        for version, component in components.items():
            own = {r.activity: a for a, r in enumerate(activities) if r.version in ("", version)}
            _add_chain(self.chains, component, math.inf if time is None else time, own)
            market["use"].extend(use.get((version, name), 0.0) for name in self.resources)
            for row in offers:
                if row.version == version:
                    pool = (subsystem, version, row.supplier)
                    self.names["offers"].append((system, *pool))
                    market["item"].append(item[version])
                    market["supplier"].append(self.suppliers[row.supplier])
                    market["unit_cost"].append(row.unit_cost)
                    market["fixed_cost"].append(row.fixed_cost)
                    market["pool"].append(self.pools.setdefault(pool, len(self.pools)))
            market["offer_ptr"].append(len(market["item"]))
        performances = [c.performance[state] for c in components.values() for state in c.states]
        steps, need = _steps(performances, demands)
        self.chains["step"].extend(steps)
        plant["need"].extend(need)
        row = problem._slots[system, subsystem]
        self.names["slots"].append((system, subsystem))
        plant["fewest"].append(row.min_components)
        plant["most"].append(row.max_components)
        plant["mixing"].append(row.mixing)
        plant["need_ptr"].append(len(plant["need"]))
        plant["item_ptr"].append(len(self.chains["mode"]))
        plant["activity_ptr"].append(len(market["activity_item"]))

    def finish(self) -> Layout:
        tables, market = self.problem._tables, self.market
        for supplier in self.suppliers:
            rows = tables["discounts"][tables["discounts"].supplier == supplier]
            levels = {0.0: 1.0} | dict(zip(rows.min_spend, rows.factor, strict=True))
            for min_spend, factor in sorted(levels.items()):
                market["min_spend"].append(min_spend)
                market["factor"].append(factor)
            market["tier_ptr"].append(len(market["factor"]))
        market["stock"] = [self.stock.get(pool, math.inf) for pool in self.pools]
        market["limit"] = list(tables["limits"].limit)
        use = np.array(market["use"], float).reshape(len(self.chains["mode"]), len(self.resources))
        most_states = int(np.diff([0, *self.chains["state_ptr"]]).max())
        return Layout(
            _pack(Chains, self.chains, most_states=most_states),
            _pack(Plant, self.plant),
            _pack(Market, market, use=use),
            self.problem.systems,
            self.names["slots"],
            self.names["offers"],
            self.names["activities"],
            list(self.pools),
            list(self.suppliers),
            self.resources,
        )


_BUILT: weakref.WeakKeyDictionary[Problem, Layout] = weakref.WeakKeyDictionary()


def lay_out(problem: Problem) -> Layout:
    """A problem's layout, built once."""
    if problem not in _BUILT:
        builder = _Builder(problem)
        for system in problem.systems:
            builder.add_system(system)
        _BUILT[problem] = builder.finish()
    return _BUILT[problem]
