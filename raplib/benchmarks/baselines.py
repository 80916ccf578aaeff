"""A design's availability without raplib's kernels: SciPy and NumPy, repyability, relibmss.

Each baseline is built once for a subsystem, and then takes the counts and state probabilities of
many designs. They cover a constant, positive demand. None computes cost or constraints.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm

from raplib.base.arrays import Floats, Ints
from raplib.errors import InputError
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.steps import common_step
from raplib.model.component import Component
from raplib.model.system import Subsystem
from raplib.model.ugf import exact
from raplib.tables.problem import Problem

__all__ = ["BASELINES", "availability"]

#: (designs × versions, for each version designs × states) -> each design's chance to meet demand.
_Meets = Callable[[Ints, list[Floats]], Floats]


@dataclass(frozen=True)
class _PlainVersion:
    steps: list[int]  # performances, in the subsystem's largest common unit
    offers: list[int]  # columns of the quantities
    fixed: Floats | None
    rates: Floats
    activities: list[int]  # columns of the intensities
    slopes: Floats  # activities × states × states


@dataclass(frozen=True)
class _PlainSubsystem:
    system: int
    time: float
    need: int  # the demand, in steps
    most: int  # units
    versions: list[_PlainVersion]


def _subsystems(problem: Problem) -> list[_PlainSubsystem]:
    evaluator = Evaluator(problem)
    return [
        _subsystem(subsystem, position, evaluator)
        for position, name in enumerate(problem.systems)
        for subsystem in problem.system(name).subsystems
    ]


def _subsystem(record: Subsystem, system: int, evaluator: Evaluator) -> _PlainSubsystem:
    """One subsystem in whole steps, with its columns in the evaluator's matrices."""
    components = record.components.values()
    demand, *more = record.demands
    has_rates = not all(component.fixed for component in components)
    if more or not demand or (record.time is None and has_rates):
        raise InputError("The baselines need one positive demand, and a time for any rates.")
    step = common_step([g for component in components for g in component.performance.values()])
    offers, activities = (
        table[(table.system == record.system) & (table.subsystem == record.name)]
        for table in (evaluator.offers, evaluator.activities)
    )
    versions = [
        _version(
            component,
            steps=[int(exact(component.performance[state]) / step) for state in component.states],
            offers=list(offers.index[offers.version == version]),
            activities=activities.activity[activities.version.isin([version, ""])].to_dict(),
        )
        for version, component in record.components.items()
    ]
    need = math.ceil(exact(demand) / step)
    return _PlainSubsystem(system, record.time or 0.0, need, record.max_components, versions)


def _version(
    component: Component, steps: list[int], offers: list[int], activities: dict[int, str]
) -> _PlainVersion:
    states = component.states
    moves = [[(i, j) for j in states] for i in states]
    rates = np.array([[component.rates.get(move, 0.0) for move in row] for row in moves])
    slopes = [
        [[component.slopes(move).get(name, 0.0) for move in row] for row in moves]
        for name in activities.values()
    ]
    fixed = np.array([component.fixed[state] for state in states]) if component.fixed else None
    shaped = np.reshape(slopes, (len(activities), *rates.shape))
    return _PlainVersion(steps, offers, fixed, rates, list(activities), shaped)


def _probabilities(version: _PlainVersion, time: float, intensities: Floats, bought: Any) -> Floats:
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


def _plain(subsystem: _PlainSubsystem) -> _Meets:
    """One `numpy.convolve` a unit."""

    def one(counts: Ints, chances: list[Floats]) -> float:
        total = np.ones(1)
        for version, count, p in zip(subsystem.versions, counts, chances, strict=True):
            if count:
                unit = np.bincount(version.steps, p)
                for _ in range(count):
                    total = np.convolve(total, unit)
        return total[subsystem.need :].sum()

    return _each(one)


def _each(one: Callable[[Any, list[Floats]], float]) -> _Meets:
    """From a function of one design, make one of many."""

    def meets(counts: Ints, chances: list[Floats]) -> Floats:
        designs = zip(counts.tolist(), *chances, strict=True)
        return np.array([one(own_counts, own_chances) for own_counts, *own_chances in designs])

    return meets


def _batched(subsystem: _PlainSubsystem) -> _Meets:
    """Convolves all designs at once, and keeps only the sums below the demand."""

    def meets(counts: Ints, chances: list[Floats]) -> Floats:
        short = np.zeros((len(counts), subsystem.need))
        short[:, 0] = 1
        for version, count, p in zip(subsystem.versions, counts.T, chances, strict=True):
            for unit in range(count.max()):
                rows = np.flatnonzero(count > unit)
                before = short[rows]
                after = np.zeros_like(before)
                for state, step in enumerate(version.steps):
                    if step < subsystem.need:
                        after[:, step:] += before[:, : subsystem.need - step] * p[rows, state, None]
                short[rows] = after
        return 1 - short.sum(axis=1)

    return meets


def _repyability(subsystem: _PlainSubsystem) -> _Meets:
    """One block diagram for all designs, in which a unit that is not bought never works.

    Only the chance that a node works can vary between calls, or be an array. So a unit is a
    ladder: gate k opens if it reaches its k-th level, and lets through that level's increment.
    """
    from repyability import RBD

    edges: list[tuple[Any, Any]] = []
    capacity = {}
    levels = [sorted({0, *version.steps}) for version in subsystem.versions]
    for v, rises in enumerate(map(np.diff, levels)):
        for unit in range(subsystem.most):
            before: Any = "in"
            for k, rise in enumerate(rises):
                gate = (v, unit, k)
                carrier = gate if k == len(rises) - 1 else (*gate, "carrier")
                edges += [(before, gate), (carrier, "out")]
                if carrier != gate:
                    edges.append((gate, carrier))
                capacity[carrier] = int(rise)
                before = gate
    diagram = RBD(edges, capacity=capacity)

    def meets(counts: Ints, chances: list[Floats]) -> Floats:
        works = dict.fromkeys(capacity, np.ones(len(counts)))
        for v, (version, p) in enumerate(zip(subsystem.versions, chances, strict=True)):
            reach = p @ np.greater_equal.outer(version.steps, levels[v])
            opens = (reach[:, 1:] / np.maximum(reach[:, :-1], 1e-300)).clip(0, 1)
            for unit in range(subsystem.most):
                for k, chance in enumerate(opens.T):
                    works[v, unit, k] = chance * (counts[:, v] > unit)
        return diagram.system_capacity(works).meets(subsystem.need)

    return meets


def _relibmss(subsystem: _PlainSubsystem) -> _Meets:
    """One decision diagram for each vector of counts, built once and kept."""
    from relibmss import MDD

    @functools.cache
    def built(counts: tuple[int, ...]) -> tuple[Any, list[tuple[str, int]]]:
        units = [(f"{v}.{unit}", v) for v, count in enumerate(counts) for unit in range(count)]
        mdd = MDD()
        total = mdd.const(0)
        for name, v in units:
            steps = subsystem.versions[v].steps
            state, gives = mdd.defvar(name, len(steps)), mdd.const(0)
            for i, step in enumerate(steps):
                gives = (state == i).ifelse(mdd.const(step), gives)
            total = mdd.Min([total + gives, subsystem.need])
        return (total >= subsystem.need).ifelse(mdd.const(1), mdd.const(0)), units

    def one(counts: list[int], chances: list[Floats]) -> float:
        top, units = built(tuple(counts))
        lists = [p.tolist() for p in chances]
        return top.prob({name: lists[v] for name, v in units}, [1])

    return _each(one)


class _Baseline(NamedTuple):
    package: str  # that it needs
    build: Callable[[_PlainSubsystem], _Meets]


BASELINES = {
    "SciPy and NumPy, plain": _Baseline("scipy", _plain),
    "SciPy and NumPy, batched": _Baseline("scipy", _batched),
    "repyability": _Baseline("repyability", _repyability),
    "relibmss": _Baseline("relibmss", _relibmss),
}


def availability(problem: Problem, baseline: str) -> Callable[[Ints, Floats], Floats]:
    """Build a baseline's evaluator for one problem.

    Parameters
    ----------
    problem : Problem
    baseline : str
        A key of `BASELINES`.

    Returns
    -------
    callable
        From an `Evaluator`'s two matrices to availabilities, designs × systems. The designs must
        keep `max_components`.
    """
    parts = [
        (subsystem, BASELINES[baseline].build(subsystem)) for subsystem in _subsystems(problem)
    ]
    systems = len(problem.systems)

    def evaluate(quantities: Ints, intensities: Floats) -> Floats:
        found = np.ones((len(quantities), systems))
        for subsystem, meets in parts:
            counts = np.column_stack(
                [quantities[:, v.offers].sum(axis=1) for v in subsystem.versions]
            )
            chances = [
                _probabilities(version, subsystem.time, intensities, count > 0)
                for version, count in zip(subsystem.versions, counts.T, strict=True)
            ]
            found[:, subsystem.system] *= meets(counts, chances)
        return found

    return evaluate
