"""Random changes to the quantities, journalled so that they can be undone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner
from raplib.evaluation.market import Market
from raplib.evaluation.plant import Plant

#: The cells of `Basket.marks`: the journal's length, and the units lacking for min_components.
LENGTH, LACKING = 0, 1
#: No move takes more edits than these, besides two an offer.
MOST_EDITS = 200


class Shop(NamedTuple):
    """What the moves look up, beyond the layout."""

    slot: Ints  # by item
    peak: Floats  # its highest performance, in steps
    tag: Ints  # a random number; a slot's key is the sum over its units
    system: Ints  # by slot
    pool_ptr: Ints
    by_pool: Ints  # the offers, pool by pool


class Basket(NamedTuple):
    """Quantities and the sums that follow from them."""

    q: Ints
    counts: Ints
    units: Ints  # by slot
    key: Ints
    spend: Floats
    drawn: Floats
    used: Floats
    journal: Ints  # rows of (offer, change)
    marks: Ints
    random: NDArray[np.uint64]


@inner
def scramble(z: np.uint64) -> np.uint64:
    """SplitMix64's output function."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inner
def uniform(state: NDArray[np.uint64]) -> float:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(scramble(state[0]) >> np.uint64(11)) * 2.0**-53


@inner
def _among(state: NDArray[np.uint64], ptr: Ints, i: int) -> int:
    """A random child of parent i."""
    return ptr[i] + int(uniform(state) * (ptr[i + 1] - ptr[i]))


@inner
def _few(state: NDArray[np.uint64], most: int) -> int:
    """From 1 to `most`, at every scale but mostly small."""
    return min(most, int(math.exp(uniform(state) ** 2 * math.log(most + 1.0))))


@inner
def apply(plant: Plant, m: Market, s: Shop, b: Basket, o: int, change: int) -> None:
    item, before = m.version[o], b.q[o]
    slot = s.slot[item]
    opened = (before + change > 0) - (before > 0)
    b.q[o] += change
    b.counts[item] += change
    b.key[slot] += change * s.tag[item]
    b.spend[m.supplier[o]] += m.unit_cost[o] * change + m.fixed_cost[o] * opened
    b.drawn[m.pool[o]] += change
    for r in range(len(b.used)):
        b.used[r] += m.use[item, r] * change
    lacking = plant.min_units[slot] - b.units[slot]
    b.marks[LACKING] += max(0, lacking - change) - max(0, lacking)
    b.units[slot] += change


@inner
def _edit(plant: Plant, m: Market, s: Shop, b: Basket, o: int, change: int) -> None:
    if change and b.marks[LENGTH] < len(b.journal):
        b.journal[b.marks[LENGTH], 0], b.journal[b.marks[LENGTH], 1] = o, change
        b.marks[LENGTH] += 1
        apply(plant, m, s, b, o, change)


@inner
def _held(q: Ints, state: NDArray[np.uint64], first: int, last: int) -> int:
    """A random one of these offers that is in use, or -1."""
    held = 0
    for o in range(first, last):
        held += q[o] > 0
    ticket = int(uniform(state) * held)
    for o in range(first, last):
        ticket -= q[o] > 0
        if ticket < 0:
            return o
    return -1


@inner
def _reshape(plant: Plant, m: Market, s: Shop, b: Basket, slot: int, out: int, n: int) -> None:
    """Change one slot at random; with an offer `out`, replace n of its units."""
    first, last = m.offer_ptr[plant.version_ptr[slot]], m.offer_ptr[plant.version_ptr[slot + 1]]
    if first == last:
        return
    kind, forced = uniform(b.random), out >= 0
    new = first + int(uniform(b.random) * (last - first))
    if not forced:
        out = _held(b.q, b.random, first, last)
        if out < 0:
            _edit(plant, m, s, b, new, _few(b.random, plant.max_units[slot]))
            return
        n = b.q[out] if uniform(b.random) < 0.25 else _few(b.random, b.q[out])
        if kind < 0.12:
            _edit(plant, m, s, b, out, -n)
            return
    adding = not forced and kind < 0.24 and b.units[slot] < plant.max_units[slot]
    if (adding and (kind < 0.18 or not plant.mixing[slot])) or 0.24 <= kind < 0.34:
        new = _among(b.random, m.offer_ptr, m.version[out])
    item = m.version[new]
    if b.counts[item] and uniform(b.random) < 0.8 and (adding or item != m.version[out]):
        new = _held(b.q, b.random, m.offer_ptr[item], m.offer_ptr[item + 1])
    if adding:
        _edit(plant, m, s, b, new, _few(b.random, plant.max_units[slot] - b.units[slot]))
        return
    lost = 0.0
    if kind > 0.92 or (item != m.version[out] and not plant.mixing[slot]):
        n = b.units[slot]
        for o in range(first, last):
            lost += b.q[o] * s.peak[m.version[o]]
            _edit(plant, m, s, b, o, -b.q[o])
    else:
        lost = n * s.peak[m.version[out]]
        _edit(plant, m, s, b, out, -n)
        if kind > 0.8 and b.units[slot]:  # two versions for one
            other = _held(b.q, b.random, first, last)
            more = _few(b.random, b.q[other])
            n, lost = n + more, lost + more * s.peak[m.version[other]]
            _edit(plant, m, s, b, other, -more)
    if s.peak[item] > 0 and (item != m.version[out] or kind > 0.8) and uniform(b.random) < 0.8:
        n = int(min(lost / s.peak[item], 1e6) + 1.6 * uniform(b.random) - 0.3)
    _edit(plant, m, s, b, new, min(max(1, n), plant.max_units[slot] - b.units[slot]))


@inner
def _exchange(plant: Plant, m: Market, s: Shop, b: Basket, o: int) -> None:
    """Let two systems swap what they hold of offer o's subsystem."""
    twin = s.by_pool[_among(b.random, s.pool_ptr, m.pool[o])]
    one, two = s.slot[m.version[o]], s.slot[m.version[twin]]
    for i in range(m.offer_ptr[plant.version_ptr[one]], m.offer_ptr[plant.version_ptr[one + 1]]):
        for j in range(
            m.offer_ptr[plant.version_ptr[two]], m.offer_ptr[plant.version_ptr[two + 1]]
        ):
            if m.pool[i] == m.pool[j]:
                change = b.q[j] - b.q[i]
                _edit(plant, m, s, b, i, change)
                _edit(plant, m, s, b, j, -change)


@inner
def _gather(plant: Plant, m: Market, s: Shop, b: Basket, supplier: int) -> None:
    """Bring many orders to one supplier, towards a discount that no single one reaches."""
    share, source = uniform(b.random), int(uniform(b.random) * len(b.spend))
    for new in range(len(b.q)):
        if m.supplier[new] == supplier and b.counts[m.version[new]] and uniform(b.random) < share:
            for o in range(m.offer_ptr[m.version[new]], m.offer_ptr[m.version[new] + 1]):
                n = b.q[o]
                fits = b.drawn[m.pool[new]] + n <= m.stock[m.pool[new]]
                if fits and o != new and (source == supplier or source == m.supplier[o]):
                    _edit(plant, m, s, b, o, -n)
                    _edit(plant, m, s, b, new, n)


@inner
def _pad(plant: Plant, m: Market, s: Shop, b: Basket, o: int) -> None:
    """Buy spare units from offer o's supplier up to a discount level, which may pay for them."""
    supplier = m.supplier[o]
    goal = m.min_spend[_among(b.random, m.tier_ptr, supplier)]
    for _ in range(MOST_EDITS // 2):
        if b.spend[supplier] >= goal:
            return
        item, pool = m.version[o], m.pool[o]
        slot = s.slot[item]
        room = int(min(plant.max_units[slot] - b.units[slot], m.stock[pool] - b.drawn[pool]))
        fits = room > 0 and (plant.mixing[slot] or b.counts[item] == b.units[slot])
        if fits and m.supplier[o] == supplier:
            _edit(plant, m, s, b, o, _few(b.random, room))
        o = int(uniform(b.random) * len(b.q))


@inner
def _free_stock(plant: Plant, m: Market, s: Shop, b: Basket, o: int) -> None:
    """Offer o's pool is overdrawn: send one of its buyers elsewhere."""
    pool = m.pool[o]
    for _ in range(3):
        other = s.by_pool[_among(b.random, s.pool_ptr, pool)]
        if b.q[other]:
            o = other
            break
    n = b.q[o] if uniform(b.random) < 0.3 else min(b.q[o], int(b.drawn[pool] - m.stock[pool]))
    item = m.version[o]
    new = _among(b.random, m.offer_ptr, item)
    if new == o:
        new = o + 1 if o + 1 < m.offer_ptr[item + 1] else m.offer_ptr[item]
    if new != o and uniform(b.random) < 0.8:
        _edit(plant, m, s, b, o, -n)
        _edit(plant, m, s, b, new, n)
    elif n:
        _reshape(plant, m, s, b, s.slot[item], o, n)


@inner
def move(plant: Plant, m: Market, s: Shop, b: Basket, shared: bool) -> bool:
    """Make a move; return whether it keeps to stock, max_components and mixing.

    With `shared`, systems compete for more than stock, so a move may change two of them.
    """
    b.marks[LENGTH] = 0
    kind, o = uniform(b.random), int(uniform(b.random) * len(b.q))
    slot = s.slot[m.version[o]]
    if kind < min(0.02, 1.0 / len(b.q)) and len(m.factor) > len(b.spend):
        _gather(plant, m, s, b, m.supplier[o])
        if uniform(b.random) < 0.5:
            _pad(plant, m, s, b, o)
    elif kind < 0.04 and len(plant.target) > 1:
        _exchange(plant, m, s, b, o)
    else:
        none = -1 - b.marks[LENGTH]  # -1, but not as a literal, which would be compiled apart
        for _ in range(1 + (kind > 0.7) + (kind > 0.96)):
            _reshape(plant, m, s, b, slot, none, none)
            where = uniform(b.random)
            if where < (0.4 if shared else 0.1):
                slot = int(uniform(b.random) * len(b.units))
            elif where < 0.7:
                slot = _among(b.random, plant.subsystem_ptr, s.system[slot])
    i = freed = 0
    while i < b.marks[LENGTH]:
        o = b.journal[i, 0]
        if b.drawn[m.pool[o]] <= m.stock[m.pool[o]]:
            i += 1
        elif freed == 4:
            return False
        else:
            _free_stock(plant, m, s, b, o)
            freed += 1
    for i in range(b.marks[LENGTH]):
        item = m.version[b.journal[i, 0]]
        units, slot = b.units[s.slot[item]], s.slot[item]
        if units > plant.max_units[slot] or not (
            plant.mixing[slot] or b.counts[item] in (0, units)
        ):
            return False
    return 0 < b.marks[LENGTH] < len(b.journal)
