"""The annealer's current solution: the quantities, and the sums that follow from them.

A move is a series of calls to `edit`, which writes each in a journal. The move then ends with
`keep` or `undo`.
"""

from typing import NamedTuple

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D
from raplib.base.jit import inner

#: The columns of the journal.
OFFER, UNITS = 0, 1
#: The journal has two rows an offer and this many more. A move that fills it is rejected.
SPARE_ROWS = 200


class SearchSpace(NamedTuple):
    """What the moves look up: the parts of `Plant` and `Market` that they need, and indexes."""

    subsystem_ptr: Ints  # by system
    system: Ints  # by subsystem
    subsystem_offer_ptr: Ints  # by subsystem
    min_units: Ints  # by subsystem
    max_units: Ints  # by subsystem
    mixing: Ints  # by subsystem
    version_offer_ptr: Ints  # by version
    peak: Floats  # by version: its highest performance, in steps
    tag: Ints  # by version: a random number, which each of its units adds to `Purchase.key`
    use: Floats2D  # by version and resource
    subsystem: Ints  # by offer
    version: Ints  # by offer
    supplier: Ints  # by offer
    pool: Ints  # by offer
    unit_cost: Floats  # by offer
    fixed_cost: Floats  # by offer
    stock: Floats  # by pool
    pool_ptr: Ints  # by pool, into `pool_offers`
    pool_offers: Ints  # the offers, pool by pool
    tier_ptr: Ints  # by supplier
    min_spend: Floats  # by tier


class Purchase(NamedTuple):
    """A design without its intensities. An *order* is an offer with a quantity above 0."""

    quantities: Ints  # by offer
    counts: Ints  # by version
    units: Ints  # by subsystem
    key: Ints  # by subsystem: a hash of its counts
    key_before: Ints  # by subsystem: the same before the move on trial
    spend: Floats  # by supplier, at list prices
    drawn: Floats  # by pool
    used: Floats  # by resource
    lacking: Ints  # one cell: the units that all subsystems lack for min_components
    journal: Ints2D  # a row for each edit of the move on trial
    edits: Ints  # one cell: the rows in use


@inner
def _apply(space: SearchSpace, solution: Purchase, offer: int, units: int) -> None:
    """Add `units`, which may be negative, to an offer's quantity and to every sum."""
    version, subsystem = space.version[offer], space.subsystem[offer]
    before = solution.quantities[offer]
    new_orders = (before + units > 0) - (before > 0)
    price = space.unit_cost[offer] * units + space.fixed_cost[offer] * new_orders
    solution.quantities[offer] += units
    solution.counts[version] += units
    solution.key[subsystem] += units * space.tag[version]
    solution.spend[space.supplier[offer]] += price
    solution.drawn[space.pool[offer]] += units
    for resource in range(len(solution.used)):
        solution.used[resource] += space.use[version, resource] * units
    lacked = space.min_units[subsystem] - solution.units[subsystem]
    solution.lacking[0] += max(0, lacked - units) - max(0, lacked)
    solution.units[subsystem] += units


@inner
def edit(space: SearchSpace, solution: Purchase, offer: int, units: int) -> None:
    """Buy `units` more under an offer, or fewer if negative, and write that in the journal."""
    row = solution.edits[0]
    if units != 0 and row < len(solution.journal):
        solution.journal[row, OFFER] = offer
        solution.journal[row, UNITS] = units
        solution.edits[0] += 1
        _apply(space, solution, offer, units)


@inner
def keep(space: SearchSpace, solution: Purchase) -> None:
    """Make the move on trial final."""
    for row in range(solution.edits[0]):
        subsystem = space.subsystem[solution.journal[row, OFFER]]
        solution.key_before[subsystem] = solution.key[subsystem]
    solution.edits[0] = 0


@inner
def undo(space: SearchSpace, solution: Purchase) -> None:
    """Take back the move on trial, from its last edit to its first."""
    for row in range(solution.edits[0] - 1, -1, -1):
        _apply(space, solution, solution.journal[row, OFFER], -solution.journal[row, UNITS])
    solution.edits[0] = 0
