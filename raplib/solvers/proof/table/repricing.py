"""Which linear prices a region tries next. Any give a valid bound, so they are merely tried."""

import math
from typing import NamedTuple

from raplib.solvers.proof.table.common import Common
from raplib.solvers.proof.table.pricing import shadow_prices, step_towards
from raplib.solvers.purchasing.prices import ShadowPrices, best_discounts
from raplib.solvers.purchasing.tiers import Tiers, affordable_tiers

#: The most tries, for each system.
_TRIES_A_SYSTEM = 5
#: The work of one linear program, for each offer.
_PRICING_WORK = 100_000


class Priced(NamedTuple):
    """Prices, and the least score of a design that they give or promise."""

    shadow: ShadowPrices
    floor: float


class Repricer:
    """Counts one region's tries, and remembers the `best` of them."""

    def __init__(self, common: Common) -> None:
        self._common = common
        self.tries_left = _TRIES_A_SYSTEM * len(common.systems)
        self.best: Priced | None = None

    def note(self, tried: Priced) -> Priced:
        """Count a try, and return the best so far."""
        self.tries_left -= 1
        if self.best is None or tried.floor > self.best.floor:
            self.best = tried
        return self.best

    def suggest(self, tiers: Tiers, bound: float, is_listed: bool) -> Priced | None:
        """Prices from the known designs, which promise what the best mixture of them costs."""
        common, buying = self._common, self._common.terms.buying
        if not all(common.pools):
            return None
        common.meter.spend(_PRICING_WORK * len(buying.offers))
        scale = min(common.cutoff(), 2 * bound or math.inf)
        affordable = affordable_tiers(tiers, scale)
        if not all(affordable):
            return None
        found = shadow_prices(buying, affordable, common.pools, scale, common.run.left())
        if found is None:
            return None
        shadow, promise = found
        if not is_listed:  # or else the designs are quickly priced anew, and a long step is safe
            start = self.best.shadow if self.best else best_discounts(buying, tiers)
            shadow = step_towards(buying, start, shadow)
        return Priced(shadow, promise)
