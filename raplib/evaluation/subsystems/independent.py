"""The paper's subsystem: units in parallel, which fail and are repaired independently."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, floats, ints, owners, pointers
from raplib.base.bound import Bound
from raplib.errors import InputError
from raplib.evaluation.market import ORGANIZATIONAL
from raplib.evaluation.steps import Steps, in_steps
from raplib.evaluation.subsystems import operating, tails
from raplib.evaluation.subsystems.arrays import FIXED, STEADY, TRANSIENT, Chains, Subsystems
from raplib.evaluation.subsystems.chains import solve_unmaintained
from raplib.evaluation.subsystems.kind import Outcomes, SubsystemKind
from raplib.evaluation.subsystems.settling import has_settled
from raplib.model.component import Component
from raplib.model.system import Subsystem


class Independent(SubsystemKind):
    """Each unit is a Markov chain of its own, and a subsystem delivers their sum.

    The search and the proof know this kind from within, and read `chains` and `subsystems`.
    """

    feature = "independent units"

    def __init__(self, subsystems: Sequence[Subsystem]) -> None:
        self._records, self._steps = subsystems, [in_steps(subsystem) for subsystem in subsystems]
        self._versions = [unit for own in subsystems for unit in own.components.values()]
        self._running_cost = floats(unit.operation.running_cost for unit in self._versions)
        self._repair_cost = floats(unit.operation.repair_cost for unit in self._versions)
        self._has_costs = bool(self._running_cost.any() or self._repair_cost.any())

    @cached_property
    def chains(self) -> Chains:
        """Built on first use, as that takes kernels, which a solver first has compiled."""
        return _chains(self._records, self._steps)

    @cached_property
    def subsystems(self) -> Subsystems:
        return _subsystems(self._records, self._steps, self.chains)

    @cached_property
    def _missed(self) -> Bound:
        return Bound(tails.missed_by_all, self.chains, self.subsystems)

    def __call__(self, counts: Ints, intensities: Floats) -> Outcomes:
        try:
            missed = self._missed(counts, intensities)
        except OverflowError:
            raise InputError(
                f"Table states, column performance: half the units of one subsystem have more than "
                f"{tails.MAX_SUMS:,} distinct sums. Round the performances to fewer digits."
            ) from None
        if self._has_costs:
            return Outcomes(missed, missed, *self._operating_costs(counts, intensities))
        free = np.zeros((len(counts), len(self.subsystems.version_ptr) - 1))
        return Outcomes(missed, missed, free, free)

    def _operating_costs(self, counts: Ints, intensities: Floats) -> tuple[Floats, Floats]:
        chains, first_versions = self.chains, self.subsystems.version_ptr[:-1]
        p, flow = operating.states_and_flows(chains, self.subsystems, intensities)
        delivers = [unit.performance[state] > 0 for unit in self._versions for state in unit.states]
        running = np.add.reduceat(p * delivers, chains.state_ptr[:-1], axis=1)
        repairs = np.zeros(counts.shape)
        np.add.at(repairs.T, owners(chains.edge_ptr), (flow * (chains.dest > chains.source)).T)
        return (
            np.add.reduceat(counts * running * self._running_cost, first_versions, axis=1),
            np.add.reduceat(counts * repairs * self._repair_cost, first_versions, axis=1),
        )

    def outage_rates(self, counts: Ints, intensities: Floats) -> Floats:
        rates = operating.outage_rates(self.chains, self.subsystems, counts, intensities)
        # A version with only probabilities does not say how often it changes state.
        timeless = [unit.fixed is not None and len(unit.fixed) > 1 for unit in self._versions]
        unknown = np.add.reduceat(counts * timeless, self.subsystems.version_ptr[:-1]) > 0
        return np.where(unknown[owners(self.subsystems.demand_ptr)], np.nan, rates)


class _Edge(NamedTuple):
    source: int
    dest: int
    rate: float
    slopes: dict[int, float]  # by the activity's position in the subsystem


class _UnitChain(NamedTuple):
    mode: int
    time: float
    fixed: list[float]
    edges: list[_Edge]


def _chain(subsystem: Subsystem, version: str, component: Component) -> _UnitChain:
    time = math.inf if subsystem.time is None else subsystem.time
    states = component.states
    if component.fixed is not None:
        total = sum(component.fixed.values())
        return _UnitChain(FIXED, time, [component.fixed[state] / total for state in states], [])
    as_new = [0.0] * (len(states) - 1) + [1.0]
    if time == 0:
        return _UnitChain(FIXED, time, as_new, [])
    position = {
        activity.name: a
        for a, activity in enumerate(subsystem.activities)
        if activity.version in ("", version)
    }
    edges = []
    for (source, dest), rate in component.rates.items():
        if rate > 0:
            slopes = {position[name]: s for name, s in component.slopes((source, dest)).items()}
            edges.append(_Edge(states.index(source), states.index(dest), rate, slopes))
    is_steady = time == math.inf or _can_be_steady(len(states), edges, time)
    return _UnitChain(STEADY if is_steady else TRANSIENT, time, as_new, edges)


def _can_be_steady(states: int, edges: list[_Edge], time: float) -> bool:
    """Whether to use the steady state, which is much quicker to solve again and again."""
    if not any(edge.slopes for edge in edges):  # it is solved only once
        return False
    lowest = floats(e.rate * math.prod(1 + min(0, s) for s in e.slopes.values()) for e in edges)
    highest = floats(e.rate * math.prod(1 + max(0, s) for s in e.slopes.values()) for e in edges)
    source, dest = ints(edge.source for edge in edges), ints(edge.dest for edge in edges)
    return has_settled(states, source, dest, lowest, highest, time)


def _chains(subsystems: Sequence[Subsystem], steps: list[Steps]) -> Chains:
    chains = [
        _chain(s, version, unit) for s in subsystems for version, unit in s.components.items()
    ]
    edges = [edge for chain in chains for edge in chain.edges]
    found = Chains(
        mode=ints(chain.mode for chain in chains),
        time=floats(chain.time for chain in chains),
        state_ptr=pointers(len(chain.fixed) for chain in chains),
        fixed=floats(p for chain in chains for p in chain.fixed),
        step=ints(step for own in steps for version in own.performances for step in version),
        edge_ptr=pointers(len(chain.edges) for chain in chains),
        source=ints(edge.source for edge in edges),
        dest=ints(edge.dest for edge in edges),
        rate=floats(edge.rate for edge in edges),
        effect_ptr=pointers(len(edge.slopes) for edge in edges),
        activity=ints(activity for edge in edges for activity in edge.slopes),
        slope=floats(slope for edge in edges for slope in edge.slopes.values()),
        max_states=max(len(chain.fixed) for chain in chains),
    )
    solve_unmaintained(found)
    return found


def _subsystems(subsystems: Sequence[Subsystem], steps: list[Steps], chains: Chains) -> Subsystems:
    version = owners(chains.state_ptr)
    position = np.arange(len(version)) - chains.state_ptr[version]
    by_performance = np.lexsort((chains.step, version))
    rank, step = np.zeros((2, len(chains.mode), chains.max_states), np.int64)
    rank[version, position[by_performance]] = position
    step[version, position] = chains.step[by_performance]
    activities = [(s, activity) for s in subsystems for activity in s.activities]
    return Subsystems(
        version_ptr=pointers(len(subsystem.components) for subsystem in subsystems),
        activity_ptr=pointers(len(subsystem.activities) for subsystem in subsystems),
        demand_ptr=pointers(len(own.demands) for own in steps),
        demand=ints(demand for own in steps for demand in own.demands),
        states=np.diff(chains.state_ptr),
        rank=rank,
        step=step,
        fixed=floats(activity.fixed_cost for _, activity in activities),
        unit=floats(activity.unit_cost for _, activity in activities),
        version=ints(
            list(s.components).index(activity.version) if activity.version else ORGANIZATIONAL
            for s, activity in activities
        ),
    )
