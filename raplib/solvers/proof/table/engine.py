"""The steps of a region: its prices, each system's best designs, and then ever dearer ones."""

import contextlib
import math

from raplib.base.arrays import stacked
from raplib.evaluation.structures.diagrams.grids import TooWide
from raplib.evaluation.subsystems.dependent.kinds import Dependent, SharingCrews
from raplib.solvers.features import within_the_paper
from raplib.solvers.proof.attempt import Attempt, Next, Region
from raplib.solvers.proof.table.neighbourhoods import Improver
from raplib.solvers.proof.table.pricing import Priced, Repricer
from raplib.solvers.proof.table.shares import (
    TABLE_WORK,
    Listed,
    Searched,
    Share,
    most_available,
    without_unlisted,
)
from raplib.solvers.proof.table.systems import Candidates, SystemOptions
from raplib.solvers.proof.table.trials import Doubt, Trials
from raplib.solvers.purchasing.prices import (
    LinearPrices,
    ShadowPrices,
    best_discounts,
    linear_prices,
)
from raplib.solvers.purchasing.tiers import (
    Tiers,
    affordable_together,
)
from raplib.solvers.run import Run

#: New prices are tried if they may close this share of the gap.
_PRICING_GAIN = 0.2
#: The first listing, and the first look for suppliers, go this share of the cost beyond the bound.
_FIRST_SLACK = 0.005
#: The work of looking for good suppliers, and for all, before the region is split instead.
_PROBING_WORK = 5e6
_BUYING_WORK = 2e7
#: The least for all, where the region cannot be split.
_LONG_BUY = 5e8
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
#: The work of splitting all boxes at the start, for each option that has any.
_FIRST_REFINING = 1_000_000
#: The most entries in the tables of all open regions, of 8 bytes each.
_MAX_ENTRIES = 50_000_000
#: The efforts of a glance and of a search, and the work after which each is due.
_GLANCE, _SEARCH_EFFORT = 0.02, 0.3
_WORK_BEFORE_GLANCE, _WORK_BEFORE_SEARCH = 5e8, 4e9
#: With no more subsystems the table is quick, unless they have boxes or large chains.
_FEW_SUBSYSTEMS = 12
#: Both are spared once the bound has reached this share of a design's cost.
_NEAR = 0.75


def first_effort(run: Run) -> float:
    """A glance comes first where the table's own first design may be long in coming."""
    features = run.pipeline.features
    is_large = len(run.layout.subsystems) > _FEW_SUBSYSTEMS and not within_the_paper(features)
    has_chains = Dependent.feature in features or SharingCrews.feature in features
    is_slow = is_large or has_chains or run.layout.has_intensities
    return _GLANCE if is_slow and not run.found else 0.0


def whole(attempt: Attempt) -> "TableRegion":
    systems = [SystemOptions(attempt, b) for b in range(len(attempt.layout.systems))]
    for system in systems:
        system.refine_all(0.0, _FIRST_REFINING * len(system.covers))
    region = TableRegion(
        attempt, attempt.tiers, Trials(attempt, systems), Improver(attempt, systems)
    )
    if attempt.run.budget is not None and len(systems) == 1 and not systems[0].covers:
        with contextlib.suppress(TooWide):
            region.begin()
            region.probe([most_available(attempt, systems[0], region.prices)])
    return region


class TableRegion(Region):
    def __init__(self, attempt: Attempt, tiers: Tiers, trials: Trials, improver: Improver) -> None:
        super().__init__(attempt, tiers)
        self._trials, self._systems, self._improver = trials, trials.systems, improver
        #: Once known, by system: every design that can be part of one below the cutoff.
        self._lists: list[Candidates] | None = None
        self.shares: list[Share] = []
        self.prices: LinearPrices  # the first step sets them
        self._repricer = Repricer(attempt, trials.pools)
        self._probed: list[Candidates | None] = []
        self._slack, self._fineness = 0.0, 1.0
        self._floor_at_refining = -math.inf

    def part(self, tiers: Tiers) -> "TableRegion":
        part = TableRegion(self.attempt, tiers, self._trials, self._improver)
        part.bound = self.bound
        if self._lists is not None:
            slack = self.attempt.cutoff() - self._floor + self._rounding
            part._lists = [share.within(share.lower + slack)[0] for share in self.shares]
        return part

    def search_effort(self) -> float:
        """Most proofs soon find good designs of their own. The others call the search."""
        run, work = self.attempt.run, self.attempt.work
        if run.found and (run.budget is not None or self.attempt.bound >= _NEAR * run.cost):
            return 0.0
        if work > _WORK_BEFORE_SEARCH:
            return _SEARCH_EFFORT
        return _GLANCE if work > _WORK_BEFORE_GLANCE and not run.found else 0.0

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
        return min(self.attempt.cutoff() - self._floor, _WIDEST_GAP * abs(self._floor) or math.inf)

    @property
    def _gap_for_boxes(self) -> float:
        """The last bit below the cutoff is sooner listed than won by ever smaller boxes."""
        return max(self._gap, self.attempt.accuracy * abs(self._floor))

    def step(self) -> Next:
        if not self._drop_unaffordable_tiers():
            self.bound = math.inf
            return Next.STEP
        self._free_memory()
        try:
            wanted = self._advance() if self.shares else self.begin()
        except TooWide:
            return Next.NOTHING
        self.bound = max(self.bound, self._floor)
        return wanted

    def _advance(self) -> Next:
        """Find each system's best designs, then better prices or boxes, and then go beyond them."""
        if self._is_hard and self.attempt.run.found:
            self._improver.take_turn(self.prices, self.probe)
        for share in self.shares:
            if isinstance(share, Searched):
                share.catch_up()
        if unknown := [share for share in self.shares if share.best is None]:
            share = min(unknown, key=lambda share: share.last_work)
            if self._should_split_unsearched(share):
                return Next.SPLIT
            share.advance(share.lower + self.attempt.cutoff() - self._floor + self._rounding)
            return Next.STEP
        return Next.STEP if self._improve_floor() else self._go_beyond_the_best()

    def _free_memory(self) -> None:
        """Drop the tables that are least likely to be needed soon. They can be filled again."""
        entries = 0
        for region in sorted(self.attempt.regions, key=lambda region: region.bound):
            for share in region.shares if isinstance(region, TableRegion) else []:
                if isinstance(share, Searched) and share.lister and region is not self:
                    entries += share.lister.entries
                    if entries > _MAX_ENTRIES:
                        share.lister = None

    @property
    def _rounding(self) -> float:
        return 1e-12 * (abs(self.prices.offset) + self.attempt.cutoff())

    @property
    def _is_hard(self) -> bool:
        """Whether some system's best design is not in sight, though a pass takes long."""
        return any(share.best is None and share.last_work > _HARD_PASS for share in self.shares)

    def _should_split_unsearched(self, share: Share) -> bool:
        """Far below the cutoff, real prices raise the bound sooner than more passes do."""
        is_far = self._floor < (1 - _FAR) * self.attempt.cutoff() and self.attempt.run.found
        return is_far and share.last_work > _HARD_PASS and 1 < self._parts <= _FEW_PARTS

    # Prices

    def _drop_unaffordable_tiers(self) -> bool:
        """Follow the falling cutoff. Returns False if a supplier is left without a tier."""
        before = [min(tier.factor for tier in own) for own in self.tiers]
        self.tiers = affordable_together(self.tiers, self.attempt.cutoff() * (1 + 1e-12))
        if not all(self.tiers):
            return False
        if before != [min(tier.factor for tier in own) for own in self.tiers]:
            self.shares, self._repricer.best = [], None  # higher prices hold now
        return True

    def begin(self) -> Next:
        """Set the first prices. They may show that the region should be split without a search."""
        found = self._repricer.suggest(self.tiers, self.bound, self._lists is not None)
        self._set_prices(found.shadow if found else best_discounts(self.attempt.buying, self.tiers))
        if found is None or self._lists is not None or not 1 < self._parts <= _FEW_PARTS:
            return Next.STEP
        # No prices give a higher floor than a mixture of the known designs costs.
        is_near = found.floor >= (1 - _WIDEST_LISTING) * self.attempt.cutoff()
        return Next.STEP if is_near else Next.SPLIT

    def _set_prices(self, shadow: ShadowPrices) -> None:
        attempt = self.attempt
        self.prices, self._slack = linear_prices(attempt.buying, self.tiers, shadow), 0.0
        if self._lists is None:
            self.shares = [Searched(system, self.prices, attempt) for system in self._systems]
        else:
            pairs = zip(self._systems, self._lists, strict=True)
            self.shares = [Listed(system, self.prices, designs) for system, designs in pairs]
            attempt.spend(sum(20 * designs.options.size for designs in self._lists))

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
        attempt, best = (
            self.attempt,
            [share.best for share in self.shares if share.best is not None],
        )
        pairs = list(zip(self._systems, best, strict=True))
        if any([system.lengthen(own.only(slice(1))) for system, own in pairs]):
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
        is_wide = attempt.cutoff() - self._floor > _WIDEST_GAP * abs(self._floor)
        return is_wide and any([system.keep_to_stock(own) for system, own in pairs])

    def probe(self, lists: list[Candidates]) -> None:
        """Look briefly for good suppliers of these designs."""
        attempt, slack = self.attempt, _FIRST_SLACK * abs(self._floor) / 8
        for system, pool, designs in zip(self._systems, self._trials.pools, lists, strict=True):
            pool.add(system.bought(designs), designs.own_cost)
        lowers = [designs.score.min(initial=math.inf) for designs in lists]
        floor, reached = self.prices.offset + sum(lowers), math.inf
        for widening in (1, 8, 32, 128):
            if reached > -math.inf and floor + slack * widening / 8 < attempt.cutoff():
                ceiling = floor + slack * widening
                reached, doubt = self._trials.buy(
                    self.prices, lists, lowers, ceiling, _PROBING_WORK
                )
                if doubt is not None and doubt.cost <= ceiling:
                    break

    def _refine(self, lists: list[Candidates]) -> bool:
        attempt = self.attempt
        self._floor_at_refining = self._floor
        share_of_gap = self._fineness * _SHARE_OF_GAP / len(attempt.run.layout.subsystems)
        tolerance = share_of_gap * self._gap_for_boxes
        refined = []
        for system, share, designs in zip(self._systems, self.shares, lists, strict=True):
            work = max(_REFINING_WORK, share.last_work)
            refined.append(system.refine(designs, tolerance, work))
        return any(refined)

    # Beyond the best designs

    def _go_beyond_the_best(self) -> Next:
        """Widen the slack, and choose between listing that far, listing all, and splitting."""
        floor, cutoff = self._floor, self.attempt.cutoff()
        self._slack = max(2 * self._slack, _FIRST_SLACK * abs(floor), 2 * (self.bound - floor))
        if not self._slack or cutoff - floor < 1.5 * self._slack:
            self._slack = cutoff - floor
        # A list that reaches the cutoff spares every part of the region its own search.
        if self._parts > 1 and self._lists is None:
            if any(system.covers for system in self._systems):
                if cutoff - floor > _WIDEST_LISTING * abs(floor):
                    return Next.SPLIT
            elif cutoff - floor <= _WIDEST_GAP * abs(floor):  # or a better design comes first
                return Next.STEP if self._list_all() else Next.SPLIT
        return self._buy_within_slack()

    def _buy_within_slack(self) -> Next:
        """List the designs up to the slack beyond the floor, and try every purchase of them."""
        attempt, floor, cutoff = self.attempt, self._floor, self.attempt.cutoff()
        started, can_split = attempt.work, self._parts > 1
        lists, slack = self._listed(self._slack)
        if lists is None:
            return Next.STEP
        ceiling = cutoff if slack >= cutoff - floor else floor + slack
        lowers = [share.lower for share in self.shares]
        work = max(_BUYING_WORK, attempt.work - started) if can_split else max(_LONG_BUY, started)
        reached, doubt = self._trials.buy(self.prices, lists, lowers, ceiling, work)
        self.bound = max(self.bound, reached)
        if doubt is not None and doubt.cost <= ceiling and not self._resolve(doubt, lists):
            return Next.NOTHING
        if reached == -math.inf:  # the work ran out, so the next step has more for the same slack
            self._slack /= 2
            return Next.SPLIT if can_split else Next.STEP
        if slack < self._slack and (doubt is None or doubt.cost > ceiling):  # the lists are full
            return Next.SPLIT if can_split else Next.NOTHING
        return Next.STEP

    def _listed(self, slack: float) -> tuple[list[Candidates] | None, float]:
        """Each system's designs within `slack` of its least score, and the slack that is covered.

        There are none if the options had to change first.
        """
        lists, covered = [], slack
        for system, share in zip(self._systems, self.shares, strict=True):
            revision, ceiling = system.revision, share.lower + slack + self._rounding
            designs, reached = share.within(ceiling)
            system.lengthen(designs)
            if system.revision != revision and isinstance(share, Searched):
                return None, 0.0
            designs, reached = without_unlisted(designs, reached)
            lists.append(designs)
            if reached < ceiling:
                covered = min(covered, reached - share.lower)
        return lists, covered

    def _list_all(self) -> bool:
        """Return whether every design below the cutoff could be listed quickly."""
        attempt, slack = self.attempt, self.attempt.cutoff() - self._floor
        searching = sum(share.last_work for share in self.shares)
        lists, covered = list[Candidates](), -1.0
        with attempt.at_most(_LISTING_FACTOR * (searching + 2 * TABLE_WORK * len(self.shares))):
            found, covered = self._listed(slack)
            if found is None:
                return True
            lists = found
        if covered < slack:
            return False
        self._lists = lists
        self._set_prices(self.prices.shadow)
        return True

    def _resolve(self, doubt: Doubt, lists: list[Candidates]) -> bool:
        """Refine the boxes of the purchase that holds the bound down, if that is still possible."""
        first = [
            stacked([design, rivals.only(slice(_RIVALS))])
            for design, rivals in zip(doubt.designs, lists, strict=True)
        ]
        self._slack /= 2  # the next listing need go no further
        while not self._refine(first):
            self._fineness /= 2
            if self._fineness < _FINEST:
                self._fineness = 1.0
                return any([system.allow_more_parts() for system in self._systems])
        return True
