"""The cheapest intensities at which a system with given counts reaches a target."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.evaluation.market import ORGANIZATIONAL
from raplib.model.tolerances import slack
from raplib.solvers.search.intensities.descent import LocalMinima, Objective, descend
from raplib.solvers.search.intensities.loss import SeriesGroup

#: Besides the caller's starts, descents start with every activity at each of these intensities.
_EVEN_STARTS = (1.0, 0.5, 0.0)
#: θ prices the allowed loss at this many times all activities, so that no saving pays for a miss.
_PENALTY_FACTOR = 1e9
#: A descent aims this share inside the allowed loss, and may end this share outside it.
_AIM_SLACK = 1e-9
#: A descent ends when a step would gain less than this share.
_TOLERANCE = 1e-11

#: Switching each activity takes a descent, so it is tried for at most this many, and this often.
_MOST_SWITCHED = 40
_SWITCHING_ROUNDS = 3
#: A switch must gain this share to count as another minimum.
_LEAST_GAIN = 1e-7

#: How often the aim is lowered for a miss that only the evaluator sees.
_MOST_CORRECTIONS = 8
#: Each correction goes further than the last, by this factor in its exponent.
_CORRECTION_GROWTH = 1.5
#: Stands in for the infinite loss of a system that never meets its demand.
_MOST_LOSS = 700
#: Out of time, the intensities are raised by these shares of the way to full, and then to full.
_RAISES = (0.002, 0.03, 0.25)


def loss_of(unavailability: float) -> float:
    """−log availability."""
    return -math.log1p(-unavailability) if unavailability < 1 else math.inf


def full_intensities(layout: Layout, counts: Ints) -> Floats:
    """Every activity at its highest, but for those of versions that are not used."""
    version = layout.market.activity_version
    return ((version == ORGANIZATIONAL) | (counts[version] > 0)).astype(float)


def versions_of_system(layout: Layout, system: int) -> slice:
    """The versions of all of a system's subsystems."""
    subsystems = layout.subsystems_of(system)
    return slice(*layout.spec.version_ptr[[subsystems.start, subsystems.stop]])


def tune(
    layout: Layout,
    system: int,
    counts: Ints,
    allowed: float,
    starts: Sequence[Floats] = (),
    stop: Ints | None = None,
) -> Floats:
    """The cheapest intensities found for an unavailability of at most `allowed`.

    If that is out of reach, they are the most available. `counts`, each of `starts` and the result
    span the whole problem. Once `stop`, an `alarm`, has rung, it settles for what it has.
    """
    if stop is None:
        stop = np.zeros(1, np.int64)
    tuner = _Tuner(layout, system, np.ascontiguousarray(counts, np.int64), allowed, stop)
    intensities = np.zeros(len(layout.activities))
    intensities[tuner.own] = tuner.cheapest([start[tuner.own] for start in starts])
    return intensities


class _Minimum(NamedTuple):
    """The best end of some descents."""

    excess_loss: float
    cost: float
    x: Floats

    def clearly_beats(self, other: "_Minimum") -> bool:
        share = 1 - _LEAST_GAIN
        return not (self.excess_loss, self.cost) >= (other.excess_loss * share, other.cost * share)


class _Tuner:
    """The steps of `tune`. Each `x` holds the system's `own` intensities only."""

    def __init__(
        self, layout: Layout, system: int, counts: Ints, allowed: float, stop: Ints
    ) -> None:
        self._layout = layout
        self._system = system
        self._counts = counts
        self._allowed = allowed
        self._stop = stop
        subsystems = layout.subsystems_of(system)
        self.own = slice(*layout.spec.activity_ptr[[subsystems.start, subsystems.stop]])
        self._full = full_intensities(layout, counts)[self.own]
        self._group = SeriesGroup(
            chains=layout.independent.chains,
            subsystems=layout.independent.subsystems,
            first=subsystems.start,
            end=subsystems.stop,
            counts=counts,
            share=layout.shares_of(system),
        )
        # The slack on a target is for rounding, so the aim is the target itself.
        self._target_loss = loss_of(allowed - slack(allowed))

    def cheapest(self, starts: list[Floats]) -> Floats:
        """The result of `tune` for the system."""
        if self._stop[0]:
            return self._full
        none = np.zeros_like(self._full)
        if len(none) == 0 or self._unavailability(none) <= self._allowed:
            return none
        if self._allowed == 0:
            return self._never_failing()
        rows = [np.clip(start, 0, 1) for start in starts]
        rows += [np.full(len(none), intensity) for intensity in _EVEN_STARTS]
        distinct = {row.tobytes(): row for row in rows}
        best = self._descend(np.array(list(distinct.values())), self._target_loss)
        if len(none) <= _MOST_SWITCHED:
            best = self._switch_activities(best)
        return self._confirmed(best)

    def _unavailability(self, x: Floats) -> float:
        """As the evaluator has it. The other systems are left empty, to save their time."""
        layout = self._layout
        versions = versions_of_system(layout, self._system)
        counts = np.zeros((1, len(self._counts)), np.int64)
        counts[0, versions] = self._counts[versions]
        intensities = np.zeros((1, len(layout.activities)))
        intensities[0, self.own] = x
        outcomes = layout.reliability.outcomes(counts, intensities)
        return layout.reliability.systems(counts, intensities, outcomes).unavailability[
            0, self._system
        ]

    def _prices(self, counts: Ints) -> Floats:
        return self._layout.activity_prices(counts[None])[0, self.own]

    def _never_failing(self) -> Floats:
        """From full intensities, switch off what the system can do without, the dearest first.

        An activity removes a failure only at full intensity, so nothing in between can help.
        """
        x, prices = self._full.copy(), self._prices(self._counts)
        reached = self._unavailability(x)
        for activity in sorted(np.flatnonzero(x), key=lambda a: -prices[a]):
            x[activity] = 0.0
            without = self._unavailability(x)
            if without <= reached:
                reached = without
            else:
                x[activity] = 1.0
        return x

    def _descend(self, starts: Floats, aim: float) -> _Minimum:
        """Descend from each row of `starts` towards the loss `aim`, and return the best end."""
        highest_prices = self._prices(np.full_like(self._counts, self._counts.max()))
        theta = _PENALTY_FACTOR * (highest_prices.sum() or 1.0) / self._target_loss
        objective = Objective(theta, aim * (1 - _AIM_SLACK), _TOLERANCE)
        rows, levels = len(starts), len(self._group.share)
        minima = LocalMinima(np.empty(rows), np.empty(rows), np.empty((rows, levels)))
        descend(self._group, objective, starts, minima, self._stop)
        excess_loss = np.maximum(0, minima.loss - aim * (1 + _AIM_SLACK))
        best = np.lexsort((minima.cost, excess_loss))[0]
        return _Minimum(excess_loss[best], minima.cost[best], starts[best])

    def _switch_activities(self, best: _Minimum) -> _Minimum:
        """Descend again with each activity switched on or off, for as long as that helps.

        Increasing returns leave local minima that differ in which activities are on.
        """
        for _ in range(_SWITCHING_ROUNDS):
            starts = np.tile(best.x, (len(best.x), 1))
            np.fill_diagonal(starts, best.x < 0.5)
            other = self._descend(starts, self._target_loss)
            if not other.clearly_beats(best):
                break
            best = other
        return best

    def _confirmed(self, best: _Minimum) -> Floats:
        """Aim lower until the evaluator agrees that the target is met, if it can be.

        A diagram with very many sums rounds them up, so it may overstate the availability.
        """
        aim = self._target_loss
        for correction in range(_MOST_CORRECTIONS):
            reached = self._unavailability(best.x)
            if reached <= self._allowed:
                return best.x
            if best.excess_loss > 0 or self._stop[0]:
                break
            ratio = self._target_loss / min(loss_of(reached), _MOST_LOSS)
            aim *= ratio ** (_CORRECTION_GROWTH**correction)
            best = self._descend(np.array([best.x]), aim)
        return self._raised(best.x) if self._stop[0] else best.x

    def _raised(self, x: Floats) -> Floats:
        """Raise the end of a descent that was cut short, as it may lie just outside the target."""
        for share in _RAISES:
            x = x + share * (self._full - x)
            if self._unavailability(x) <= self._allowed:
                return x
        return self._full
