"""The subsystems that draw on one stock, solved together by dynamic programming.

Each *member* picks a column and its suppliers. At the stock's shadow prices a pick has an *excess*
over the member's cheapest. A whole *configuration* is worth the members' cheapest, their excesses,
and the price of the stock that it leaves unused, less the price of all the stock. The members are
taken in turn, and a state is what has been drawn from each pool.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, rows_of
from raplib.evaluation.layout import Layout
from raplib.solvers.proof.series.columns import CheckClock
from raplib.solvers.proof.series.sieve.combinations import TooMany

#: The most pairs that are tried at once: of a state and a pick, or of a pick and a quantity.
_MAX_PAIRS = 6_000_000
#: The most picks or configurations.
_MAX_ROWS = 400_000
#: The most numbers in one kind of list. Rows are wide where there are many systems or suppliers.
_MAX_ENTRIES = 25_000_000
#: The bits of a state.
_BITS = 62


class Picks(NamedTuple):
    """Of one member, by rising excess."""

    excess: Floats
    column: Ints
    quantities: Ints  # by offer of the member


class Configurations(NamedTuple):
    """One row each, by rising excess. That includes the price of the unused stock."""

    excess: Floats
    columns: Ints  # by member
    quantities: Ints  # by offer, member after member


class OfferPrices(NamedTuple):
    """By offer of the problem."""

    unit: Floats
    fixed: Floats
    least: Floats  # by units: their least cost from this offer and its version's later ones


def check_room(entries: int) -> None:
    """Raise `TooMany` if lists of so many numbers, with their copies, would strain the memory."""
    if entries > _MAX_ENTRIES:
        raise TooMany


def picks_of(
    layout: Layout,
    subsystem: int,
    prices: OfferPrices,
    counts: Ints,
    start: Picks,
    slack: float,
    check_clock: CheckClock,
) -> Picks:
    """Every way to buy the columns of `start` within `slack`. Their `counts` are by version."""
    market, picks, wanted = layout.market, start, counts.copy()
    first_version = layout.versions_of(subsystem).start
    for offer in range(len(layout.offers))[layout.offers_of(subsystem)]:
        check_clock()
        version = market.version[offer]
        before = wanted[:, version - first_version, None]
        units = np.arange(before.max(initial=0) + 1)
        if len(before) * len(units) > _MAX_PAIRS:
            raise TooMany
        after = before - units
        is_last = offer + 1 == market.offer_ptr[version + 1]
        rest = np.where(after == 0, 0, math.inf) if is_last else prices.least[offer + 1][after]
        price = np.where(units > 0, prices.fixed[offer] + prices.unit[offer] * units, 0.0)
        excess = picks.excess[:, None] + (price + rest - prices.least[offer][before])
        fits = (after >= 0) & (excess <= slack) & (units <= market.stock[market.pool[offer]])
        rows, bought = np.nonzero(fits)
        if len(rows) > _MAX_ROWS:
            raise TooMany
        check_room(len(rows) * (picks.quantities.shape[1] + wanted.shape[1]))
        quantities = np.column_stack([picks.quantities[rows], bought])
        picks, wanted = Picks(excess[rows, bought], picks.column[rows], quantities), wanted[rows]
        wanted[:, version - first_version] -= bought
    return rows_of(picks, np.argsort(picks.excess, kind="stable"))


class Stock:
    """The members' pools. Only those that have a price or were once overdrawn are followed.

    A state is one integer with a field of bits for each such pool. A field starts so high that
    drawing more than the stock sets its top bit.
    """

    def __init__(
        self, layout: Layout, members: list[int], prices: Floats, check_clock: CheckClock
    ) -> None:
        market, self._check_clock = layout.market, check_clock
        by_member = [market.pool[layout.offers_of(s)] for s in members]
        pools = np.unique(np.concatenate(by_member))
        # A larger stock cannot run out, and may not even fit into an integer.
        pools = pools[market.stock[pools] <= layout.spec.max_units[members].sum()]
        pools = pools[np.argsort(-prices[pools], kind="stable")]
        self._draws = [(own[:, None] == pools).astype(np.int64) for own in by_member]
        self._units, self._prices = market.stock[pools].astype(np.int64), prices[pools]
        self._bits = np.array([int(units).bit_length() for units in self._units], np.int64)
        self._followed = np.zeros(0, np.int64)
        self._follow(self._prices > 0)

    def _follow(self, is_wanted: np.ndarray) -> bool:
        """Follow more pools, as far as the bits last; return whether any was added."""
        new = np.setdiff1d(np.flatnonzero(is_wanted), self._followed)
        followed, before = np.append(self._followed, new), len(self._followed)
        self._followed = followed[np.cumsum(self._bits[followed] + 1) <= _BITS]
        bits = self._bits[self._followed]
        self._shifts, self._full = np.cumsum(bits + 1) - (bits + 1), (1 << bits) - 1
        self._overdrawn = int(((self._full + 1) << self._shifts).sum())
        return len(self._followed) > before

    def _overdraws(self, quantities: Ints) -> np.ndarray:
        """By configuration and pool. The product is far quicker in floating point."""
        return quantities @ np.vstack(self._draws).astype(float) > self._units

    def within(self, picks: list[Picks], slack: float, most: int | None) -> Configurations:
        """The configurations with an excess up to `slack`. Raises `TooMany`.

        With `most`, they are only some good ones, among which is the best.
        """
        while True:
            found = self._listed(picks, slack, most)
            is_over = self._overdraws(found.quantities)
            if not self._follow(is_over[:1].sum(axis=0) > 0):
                return found if most else rows_of(found, is_over.sum(axis=1) == 0)

    def _listed(self, picks: list[Picks], slack: float, most: int | None) -> Configurations:
        """Go forward for each state's least excess, and then back along all ways that fit."""
        moves = [
            own.quantities @ (draws[:, self._followed] @ (1 << self._shifts))
            for own, draws in zip(picks, self._draws, strict=True)
        ]
        states = [np.array([((self._full - self._units[self._followed]) << self._shifts).sum()])]
        least = [np.zeros(1)]
        for own, move in zip(picks, moves, strict=True):
            self._check_clock()
            distinct = np.sort(np.unique(move, return_index=True)[1])
            before, pick = _pairs(least[-1], own.excess[distinct], slack)
            state = states[-1][before] + move[distinct][pick]
            fits = state & self._overdrawn == 0
            state, which = np.unique(state[fits], return_inverse=True)
            excess = np.full(len(state), math.inf)
            np.minimum.at(excess, which, least[-1][before[fits]] + own.excess[distinct][pick[fits]])
            states.append(state)
            least.append(excess)
            check_room(sum(map(len, states)))
        check_room(len(states[-1]) * len(self._followed))
        unused = self._full - ((states[-1][:, None] >> self._shifts) & self._full)
        state, later = states[-1], unused @ self._prices[self._followed]
        total, taken = least[-1] + later, np.zeros((len(state), 0), np.int64)
        for turn in reversed(range(len(picks))):
            self._check_clock()
            kept = _lowest(total, slack, most)
            if len(kept) > _MAX_ROWS:
                raise TooMany
            rows, pick = _pairs(later[kept], picks[turn].excess, slack)
            rows = kept[rows]
            state, later = state[rows] - moves[turn][pick], later[rows] + picks[turn].excess[pick]
            place = np.searchsorted(states[turn], state).clip(max=len(states[turn]) - 1)
            exists = np.flatnonzero(states[turn][place] == state)
            state, later = state[exists], later[exists]
            check_room(len(exists) * (taken.shape[1] + 1))
            taken = np.column_stack([pick[exists], taken[rows[exists]]])
            total = later + least[turn][place[exists]]
        kept = _lowest(total, slack, most)
        check_room(len(kept) * sum(own.quantities.shape[1] for own in picks))
        chosen = [rows_of(own, rows) for own, rows in zip(picks, taken[kept].T, strict=True)]
        columns = np.column_stack([own.column for own in chosen])
        return Configurations(total[kept], columns, np.hstack([own.quantities for own in chosen]))


def _lowest(values: Floats, slack: float, most: int | None) -> Ints:
    """The positions of the values up to `slack`, the lowest first, and no more than `most`."""
    return np.argsort(values, kind="stable")[: (values <= slack).sum()][:most]


def _pairs(first: Floats, second: Floats, most: float) -> tuple[Ints, Ints]:
    """The positions of all pairs whose sum is at most `most`. The second values are sorted."""
    partners = np.searchsorted(second, most - first, side="right")
    if partners.sum() > _MAX_PAIRS:
        raise TooMany
    rows = np.repeat(np.arange(len(first)), partners)
    return rows, np.arange(len(rows)) - np.repeat(partners.cumsum() - partners, partners)


def members_by_stock(layout: Layout) -> list[list[int]]:
    """The subsystems, in groups that share no limited pool with each other."""
    groups: list[tuple[set[int], list[int]]] = []
    for s in range(len(layout.subsystems)):
        own = layout.market.pool[layout.offers_of(s)]
        pools, members = set(own[np.isfinite(layout.market.stock[own])].tolist()), [s]
        for other in [group for group in groups if group[0] & pools]:
            groups.remove(other)
            pools, members = pools | other[0], other[1] + members
        groups.append((pools, members))
    return sorted(sorted(members) for _, members in groups)
