"""What one design's availability depends on: time, subsystems and rates."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from raplib.design import Design
from raplib.errors import whole
from raplib.kernels.arrays import Floats
from raplib.kernels.population import availability
from raplib.markov import Component, Transition
from raplib.problem import Problem, Source
from raplib.tolerances import allowed_unavailability
from raplib.whatif._built import Stage, System, build, rates, scaled
from raplib.whatif._values import Values, rising

_STEP = 1e-4  # of the central difference, in the logarithm of a rate
_TIMES = 80


def _available(unavailability: float | Floats) -> float:
    return availability(1 - float(unavailability), float(unavailability))


def over_time(
    problem: Problem | Source, design: Design | Source, times: Values | None = None
) -> pd.DataFrame:
    """Availability from new, with columns system, time, availability, target and judged_at.

    By default the times run, evenly on a logarithmic scale, from before the first failures until
    the chains have settled. `judged_at` is when the target applies; blank for the steady state.
    """
    rows = [
        (
            system.name,
            time,
            _available(system.unavailability(stage.missed(time) for stage in system.stages)),
            system.target,
            math.nan if system.time is None else system.time,
        )
        for system in build(problem, design)
        for time in (_times(system) if times is None else rising("times", times))
    ]
    return pd.DataFrame(rows, columns=["system", "time", "availability", "target", "judged_at"])


def _times(system: System) -> list[float]:
    marks = [system.time] if system.time else []
    ends = [*marks, *(mark / 100 for mark in marks)]
    for stage in system.stages:
        for unit in stage.units.values():
            if unit.fixed is None:
                speeds = np.abs(np.linalg.eigvals(unit.generator()).real)
                speeds = speeds[speeds > 1e-12 * speeds.max()]  # 0 is the steady state
                ends += [*(0.02 / speeds), *(10 / speeds)]
    ends = ends or [1.0, 100.0]
    return sorted({*np.geomspace(min(ends), max(ends), _TIMES).tolist(), *marks})


def subsystem_importance(problem: Problem | Source, design: Design | Source) -> pd.DataFrame:
    """Which subsystem holds each system back, the weightiest first.

    `availability` is the subsystem's own. `gain` is what the system's would rise by if the
    subsystem always met demand, and `birnbaum` its derivative by the subsystem's.
    """
    rows = [
        (system.name, stage.name, _available(system.shares @ missed), weight @ missed, weight.sum())
        for system in build(problem, design)
        for stage, missed, weight in system.leverage()
    ]
    table = pd.DataFrame(rows, columns=["system", "subsystem", "availability", "gain", "birnbaum"])
    return table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)


def rate_importance(problem: Problem | Source, design: Design | Source) -> pd.DataFrame:
    """Which rates matter, the weightiest first: one row for each rate of each version bought.

    `rate` includes the design's activities. `change` is the change in the system's availability
    for a rise of 1% in that rate, to first order. `kind` is "failure", "repair" or, for a version
    with fixed probabilities, "odds": those of `to_state` against its best state.
    """
    rows = []
    for system in build(problem, design):
        for stage, _, weight in system.leverage():
            for version, unit in stage.units.items():
                for move, rate in rates(unit).items():
                    up, down = (
                        stage.missed(system.time, {version: scaled(unit, {move: math.exp(step)})})
                        for step in (_STEP, -_STEP)
                    )
                    kind = "odds" if unit.fixed else "failure" if move[1] < move[0] else "repair"
                    change = weight @ (down - up) / (2 * _STEP) / 100
                    rows.append((system.name, stage.name, version, *move, kind, rate, change))
    names = ["system", "subsystem", "version", "from_state", "to_state", "kind", "rate", "change"]
    table = pd.DataFrame(rows, columns=names).astype({"rate": float, "change": float})
    return table.sort_values("change", key=abs, ascending=False, kind="stable", ignore_index=True)


def risk(
    problem: Problem | Source,
    design: Design | Source,
    shares: Values = (0.05, 0.1, 0.2, 0.3, 0.5),
    *,
    samples: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """How likely a design is to miss its targets if each rate may be off by a share.

    Each rate, or each of the odds of a version with fixed probabilities, is multiplied by its own
    factor, uniform from 1 − share to 1 + share. All units of a version, in every system, get the
    same factors: the doubt is about the data, not about single units.

    One row a share and system. `miss` is the chance of an availability below `target`, with the
    95% Wilson interval `miss_low` to `miss_high`; `miss_any` is the chance that some system
    misses. `p05`, `median` and `p95` are percentiles of availability.
    """
    shares, samples = rising("shares", shares, high=1), whole("samples", samples, low=1)
    rng = np.random.default_rng(whole("seed", seed))
    systems = build(problem, design)
    # Every share scales the same draws, so that shares differ by more than sampling noise.
    draws: dict[tuple[str, str, Transition], Floats]
    draws = defaultdict(lambda: rng.uniform(-1, 1, samples))

    def drawn(stage: Stage, share: float, i: int) -> dict[str, Component]:
        return {
            name: scaled(unit, {m: 1 + share * draws[stage.name, name, m][i] for m in rates(unit)})
            for name, unit in stage.units.items()
        }

    def sample(system: System, share: float, i: int) -> float:
        by_stage = (s.missed(system.time, drawn(s, share, i)) for s in system.stages)
        return system.unavailability(by_stage)

    rows = []
    for share in shares:
        found = np.array([[sample(s, share, i) for i in range(samples)] for s in systems])
        missed = found > np.array([[allowed_unavailability(system.target)] for system in systems])
        for system, values, misses in zip(systems, found, missed, strict=True):
            interval = binomtest(int(misses.sum()), samples).proportion_ci(method="wilson")
            chances = (misses.mean(), *interval, missed.any(axis=0).mean())
            percentiles = map(_available, np.percentile(values, [95, 50, 5]))
            rows.append((share, system.name, system.target, *chances, *percentiles))
    chance_names = ["miss", "miss_low", "miss_high", "miss_any"]
    return pd.DataFrame(
        rows, columns=["share", "system", "target", *chance_names, "p05", "median", "p95"]
    )
