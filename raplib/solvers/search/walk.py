"""The annealer's state, and the steering of its temperature, penalties and target."""

import math
from collections.abc import Hashable

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.model.system import identity
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.intensities.tuning import loss_of
from raplib.solvers.search import annealing, moves, upkeep

_ELITE, _BANDS, _RUNGS = 24, 24, 256
#: Temperatures, in typical prices of a unit.
_HOT, _COLD = 0.5, 0.02
#: Penalties are steered so that each is incurred for this share of the moves, within these bounds.
_ASTRAY, _LIGHTEST, _HEAVIEST = 0.3, 0.03, 1e9


def _bands(layout: Layout, system: int) -> Ints:
    """Each level's band. The bands narrow towards the peak, where the slots' misses overlap."""
    share, slots = layout.shares_of(system), layout.subsystems_of(system)
    if len(slots) == 1:
        return np.zeros(len(share), np.int64)
    needs = np.array([layout.demands_of(slot) for slot in slots])
    distinct = np.r_[0, np.cumsum(np.diff(needs).any(axis=0))]
    if distinct[-1] < _BANDS:
        return distinct
    above = np.cumsum(share[::-1])[::-1]
    band = np.floor(_BANDS * (1 - above ** (1 / 3))).clip(0, _BANDS - 1)
    return np.unique(band, return_inverse=True)[1]


def _kinds(layout: Layout, bands: list[Ints], system: Ints) -> Ints:
    """For each slot, the first that has the same points."""
    seen: dict[Hashable, int] = {}
    kinds = []
    for slot, b in enumerate(system):
        key = identity(layout.subsystem_records[slot]), layout.system_records[b].shares
        kinds.append(seen.setdefault((*key, bands[b].tobytes()), slot))
    return np.array(kinds)


def _typical(values: Floats) -> float:
    return float(np.median(values[values > 0])) if values.any() else 0.0


class Walk:
    """One design that wanders, and the best that it has been."""

    def __init__(
        self,
        layout: Layout,
        rng: np.random.Generator,
        budget: float | None,
        most_moves: float,
        stop: Ints,
    ) -> None:
        self._stop = stop
        self.layout, self.budget, self._shelves = layout, budget, layout.independent.subsystems
        plant, m = layout.plant, layout.market
        systems, slots = len(plant.target), len(plant.max_units)
        system = np.repeat(np.arange(systems), np.diff(plant.subsystem_ptr))
        slot = np.repeat(np.arange(slots), np.diff(plant.version_ptr))
        bands = [_bands(layout, b) for b in range(systems)]
        kinds = _kinds(layout, bands, system)
        tags = rng.integers(-(2**63), 2**63, len(slot) + slots)
        self._empty_key = tags[len(slot) + kinds]
        self._shop = moves.Shop(
            slot,
            layout.plant.peak.astype(float),
            tags[np.arange(len(slot)) + (plant.version_ptr[kinds] - plant.version_ptr[:-1])[slot]],
            system,
            np.r_[0, np.cumsum(np.bincount(m.pool))],
            np.argsort(m.pool, kind="stable"),
        )
        self._basket = moves.Basket(
            q=np.zeros(len(m.version), np.int64),
            counts=np.zeros(len(slot), np.int64),
            units=np.zeros(slots, np.int64),
            key=np.zeros(slots, np.int64),
            spend=np.zeros(len(layout.suppliers)),
            drawn=np.zeros(len(m.stock)),
            used=np.zeros(len(m.limit)),
            journal=np.zeros((2 * len(m.version) + moves.MOST_EDITS, 2), np.int64),
            marks=np.zeros(2, np.int64),
            random=rng.integers(2**63, size=1, dtype=np.uint64),
        )
        prices = m.activity_fixed + m.activity_unit
        self._price = _typical(m.unit_cost + m.fixed_cost / 4) or _typical(prices) or 1.0
        self._dearest = prices.max(initial=0) * plant.max_units.max() or 1.0
        self._active = np.diff(plant.activity_ptr[plant.subsystem_ptr]) > 0
        self._use = np.array([_typical(column) or 1.0 for column in m.use.T])
        self._memo = self._new_memo(bands, 1e-4 * (_typical(prices) or 1.0), most_moves)
        self._ledger = annealing.Ledger(
            allowed=np.zeros(systems),
            top=np.zeros(systems, np.int64),
            cost=np.zeros((2, systems)),
            loss=np.zeros((2, systems)),
            rung=np.zeros((2, systems), np.int64),
            key=np.zeros(slots, np.int64),
            touched=np.zeros(systems, np.int64),
            penalty=np.zeros(systems + len(m.limit)),
            broken=np.zeros(systems + len(m.limit)),
        )
        self.elite = annealing.Elite(
            np.zeros((_ELITE, len(m.version)), np.int64),
            np.zeros(_ELITE, np.int64),
            np.full((_ELITE, 3), math.inf),
            np.zeros(1, np.int64),
        )
        self._weight = np.ones(systems + len(m.limit))  # the penalties, free of units
        self._misses, self._slots = 0, np.diff(plant.subsystem_ptr)
        losses = np.clip([loss_of(allowed) for allowed in plant.allowed], NEGLIGIBLE, 1e9)
        self._aim(losses if budget is None else 0.1)
        self._ledger.rung[0] = self._rung(self._price / self._ledger.allowed)

    def _new_memo(self, bands: list[Ints], theta: float, most_moves: float) -> upkeep.Memo:
        counts = np.array([band[-1] + 1 if band[-1] else 0 for band in bands])
        share = np.zeros((len(bands), counts.max()))
        for b in np.flatnonzero(counts).tolist():
            share[b, : counts[b]] = np.bincount(bands[b], self.layout.shares_of(b))
        width = 2 + counts.max()
        cells = 2 ** int(math.log2(max(2**10, min(most_moves / 4, 2**24 / (1 + width)))))
        return upkeep.Memo(
            np.zeros(cells, np.int64),
            np.empty((cells, width)),
            np.zeros(2),
            theta * 2 ** (np.arange(_RUNGS) / 2),
            np.concatenate(bands),
            counts,
            share,
            np.empty(counts.max()),
            self._stop,
        )

    @property
    def stopped(self) -> bool:
        """Whether its alarm has rung, after which it cannot move."""
        return bool(self._stop[0])

    @property
    def work(self) -> float:
        return self._memo.meter[upkeep.WORK]

    def _rung(self, theta: Floats) -> Ints:
        return np.minimum(np.searchsorted(self._memo.theta, theta), _RUNGS - 1)

    def _aim(self, loss: Floats | float) -> None:
        """Set the loss that each system is allowed."""
        w = self._ledger
        w.allowed[:] = loss
        # In coarse steps, so that a moving target still finds its points remembered.
        top = self._rung(1e3 * self._dearest / np.minimum(w.allowed, 1)) | 7
        w.top[:] = top * self._active

    def place(self, q: Ints) -> None:
        """Go on from these quantities, which keep to stock, max_components and mixing."""
        b, shop = self._basket, self._shop
        b.q[:], b.units[:], b.key[:] = q, 0, self._empty_key
        counts = self.layout.counts(q)
        np.add.at(b.units, shop.slot, counts)
        np.add.at(b.key, shop.slot, counts * shop.tag)
        b.marks[moves.LACKING] = np.maximum(0, self.layout.plant.min_units - b.units).sum()
        self._ledger.key[:] = b.key

    def advance(self, cooled: float, steps: int, work: float) -> int:
        """Move at the temperature for `cooled`, from 0 to 1; return the number of moves."""
        layout, w, systems = self.layout, self._ledger, len(self._active)
        on_loss, on_use = self._weight[:systems], self._weight[systems:]
        w.penalty[:systems] = on_loss * self._price / np.minimum(w.allowed, 1)
        w.penalty[systems:] = on_use * self._price / self._use
        # Where a resource, or availability itself, is scarcer than money, it sets the scale.
        scale = 1 + on_use.sum()
        if self.budget is not None or self.elite.rank[:, 0].min() > 0:
            scale = max(scale, 0.1 * (on_loss / self._slots).mean())
        made, best = annealing.anneal(
            layout.independent.chains, layout.plant, layout.market, self._shelves,
            self._shop, self._memo,
            self._basket, w, self.elite, -1.0 if self.budget is None else float(self.budget),
            scale * self._price * _HOT * (_COLD / _HOT) ** cooled, steps, work,
        )  # fmt: skip
        wanted = _ASTRAY * min(1, 4 * (1 - cooled)) * min(1, 4 / systems)
        self._weight *= np.exp(0.3 * (w.broken / max(made, 1) - wanted))
        self._weight /= max(1, self._weight.max() / _HEAVIEST)
        np.maximum(self._weight, _LIGHTEST, out=self._weight)
        if self.budget is not None:
            self._chase(best)
        return made

    def _chase(self, best: float) -> None:
        """Keep the common target at the edge of what the budget buys."""
        allowed = self._ledger.allowed[0]
        self._misses = 0 if best <= allowed else self._misses + 1
        if self._misses:
            allowed *= 1 + min(1.0, 0.005 * self._misses)
        else:
            allowed = 0.98 * max(best, allowed / 4)
        self._aim(min(max(allowed, NEGLIGIBLE), 1e6))
