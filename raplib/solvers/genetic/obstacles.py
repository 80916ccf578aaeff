"""Explain why a GA or MA run missed a target.

Trimming keeps max_components, mixing and stock from ever showing as violations, so this module
tests whether one of them is what stands in the way.
"""

from collections.abc import Iterator

import numpy as np

from raplib.evaluation.constraints import CONSTRAINTS, MAX_COMPONENTS, MIXING, STOCK, TARGET
from raplib.evaluation.evaluator import Evaluator, Scores
from raplib.evaluation.layout import Layout
from raplib.solvers.run import Run


def obstacles(run: Run) -> Iterator[str]:
    """Sentences on each system that the run's nearest miss leaves below its target."""
    nearest_miss = Evaluator(run.problem)(run.quantities, run.intensities)
    for system, allowed in enumerate(run.layout.spec.allowed):
        if nearest_miss.unavailability[0, system] > allowed:
            yield from _too_small(run.layout, system) or _no_room(run, system, nearest_miss)


def _too_small(layout: Layout, system: int) -> list[str]:
    """A sentence for each of a system's subsystems that can never deliver what the target needs."""
    # The target cannot be met without meeting this level of the load curve at times.
    at_or_above = layout.shares_of(system)[::-1].cumsum()
    level = max(0, int((at_or_above > layout.spec.allowed[system]).sum()) - 1)
    sentences = []
    for subsystem in layout.main_line_of(system):
        cause = _limit_on_capacity(layout, subsystem, int(layout.demands_of(subsystem)[level]))
        if cause is not None:
            name = _name(layout, subsystem)
            sentences.append(f"{name} cannot deliver the demand within its {CONSTRAINTS[cause]}.")
    return sentences


def _limit_on_capacity(layout: Layout, subsystem: int, demand: int) -> int | None:
    """The constraint that keeps a subsystem below `demand`, even with every unit at its best."""
    market, offers = layout.market, layout.offers_of(subsystem)
    most = int(layout.spec.max_units[subsystem])
    peaks = layout.spec.peak.astype(object)  # sums of steps can pass 64 bits
    if max(peaks[layout.versions_of(subsystem)]) * most < demand:
        return MAX_COMPONENTS

    in_stock = np.minimum(market.stock[market.pool[offers]], most).astype(int)
    unit_versions = np.repeat(market.version[offers], in_stock)
    own = layout.versions_of(subsystem)
    installed = np.repeat(np.arange(own.start, own.stop), market.installed[own])
    unit_versions = np.concatenate([installed, unit_versions])
    largest_units = sorted(peaks[unit_versions])[-most:]
    if sum(largest_units) < demand:
        return STOCK

    if not layout.spec.mixing[subsystem]:
        versions, units = np.unique(unit_versions, return_counts=True)
        alone = [peaks[v] * min(most, int(n)) for v, n in zip(versions, units, strict=True)]
        if max(alone, default=0) < demand:
            return MIXING
    return None


def _no_room(run: Run, system: int, nearest_miss: Scores) -> list[str]:
    """A sentence on the system's weakest subsystem, if it has no room for one more unit."""
    if not run.layout.system_records[system].is_series:  # a branch need not meet the demand alone
        return []
    unavailability = nearest_miss.subsystem_unavailability[0]
    weakest = max(run.layout.subsystems_of(system), key=lambda s: unavailability[s])
    constraints = " or ".join(_broken_by_one_more(run, weakest))
    if not constraints:
        return []
    return [f"{_name(run.layout, weakest)} is its weakest; one more unit breaks {constraints}."]


def _broken_by_one_more(run: Run, subsystem: int) -> list[str]:
    """The constraints that one more unit in a subsystem breaks; none if some offer has room."""
    evaluator = Evaluator(run.problem)
    offers = np.arange(len(run.layout.offers))
    one_more = run.quantities + (offers[run.layout.offers_of(subsystem), None] == offers)
    worse = evaluator(one_more).excess > evaluator(run.quantities).excess  # by offer and constraint
    worse[:, TARGET] = False
    if len(one_more) == 0 or not worse.any(axis=1).all():
        return []
    under_every_offer = worse.all(axis=0)
    blocking = under_every_offer if under_every_offer.any() else worse.any(axis=0)
    return [CONSTRAINTS[constraint] for constraint in np.flatnonzero(blocking)]


def _name(layout: Layout, subsystem: int) -> str:
    system, name = layout.subsystems[subsystem]
    return f"Subsystem {name!r} of system {system!r}"
