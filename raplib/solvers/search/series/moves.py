"""One random move: draw its kind, make it, repair the stock, and check what must always hold."""

from raplib.base.jit import inner
from raplib.solvers.search.series.changes import change_subsystem, give_up
from raplib.solvers.search.series.random_numbers import (
    Stream,
    a_few,
    below,
    one_of,
    tickets,
    uniform,
)
from raplib.solvers.search.series.solution import OFFER, SPARE_ROWS, Purchase, SearchSpace, edit

SEEK_DISCOUNT, EXCHANGE, ONE_CHANGE, TWO_CHANGES, THREE_CHANGES = range(5)
#: Each move's share, in percent. A move that does not apply leaves its share to the next.
SHARES = {
    SEEK_DISCOUNT: 2,  # bring orders to one supplier
    EXCHANGE: 2,  # let two systems swap what they hold of one subsystem
    ONE_CHANGE: 66,  # change what one subsystem holds, as changes.py describes
    TWO_CHANGES: 26,  # so that one change can make up for another
    THREE_CHANGES: 4,
}
_TICKETS = tickets(SHARES)

#: The chance that a move's next change is in any subsystem of any system. It is higher where
#: systems are *coupled* by a budget or a limit, as one can then give way to another.
_ANYWHERE = 0.1
_ANYWHERE_IF_COUPLED = 0.4
#: The chance that the next change is in the same subsystem. The rest are in the same system.
_SAME_SUBSYSTEM = 0.3
#: The chance that a move towards a discount also buys spare units.
_BUY_SPARES = 0.5
#: The offers drawn for spare units; few enough for the journal.
_SPARE_DRAWS = SPARE_ROWS // 2
#: The repairs of stock after which a move is given up.
_MOST_REPAIRS = 4
#: The draws for an order to move out of an overdrawn pool, before the move's own is taken.
_ORDER_DRAWS = 3
#: The chance that the whole of that order leaves the pool, rather than only the excess.
_WHOLE_ORDER = 0.3
#: The chance that those units keep their version, and only change their supplier.
_KEEP_VERSION = 0.8


@inner
def make_move(space: SearchSpace, solution: Purchase, rng: Stream, coupled: bool) -> bool:
    """Make a random move, and return whether it is valid. The caller keeps or undoes it.

    A valid move keeps to stock, max_components and mixing, and takes the solution no further from
    min_components. Targets and limits may be broken, as the annealer charges for those.
    """
    lacking_before = solution.lacking[0]
    move = _draw_move(space, rng)
    offer = below(rng, len(solution.quantities))  # gives the supplier or subsystem to start at
    if move == SEEK_DISCOUNT:
        _seek_discount(space, solution, rng, offer)
    elif move == EXCHANGE:
        _exchange(space, solution, rng, offer)
    else:
        subsystem = space.subsystem[offer]
        changes = 1 + (move - ONE_CHANGE)  # the three are numbered in order
        for _ in range(changes):
            change_subsystem(space, solution, rng, subsystem)
            subsystem = _next_subsystem(space, rng, subsystem, coupled)
    return (
        _repair_stock(space, solution, rng)
        and _keeps_to_size_and_mixing(space, solution)
        and solution.lacking[0] <= lacking_before
        and 0 < solution.edits[0] < len(solution.journal)
    )


@inner
def _draw_move(space: SearchSpace, rng: Stream) -> int:
    """One of the moves in `SHARES` that applies to this problem."""
    draw = uniform(rng)
    move = _TICKETS[int(draw * len(_TICKETS))]
    if move == SEEK_DISCOUNT:
        suppliers, offers = len(space.tier_ptr) - 1, len(space.version)
        has_discounts = len(space.min_spend) > suppliers
        # This move visits every offer, so its share is at most one over their number.
        if not has_discounts or draw >= 1.0 / offers:
            move = EXCHANGE
    systems = len(space.subsystem_ptr) - 1
    if move == EXCHANGE and systems == 1:
        move = ONE_CHANGE
    return move


@inner
def _next_subsystem(space: SearchSpace, rng: Stream, subsystem: int, coupled: bool) -> int:
    """Where a move makes its next change."""
    draw = uniform(rng)
    if draw < (_ANYWHERE_IF_COUPLED if coupled else _ANYWHERE):
        return below(rng, len(space.system))
    if draw < 1.0 - _SAME_SUBSYSTEM:
        return one_of(rng, space.subsystem_ptr, space.system[subsystem])
    return subsystem


@inner
def _exchange(space: SearchSpace, solution: Purchase, rng: Stream, offer: int) -> None:
    """Swap the quantities of an offer's subsystem with those of its like in a random system."""
    partner = space.pool_offers[one_of(rng, space.pool_ptr, space.pool[offer])]
    here, there = space.subsystem[offer], space.subsystem[partner]
    offer_ptr = space.subsystem_offer_ptr
    for ours in range(offer_ptr[here], offer_ptr[here + 1]):
        for theirs in range(offer_ptr[there], offer_ptr[there + 1]):
            if space.pool[ours] == space.pool[theirs]:
                difference = solution.quantities[theirs] - solution.quantities[ours]
                edit(space, solution, ours, difference)
                edit(space, solution, theirs, -difference)


@inner
def _seek_discount(space: SearchSpace, solution: Purchase, rng: Stream, offer: int) -> None:
    """Spend more with an offer's supplier, towards a discount that no single change reaches."""
    _gather_orders(space, solution, rng, space.supplier[offer])
    if uniform(rng) < _BUY_SPARES:
        _buy_spares(space, solution, rng, offer)


@inner
def _gather_orders(space: SearchSpace, solution: Purchase, rng: Stream, supplier: int) -> None:
    """Bring a random share of the orders to `supplier`, from one other supplier or from all."""
    share = uniform(rng)
    source = below(rng, len(solution.spend))
    from_all = source == supplier
    for new in range(len(solution.quantities)):
        version, pool = space.version[new], space.pool[new]
        can_take_over = space.supplier[new] == supplier and solution.counts[version] > 0
        if not can_take_over or uniform(rng) >= share:
            continue
        for old in range(space.version_offer_ptr[version], space.version_offer_ptr[version + 1]):
            units = solution.quantities[old]
            in_stock = solution.drawn[pool] + units <= space.stock[pool]
            if in_stock and old != new and (from_all or space.supplier[old] == source):
                edit(space, solution, old, -units)
                edit(space, solution, new, units)


@inner
def _buy_spares(space: SearchSpace, solution: Purchase, rng: Stream, offer: int) -> None:
    """Buy spare units from an offer's supplier up to a random tier, which may pay for them."""
    supplier = space.supplier[offer]
    goal = space.min_spend[one_of(rng, space.tier_ptr, supplier)]
    for _ in range(_SPARE_DRAWS):
        if solution.spend[supplier] >= goal:
            return
        subsystem, pool = space.subsystem[offer], space.pool[offer]
        held = solution.units[subsystem]
        room = int(min(space.max_units[subsystem] - held, space.stock[pool] - solution.drawn[pool]))
        may_join = space.mixing[subsystem] or solution.counts[space.version[offer]] == held
        if space.supplier[offer] == supplier and room > 0 and may_join:
            edit(space, solution, offer, a_few(rng, room))
        offer = below(rng, len(solution.quantities))


@inner
def _repair_stock(space: SearchSpace, solution: Purchase, rng: Stream) -> bool:
    """Relieve every pool that the move has overdrawn, and return whether that succeeded."""
    row = repairs = 0
    while row < solution.edits[0]:  # repairs add rows, which are checked in their turn
        offer = solution.journal[row, OFFER]
        pool = space.pool[offer]
        if solution.drawn[pool] <= space.stock[pool]:
            row += 1
        elif repairs == _MOST_REPAIRS:
            return False
        else:
            _relieve_pool(space, solution, rng, offer)
            repairs += 1
    return True


@inner
def _relieve_pool(space: SearchSpace, solution: Purchase, rng: Stream, offer: int) -> None:
    """Send units of one order elsewhere, as the pool of `offer` is overdrawn."""
    pool = space.pool[offer]
    old = offer
    for _ in range(_ORDER_DRAWS):
        other = space.pool_offers[one_of(rng, space.pool_ptr, pool)]
        if solution.quantities[other] > 0:
            old = other
            break
    units = solution.quantities[old]
    if uniform(rng) >= _WHOLE_ORDER:
        units = min(units, int(solution.drawn[pool] - space.stock[pool]))

    version, offer_ptr = space.version[old], space.version_offer_ptr
    new = one_of(rng, offer_ptr, version)
    if new == old:  # then the version's next offer, in a circle
        new = old + 1 if old + 1 < offer_ptr[version + 1] else offer_ptr[version]
    if new != old and uniform(rng) < _KEEP_VERSION:
        edit(space, solution, old, -units)
        edit(space, solution, new, units)
    elif units > 0:
        give_up(space, solution, rng, old, units)


@inner
def _keeps_to_size_and_mixing(space: SearchSpace, solution: Purchase) -> bool:
    """Whether every subsystem that the move has edited keeps to max_components and mixing."""
    for row in range(solution.edits[0]):
        offer = solution.journal[row, OFFER]
        subsystem = space.subsystem[offer]
        units = solution.units[subsystem]
        is_mixed = 0 < solution.counts[space.version[offer]] < units
        if units > space.max_units[subsystem] or (is_mixed and not space.mixing[subsystem]):
            return False
    return True
