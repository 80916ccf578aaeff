"""A design as built: its units' chains, and its availability when their probabilities change."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from raplib.design import Design
from raplib.evaluator import Evaluator
from raplib.kernels.arrays import Floats, Ints
from raplib.kernels.tails import DENSE_STEPS, tails
from raplib.layout import Layout
from raplib.markov import Component, Transition
from raplib.problem import Problem, Source


@dataclass(frozen=True)
class Stage:
    """One subsystem of one system. `units` holds the versions bought, with activities applied."""

    layout: Layout
    slot: int
    name: str
    counts: Ints
    position: dict[str, int]
    units: dict[str, Component]

    def missed(self, time: float | None, changed: Mapping[str, Component] | None = None) -> Floats:
        """The chance of missing each demand level, with some versions `changed`."""
        chains, plant = self.layout.chains, self.layout.plant
        p = np.zeros((len(self.counts), chains.most_states))
        for version, unit in {**self.units, **(changed or {})}.items():
            p[self.position[version], : len(unit.performance)] = unit._solve(time)
        out = np.empty(len(self.layout.needs_of(self.slot)))
        tails(chains, plant, self.slot, self.counts, p, np.empty((2, DENSE_STEPS)), out)
        return out


@dataclass(frozen=True)
class System:
    """Stages in series; `shares` weighs the demand levels."""

    name: str
    target: float
    time: float | None
    shares: Floats
    stages: list[Stage]

    def unavailability(self, by_stage: Iterable[Floats]) -> float:
        any_missed = np.zeros(len(self.shares))
        for missed in by_stage:
            any_missed += (1 - any_missed) * missed
        return min(1.0, float(self.shares @ any_missed))

    def leverage(self) -> list[tuple[Stage, Floats, Floats]]:
        """Each stage, its chance of a miss by level, and the system's derivative by that chance."""
        missed = np.array([stage.missed(self.time) for stage in self.stages])
        return [
            (stage, missed[i], self.shares * np.delete(1 - missed, i, axis=0).prod(axis=0))
            for i, stage in enumerate(self.stages)
        ]


def build(problem: Problem | Source, design: Design | Source) -> list[System]:
    evaluator = Evaluator(problem)
    problem, layout = evaluator.problem, evaluator._layout
    q, x = evaluator.encode(design)
    evaluator(q, x)  # it refuses, in words, what is too large for the kernel
    counts = layout.counts(q)

    def stage(slot: int) -> Stage:
        system, name = layout.slots[slot]
        own, span = counts[layout.items_of(slot)], layout.activities_of(slot)
        applied = list(zip(layout.activities[span], x[span].tolist(), strict=True))
        components = problem.components(system, name)
        units = {
            version: component.maintained(
                {key[3]: level for key, level in applied if key[2] in ("", version)}
            )
            for (version, component), count in zip(components.items(), own, strict=True)
            if count
        }
        return Stage(layout, slot, name, own, {v: i for i, v in enumerate(components)}, units)

    return [
        System(
            name,
            float(layout.plant.target[b]),
            problem.time(name),
            layout.shares_of(b),
            [stage(slot) for slot in layout.slots_of(b)],
        )
        for b, name in enumerate(layout.systems)
    ]


def rates(unit: Component) -> dict[Transition, float]:
    """The positive rates; for fixed probabilities, each state's odds against the best state.

    With two states these odds are the failure rate over the repair rate.
    """
    if unit.fixed is None:
        return {move: rate for move, rate in unit.rates.items() if rate > 0}
    *lower, best = sorted(state for state, p in unit.fixed.items() if p > 0)
    return {(best, state): unit.fixed[state] / unit.fixed[best] for state in lower}


def scaled(unit: Component, factors: Mapping[Transition, float]) -> Component:
    """The unit with some of its `rates` multiplied."""
    if unit.fixed is None:
        return replace(unit, rates={m: r * factors.get(m, 1.0) for m, r in unit.rates.items()})
    by_state = {state: factor for (_, state), factor in factors.items()}
    return replace(unit, fixed={s: p * by_state.get(s, 1.0) for s, p in unit.fixed.items()})
