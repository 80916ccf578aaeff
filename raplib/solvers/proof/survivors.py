"""The last resort of a weak bound: evaluate every design that it leaves open.

A design costs at least what is spent on its purchases and activities, which needs no Markov chain.
So the designs are evaluated by rising spend, and the next one's spend bounds all that remain.
"""

import math
from functools import cached_property

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.errors import TooLargeError
from raplib.evaluation.layout import Layout
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.purchasing.installed import keeps_rules
from raplib.solvers.run import Run

#: With more designs, or any continuous intensity, there is only the engine.
MAX_DESIGNS = 300_000
#: The engine works alone for so long, which settles most problems. Then both get equal work.
_HEAD_START = 5e8
#: The work of one batch; and of one design in it, without a shared crew and with one.
_BATCH_WORK, _DESIGN_WORK, _SHARED_CREW_WORK = 1e8, 5e4, 2e6
#: So many designs are priced at a time, which keeps the memory small.
_PRICED_AT_ONCE = 20_000


class Survivors:
    """Remembers how far it has got, so that the attempts under a budget repeat nothing."""

    def __init__(self, run: Run) -> None:
        self._run, self._judged, self._work = run, 0, 0.0
        self._too_large = math.inf  # the least spend of a design that cannot be evaluated
        shares_crews = any(own.shares_crews for own in run.layout.subsystem_records)
        self._design_work = _SHARED_CREW_WORK if shares_crews else _DESIGN_WORK
        self._choices: list[tuple[Ints, Floats]] = []  # by subsystem

    @cached_property
    def _in_order(self) -> tuple[Ints, Floats] | None:
        """All designs' numbers and spends, by rising spend; None if there are too many."""
        layout, count = self._run.layout, 1
        if layout.has_intensities:
            return None
        for s in range(len(layout.subsystems)):
            if (own := _choices(layout, s, MAX_DESIGNS // max(1, count))) is None:
                return None
            self._choices.append(own)
            count *= len(own[0])
        batches = np.array_split(np.arange(count), 1 + count // _PRICED_AT_ONCE) if count else []
        spends = [self._run.pipeline.spent(*self._designs(own)) for own in batches]
        spend = np.concatenate([*spends, [math.inf]])  # the last stands for the end of the list
        order = np.argsort(spend, kind="stable")
        return order, spend[order]

    def _designs(self, numbers: Ints) -> tuple[Ints, Floats]:
        parts = []
        for quantities, intensities in self._choices:
            numbers, own = np.divmod(numbers, len(quantities))
            parts.append((quantities[own], intensities[own]))
        return np.hstack([q for q, _ in parts]), np.hstack([x for _, x in parts])

    def are_due(self, attempt: Attempt, engine_is_stuck: bool) -> bool:
        is_turn = engine_is_stuck or attempt.work > _HEAD_START + self._work
        if not is_turn or self._in_order is None:
            return False
        return self._bound() > attempt.bound or self._judged < self._of_interest(attempt)

    def _of_interest(self, attempt: Attempt) -> int:
        """How many designs spend less than the cutoff, or might but for rounding."""
        assert self._in_order is not None
        return int(np.searchsorted(self._in_order[1], attempt.cutoff() * (1 + 1e-9)))

    def _bound(self) -> float:
        assert self._in_order is not None
        return min(self._too_large, self._in_order[1][self._judged]) * (1 - 1e-12)

    def judge_some(self, attempt: Attempt) -> None:
        """Have the run score one batch, and raise the bound."""
        assert self._in_order is not None
        numbers, spend = self._in_order
        most = self._judged + int(_BATCH_WORK / self._design_work)
        end = max(self._judged, min(most, self._of_interest(attempt)))
        if end > self._judged:
            self._score(numbers[self._judged : end], spend[self._judged : end])
        self._judged, self._work = end, self._work + _BATCH_WORK
        attempt.raise_bound(self._bound())

    def _score(self, numbers: Ints, spend: Floats) -> None:
        try:
            self._run(*self._designs(numbers))
        except TooLargeError:
            if len(numbers) == 1:
                self._too_large = min(self._too_large, spend[0])
            else:
                for i in range(len(numbers)):
                    self._score(numbers[i : i + 1], spend[i : i + 1])


def _choices(layout: Layout, subsystem: int, most: int) -> tuple[Ints, Floats] | None:
    """The quantities and intensities of every way to fill a subsystem; None if over `most`."""
    spec, market, offers = layout.spec, layout.market, layout.offers_of(subsystem)
    versions, activities = layout.versions_of(subsystem), layout.activities_of(subsystem)
    installed = market.installed[versions]
    is_of_version = market.version[offers, None] == np.arange(versions.start, versions.stop)
    q = np.zeros((1, len(is_of_version)), np.int64)
    for offer, highest in enumerate(layout.max_quantities()[offers]):
        room = np.minimum(highest, spec.max_units[subsystem] - installed.sum() - q.sum(axis=1))
        if not spec.mixing[subsystem]:
            room *= (q @ is_of_version)[:, ~is_of_version[offer]].sum(axis=1) == 0
        sizes = room.clip(0) + 1
        if sizes.sum() > 3 * MAX_DESIGNS:
            return None
        q = q.repeat(sizes, axis=0)
        q[:, offer] = np.arange(len(q)) - (sizes.cumsum() - sizes).repeat(sizes)
    has_enough = q.sum(axis=1) + installed.sum() >= spec.min_units[subsystem]
    q = q[has_enough & keeps_rules(layout, subsystem, q @ is_of_version)]
    x = np.zeros((len(q), activities.stop - activities.start))
    for activity, acts_on in enumerate(layout.acts_on[versions, activities].T):
        can_act = np.flatnonzero((q @ is_of_version + installed > 0) @ acts_on)
        if len(q) + len(can_act) > most:
            return None
        q, x = np.vstack([q, q[can_act]]), np.vstack([x, x[can_act]])
        x[len(x) - len(can_act) :, activity] = 1.0
    return (q, x) if len(q) <= most else None
