"""A design's availability without raplib's kernels: SciPy and NumPy, repyability, relibmss.

Each baseline is built once for a subsystem, and then takes the counts and state probabilities of
many designs. They cover a constant, positive demand. None computes cost or constraints.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import expm

from raplib.base.arrays import Floats, Ints
from raplib.errors import InputError
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.steps import common_step
from raplib.model.component import Component
from raplib.model.problem import Problem
from raplib.model.ugf import exact

__all__ = ["BASELINES", "availability"]

#: (designs × versions, for each version designs × states) -> each design's chance to meet demand.
_Meets = Callable[[Ints, list[Floats]], Floats]


@dataclass(frozen=True)
class _Version:
    steps: list[int]  # performances, in the subsystem's largest common unit
    offers: list[int]  # columns of the quantities
    fixed: Floats | None
    rates: Floats
    activities: list[int]  # columns of the intensities
    slopes: Floats  # activities × states × states


@dataclass(frozen=True)
class _Slot:
    system: int
    time: float
    need: int
    most: int
    versions: list[_Version]


def _slots(problem: Problem) -> list[_Slot]:
    evaluator, slots = Evaluator(problem), []
    offers, activities = evaluator.offers, evaluator.activities
    for system, name, most in problem.tables["subsystems"][
        ["system", "subsystem", "max_components"]
    ].itertuples(index=False):
        components, time = problem.components(system, name), problem.time(system)
        demand, *more = problem.load_curve(system).demand
        if more or not demand or (time is None and not all(c.fixed for c in components.values())):
            raise InputError("The baselines need one positive demand, and a time for any rates.")
        step = common_step([g for c in components.values() for g in c.performance.values()])
        sold, done = (t[(t.system == system) & (t.subsystem == name)] for t in (offers, activities))
        versions = [
            _version(
                component,
                [int(exact(component.performance[state]) / step) for state in component.states],
                list(sold.index[sold.version == version]),
                done.activity[done.version.isin([version, ""])].to_dict(),
            )
            for version, component in components.items()
        ]
        need = math.ceil(exact(demand) / step)
        slots.append(_Slot(problem.systems.index(system), time or 0.0, need, most, versions))
    return slots


def _version(
    component: Component, steps: list[int], offers: list[int], activities: dict[int, str]
) -> _Version:
    states = component.states
    moves = [[(i, j) for j in states] for i in states]
    rates = np.array([[component.rates.get(move, 0.0) for move in row] for row in moves])
    slopes = [
        [[component.slopes(move).get(name, 0.0) for move in row] for row in moves]
        for name in activities.values()
    ]
    fixed = np.array([component.fixed[state] for state in states]) if component.fixed else None
    shaped = np.reshape(slopes, (len(activities), *rates.shape))
    return _Version(steps, offers, fixed, rates, list(activities), shaped)


def _probabilities(version: _Version, time: float, intensities: Floats, bought: Any) -> Floats:
    """Eq. 1-4 by one call of `expm` on the stack of the designs that buy the version."""
    n = len(version.steps)
    if version.fixed is not None:
        return np.broadcast_to(version.fixed, (len(intensities), n))
    x = intensities[bought][:, version.activities, None, None]
    q = version.rates * (1 + x * version.slopes).prod(axis=1)
    q -= q.sum(axis=2, keepdims=True) * np.eye(n)
    p = np.full((len(intensities), n), 1 / n)
    if len(q):
        p[bought] = expm(q * time)[:, -1]
    return p


def _plain(slot: _Slot) -> _Meets:
    """One `numpy.convolve` a unit."""

    def one(counts: Ints, chances: list[Floats]) -> float:
        total = np.ones(1)
        for version, count, p in zip(slot.versions, counts, chances, strict=True):
            if count:
                unit = np.bincount(version.steps, p)
                for _ in range(count):
                    total = np.convolve(total, unit)
        return total[slot.need :].sum()

    return _each(one)


def _each(one: Callable[[Any, list[Floats]], float]) -> _Meets:
    return lambda counts, p: np.array(
        [one(row, own) for row, *own in zip(counts.tolist(), *p, strict=True)]
    )


def _batched(slot: _Slot) -> _Meets:
    """Convolves all designs at once, and keeps only the sums below the demand."""

    def meets(counts: Ints, chances: list[Floats]) -> Floats:
        short = np.zeros((len(counts), slot.need))
        short[:, 0] = 1
        for version, count, p in zip(slot.versions, counts.T, chances, strict=True):
            for unit in range(count.max()):
                rows = np.flatnonzero(count > unit)
                before = short[rows]
                after = np.zeros_like(before)
                for state, step in enumerate(version.steps):
                    if step < slot.need:
                        after[:, step:] += before[:, : slot.need - step] * p[rows, state, None]
                short[rows] = after
        return 1 - short.sum(axis=1)

    return meets


def _repyability(slot: _Slot) -> _Meets:
    """One block diagram for all designs, in which a unit that is not bought never works.

    Only the chance that a node works can vary between calls, or be an array. So a unit is a
    ladder: gate k opens if it reaches its k-th level, and lets through that level's increment.
    """
    from repyability import RBD

    edges: list[tuple[Any, Any]] = []
    capacity, levels = {}, [sorted({0, *version.steps}) for version in slot.versions]
    for v, rises in enumerate(map(np.diff, levels)):
        for unit in range(slot.most):
            before: Any = "in"
            for k, rise in enumerate(rises):
                gate = (v, unit, k)
                carrier = gate if k == len(rises) - 1 else (*gate, "carrier")
                edges += [(before, gate), (carrier, "out"), *[(gate, carrier)] * (carrier != gate)]
                capacity[carrier], before = int(rise), gate
    diagram = RBD(edges, capacity=capacity)

    def meets(counts: Ints, chances: list[Floats]) -> Floats:
        works = dict.fromkeys(capacity, np.ones(len(counts)))
        for v, (version, p) in enumerate(zip(slot.versions, chances, strict=True)):
            reach = p @ np.greater_equal.outer(version.steps, levels[v])
            opens = (reach[:, 1:] / np.maximum(reach[:, :-1], 1e-300)).clip(0, 1)
            for unit in range(slot.most):
                for k, chance in enumerate(opens.T):
                    works[v, unit, k] = chance * (counts[:, v] > unit)
        return diagram.system_capacity(works).meets(slot.need)

    return meets


def _relibmss(slot: _Slot) -> _Meets:
    """One decision diagram for each vector of counts, built once and kept."""
    from relibmss import MDD

    @functools.cache
    def built(counts: tuple[int, ...]) -> tuple[Any, list[tuple[str, int]]]:
        units = [(f"{v}.{unit}", v) for v, count in enumerate(counts) for unit in range(count)]
        mdd = MDD()
        total = mdd.const(0)
        for name, v in units:
            steps = slot.versions[v].steps
            state, gives = mdd.defvar(name, len(steps)), mdd.const(0)
            for i, step in enumerate(steps):
                gives = (state == i).ifelse(mdd.const(step), gives)
            total = mdd.Min([total + gives, slot.need])
        return (total >= slot.need).ifelse(mdd.const(1), mdd.const(0)), units

    def one(counts: list[int], chances: list[Floats]) -> float:
        top, units = built(tuple(counts))
        lists = [p.tolist() for p in chances]
        return top.prob({name: lists[v] for name, v in units}, [1])

    return _each(one)


#: Name -> the package that it needs, and its builder.
BASELINES: dict[str, tuple[str, Callable[[_Slot], _Meets]]] = {
    "SciPy and NumPy, plain": ("scipy", _plain),
    "SciPy and NumPy, batched": ("scipy", _batched),
    "repyability": ("repyability", _repyability),
    "relibmss": ("relibmss", _relibmss),
}


def availability(problem: Problem, baseline: str) -> Callable[[Ints, Floats], Floats]:
    """A function from an `Evaluator`'s two matrices to availabilities, designs × systems.

    The designs must keep `max_components`.
    """
    parts = [(slot, BASELINES[baseline][1](slot)) for slot in _slots(problem)]
    systems = len(problem.systems)

    def evaluate(quantities: Ints, intensities: Floats) -> Floats:
        found = np.ones((len(quantities), systems))
        for slot, meets in parts:
            counts = np.column_stack([quantities[:, v.offers].sum(axis=1) for v in slot.versions])
            chances = [
                _probabilities(version, slot.time, intensities, count > 0)
                for version, count in zip(slot.versions, counts.T, strict=True)
            ]
            found[:, slot.system] *= meets(counts, chances)
        return found

    return evaluate
