"""The sum of the catalogues' least values, and the designs whose value lies little above it.

Where several systems compete for stock, fractions of orders fill a cheap pool to the brim, as whole
orders cannot. Solving each catalogue in whole numbers wins back most of that gap.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, rows_of, stacked
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.proof.series.columns import Request, refine
from raplib.solvers.proof.series.groups import SystemGroup
from raplib.solvers.proof.series.lagrangian import ColumnBounds, Lagrangian
from raplib.solvers.proof.series.sieve import combinations, multipliers
from raplib.solvers.proof.series.sieve.catalogue import (
    Configurations,
    OfferPrices,
    Picks,
    Stock,
    check_room,
    members_by_stock,
    picks_of,
)
from raplib.solvers.proof.series.sieve.combinations import TooMany
from raplib.solvers.proof.series.sieve.cuts import least_activity_cost
from raplib.solvers.proof.series.sieve.multipliers import Multipliers, Totals
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.purchasing.prices import LinearPrices, best_discounts, linear_prices
from raplib.solvers.purchasing.tiers import Tier, Tiers

#: The first step beyond a bound, as a share of it.
FIRST_STEP = 0.001
#: The *slack* is how far the ceiling of a list lies above the floor. It grows by this factor.
SLACK_GROWTH = 1.4
#: So many of the designs with the lowest claims are looked into at once.
MAX_CLAIMS = 100
#: So many good configurations of a catalogue are kept from each set of prices.
_KEPT = 12
#: New prices are tried while they may close this share of the gap, at most so many times.
_PRICING_GAIN = 0.1
_PRICINGS = 6
#: The steps in prices grow by this factor with each that succeeds.
_REACH_GROWTH = 1.5
#: The first factors are at least this share of the suppliers' best.
_LEAST_FACTOR = 0.7
#: So many of a member's rough columns are refined at once, the most promising first.
_BATCH = 40
#: They are refined up to this many times the slack, which will probably grow.
_HEADROOM = 1.5


class Claims(NamedTuple):
    """Whole designs but for their intensities, one row each, by rising `cost`.

    That is the design's *claim*: a lower bound on its cost, whatever its intensities.
    """

    cost: Floats
    columns: Ints  # by subsystem of the problem
    quantities: Ints


@dataclass
class _CatalogueState:
    """At the present prices, no configuration is worth less than `cheapest` + `excess`."""

    members: list[int]  # its subsystems
    stock: Stock
    offers: Ints
    known: list[Configurations] = field(default_factory=list)  # good ones, from all prices so far
    cheapest: float = 0.0  # the members' cheapest picks together
    excess: float = 0.0  # what keeping to the stock adds to that
    slack: float = 0.0  # where the next search begins
    is_solved: bool = False


class Floor:
    """It starts from the prices of `lagrangian`, and keeps those of stock and resources."""

    def __init__(
        self, store: ColumnStore, tiers: Tiers, bounds: ColumnBounds, lagrangian: Lagrangian
    ) -> None:
        self._store, self._tiers, self._bounds = store, tiers, bounds
        self.bound = 0.0  # the highest floor so far, less what rounding may have added
        self.longest_list = 0  # of the last call of `claims`
        layout, self._shadow = store.layout, lagrangian.prices.shadow
        groups = {system: group for group in store.groups for system in group.systems}
        self._groups = [groups[system] for system in sorted(groups)]
        # By subsystem of the problem: its system and its columns.
        self._members = [
            (b, own) for b, group in enumerate(self._groups) for own in group.subsystems
        ]
        self._grids = [group.grid for group in self._groups]
        self._limits = np.array([group.grid * group.requirement.limit for group in self._groups])
        self._catalogues = []
        for members in members_by_stock(layout):
            offers = np.r_[tuple(layout.offers_of(s) for s in members)]
            stock = Stock(layout, members, self._shadow.stock, store.check_clock)
            self._catalogues.append(_CatalogueState(members, stock, offers))
        weights = np.eye(self._limits.shape[1])[[lagrangian.best_point(g) for g in self._groups]]
        # Where a supplier is all but free, countless picks tie.
        factors = self._shadow.factors.clip(_LEAST_FACTOR * best_discounts(layout, tiers).factors)
        self._best = -math.inf, Multipliers(factors, weights)  # the highest floor, and its prices
        self._pricings, self._reach = _PRICINGS, multipliers.FIRST_REACH / _REACH_GROWTH
        self._set_prices(self._best[1])

    # Prices

    def _linear(self, factors: Floats, of_stock: Floats) -> LinearPrices:
        shadow = self._shadow._replace(factors=factors, stock=of_stock)
        return linear_prices(self._store.layout, self._tiers, shadow)

    def _set_prices(self, new: Multipliers) -> None:
        layout, prices = self._store.layout, self._linear(new.factors, self._shadow.stock)
        self._multipliers = new
        self._lagrangian = Lagrangian(self._store, prices, self._bounds)
        least = prices.least_costs_from_each_offer(layout, int(layout.spec.max_units.max()))
        self._offer_prices = OfferPrices(prices.unit, prices.fixed, least)
        self._constant = prices.offset - (new.weights * self._limits).sum()
        for catalogue in self._catalogues:
            catalogue.cheapest, catalogue.excess, catalogue.is_solved = 0.0, 0.0, False
            catalogue.slack /= SLACK_GROWTH

    @property
    def value(self) -> float:
        """The least value of a design at the present prices."""
        return self._constant + sum(own.cheapest + own.excess for own in self._catalogues)

    def _reprice(self) -> bool:
        """Try the prices that the known configurations suggest, and in the end take the best."""
        if not self._pricings:
            return False
        self._pricings -= 1
        if self.value > self._best[0]:
            self._best, self._reach = (self.value, self._multipliers), _REACH_GROWTH * self._reach
        floor, best = self._best
        if self._pricings and all(own.known for own in self._catalogues):
            known = [stacked(own.known) for own in self._catalogues]
            self._refine_near(best, known)
            totals = [self._totals(*pair) for pair in zip(self._catalogues, known, strict=True)]
            found = multipliers.step(best, totals, self._tiers, self._limits, self._reach)
            all_resources = self._shadow.resources @ self._store.layout.market.limit
            gap = min(self._bounds.cutoff, 2 * self._store.typical_cost) - floor
            if found and found[1] - all_resources - floor > max(
                _PRICING_GAIN * gap, FIRST_STEP * floor / 5
            ):
                self._set_prices(found[0])
                return True
        self._pricings = 0
        if best is self._multipliers:
            return False
        self._set_prices(best)
        return True

    def _refine_near(self, centre: Multipliers, known: list[Configurations]) -> None:
        wanted, near = [], centre.near
        for catalogue, own in zip(self._catalogues, known, strict=True):
            for s, used in zip(catalogue.members, own.columns.T, strict=True):
                (system, columns), used = self._members[s], np.unique(used)
                for k in (np.flatnonzero(near[system, 1:]) + 1).tolist():
                    rough = used[columns.depth[used, k] == 0]
                    wanted.append(Request(columns, rough, k, np.full(len(rough), math.inf), 1))
        refine(wanted, self._store.table_tolerance)

    def _totals(self, catalogue: _CatalogueState, found: Configurations) -> Totals:
        market, offers, units = self._store.layout.market, catalogue.offers, found.quantities
        bills = units * market.unit_cost[offers] + (units > 0) * market.fixed_cost[offers]
        table = np.zeros((len(units), *self._limits.shape))
        for s, used in zip(catalogue.members, found.columns.T, strict=True):
            table[:, self._members[s][0]] += self._table(s)[used]
        spend = bills @ np.eye(len(self._tiers))[market.supplier[offers]]
        return Totals(
            spend, units @ (market.use[market.version[offers]] @ self._shadow.resources), table
        )

    # The floor

    def rise(self) -> bool:
        """Search the unsolved catalogues further, or reprice; return False if neither is left."""
        unsolved = [own for own in self._catalogues if not own.is_solved]
        if not unsolved:
            return self._reprice()
        for own in unsolved:
            own.slack = max(
                own.slack, 2 * FIRST_STEP * self._store.typical_cost / len(self._catalogues)
            )
        self._refine_within({s: own.slack for own in unsolved for s in own.members})
        for catalogue in unsolved:
            cheapest, picks = self._picks(catalogue, catalogue.slack)
            try:
                found = catalogue.stock.within(picks, catalogue.slack, _KEPT)
            except TooMany:
                catalogue.is_solved = True  # as far as it can be
                catalogue.cheapest = max(catalogue.cheapest, cheapest - catalogue.excess)
                continue
            catalogue.cheapest, catalogue.excess = (
                cheapest,
                found.excess.min(initial=catalogue.slack),
            )
            if len(found.excess):
                catalogue.known.append(found)
                catalogue.is_solved = True
            else:
                catalogue.slack *= SLACK_GROWTH
        self.bound = max(self.bound, self.value - self._rounding)
        return True

    @property
    def _rounding(self) -> float:
        return 1e-11 * (abs(self._constant) + self._store.typical_cost)

    def _table(self, subsystem: int) -> Floats:
        """Its L at this sieve's grid. Without effects, another region may have moved the grid."""
        system, columns = self._members[subsystem]
        if columns.grid is self._grids[system]:
            return columns.table
        direction = self._groups[system].requirement.direction
        return np.outer(columns.least_loss @ direction, self._grids[system])

    def _values(self, subsystem: int) -> Floats:
        """By column, its purchases and its share of the cuts; infinite if it has been dropped."""
        system, columns = self._members[subsystem]
        values = (
            self._lagrangian.purchase_costs(columns)
            + self._table(subsystem) @ self._multipliers.weights[system]
        )
        return np.where(self._bounds.of(columns) < self._bounds.cutoff, values, math.inf)

    def _refine_within(self, slacks: dict[int, float]) -> None:
        """Refine, and list, every column whose value is within its subsystem's slack."""
        while slacks:
            wanted, changing = [], set()
            for s, slack in slacks.items():
                own = self._requests(s, slack)
                wanted += own
                if own or self._lengthened(s, slack):
                    changing.add(self._members[s][1])
            refine(wanted, self._store.table_tolerance)
            # Identical systems share columns, so work for one can raise the other's least value.
            slacks = {s: slack for s, slack in slacks.items() if self._members[s][1] in changing}

    def _requests(self, subsystem: int, slack: float) -> list[Request]:
        (system, columns), values = self._members[subsystem], self._values(subsystem)
        least, weights = values.min(initial=math.inf), self._multipliers.weights[system]
        points = np.flatnonzero(weights[1:]) + 1
        is_rough = columns.depth[:, points] == 0
        rough = np.flatnonzero(
            (values <= least + slack) & (values < math.inf) & is_rough.any(axis=1)
        )
        rough = rough[np.argsort(values[rough], kind="stable")[:_BATCH]]
        # The least value itself may still rise, unless a refined column has it.
        goal = values[~is_rough.any(axis=1)].min(initial=math.inf) + _HEADROOM * slack
        found = []
        for k, is_rough_here in zip(points.tolist(), is_rough.T, strict=True):
            own = rough[is_rough_here[rough]]
            enough = columns.table[own, k] + (goal - values[own]) / weights[k]
            found.append(Request(columns, own, k, enough, depth=1))
        return found if len(rough) else []

    def _lengthened(self, subsystem: int, slack: float) -> bool:
        columns = self._members[subsystem][1]
        unlisted = self._lagrangian.unlisted_cost(columns)
        if unlisted == math.inf or unlisted > self._values(subsystem).min(initial=math.inf) + slack:
            return False
        if self._store.lengthen(columns, self._bounds.cutoff):
            return True
        raise TooMany

    def _picks(self, catalogue: _CatalogueState, slack: float) -> tuple[float, list[Picks]]:
        """What the members' cheapest picks sum to, and each member's picks within the slack."""
        layout, check_clock = self._store.layout, self._store.check_clock
        cheapest, picks = 0.0, []
        for s in catalogue.members:
            values = self._values(s)
            least = values.min(initial=math.inf)
            rows = np.flatnonzero((values <= least + slack) & (values < math.inf))
            start = Picks(values[rows] - least, rows, np.zeros((len(rows), 0), np.int64))
            counts = self._members[s][1].counts[rows]
            picks.append(picks_of(layout, s, self._offer_prices, counts, start, slack, check_clock))
            check_room(sum(own.quantities.size for own in picks))
            cheapest += least
        return cheapest, picks

    # Beyond the floor

    def settled_configurations(self) -> list[Configurations] | None:
        """By catalogue, the good ones of all prices, once the last prices have been set."""
        if self._pricings or not all(own.known for own in self._catalogues):
            return None
        return [_distinct(stacked(own.known)) for own in self._catalogues]

    def claims(self, ceiling: float) -> Claims:
        """The lowest `MAX_CLAIMS` of all designs below `ceiling`."""
        beyond = ceiling - self.value + self._rounding
        self._refine_within(
            {s: own.excess + beyond for own in self._catalogues for s in own.members}
        )
        lists = []
        for own in self._catalogues:
            cheapest, picks = self._picks(own, own.excess + beyond)
            slack = own.excess + beyond - (cheapest - own.cheapest)  # refining may have raised it
            lists.append(own.stock.within(picks, slack, most=None))
            check_room(sum(found.quantities.size for found in lists))
        self.longest_list = max(len(own.excess) for own in lists)
        return self.combined(lists, ceiling)

    def combined(self, lists: list[Configurations], ceiling: float) -> Claims:
        """The lowest claims that one configuration of each list can make."""
        # Each set of multipliers gives its own bound. The lists keep the stock, so that is free.
        tried, free_stock = multipliers.around(self._multipliers), 0 * self._shadow.stock
        check_room(sum(len(own.excess) for own in lists) * (self._limits.size + len(tried)))
        totals = [self._totals(*pair) for pair in zip(self._catalogues, lists, strict=True)]
        constants = [
            self._linear(own.factors, free_stock).offset - (own.weights * self._limits).sum()
            for own in tried
        ]
        tables = [np.column_stack([own.at(each) for each in tried]) for own in totals]
        found = []
        for taken in combinations.in_batches(tables, np.array(constants), ceiling + self._rounding):
            self._store.check_clock()
            found.append(self._judged(lists, totals, taken, ceiling))
        claims = stacked(found)
        return rows_of(claims, np.argsort(claims.cost, kind="stable")[:MAX_CLAIMS])

    def _judged(
        self, lists: list[Configurations], totals: list[Totals], taken: Ints, ceiling: float
    ) -> Claims:
        """The lowest claims, with the real discounts and each system's highest cut."""
        layout = self._store.layout
        spend = np.sum([own.spend[rows] for own, rows in zip(totals, taken.T, strict=True)], axis=0)
        paid = [_paid(*pair) for pair in zip(self._tiers, spend.T, strict=True)]
        cost: Floats = np.sum(paid, axis=0)
        taken, cost = taken[cost < ceiling], cost[cost < ceiling]
        # A first look at the few likely cuts spares most combinations the full one.
        rough = cost.copy()
        for system, near in enumerate(self._multipliers.near):
            pairs = zip(totals, taken.T, strict=True)
            cuts = sum(own.table[:, system, near][rows] for own, rows in pairs)
            rough += (cuts - self._limits[system, near]).max(axis=1)
        is_kept = rough < ceiling + self._rounding
        taken, cost = taken[is_kept], cost[is_kept]
        columns = np.empty((len(taken), len(layout.subsystems)), np.int64)
        use = np.zeros((len(taken), len(layout.market.limit)))
        for catalogue, own, rows in zip(self._catalogues, lists, taken.T, strict=True):
            columns[:, catalogue.members] = own.columns[rows]
            use += (own.quantities @ layout.market.use[layout.market.version[catalogue.offers]])[
                rows
            ]
        cost[(use > layout.market.limit * (1 + 2 * SUM_SLACK)).any(axis=1)] = math.inf
        for group, own_columns in by_system(self._store, columns):
            cost += least_activity_cost(group, own_columns)
        cost *= 1 - combinations.ROUNDING
        best = np.argsort(cost, kind="stable")[: min(MAX_CLAIMS, (cost < ceiling).sum())]
        quantities = np.empty((len(best), len(layout.offers)), np.int64)
        for catalogue, own, rows in zip(self._catalogues, lists, taken[best].T, strict=True):
            quantities[:, catalogue.offers] = own.quantities[rows]
        return Claims(cost[best], columns[best], quantities)


def by_system(store: ColumnStore, columns: Ints) -> Iterator[tuple[SystemGroup, Ints]]:
    """Each system's group, and its part of these designs' columns."""
    for group in store.groups:
        for system in group.systems:
            yield group, columns[:, store.layout.subsystems_of(system)]


def _distinct(found: Configurations) -> Configurations:
    return rows_of(found, np.unique(found.quantities, axis=0, return_index=True)[1])


def _paid(tiers: list[Tier], spend: Floats) -> Floats:
    """Infinite for a spend outside the tiers, as it belongs to another region."""
    paid = np.full(len(spend), math.inf)
    for tier in tiers:
        is_in = (tier.start * (1 - SUM_SLACK) <= spend) & (spend <= tier.end * (1 + SUM_SLACK))
        paid[is_in] = np.minimum(paid[is_in], tier.factor * spend[is_in])
    return paid
