"""One system's share of a region's bound: its least score at the region's prices."""

import math
from abc import ABC, abstractmethod

from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers import search
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.table.listing import Lister, typical_score
from raplib.solvers.proof.table.systems import UNLISTED, Candidates, SystemOptions
from raplib.solvers.purchasing.prices import LinearPrices

#: The work of a table: this much, or half of what the latest pass of the search took.
TABLE_WORK = 6e7
#: A table reaches this many times the bound. A higher one is coarser.
_HEADROOM = 1.4
#: The first pass looks this share beyond the bound.
_FIRST_STEP = 0.02
#: A pass may take this much work, or as much as all the work so far, before its step is halved.
_PASS_WORK = 5e8
#: The step doubles after a pass with less work than this, or than twice the last pass's.
_LIGHT_PASS = 1e7
#: It is halved after a pass that is not light and takes this many times the last pass's work.
_STEEP_GROWTH = 6
#: So many of the best designs are kept, for pricing or for refining their boxes.
_BEST, _BEST_WITH_BOXES = 6, 25
#: The most designs of one list.
_MAX_DESIGNS = 200_000
#: With a budget, the first pass allows this many times the table's unavailability.
_FIRST_FACTOR = 1.3


class Share(ABC):
    """No design of the system scores less than `lower`.

    `best` are the designs with the lowest scores, or None while they are not known.
    """

    lower: float
    best: Candidates | None
    last_work = 0.0  # of the latest pass of a search

    @abstractmethod
    def advance(self, up_to: float) -> None:
        """Raise `lower` by a step, or find `best`. Nothing from `up_to` on is of interest."""

    @abstractmethod
    def within(self, ceiling: float) -> tuple[Candidates, float]:
        """Designs that score less than `ceiling`, and the score below which none is missing."""


class Listed(Share):
    """A system whose designs below the cutoff are all in a list."""

    def __init__(self, system: SystemOptions, prices: LinearPrices, designs: Candidates) -> None:
        self._designs = system.repriced(designs, prices)
        self.lower = self._designs.score.min(initial=math.inf)
        self.best = self._designs.only(slice(_BEST))

    def advance(self, up_to: float) -> None:
        """The best designs are known from the start."""

    def within(self, ceiling: float) -> tuple[Candidates, float]:
        return self._designs.only(self._designs.score <= ceiling), ceiling


class Searched(Share):
    """A system whose designs are found by search, under a ceiling that rises pass by pass."""

    def __init__(self, system: SystemOptions, prices: LinearPrices, attempt: Attempt) -> None:
        self._system, self._prices, self._attempt = system, prices, attempt
        self.lower, self.best = 0.0, None
        self.lister: Lister | None = None
        self._revision, self._step = system.revision, _FIRST_STEP

    def catch_up(self) -> None:
        """Forget what was found before the system's options changed. The bound still holds."""
        if self._revision != self._system.revision:
            self._revision, self.lister, self.best = self._system.revision, None, None

    def new_lister(self, top: float, margin: float = 0.0) -> Lister:
        work = max(TABLE_WORK, self.last_work / 2)
        return Lister(self._system, self._prices, top, margin, work, self._attempt)

    def advance(self, up_to: float) -> None:
        if self.lister is None or self.lower >= self.lister.top:
            typical = self.lower or 2 * typical_score(self._system, self._prices)
            self.lister = self.new_lister(min(up_to, _HEADROOM * typical or math.inf))
            self._revision = self._system.revision  # it may have rounded the performances
            self.lower = max(self.lower, self.lister.bound)
            return
        step = self._step * max(self.lower, self.lister.top / 2)
        ceiling = min(up_to, self.lister.top)
        if ceiling > self.lower + 1.5 * step:
            ceiling = self.lower + step
        started, found = self._attempt.work, None
        with self._attempt.at_most(max(_PASS_WORK, started)):
            found, _ = self.lister.cheapest(
                ceiling, _BEST_WITH_BOXES if self._system.covers else _BEST
            )
        self._adapt_step(self._attempt.work - started, finished=found is not None)
        if found is not None and len(found.score):
            self.lower, self.best = max(self.lower, found.score[0]), found
            self._step = min(self._step, _FIRST_STEP)
        elif found is not None:
            self.lower = ceiling

    def _adapt_step(self, work: float, finished: bool) -> None:
        if not finished or work > _STEEP_GROWTH * max(_LIGHT_PASS, self.last_work):
            self._step /= 2
        elif work < max(_LIGHT_PASS, 2 * self.last_work):
            self._step *= 2 if work < _LIGHT_PASS else 1.3
        self.last_work = work

    def within(self, ceiling: float) -> tuple[Candidates, float]:
        assert self.best is not None
        # The margin is from the least score under today's options, which may lie below `lower`.
        lister = self.new_lister(ceiling, margin=(ceiling - self.best.score[0]) + 1e-9 * ceiling)
        if self._revision != self._system.revision:  # that least score no longer holds
            return self.best.only(slice(0)), 0.0
        return lister.cheapest(ceiling, _MAX_DESIGNS)


def most_available(attempt: Attempt, system: SystemOptions, prices: LinearPrices) -> Candidates:
    """A lone system's most available design within the budget, at the best discounts.

    Its unavailability is a bound. Without discounts it can be bought, and nothing more is needed.
    """
    run, best = attempt.run, None
    while best is None or system.lengthen(best) or system.keep_to_stock(best):
        lister = Searched(system, prices, attempt).new_lister(attempt.cutoff() - prices.offset)
        lowest, factor, best = lister.least_missed, _FIRST_FACTOR, None
        while best is None:
            if lowest > system.allowed:
                attempt.raise_bound(math.inf)
                attempt.check_clock()
            if lowest > (run.bound or 0.0):
                run.bound = min(1.0, lowest)
                run.record()
            allowed, found = min(system.allowed, factor * lowest + NEGLIGIBLE), None
            with attempt.at_most(max(2 * _PASS_WORK, attempt.work)):
                found = lister.most_available(allowed)
            if found is None:
                factor = math.sqrt(factor)
                search.search_once(run, 1.0)
            elif len(found.score):
                best = found
            else:
                lowest, factor = math.nextafter(allowed, math.inf), factor**1.5
        run.bound = max(run.bound or 0.0, best.missed[0] * (1 - 1e-11))
    return without_unlisted(best, 0.0)[0]


def without_unlisted(designs: Candidates, reached: float) -> tuple[Candidates, float]:
    """The designs that can be bought, and the score below which none of the others lies."""
    is_unlisted = (designs.options == UNLISTED).any(axis=1)
    return designs.only(~is_unlisted), designs.score[is_unlisted].min(initial=reached)
