"""Random changes to what one subsystem holds. Most moves are one such change.

A change draws an `old` order of the subsystem, some of its units, and a `new` offer. It keeps to
max_components and mixing, but it may overdraw a pool of stock.
"""

from raplib.base.arrays import Ints
from raplib.base.jit import inner
from raplib.solvers.search.series.random_numbers import (
    Stream,
    a_few,
    below,
    one_of,
    tickets,
    uniform,
)
from raplib.solvers.search.series.solution import Purchase, SearchSpace, edit

REMOVE, ADD_SAME, ADD_ANY, CHANGE_SUPPLIER, REPLACE, REPLACE_TWO, REPLACE_ALL = range(7)
#: Each change's share, in percent.
SHARES = {
    REMOVE: 12,  # take out units of the old order
    ADD_SAME: 6,  # add units of the old order's version
    ADD_ANY: 6,  # add units under the new offer
    CHANGE_SUPPLIER: 10,  # buy units of the old order under any offer for their version
    REPLACE: 46,  # replace units of the old order with units under the new offer
    REPLACE_TWO: 12,  # the same, for units of two orders
    REPLACE_ALL: 8,  # the same, for all that the subsystem holds
}
_TICKETS = tickets(SHARES)

#: The chance of taking the whole of the old order, which saves its fixed cost.
_WHOLE_ORDER = 0.25
#: The chance that more units of a version join an order for it, which adds no fixed cost.
_JOIN_ORDER = 0.8
#: The chance that new units match the capacity of the old ones, rather than their number.
_MATCH_CAPACITY = 0.8
#: A match is rounded down after adding from −0.3 to 1.3, so that a unit more or less is tried too.
_ROUNDING_SPAN = 1.6
_ROUNDING_SHIFT = 0.3
#: Keeps the match for a tiny version within the range of an integer.
_MOST_MATCHED = 1e6
_NO_ORDER = -1


@inner
def change_subsystem(space: SearchSpace, solution: Purchase, rng: Stream, subsystem: int) -> None:
    """Draw one of the changes in `SHARES`, and make it."""
    offer_ptr = space.subsystem_offer_ptr
    if offer_ptr[subsystem] == offer_ptr[subsystem + 1]:
        return
    change = _TICKETS[below(rng, len(_TICKETS))]
    new = one_of(rng, offer_ptr, subsystem)
    old = _random_order(solution.quantities, rng, offer_ptr, subsystem)
    if old == _NO_ORDER:
        _add(space, solution, rng, new)
        return
    units = solution.quantities[old]
    if uniform(rng) >= _WHOLE_ORDER:
        units = a_few(rng, units)

    has_room = solution.units[subsystem] < space.max_units[subsystem]
    if change == REMOVE:
        _remove(space, solution, old, units)
    elif change in (ADD_SAME, ADD_ANY) and has_room:
        if change == ADD_SAME or not space.mixing[subsystem]:
            new = _offer_for_same_version(space, rng, old)
        _add(space, solution, rng, new)
    else:
        _substitute(space, solution, rng, change, old, units, new)


@inner
def give_up(space: SearchSpace, solution: Purchase, rng: Stream, old: int, units: int) -> None:
    """Make a random change that puts something else in the place of these units of an order."""
    change = _TICKETS[below(rng, len(_TICKETS))]
    new = one_of(rng, space.subsystem_offer_ptr, space.subsystem[old])
    _substitute(space, solution, rng, change, old, units, new)


@inner
def _substitute(
    space: SearchSpace, solution: Purchase, rng: Stream, change: int, old: int, units: int, new: int
) -> None:
    """Make a change that takes units out and puts others in. Any other counts as REPLACE."""
    if change == CHANGE_SUPPLIER:
        new = _offer_for_same_version(space, rng, old)
    version = space.version[new]
    other_version = version != space.version[old]
    joins_order = solution.counts[version] > 0 and uniform(rng) < _JOIN_ORDER
    if joins_order and other_version:
        new = _random_order(solution.quantities, rng, space.version_offer_ptr, version)

    would_break_mixing = other_version and not space.mixing[space.subsystem[old]]
    if change == REPLACE_ALL or would_break_mixing:
        _replace_all(space, solution, rng, new)
    elif change == REPLACE_TWO:
        _replace_two(space, solution, rng, old, units, new)
    else:
        _replace(space, solution, rng, old, units, new)


@inner
def _remove(space: SearchSpace, solution: Purchase, order: int, units: int) -> float:
    """Take out units of an order, and return their capacity."""
    edit(space, solution, order, -units)
    return units * space.peak[space.version[order]]


@inner
def _add(space: SearchSpace, solution: Purchase, rng: Stream, new: int) -> None:
    """Add a few units of an offer's version."""
    version, subsystem = space.version[new], space.subsystem[new]
    if solution.counts[version] > 0 and uniform(rng) < _JOIN_ORDER:
        new = _random_order(solution.quantities, rng, space.version_offer_ptr, version)
    room = space.max_units[subsystem] - solution.units[subsystem]
    edit(space, solution, new, a_few(rng, room))


@inner
def _replace(
    space: SearchSpace, solution: Purchase, rng: Stream, old: int, units: int, new: int
) -> None:
    """Replace units of one order. Within a version, only their supplier changes."""
    capacity = _remove(space, solution, old, units)
    if space.version[new] != space.version[old]:
        units = _matching_units(rng, units, capacity, space.peak[space.version[new]])
    _put_in(space, solution, new, units)


@inner
def _replace_two(
    space: SearchSpace, solution: Purchase, rng: Stream, old: int, units: int, new: int
) -> None:
    """Replace units of one order, and a few of those that are then left in the subsystem."""
    subsystem = space.subsystem[old]
    capacity = _remove(space, solution, old, units)
    if solution.units[subsystem] > 0:
        second = _random_order(solution.quantities, rng, space.subsystem_offer_ptr, subsystem)
        more = a_few(rng, solution.quantities[second])
        capacity += _remove(space, solution, second, more)
        units += more
    units = _matching_units(rng, units, capacity, space.peak[space.version[new]])
    _put_in(space, solution, new, units)


@inner
def _replace_all(space: SearchSpace, solution: Purchase, rng: Stream, new: int) -> None:
    """Empty the new offer's subsystem, and fill it under that offer alone."""
    subsystem, offer_ptr = space.subsystem[new], space.subsystem_offer_ptr
    units = solution.units[subsystem]
    capacity = 0.0
    for offer in range(offer_ptr[subsystem], offer_ptr[subsystem + 1]):
        capacity += _remove(space, solution, offer, solution.quantities[offer])
    units = _matching_units(rng, units, capacity, space.peak[space.version[new]])
    _put_in(space, solution, new, units)


@inner
def _put_in(space: SearchSpace, solution: Purchase, new: int, units: int) -> None:
    """Buy these units, but at least one, and no more than the subsystem has room for."""
    subsystem = space.subsystem[new]
    room = space.max_units[subsystem] - solution.units[subsystem]
    edit(space, solution, new, min(max(1, units), room))


@inner
def _matching_units(rng: Stream, units: int, capacity: float, peak: float) -> int:
    """How many new units, each of capacity `peak`, replace `units` old ones of this `capacity`."""
    if peak > 0 and uniform(rng) < _MATCH_CAPACITY:
        match = min(capacity / peak, _MOST_MATCHED)
        return int(match + _ROUNDING_SPAN * uniform(rng) - _ROUNDING_SHIFT)
    return units


@inner
def _offer_for_same_version(space: SearchSpace, rng: Stream, offer: int) -> int:
    """A random offer for this offer's version, which may be the same one."""
    return one_of(rng, space.version_offer_ptr, space.version[offer])


@inner
def _random_order(quantities: Ints, rng: Stream, offer_ptr: Ints, owner: int) -> int:
    """A random one of a subsystem's or a version's orders, or `_NO_ORDER`."""
    orders = 0
    for offer in range(offer_ptr[owner], offer_ptr[owner + 1]):
        orders += quantities[offer] > 0
    to_skip = below(rng, orders)
    for offer in range(offer_ptr[owner], offer_ptr[owner + 1]):
        if quantities[offer] > 0:
            if to_skip == 0:
                return offer
            to_skip -= 1
    return _NO_ORDER
