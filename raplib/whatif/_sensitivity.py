"""What one design's availability depends on: time, subsystems and rates."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np
import pandas as pd
import scipy  # it loads scipy.stats on first use, which takes a second

from raplib.base.arrays import Floats
from raplib.errors import number, whole
from raplib.evaluation.structures.structure import Availability
from raplib.evaluation.subsystems.dependent.kinds import Dependent
from raplib.model.component import Component, Transition
from raplib.model.design import Design
from raplib.model.system import Subsystem
from raplib.model.tolerances import allowed_unavailability
from raplib.tables.loading import Source, load, load_design
from raplib.tables.problem import Problem
from raplib.whatif._branches import BuiltDiagram
from raplib.whatif._values import Values, rising
from raplib.whatif._variants import (
    Built,
    BuiltSeries,
    BuiltSystem,
    operating_shares,
    rates,
    scaled,
    with_scaled_shares,
)

#: Of the central difference, in the logarithm of a rate.
_STEP = 1e-4
#: Enough for a smooth curve.
_TIMES = 80
#: A curve runs over these multiples of the chains' relaxation times.
_EARLIEST = 0.02
_LATEST = 10.0
#: A decay below this share of the fastest is the zero of the steady state.
_NO_DECAY = 1e-12
#: A batch of samples adds this share to those before it, and can overrun a time limit by as much.
_BATCH_GROWTH = 0.2

#: (catalogue, version, transition or operating share) -> one number from −1 to 1 for each sample.
_Draws = dict[tuple[str, str, Transition | str], Floats]


def build(problem: Problem | Source, design: Design | Source) -> list[BuiltSystem]:
    problem = load(problem)
    design = load_design(design, problem)
    built: list[BuiltSystem] = []
    for row in problem.table("systems").itertuples():
        system = problem.system(row.system)
        kind = BuiltSeries if system.is_series else BuiltDiagram
        built.append(kind(system, design, row.target))
    return built


def over_time(
    problem: Problem | Source, design: Design | Source, times: Values | None = None
) -> pd.DataFrame:
    """How a design's availability moves from new.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes
    times : float or list of float, optional
        By default they run, evenly on a logarithmic scale, from before the first failures until
        the chains have settled.

    Returns
    -------
    DataFrame
        Columns system, time, availability, target and judged_at, which is when the target applies;
        blank for the steady state. `target` is blank where the system has none.
    """
    rows = []
    for system in build(problem, design):
        record = system.record
        judged_at = math.nan if record.time is None else record.time
        own_times = _telling_times(system) if times is None else rising("times", times)
        found = system.availability(
            [[replace(stage.record, time=time) for stage in system.stages] for time in own_times]
        )
        for time, availability in zip(own_times, found.availability, strict=True):
            rows.append((record.name, time, availability, system.target, judged_at))
    return pd.DataFrame(rows, columns=["system", "time", "availability", "target", "judged_at"])


def _telling_times(system: BuiltSystem) -> list[float]:
    """Times over which the system's chains move, and the one at which it is judged."""
    judged = [system.record.time] if system.record.time else []
    ends = [*judged, *(time / 100 for time in judged)]
    for group in system.groups:
        # Units that wait for a crew, or wait to be started, settle one after the other.
        turns = 1
        if Dependent.applies(group[0].record):
            turns = sum(n for stage in group for n in stage.counts)
        for unit in (unit for stage in group for unit in stage.units.values()):
            if unit.fixed is None:
                speeds = np.abs(np.linalg.eigvals(unit.generator()).real)
                speeds = speeds[speeds > _NO_DECAY * speeds.max()]
                ends += [*(_EARLIEST / speeds), *(turns * _LATEST / speeds)]
    ends = ends or [1.0, 100.0]
    return sorted({*np.geomspace(min(ends), max(ends), _TIMES).tolist(), *judged})


def subsystem_importance(problem: Problem | Source, design: Design | Source) -> pd.DataFrame:
    """Which subsystem holds each system back.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes

    Returns
    -------
    DataFrame
        One row a subsystem, the weightiest first. `availability` is the subsystem's own. `gain` is
        what the system's would rise by if the subsystem always met the demand, and `birnbaum` is
        Birnbaum's importance: the derivative of the system's availability by the subsystem's.
        Where crews are shared, both count the subsystem as making no call on them. In a block
        diagram, `gain` is for a subsystem that always delivers its peak demand, and `birnbaum` is
        the availability then, less that when it delivers nothing. A branch that need not carry the
        whole load may have a low `availability` of its own, and do no harm.
    """
    rows = []
    for system in build(problem, design):
        as_built = system.as_built().unavailability[0]
        for stage, alone in zip(system.stages, system.each_alone(), strict=True):
            found = system.if_always_and_never_met(stage)
            if_perfect, if_failed = found.availability
            missed_if_perfect, missed_if_failed = found.unavailability
            gain = as_built - missed_if_perfect
            birnbaum = if_perfect - if_failed
            if missed_if_failed < if_failed:  # other branches step in, and these keep the digits
                birnbaum = missed_if_failed - missed_if_perfect
            rows.append((system.record.name, stage.record.name, alone, gain, birnbaum))
    table = pd.DataFrame(rows, columns=["system", "subsystem", "availability", "gain", "birnbaum"])
    return table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)


def rate_importance(problem: Problem | Source, design: Design | Source) -> pd.DataFrame:
    """Which rates matter.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes

    Returns
    -------
    DataFrame
        One row for each rate of each version bought or installed, the weightiest first. `rate`
        includes the design's activities. `change` is the change in the system's availability for a
        rise of 1% in that rate, to first order. `kind` is "failure", "repair" or, for a version
        with fixed probabilities, "odds": those of `to_state` against its best state. A data sheet
        has the failure rate 1/mtbf from state 1 to 0, and the repair rate 1/mttr back. A
        `standby`, `start_failure` or `common_cause` above 0 has a row too, of that `kind`, with its
        value as `rate` and the version's highest and lowest state.
    """
    rows = []
    for system in build(problem, design):
        for stage in system.stages:
            for version, unit in stage.units.items():
                for move, kind, rate, pair in _nudged(unit):
                    variants = [stage.with_units({version: nudged}) for nudged in pair]
                    higher, lower = system.with_variants(stage, variants).unavailability
                    change = (lower - higher) / (2 * _STEP) / 100
                    where = (system.record.name, stage.record.name, version, *move)
                    rows.append((*where, kind, rate, change))
    names = ["system", "subsystem", "version", "from_state", "to_state", "kind", "rate", "change"]
    table = pd.DataFrame(rows, columns=names).astype({"rate": float, "change": float})
    return table.sort_values("change", key=abs, ascending=False, kind="stable", ignore_index=True)


def _nudged(unit: Component) -> Iterator[tuple[Transition, str, float, list[Component]]]:
    """Each figure's move, kind and value, and the unit with it a little higher and lower."""
    for move, rate in rates(unit).items():
        pair = [scaled(unit, {move: math.exp(step)}) for step in (_STEP, -_STEP)]
        yield move, _kind_of_rate(unit, move), rate, pair
    for name, share in operating_shares(unit).items():
        # A share may be 1 already, so it is only lowered.
        pair = [unit, with_scaled_shares(unit, {name: math.exp(-2 * _STEP)})]
        yield (unit.states[-1], unit.states[0]), name, share, pair


def _kind_of_rate(unit: Component, move: Transition) -> str:
    if unit.fixed is not None:
        return "odds"
    source, dest = move
    return "failure" if dest < source else "repair"


def risk(
    problem: Problem | Source,
    design: Design | Source,
    shares: Values = (0.05, 0.1, 0.2, 0.3, 0.5),
    *,
    samples: int = 1000,
    seed: int = 0,
    time_limit: float | None = None,
) -> pd.DataFrame:
    """How likely a design is to miss its targets if each rate may be off by a share.

    Each rate, or each of the odds of a version with fixed probabilities, is multiplied by its own
    factor, uniform from 1 − share to 1 + share. All units of a version, in every system, get the
    same factors: the doubt is about the data, not about single units. `standby`, `start_failure`
    and `common_cause` get such factors too, but stay at most 1.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes
    shares : float or list of float
        From 0 to 1.
    samples : int, default 1000
        Sets of rates for each share.
    seed : int, default 0
    time_limit : float, optional
        Seconds after which no more sets are drawn, as a large chain can take a second for each.
        The table then has the column `samples`, with the number that was drawn.

    Returns
    -------
    DataFrame
        One row a share and system. `miss` is the chance of an availability below `target`, with
        the 95% Wilson interval `miss_low` to `miss_high`; `miss_any` is the chance that some system
        misses. `p05`, `median` and `p95` are percentiles of availability. A system without a
        target has only those.
    """
    shares = rising("shares", shares, high=1)
    samples = whole("samples", samples, low=1)
    rng = np.random.default_rng(whole("seed", seed))
    systems = build(problem, design)
    # Every share scales the same draws, so that shares differ by more than sampling noise.
    draws: _Draws = defaultdict(lambda: rng.uniform(-1, 1, samples))
    seconds = math.inf if time_limit in (None, math.inf) else number("time_limit", time_limit)
    by_share = _sampled_in_time(systems, shares, draws, samples, seconds)
    rows = []
    for share, found in zip(shares, by_share, strict=True):
        misses = [
            own.unavailability > allowed_unavailability(system.record.target)
            for system, own in zip(systems, found, strict=True)
        ]
        for system, own, missed in zip(systems, found, misses, strict=True):
            interval = scipy.stats.binomtest(int(missed.sum()), len(missed)).proportion_ci(
                method="wilson"
            )
            chances = [missed.mean(), *interval, np.any(misses, axis=0).mean()]
            if math.isnan(system.target):
                chances = [math.nan] * len(chances)
            percentiles = np.percentile(own.availability, [5, 50, 95])
            rows.append((share, system.record.name, system.target, *chances, *percentiles))
    chance_names = ["miss", "miss_low", "miss_high", "miss_any"]
    table = pd.DataFrame(
        rows, columns=["share", "system", "target", *chance_names, "p05", "median", "p95"]
    )
    drawn = len(by_share[0][0].availability)
    return table if time_limit is None else table.assign(samples=drawn)


def _sampled_in_time(
    systems: list[BuiltSystem], shares: list[float], draws: _Draws, samples: int, seconds: float
) -> list[list[Availability]]:
    """By share and system, the availability for as many samples as time allows: at least one."""
    deadline, done, batches = perf_counter() + seconds, 0, []
    while not done or (done < samples and perf_counter() < deadline):
        size = samples if seconds == math.inf else 1 + int(_BATCH_GROWTH * done)
        batch = range(done, min(samples, done + size))
        batches.append([[_sampled(s, share, draws, batch) for s in systems] for share in shares])
        done = batch.stop
    return [[Availability(*own) for own in found] for found in np.concatenate(batches, axis=-1)]


def _sampled(system: BuiltSystem, share: float, draws: _Draws, batch: range) -> Availability:
    """The system's availability for some samples of its rates."""

    def variant(stage: Built, sample: int) -> Subsystem:
        changed = {}
        for version, unit in stage.units.items():
            catalogue = stage.record.catalogue
            by_move = {m: 1 + share * draws[catalogue, version, m][sample] for m in rates(unit)}
            by_name = {
                name: 1 + share * draws[catalogue, version, name][sample]
                for name in operating_shares(unit)
            }
            changed[version] = with_scaled_shares(scaled(unit, by_move), by_name)
        return stage.with_units(changed)

    variants = [[variant(stage, i) for stage in system.stages] for i in batch]
    return system.availability(variants)
