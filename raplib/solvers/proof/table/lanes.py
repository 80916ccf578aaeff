"""Share a long depth-first search between two cores.

A *lane* has a stack of its own. All lanes work for one kernel call, and then report in order. A
busy lane hands some of its open options to a new one whenever there is room. Nothing depends on the
number of cores, so one seed gives one result.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import rows_of
from raplib.solvers.proof.table import slices, walk
from raplib.solvers.proof.table.filling import BoundTable
from raplib.solvers.proof.table.slices import Sliced
from raplib.solvers.proof.table.stages import MONEY
from raplib.solvers.proof.table.walk import LEVEL, WORK, Designs, Limits, Stack, Tree
from raplib.solvers.threads import side_by_side

#: More lanes would spend longer on designs that another lane is about to beat.
_MOST_LANES = 2
#: A lane is busy if its last call took this much work.
_BUSY = walk.WORK_A_CALL


class _Lane(NamedTuple):
    stack: Stack
    found: Designs
    sliced: Sliced | None


def designs_within(
    tree: Tree,
    table: BoundTable,
    sliced: Sliced | None,
    limits: Limits,
    spend: Callable[[int], object],
) -> Iterator[Designs]:
    """All designs within the limits, a few at a time. `spend` is told of the work.

    With slices, a design's money is a bound, and its rows are good slices.
    """

    def go_on(lane: _Lane) -> Designs:
        stack, found = lane.stack, lane.found
        if lane.sliced is None:
            count = walk.go_on(tree, table, limits, stack, found)
            rows = found.rows[:count] - tree.option_ptr[:-1]
        else:
            count = slices.go_on(tree, table, lane.sliced, limits, stack, found)
            rows = lane.sliced.row[found.rows[:count]]
        return Designs(rows, found.money[:count].copy(), found.missed[:count].copy())

    lanes = [_Lane(*walk.start(tree, table, limits), sliced)]
    while lanes:
        for designs in side_by_side(go_on, lanes):
            # An earlier lane's designs may have lowered the limits.
            fits = (designs.money <= limits.room[MONEY]) & (designs.missed <= limits.missed[0])
            if fits.any():
                yield rows_of(designs, fits)
        spend(sum(int(lane.stack.counters[WORK]) for lane in lanes))
        lanes = [lane for lane in lanes if lane.stack.counters[LEVEL] >= 0]
        for lane in list(lanes):
            is_busy = lane.stack.counters[WORK] >= _BUSY
            if is_busy and len(lanes) < _MOST_LANES and (stack := _hand_over(tree, lane.stack)):
                found = Designs._make(map(np.empty_like, lane.found))
                lanes.append(_Lane(stack, found, lane.sliced and slices.own_copy(lane.sliced)))


def _hand_over(tree: Tree, stack: Stack) -> Stack | None:
    """A new stack with every other option of the highest level that has any left open."""
    for level in range(stack.counters[LEVEL]):
        first, end = tree.option_ptr[level], stack.open_end[level]
        if end > first:
            new = Stack._make(array.copy() for array in stack)
            new.counters[LEVEL] = level
            places = np.arange(first, end)
            is_handed = (end - places) % 2 == 1  # the best is last, and goes
            for own, kept in ((new, places[is_handed]), (stack, places[~is_handed])):
                own.open_end[level] = first + len(kept)
                for array in (own.open_option, own.open_bound):
                    array[first : first + len(kept)] = array[kept]
            return new
    return None
