"""A first design, and random changes to a design that keep its limits on units and stock."""

import numpy as np

from raplib.base.arrays import Floats, Ints, owners
from raplib.evaluation.layout import Layout
from raplib.evaluation.rules import shortfall_with_spares_out

#: A continuous intensity moves on a grid of this many steps, so that evaluations are met again.
_GRID = 4
#: The chance that a change goes on with one more move, as when one stage is traded for another.
_ANOTHER_MOVE = 0.4


class Moves:
    """Each move changes one subsystem of a design in place."""

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self._layout, self._rng = layout, rng
        self._room = (layout.spec.max_units - layout.installed_units()).clip(0)
        self._peak = layout.spec.peak[layout.market.version].astype(float)  # by offer
        self._subsystem = owners(layout.spec.version_ptr)[layout.market.version]  # by offer
        shares = {self._add: 3, self._remove: 3, self._swap_some: 3, self._swap_all: 2}
        if layout.activities:
            shares[self._adjust] = 4
        self._moves = [move for move, share in shares.items() for _ in range(share)]

    def first_design(self) -> tuple[Ints, Floats]:
        """Each subsystem gets its best value for money, up to its peak demand and one unit more."""
        layout, market = self._layout, self._layout.market
        q = np.zeros(len(layout.offers), np.int64)
        for s in range(len(layout.subsystems)):
            offers, versions = np.flatnonzero(self._subsystem == s), layout.versions_of(s)
            wanted = float(layout.demands_of(s)[-1])
            # An offer that cannot meet the demand within the room comes last.
            value = self._peak[offers] / (
                market.unit_cost[offers] + market.unit_cost.max(initial=0) * 1e-9 + 1e-100
            )
            for offer in offers[np.lexsort((-value, self._peak[offers] * self._room[s] < wanted))]:
                while self._fits(q, offer):
                    counts = layout.counts(q)[versions]
                    enough = (
                        counts @ layout.spec.peak[versions].astype(float)
                        >= wanted + self._peak[offer]
                    )
                    spared = not shortfall_with_spares_out(layout, s, counts[None])[0]
                    if enough and spared and counts.sum() >= layout.spec.min_units[s]:
                        break
                    q[offer] += 1
        return q, np.zeros(len(layout.activities))

    def neighbour(self, quantities: Ints, intensities: Floats) -> tuple[Ints, Floats]:
        q, x = quantities.copy(), intensities.copy()
        subsystem = self._among(len(self._room))
        while True:
            self._moves[self._among(len(self._moves))](q, x, subsystem)
            if self._rng.random() > _ANOTHER_MOVE:
                break
            if self._rng.random() < 0.5:
                subsystem = self._among(len(self._room))
        if len(x):
            x *= (self._layout.counts(q) > 0) @ self._layout.acts_on
        return q, x

    def _among(self, choices: int) -> int:
        return int(self._rng.random() * choices)

    def _any_offer(self, subsystem: int) -> int | None:
        own = self._layout.offers_of(subsystem)
        return own.start + self._among(own.stop - own.start) if own.stop > own.start else None

    def _offer_in_use(self, q: Ints, subsystem: int) -> int | None:
        own = self._layout.offers_of(subsystem)
        used = np.flatnonzero(q[own])
        return own.start + used[self._among(len(used))] if len(used) else None

    def _fits(self, q: Ints, offer: int) -> bool:
        """Whether one more unit keeps the room, the stock and the rule on mixing."""
        layout, market, s = self._layout, self._layout.market, self._subsystem[offer]
        pool = market.pool[offer]
        if (
            q[layout.offers_of(s)].sum() >= self._room[s]
            or q[market.pool == pool].sum() >= market.stock[pool]
        ):
            return False
        if layout.spec.mixing[s]:
            return True
        counts = layout.counts(q)
        return counts[layout.versions_of(s)].sum() == counts[market.version[offer]]

    def _buy(self, q: Ints, subsystem: int, capacity: float) -> None:
        """Buy about this capacity under a random offer, and at least one unit."""
        offer = self._any_offer(subsystem)
        if offer is not None:
            units = capacity / self._peak[offer] if self._peak[offer] else 1
            for _ in range(max(1, int(units + self._rng.uniform(-0.3, 1.3)))):
                if not self._fits(q, offer):
                    break
                q[offer] += 1

    def _add(self, q: Ints, x: Floats, subsystem: int) -> None:
        self._buy(q, subsystem, 0.0)

    def _remove(self, q: Ints, x: Floats, subsystem: int) -> None:
        if (offer := self._offer_in_use(q, subsystem)) is not None:
            q[offer] -= 1

    def _swap_some(self, q: Ints, x: Floats, subsystem: int) -> None:
        if (offer := self._offer_in_use(q, subsystem)) is not None:
            units = 1 + self._among(q[offer])
            q[offer] -= units
            self._buy(q, subsystem, units * self._peak[offer])

    def _swap_all(self, q: Ints, x: Floats, subsystem: int) -> None:
        own = self._layout.offers_of(subsystem)
        capacity = q[own] @ self._peak[own]
        q[own] = 0
        self._buy(q, subsystem, capacity)

    def _adjust(self, q: Ints, x: Floats, subsystem: int) -> None:
        own = self._layout.activities_of(subsystem)
        if own.stop > own.start:
            activity = own.start + self._among(own.stop - own.start)
            if self._layout.spec.all_or_nothing[activity]:
                x[activity] = 1 - x[activity]
            else:
                x[activity] = self._among(_GRID + 1) / _GRID
