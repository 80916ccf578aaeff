"""Depth-first search over the stages' options, which carries the chance of each node.

A partial design is given up when even the bound table's way of finishing it misses the limits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D, pointers
from raplib.base.jit import inner, leaf
from raplib.solvers.proof.table.filling import BoundTable, row_of
from raplib.solvers.proof.table.stages import MONEY, Stage

#: The kernel returns to Python after about this many multiplications: a few hundredths of a second.
WORK_A_CALL = 20_000_000
#: Trying one option costs about as much as this many multiplications, whatever the diagram.
_WORK_AN_OPTION = 25
#: Downtime takes money, which raises the downtime. So many such rounds are followed.
_DOWNTIME_ROUNDS = 6
#: The kernel also returns after so many designs, so that the limits can be lowered.
_BATCH = 16
#: Positions in `Stack.counters`.
LEVEL, WORK = range(2)


class Tree(NamedTuple):
    """The stages and the decision diagram, level by level, as flat arrays."""

    option_ptr: Ints  # by level
    use: Floats2D  # by option
    chance_ptr: Ints  # by option, into the next two
    value: Ints
    chance: Floats
    child_ptr: Ints  # by level, into `child`, which is by value and then by node
    child: NDArray[np.int32]


class Limits(NamedTuple):
    """What a design must keep to. The search reads the arrays anew, so they may be lowered."""

    room: Floats  # by column of use; the money includes the downtime
    missed: Floats  # one number: the highest unavailability
    downtime_price: float


class Stack(NamedTuple):
    """The partial design. `node` and `chance` are divided among the levels as in the table."""

    reached: Ints  # by level: how many of its nodes can be reached
    node: Ints
    chance: Floats
    used: Floats2D  # by level, before its option
    open_end: Ints  # by level: its options that are still to be tried end here, with the best last
    open_option: Ints
    open_bound: Floats
    taken: Ints  # by level
    scratch: Floats  # by node: −1 until it is reached
    left: Floats  # by column of use
    counters: Ints


class Designs(NamedTuple):
    """One row a design."""

    rows: Ints2D  # by level, in its stage
    money: Floats  # with the downtime
    missed: Floats


def tree_of(stages: Sequence[Stage], children: Sequence[Ints]) -> Tree:
    """For stages in the order of their levels."""
    possible = [stage.chances > 0 for stage in stages]
    return Tree(
        option_ptr=pointers(len(stage.use) for stage in stages),
        use=np.concatenate([stage.use for stage in stages]),
        chance_ptr=np.append(0, np.concatenate([own.sum(axis=1) for own in possible]).cumsum()),
        value=np.concatenate([np.nonzero(own)[1] for own in possible]),
        chance=np.concatenate([s.chances[own] for s, own in zip(stages, possible, strict=True)]),
        child_ptr=pointers(child.size for child in children),
        child=np.concatenate([child.T.ravel() for child in children], dtype=np.int32),
    )


def start(tree: Tree, table: BoundTable, limits: Limits) -> tuple[Stack, Designs]:
    """The stack at the root, and room for what is found."""
    levels, nodes, options = len(tree.option_ptr) - 1, table.node_ptr[-1], len(tree.use)
    stack = Stack(
        reached=np.ones(levels, np.int64),
        node=np.zeros(nodes, np.int64),
        chance=np.ones(nodes),
        used=np.zeros((levels, len(limits.room))),
        open_end=np.full(levels, -1),
        open_option=np.zeros(options, np.int64),
        open_bound=np.zeros(options),
        taken=np.zeros(levels, np.int64),
        scratch=np.full(nodes, -1.0),
        left=np.zeros(len(limits.room)),
        counters=np.zeros(2, np.int64),
    )
    return stack, Designs(np.empty((_BATCH, levels), np.int64), np.empty(_BATCH), np.empty(_BATCH))


@inner
def _bound(
    tree: Tree, table: BoundTable, stack: Stack, level: int, option: int, most: float
) -> float:
    """The table's unavailability after this option, with `stack.left`; or anything above `most`."""
    first, nodes = table.node_ptr[level], table.node_ptr[level + 1] - table.node_ptr[level]
    entries = table.entries[row_of(table, level + 1, stack.left) :]
    node, chance, total = stack.node[first:], stack.chance[first:], 0.0
    for k in range(tree.chance_ptr[option], tree.chance_ptr[option + 1]):
        child, given_value = tree.child[tree.child_ptr[level] + tree.value[k] * nodes :], 0.0
        for i in range(stack.reached[level]):
            given_value += chance[i] * entries[np.uint32(child[np.uint64(node[i])])]
        total += tree.chance[k] * given_value
        stack.counters[WORK] += stack.reached[level] + 2
        if total > most:
            break
    return total


@inner
def _judge(
    tree: Tree, table: BoundTable, limits: Limits, stack: Stack, level: int, option: int
) -> float:
    """A bound on the unavailability with this option; infinite if no design with it can fit."""
    stack.counters[WORK] += _WORK_AN_OPTION
    for column in range(len(limits.room)):
        stack.left[column] = (
            limits.room[column] - stack.used[level, column] - tree.use[option, column]
        )
        if stack.left[column] < 0:
            return np.inf
    money, missed = stack.left[MONEY], 0.0
    for _ in range(_DOWNTIME_ROUNDS):
        before, missed = missed, _bound(tree, table, stack, level, option, limits.missed[0])
        stack.left[MONEY] = money - limits.downtime_price * missed
        if missed > limits.missed[0] or stack.left[MONEY] < 0:
            return np.inf
        if limits.downtime_price == 0 or missed == before:
            break
    return missed


@inner
def _open(tree: Tree, table: BoundTable, limits: Limits, stack: Stack, level: int) -> None:
    """List a level's options that may fit, by falling bound."""
    first = end = tree.option_ptr[level]
    for option in range(first, tree.option_ptr[level + 1]):
        if stack.used[level, MONEY] + tree.use[option, MONEY] > limits.room[MONEY]:
            break
        bound = _judge(tree, table, limits, stack, level, option)
        if bound < np.inf:
            place, end = end, end + 1
            while place > first and stack.open_bound[place - 1] <= bound:
                stack.open_bound[place] = stack.open_bound[place - 1]
                stack.open_option[place] = stack.open_option[place - 1]
                place -= 1
            stack.open_bound[place], stack.open_option[place] = bound, option
    stack.open_end[level] = end


@inner
def take_next(tree: Tree, table: BoundTable, limits: Limits, stack: Stack) -> float:
    """Take the next open option, going back up as needed, and return its bound.

    The result is −1 when the work of one call is done, or when the level has fallen to −1.
    """
    while stack.counters[LEVEL] >= 0 and stack.counters[WORK] < WORK_A_CALL:
        level = stack.counters[LEVEL]
        if stack.open_end[level] < 0:
            _open(tree, table, limits, stack, level)
        if stack.open_end[level] == tree.option_ptr[level]:
            stack.counters[LEVEL] -= 1
        else:
            stack.open_end[level] -= 1
            stack.taken[level] = stack.open_option[stack.open_end[level]]
            if stack.open_bound[stack.open_end[level]] <= limits.missed[0]:
                return stack.open_bound[stack.open_end[level]]
    return -1.0


@inner
def descend(tree: Tree, table: BoundTable, stack: Stack) -> bool:
    """Carry the chances through the option that was taken, unless it is at the last level."""
    level = stack.counters[LEVEL]
    if level == len(stack.taken) - 1:
        return False
    option = stack.taken[level]
    first, below = table.node_ptr[level], table.node_ptr[level + 1]
    reached = 0
    for k in range(tree.chance_ptr[option], tree.chance_ptr[option + 1]):
        child = tree.child[tree.child_ptr[level] + tree.value[k] * (below - first) :]
        for i in range(first, first + stack.reached[level]):
            node = child[stack.node[i]]
            if stack.scratch[node] < 0:
                stack.node[below + reached], stack.scratch[node] = node, 0.0
                reached += 1
            stack.scratch[node] += tree.chance[k] * stack.chance[i]
        stack.counters[WORK] += 2 * stack.reached[level]
    for i in range(below, below + reached):
        stack.chance[i] = stack.scratch[stack.node[i]]
        stack.scratch[stack.node[i]] = -1.0
    for column in range(stack.used.shape[1]):
        stack.used[level + 1, column] = stack.used[level, column] + tree.use[option, column]
    stack.reached[level + 1], stack.open_end[level + 1] = reached, -1
    stack.counters[LEVEL] += 1
    return True


@inner
def record(
    tree: Tree, stack: Stack, rows: Ints, extra: float, missed: float, found: Designs, place: int
) -> None:
    """Write down the whole design, whose money is that of its options and `extra`."""
    last = len(rows) - 1
    for level in range(last + 1):
        found.rows[place, level] = rows[level]
    found.money[place] = stack.used[last, MONEY] + tree.use[stack.taken[last], MONEY] + extra
    found.missed[place] = missed


@leaf
def go_on(tree: Tree, table: BoundTable, limits: Limits, stack: Stack, found: Designs) -> int:
    """Go on until `found` is full or `take_next` stops; return how many were found."""
    stack.counters[WORK] = count = 0
    while count < len(found.missed):
        missed = take_next(tree, table, limits, stack)
        if missed < 0:
            break
        if not descend(tree, table, stack):
            record(tree, stack, stack.taken, limits.downtime_price * missed, missed, found, count)
            count += 1
    return count
