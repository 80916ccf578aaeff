"""Why a GA or MA run missed a target.

Trimming keeps `max_components`, mixing and stock out of the violations, so they are tried here.
"""

from collections.abc import Iterator

import numpy as np

from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import Layout
from raplib.solvers.run import Run


def _too_small(layout: Layout, slot: int, need: int) -> str | None:
    """The constraint that keeps a subsystem below `need`, even with every unit at its best."""
    m, own, most = layout.market, layout.offers_of(slot), int(layout.plant.max_units[slot])
    units = np.repeat(m.version[own], np.minimum(m.stock[m.pool[own]], most).astype(int))
    peaks = layout.plant.peak.astype(object)  # sums of steps can pass 64 bits
    if max(peaks[layout.versions_of(slot)]) * most < need:
        return "max_components"
    if sum(sorted(peaks[units])[-most:]) < need:
        return "stock"
    alone = (peaks[item] * min(most, int((units == item).sum())) for item in set(units))
    return None if layout.plant.mixing[slot] or max(alone, default=0) >= need else "mixing"


def _blocking(run: Run, slot: int) -> list[str]:
    """The constraints that leave the nearest miss no room for one more unit in a subsystem."""
    evaluator, offers = Evaluator(run.problem), np.arange(len(run.layout.offers))
    more = run.quantities + (offers[run.layout.offers_of(slot), None] == offers)
    worse = (evaluator(more).excess > evaluator(run.quantities).excess)[:, 1:]
    if not len(more) or not worse.any(axis=1).all():
        return []
    blocks = worse.all(axis=0) if worse.all(axis=0).any() else worse.any(axis=0)
    return [evaluator.constraints[1 + i] for i in np.flatnonzero(blocks)]


def obstacles(run: Run) -> Iterator[str]:
    """Sentences on each system that the run's nearest miss leaves below its target."""
    layout, now = run.layout, Evaluator(run.problem)(run.quantities, run.intensities)
    for system, allowed in enumerate(layout.plant.allowed):
        if now.unavailability[0, system] <= allowed:
            continue
        slots = layout.subsystems_of(system)
        where = {s: "Subsystem {1!r} of system {0!r}".format(*layout.subsystems[s]) for s in slots}
        # The target cannot be met without meeting this level of the load curve at times.
        at_or_above = layout.shares_of(system)[::-1].cumsum()
        level = max(0, int((at_or_above > allowed).sum()) - 1)
        short = {s: _too_small(layout, s, int(layout.demands_of(s)[level])) for s in slots}
        for slot, cause in short.items():
            if cause:
                yield f"{where[slot]} cannot deliver the demand within its {cause}."
        weakest = max(slots, key=now.subsystem_unavailability[0].__getitem__)
        if not any(short.values()) and (names := _blocking(run, weakest)):
            yield f"{where[weakest]} is its weakest; one more unit breaks {' or '.join(names)}."
