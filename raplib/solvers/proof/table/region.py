"""The designs whose spends lie in given discount tiers, and the steps that raise their bound."""

import math

import numpy as np

from raplib.base.arrays import stacked
from raplib.solvers.proof.table.common import Common
from raplib.solvers.proof.table.repricing import Priced, Repricer
from raplib.solvers.proof.table.shares import TABLE_WORK, Listed, Searched, Share, without_unlisted
from raplib.solvers.proof.table.systems import Candidates
from raplib.solvers.proof.table.trials import Doubt
from raplib.solvers.purchasing.prices import (
    LinearPrices,
    ShadowPrices,
    best_discounts,
    linear_prices,
)
from raplib.solvers.purchasing.tiers import (
    Tiers,
    affordable_together,
    discount_at_stake,
)

#: New prices are tried if they may close this share of the gap.
_PRICING_GAIN = 0.2
#: The first listing, and the first look for suppliers, go this share of the cost beyond the bound.
_FIRST_SLACK = 0.005
#: The work of looking for good suppliers, and for all, before the region is split instead.
_PROBING_WORK = 5e6
_BUYING_WORK = 2e7
#: Listing may take this many times the work of finding the best designs, before it is split.
_LISTING_FACTOR = 6
#: With boxes, a region is split if its floor lies more than this share below the cutoff.
_WIDEST_LISTING = 0.01
#: If it has at most so many combinations of tiers, that is done before any search.
_FEW_PARTS = 32
#: Or after a pass with this much work, which leaves the floor this share below the cutoff.
_HARD_PASS = 3e8
_FAR = 0.05
#: Boxes are refined until their doubt is this share of the gap, divided among the subsystems.
_SHARE_OF_GAP = 0.3
#: Before there is a design, the gap is taken to be at most this share of the bound.
_WIDEST_GAP = 0.1
#: Refining goes on before anything else while each round closes this share of the gap.
_REFINING_GAIN = 0.08
#: The least work of one round of refining.
_REFINING_WORK = 2e8
#: With a design that is in doubt, the boxes of so many others are refined.
_RIVALS = 100
#: Where that splits nothing the tolerance is halved, down to this share of it.
_FINEST = 0.05


class Region:
    """No design within `tiers` costs less than `bound`, or than the cutoff if that is lower.

    `lists`, if given, hold for each system every design that can be part of such a one.
    """

    def __init__(
        self,
        common: Common,
        tiers: Tiers,
        bound: float = 0.0,
        lists: list[Candidates] | None = None,
    ) -> None:
        self._common, self.tiers, self.bound, self._lists = common, tiers, bound, lists
        self.shares: list[Share] = []
        self.prices: LinearPrices  # the first step sets them
        self.is_stuck = False
        self._repricer = Repricer(common)
        self._probed: list[Candidates | None] = []
        self._slack, self._fineness = 0.0, 1.0
        self._floor_at_refining = -math.inf

    @property
    def _floor(self) -> float:
        """The least score of a design."""
        return self.prices.offset + sum(share.lower for share in self.shares)

    @property
    def _parts(self) -> int:
        """Its combinations of tiers."""
        return math.prod(map(len, self.tiers))

    @property
    def _gap(self) -> float:
        return min(self._common.cutoff() - self._floor, _WIDEST_GAP * abs(self._floor) or math.inf)

    @property
    def _gap_for_boxes(self) -> float:
        """The last bit below the cutoff is sooner listed than won by ever smaller boxes."""
        return max(self._gap, self._common.accuracy * abs(self._floor))

    def step(self) -> list["Region"]:
        """Do one piece of work. Returns the regions that take this one's place."""
        if not self._drop_unaffordable_tiers():
            return []
        if not self.shares:
            if not self.begin():
                return self._split()
        else:
            for share in self.shares:
                if isinstance(share, Searched):
                    share.catch_up()
            unknown = [share for share in self.shares if share.best is None]
            if unknown:
                share = min(unknown, key=lambda share: share.last_work)
                if self._should_split_unsearched(share):
                    return self._split()
                share.advance(share.lower + self._common.cutoff() - self._floor + self._rounding)
            elif not self._improve_floor() and not self._list_and_buy():
                return self._split()
        self.bound = max(self.bound, self._floor)
        return [self]

    @property
    def _rounding(self) -> float:
        return 1e-12 * (abs(self.prices.offset) + self._common.cutoff())

    @property
    def is_hard(self) -> bool:
        """Whether some system's best design is not in sight, though a pass takes long."""
        return any(share.best is None and share.last_work > _HARD_PASS for share in self.shares)

    def _should_split_unsearched(self, share: Share) -> bool:
        """Far below the cutoff, real prices raise the bound sooner than more passes do."""
        is_far = self._floor < (1 - _FAR) * self._common.cutoff() and self._common.run.found
        return is_far and share.last_work > _HARD_PASS and 1 < self._parts <= _FEW_PARTS

    # Prices

    def _drop_unaffordable_tiers(self) -> bool:
        """Follow the falling cutoff. Returns False if a supplier is left without a tier."""
        before = [min(tier.factor for tier in own) for own in self.tiers]
        self.tiers = affordable_together(self.tiers, self._common.cutoff() * (1 + 1e-12))
        if not all(self.tiers):
            return False
        if before != [min(tier.factor for tier in own) for own in self.tiers]:
            self.shares, self._repricer.best = [], None  # higher prices hold now
        return True

    def begin(self) -> bool:
        """Set the first prices. Returns False if the region should be split without a search."""
        found = self._repricer.suggest(self.tiers, self.bound, self._lists is not None)
        self._set_prices(
            found.shadow if found else best_discounts(self._common.terms.buying, self.tiers)
        )
        if found is None or self._lists is not None or not 1 < self._parts <= _FEW_PARTS:
            return True
        # No prices give a higher floor than a mixture of the known designs costs.
        return found.floor >= (1 - _WIDEST_LISTING) * self._common.cutoff()

    def _set_prices(self, shadow: ShadowPrices) -> None:
        common = self._common
        self.prices, self._slack = linear_prices(common.terms.buying, self.tiers, shadow), 0.0
        if self._lists is None:
            self.shares = [Searched(system, self.prices, common.meter) for system in common.systems]
        else:
            pairs = zip(common.systems, self._lists, strict=True)
            self.shares = [Listed(system, self.prices, designs) for system, designs in pairs]
            common.meter.spend(sum(20 * designs.options.size for designs in self._lists))

    def _reprice(self) -> bool:
        """Try the prices that the known designs suggest, and in the end go back to the best."""
        # One system shares nothing, and a discount's convex envelope is about the best discount.
        repricer = self._repricer
        if not repricer.tries_left or (len(self.shares) == 1 and self._parts > 1):
            return False
        best = repricer.note(Priced(self.prices.shadow, self._floor))
        if repricer.tries_left:
            found = repricer.suggest(self.tiers, self.bound, self._lists is not None)
            if found and found.floor - best.floor > _PRICING_GAIN * self._gap_for_boxes:
                self._set_prices(found.shadow)
                return True
        repricer.tries_left = 0
        if best.floor - self._floor > _PRICING_GAIN * self._gap:
            self._set_prices(best.shadow)
            return True
        return False

    # Once each system's best designs are known

    def _improve_floor(self) -> bool:
        """Lengthen lists, try the best designs, refine their boxes or change the prices."""
        common, best = self._common, [share.best for share in self.shares if share.best is not None]
        pairs = list(zip(common.systems, best, strict=True))
        if any([system.lengthen(own.only(slice(1)), common.cutoff()) for system, own in pairs]):
            return True
        if list(map(id, best)) != list(map(id, self._probed)):
            self._probed = list(best)
            self.probe([without_unlisted(own, 0.0)[0] for own in best])
            return True
        if self._reprice():
            return True
        gained = self._floor - self._floor_at_refining
        if gained > _REFINING_GAIN * self._gap_for_boxes and self._refine(best):
            return True
        is_wide = common.cutoff() - self._floor > _WIDEST_GAP * abs(self._floor)
        return is_wide and any([system.keep_to_stock(own) for system, own in pairs])

    def probe(self, lists: list[Candidates]) -> None:
        """Look briefly for good suppliers of these designs."""
        common, slack = self._common, _FIRST_SLACK * abs(self._floor) / 8
        for system, pool, designs in zip(common.systems, common.pools, lists, strict=True):
            pool.add(system.bought(designs), designs.own_cost)
        lowers = [designs.score.min(initial=math.inf) for designs in lists]
        floor, reached = self.prices.offset + sum(lowers), math.inf
        for widening in (1, 8, 32, 128):
            if reached > -math.inf and floor + slack * widening / 8 < common.cutoff():
                ceiling = floor + slack * widening
                reached, doubt = common.trials.buy(
                    self.prices, lists, lowers, ceiling, _PROBING_WORK
                )
                if doubt is not None and doubt.cost <= ceiling:
                    break

    def _refine(self, lists: list[Candidates]) -> bool:
        common = self._common
        self._floor_at_refining = self._floor
        share_of_gap = self._fineness * _SHARE_OF_GAP / len(common.run.layout.subsystems)
        tolerance = share_of_gap * self._gap_for_boxes
        refined = []
        for system, share, designs in zip(common.systems, self.shares, lists, strict=True):
            work = max(_REFINING_WORK, share.last_work)
            refined.append(system.refine(designs, tolerance, work))
        return any(refined)

    # Beyond the best designs

    def _list_and_buy(self) -> bool:
        """Try all designs up to a higher ceiling. Returns False if the region should be split."""
        common, floor, cutoff = self._common, self._floor, self._common.cutoff()
        can_split = self._parts > 1
        self._slack = max(2 * self._slack, _FIRST_SLACK * abs(floor), 2 * (self.bound - floor))
        if not self._slack or cutoff - floor < 1.5 * self._slack:
            self._slack = cutoff - floor
        # A list that reaches the cutoff spares every part of the region its own search.
        if can_split and self._lists is None:
            if any(system.covers for system in common.systems):
                if cutoff - floor > _WIDEST_LISTING * abs(floor):
                    return False
            elif cutoff - floor <= _WIDEST_GAP * abs(floor):  # or a better design comes first
                return self._list_all()
        started = common.meter.work
        lists, slack = self._listed(self._slack)
        if lists is None:
            return True
        ceiling = cutoff if slack >= cutoff - floor else floor + slack
        lowers = [share.lower for share in self.shares]
        work = max(_BUYING_WORK, common.meter.work - started) if can_split else math.inf
        reached, doubt = common.trials.buy(self.prices, lists, lowers, ceiling, work)
        self.bound, is_finished = max(self.bound, reached), reached > -math.inf
        if doubt is not None and doubt.cost <= ceiling:
            self._resolve(doubt, lists)
        elif slack < self._slack and is_finished:
            self.is_stuck = not can_split
            return self.is_stuck
        return is_finished

    def _listed(self, slack: float) -> tuple[list[Candidates] | None, float]:
        """Each system's designs within `slack` of its least score, and the slack that is covered.

        There are none if the options had to change first.
        """
        lists, covered = [], slack
        for system, share in zip(self._common.systems, self.shares, strict=True):
            revision, ceiling = system.revision, share.lower + slack + self._rounding
            designs, reached = share.within(ceiling)
            system.lengthen(designs, self._common.cutoff())
            if system.revision != revision and isinstance(share, Searched):
                return None, 0.0
            designs, reached = without_unlisted(designs, reached)
            lists.append(designs)
            if reached < ceiling:
                covered = min(covered, reached - share.lower)
        return lists, covered

    def _list_all(self) -> bool:
        """Return whether every design below the cutoff could be listed quickly."""
        common, slack = self._common, self._common.cutoff() - self._floor
        searching = sum(share.last_work for share in self.shares)
        lists, covered = list[Candidates](), -1.0
        with common.meter.at_most(
            _LISTING_FACTOR * (searching + 2 * TABLE_WORK * len(self.shares))
        ):
            found, covered = self._listed(slack)
            if found is None:
                return True
            lists = found
        if covered < slack:
            return False
        self._lists = lists
        self._set_prices(self.prices.shadow)
        return True

    def _resolve(self, doubt: Doubt, lists: list[Candidates]) -> None:
        """Refine the boxes of the purchase that holds the bound down, and of its rivals."""
        first = [
            stacked([design, rivals.only(slice(_RIVALS))])
            for design, rivals in zip(doubt.designs, lists, strict=True)
        ]
        self._slack /= 2  # the next listing need go no further
        while not self._refine(first):
            self._fineness /= 2
            if self._fineness < _FINEST:
                allowed = [system.allow_more_parts() for system in self._common.systems]
                self.is_stuck, self._fineness = not any(allowed), 1.0
                return

    def _split(self) -> list["Region"]:
        """One region for each tier of the supplier whose discounts matter most."""
        stakes = [discount_at_stake(own) if len(own) > 1 else -1.0 for own in self.tiers]
        supplier = int(np.argmax(stakes))
        before, after = self.tiers[:supplier], self.tiers[supplier + 1 :]
        lists = self._lists
        if lists is not None:
            slack = self._common.cutoff() - self._floor + self._rounding
            lists = [share.within(share.lower + slack)[0] for share in self.shares]
        return [
            Region(self._common, [*before, [tier], *after], self.bound, lists)
            for tier in self.tiers[supplier]
        ]
