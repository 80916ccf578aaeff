"""A design's whole distribution of performance, and the load-curve indices that follow from it."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats, floats, ints
from raplib.errors import TooLargeError
from raplib.evaluation.one_design import evaluate
from raplib.evaluation.parts import Part, has_only_probabilities, independent_parts
from raplib.evaluation.steps import common_step
from raplib.evaluation.structures.diagrams.distinct import distinct_rows
from raplib.evaluation.structures.diagrams.grids import TooWide
from raplib.evaluation.structures.diagrams.network import Network
from raplib.evaluation.subsystems.dependent.group import Group, Solved
from raplib.evaluation.subsystems.dependent.kinds import Dependent
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.evaluation.subsystems.dependent.shared import SharedCrew
from raplib.model.design import Design, units_in
from raplib.model.system import System
from raplib.model.tolerances import DEMAND_SLACK
from raplib.model.ugf import UGF, exact
from raplib.tables.loading import Source, load, load_design
from raplib.tables.problem import Problem

__all__ = ["adequacy", "system_ugf"]
#: The sum of two such numbers still fits in 64 bits.
_MAX_STEPS = 2**60


def system_ugf(problem: Problem | Source, design: Design | Source, system: str) -> UGF:
    """The distribution of a system's performance under a design (Eq. 10).

    It is in the unit of the system's demand. The performance of a subsystem with a demand of its
    own is multiplied by the system's peak over that demand. A block diagram delivers its maximum
    flow.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes
    system : str
        The system's name.

    Returns
    -------
    UGF
    """
    problem = load(problem)
    return _distribution(problem, load_design(design, problem), system)


def adequacy(problem: Problem | Source, design: Design | Source) -> pd.DataFrame:
    """The load-curve indices of power-system planning.

    Parameters
    ----------
    problem : Problem, or what `raplib.load` takes
    design : Design, Result, or what `raplib.load_design` takes

    Returns
    -------
    DataFrame
        One row a system, with its availability and the `duration` of its load curve (1 for a
        constant demand). `loss_of_load` is the expected duration for which performance is below
        demand, and `unsupplied` the expected shortfall times duration.
    """
    problem = load(problem)
    evaluation = evaluate(problem, design)
    rows = []
    for name, availability in evaluation.availability.items():
        curve = problem.load_curve(name)
        # Performance beyond the peak is never used, and capping it keeps the terms few.
        whole = _distribution(problem, evaluation.design, name, capped=True)
        performance, chance = whole.table().to_numpy().T
        terms_below = np.searchsorted(performance, curve.demand * float(1 - DEMAND_SLACK))
        chance_below = np.append(0, np.cumsum(chance))[terms_below]
        delivered_below = np.append(0, np.cumsum(chance * performance))[terms_below]
        duration = curve.duration.sum()
        unsupplied = curve.duration @ (curve.demand * chance_below - delivered_below)
        loss_of_load = evaluation.unavailability[name] * duration
        rows.append((name, availability, duration, loss_of_load, unsupplied))
    return pd.DataFrame(
        rows, columns=["system", "availability", "duration", "loss_of_load", "unsupplied"]
    )


def _distribution(problem: Problem, design: Design, system: str, capped: bool = False) -> UGF:
    """In the system's unit. If `capped`, sums of units stop at the peak demand."""
    record = problem.system(system)
    parts, peak = independent_parts(problem, design, system), exact(record.demands[-1])
    if not record.is_series:
        return _of_diagram(record, parts, design, capped)
    ugfs = [
        _of_part(part, design, scales, peak if capped else None)
        for part in parts
        if (scales := _scales(part, peak))
    ]
    return UGF.series(*ugfs) if ugfs else UGF({peak: 1.0})


def _scales(part: Part, peak: Fraction | int) -> dict[str, Fraction]:
    """Subsystem -> what its unit is worth in the system's.

    A subsystem that is asked for nothing never holds the system back, and gets no scale.
    """
    return {
        subsystem.name: Fraction(peak) / exact(subsystem.demands[-1]) if peak else Fraction(1)
        for subsystem in part.subsystems
        if subsystem.demands[-1] or not peak
    }


def _of_diagram(system: System, parts: list[Part], design: Design, capped: bool) -> UGF:
    peak, alone = exact(system.demands[-1]), {}
    for part in parts:
        if len(part.subsystems) == 1 and (scales := _scales(part, peak)):
            terms = _of_part(part, design, scales, peak if capped else None).terms
            alone[part.positions[0]] = Delivered(np.array([*terms], object), floats(terms.values()))
    sharing = parts[-1]
    if len(sharing.subsystems) == 1:
        return flow_distribution(system, alone, {}, capped)

    def judge(solved: Solved, beyond: float) -> tuple[UGF, float]:
        amounts = _amounts(sharing, solved, _scales(sharing, peak))
        together = {s: Delivered(own, solved.p / solved.p.sum()) for s, own in amounts.items()}
        ugf = flow_distribution(system, alone, together, capped)
        return ugf, beyond + float(floats(map(ugf.unavailability, system.demands)) @ system.shares)

    try:
        crew = SharedCrew(sharing.subsystems)
        return crew.solve_for(sharing.counts, sharing.intensities, judge)[2]
    except TooLarge:
        raise _too_large(sharing) from None


def _of_part(
    part: Part, design: Design, scales: dict[str, Fraction], cap: Fraction | int | None
) -> UGF:
    """The units that form a chain, if any do, and then each unit that depends on no other."""

    def add(one: Fraction, other: Fraction) -> Fraction | int:
        return one + other if cap is None else min(cap, one + other)

    if len(part.subsystems) > 1:
        return _of_chain(part, scales)
    (subsystem,) = part.subsystems
    has_chain = Dependent.applies(subsystem)
    total = _of_chain(part, scales) if has_chain else UGF({0: 1.0})
    for component, quantity in units_in(design, subsystem).values():
        if has_chain and not has_only_probabilities(component):
            continue
        unit = UGF(
            (exact(component.performance[state]) * scales[subsystem.name], chance)
            for state, chance in component.probabilities(subsystem.time).items()
        )
        for _ in range(quantity):
            total = UGF.compose(add, total, unit)
    return total


def _of_chain(part: Part, scales: dict[str, Fraction]) -> UGF:
    """The least that the subsystems of one chain deliver."""
    try:
        if len(part.subsystems) > 1:
            solved = SharedCrew(part.subsystems).solve(part.counts, part.intensities)[0]
        else:
            solved = Group(part.subsystems).solve(part.counts, part.intensities)
    except TooLarge:
        raise _too_large(part) from None
    least = np.min(list(_amounts(part, solved, scales).values()), axis=0)
    return UGF(zip(least, solved.p.tolist(), strict=True))


def _amounts(part: Part, solved: Solved, scales: dict[str, Fraction]) -> dict[int, np.ndarray]:
    """By position, what each subsystem that has a scale delivers in each state of the chain."""
    delivered, first = {}, 0
    for position, subsystem in zip(part.positions, part.subsystems, strict=True):
        levels = [
            exact(component.performance[state])
            for component in subsystem.components.values()
            for state in component.states
        ]
        buckets = solved.chain.buckets[:, first : first + len(levels)]
        first += len(levels)
        if subsystem.name in scales:
            # Exact fractions are slow, so each distinct filling of the buckets is added up once.
            fillings, which = np.unique(buckets, axis=0, return_inverse=True)
            totals = fillings.astype(object) @ np.array(levels, object) * scales[subsystem.name]
            delivered[position] = totals[which.ravel()]
    return delivered


def _too_large(part: Part) -> TooLargeError:
    names = ", ".join(repr(subsystem.name) for subsystem in part.subsystems)
    return TooLargeError(
        f"Table subsystems: the {part.counts.sum()} units of {names} in system "
        f"{part.subsystems[0].system!r} form a Markov chain that is too large for a whole "
        "distribution of performance. Use fewer units, or give subsystems crews of their own."
    )


class Delivered(NamedTuple):
    """What one subsystem delivers in each of some cases, exactly, and each case's chance."""

    amounts: np.ndarray
    p: Floats


def flow_distribution(
    system: System, alone: Mapping[int, Delivered], together: Mapping[int, Delivered], capped: bool
) -> UGF:
    """From subsystems by position: independent ones, and ones that all have the same cases.

    Any other subsystem never limits the flow. If `capped`, flows stop at the peak demand.
    """
    peak = Fraction(exact(system.demands[-1]))
    amounts = {s: set(own.amounts) for s, own in {**alone, **together}.items()}
    # No flow through limited subsystems reaches this, so it stands for a flow without a limit.
    top = peak if capped else sum(map(max, amounts.values())) + (peak or 1)
    step = common_step([*{top}.union(*amounts.values())]) or Fraction(1)
    if top / step > _MAX_STEPS:
        step = Fraction(10) ** math.ceil(math.log10(top / _MAX_STEPS))
    top_steps = math.ceil(top / step)

    values, position = [ints([top_steps])] * len(system.subsystems), {}
    for s, own in {**alone, **together}.items():
        steps = {g: min(top_steps, math.ceil(g / step)) for g in amounts[s]}
        values[s], position[s] = np.unique(ints(map(steps.__getitem__, own.amounts)), False, True)
    network = _network(system, values, top_steps)

    by_subsystem = [np.full(len(own), float(s not in amounts)) for s, own in enumerate(values)]
    for s, own in alone.items():
        np.add.at(by_subsystem[s], position[s], own.p)
    chances = np.concatenate(by_subsystem)
    if together:
        certain = np.array([position[s] for s in together])
        outcome, first = distinct_rows(certain)
        weights = np.bincount(outcome, next(iter(together.values())).p)
        p = np.zeros(len(network.flows))
        for batch in network.given_certain(chances, ints(together), certain[:, first].T):
            p += weights[: len(batch)] @ network(batch)
            weights = weights[len(batch) :]
    else:
        p = network(chances[None])[0]
    flows = [peak if flow == top_steps else flow * step for flow in network.flows.tolist()]
    return UGF(zip(flows, p.tolist(), strict=True))


def _network(system: System, values: list[np.ndarray], top: int) -> Network:
    try:
        return Network(system.module, values, top)
    except TooWide:
        table = "paths" if system.diagram and system.diagram.paths else "connections"
        raise TooLargeError(
            f"Table {table}: the diagram of system {system.name!r} is too wide for a whole "
            "distribution of performance under this design. Round the performances to fewer "
            "distinct values. raplib.evaluate needs less, as it only asks whether a demand is met."
        ) from None
