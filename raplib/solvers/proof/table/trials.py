"""Buy listed designs, and have the run judge them."""

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.errors import TooLargeError
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.table.pricing import Pool
from raplib.solvers.proof.table.systems import Candidates, SystemOptions
from raplib.solvers.purchasing.buying import Buyer, Offered
from raplib.solvers.purchasing.prices import LinearPrices
from raplib.solvers.search.general.slsqp import tune

#: The work of evaluating one design: at least, and where a crew is shared.
_EVALUATION_WORK = 200_000
_SHARED_CREW_WORK = 5_000_000
#: The work of tuning one design, for each activity of the problem.
_TUNING_WORK = 1_000_000
#: The share of the time left that tuning one design may take, so that the bound gets its turn.
_TUNING_SHARE = 0.2
#: A purchase that is in doubt is followed only by those that claim less by this share.
_LOWER_CLAIM = 1e-6


class Doubt(NamedTuple):
    """The lowest cost that a purchase claimed, and that evaluating it could not refute."""

    cost: float
    designs: list[Candidates]  # by system, the one that it took


class Trials:
    """What all regions share: each system's options, and a pool of its designs that were tried."""

    def __init__(self, attempt: Attempt, systems: list[SystemOptions]) -> None:
        self._attempt, self._run, self._cutoff = attempt, attempt.run, attempt.cutoff
        self.systems, self.pools = systems, [Pool() for _ in systems]
        self._tuned: dict[bytes, Floats] = {}
        shares_crews = any(own.shares_crews for own in attempt.layout.subsystem_records)
        self._work = _SHARED_CREW_WORK if shares_crews else _EVALUATION_WORK

    def buy(
        self,
        prices: LinearPrices,
        lists: Sequence[Candidates],
        lowers: Sequence[float],
        ceiling: float,
        work: float,
    ) -> tuple[float, Doubt | None]:
        """Try every purchase that scores less than `ceiling`, for about so much `work` at most.

        `lowers` bound each system's score. Returns the cost below which no purchase of these
        designs is left, which is −∞ if the work ran out, and the purchase that holds it down.
        """
        if not all(len(designs.score) for designs in lists):
            return ceiling, None
        offered = []
        for system, own, lower in zip(self.systems, lists, lowers, strict=True):
            excess, raised = (own.score - lower).clip(0), (lower - own.score).clip(0)
            offered.append(Offered(system.bought(own), excess, own.own_cost + raised))
        buyer, floor = Buyer(self._attempt.buying, prices, offered), prices.offset + sum(lowers)
        rounding = 1e-11 * (abs(prices.offset) + sum(lowers))
        doubt, quantities_in_doubt, reached = None, None, -math.inf

        def set_limits() -> None:
            highest = min(self._cutoff(), doubt.cost * (1 - _LOWER_CLAIM) if doubt else math.inf)
            buyer.limits[:] = min(ceiling, highest) - floor + rounding, highest

        set_limits()
        with self._attempt.at_most(work):
            for taken, quantities, claimed in buyer.purchases(self._attempt.spend):
                designs = [own.only(slice(i, i + 1)) for own, i in zip(lists, taken, strict=True)]
                if not self._settles(buyer, taken, designs, quantities):
                    doubt, quantities_in_doubt = Doubt(claimed, designs), quantities
                set_limits()
            reached = min(ceiling, buyer.limits[1])
        if doubt is not None and quantities_in_doubt is not None:
            self._tune(quantities_in_doubt, self._intensities(doubt.designs))
        return reached, doubt

    def _intensities(self, designs: list[Candidates]) -> Floats:
        pairs = zip(self.systems, designs, strict=True)
        return np.concatenate([system.intensities(design) for system, design in pairs])

    def _settles(self, buyer: Buyer, taken: Ints, designs: list[Candidates], q: Ints) -> bool:
        """Have the run score a purchase; return whether that tells all that it can cost."""
        pairs = zip(self.systems, designs, strict=True)
        if not all(system.is_point(design) for system, design in pairs):
            return False
        x, before = self._intensities(designs), self._cutoff()
        try:
            missed = self._run(q, x).unavailability[0]
        except TooLargeError:
            return False
        if self._cutoff() == before:  # rounded performances or a shared crew promised too much
            costs = np.where(
                missed > self._attempt.allowed, math.inf, self._attempt.own_costs(q, x)
            )
            for system, (design, cost) in enumerate(zip(taken, costs, strict=True)):
                buyer.correct(system, design, cost)
        self._attempt.spend(self._work)
        return True

    def _tune(self, quantities: Ints, intensities: Floats) -> None:
        """Tuning is slow, so it is done once for each purchase and each rough start.

        Where slices had to be split into parts, there may be many local optima. More starts count.
        """
        digits = int(any(system.parts > 1 for system in self.systems))
        run = self._run
        # Only under a budget do the best intensities depend on the suppliers.
        purchase = run.layout.counts(quantities) if run.budget is None else quantities
        key = purchase.tobytes() + intensities.round(digits).tobytes()
        if key in self._tuned:
            with contextlib.suppress(TooLargeError):
                run(quantities, self._tuned[key])
        else:
            self._tuned[key] = tune(run, quantities, intensities, _TUNING_SHARE * run.left())
            self._attempt.spend(_TUNING_WORK * len(intensities))
