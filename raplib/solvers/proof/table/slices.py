"""The depth-first search where options have continuous intensities.

Trying each slice of each option would multiply the tree many times over. So the search chooses only
options, and bounds what the chosen ones must spend on their slices all at once.

Let U be the unavailability under reference distributions r, and q the chance of each subsystem's
value given an outage. By Jensen's inequality, any other distributions p give an unavailability of
at least U × exp(Σ q log(p / r)). The sum has a term for each subsystem, so a price θ on it leaves
one choice of slice for each, and a Lagrangian bound. It holds for any reference, and is tightest
for the best slices, so the reference moves towards them.

That bound mixes slices, so it falls short where each further sum spent gains more than the last. A
whole design's slices can therefore be split into *parts*, each with a range of them at every level.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D, pointers
from raplib.base.jit import inner, leaf
from raplib.solvers.proof.table import walk
from raplib.solvers.proof.table.filling import BoundTable, row_of
from raplib.solvers.proof.table.stages import MONEY, Stage
from raplib.solvers.proof.table.walk import LEVEL, WORK, Designs, Limits, Stack, Tree

#: Stands in for a chance of 0 in a logarithm.
_TINY = 1e-300
#: More than all those stand-ins can add to an unavailability. Its limit must be raised by this.
ALL_TINY = 1e-290
#: The most times that the reference moves, for a partial design and for a whole one.
_ROUNDS, _LAST_ROUNDS = 5, 12
#: It stops moving when the bound gains less than this share of the money.
_GAIN, _LAST_GAIN = 2e-3, 2e-5
#: θ is sought by bisection between the money times e to the power of minus and plus this.
_THETA_RANGE = 9.0
_BISECTIONS, _LAST_BISECTIONS = 8, 13
#: The bound is lowered by this share of θ, which outweighs the rounding in the logarithms.
_ROUNDING = 1e-11
#: For a literal 0, Numba would compile each function that takes a part a second time.
_FIRST_PART = cast(int, np.int64(0))


class Parts(NamedTuple):
    """By part and level, unless it says otherwise. The first part starts with all slices."""

    first: Ints2D
    end: Ints2D
    cheapest: Ints2D  # of the slices that its reference started from or moved towards
    dearest: Ints2D
    chosen: Ints2D
    bound: Floats  # by part


class Sliced(NamedTuple):
    """The slices of a tree's options, and room to work on them."""

    slice_ptr: Ints  # by option
    row: Ints  # by slice, in its stage
    extra: Floats  # by slice: its money beyond the option's
    log_ptr: Ints  # by slice, into `log_chance`, which has the option's values
    log_chance: Floats
    log_reference: Floats2D  # by level and value of its option
    reference: Floats2D
    weight: Floats2D  # the same: q
    term: Floats  # by slice: Σ q log(p / r)
    chosen: Ints  # by level, a slice
    forward: Floats  # by node
    backward: Floats
    parts: Parts


def grouped(stages: Sequence[Stage], nodes: int, most_parts: int) -> tuple[list[Stage], Sliced]:
    """Stages with one row an option, which has its slices' least money and best distribution."""
    best_cases, rows, extra, logs = [], [], [], []
    for stage in stages:
        first = np.sort(np.unique(stage.option, return_index=True)[1])
        chances = np.empty((len(first), len(stage.values)))
        for i, option in enumerate(stage.option[first]):
            own = np.flatnonzero(stage.option == option)
            possible = stage.chances[own].any(axis=0)
            best = stage.chances[own].cumsum(axis=1).min(axis=0)
            chances[i] = np.diff(best, prepend=0).clip(_TINY) * possible
            rows.append(own)
            extra.append(stage.use[own, MONEY] - stage.use[own[0], MONEY])
            logs.append(np.log(stage.chances[own][:, possible] + _TINY))
        best_cases.append(stage.only(first)._replace(chances=chances))
    by_value = np.zeros((3, len(stages), max(len(stage.values) for stage in stages)))
    by_part = np.zeros((5, most_parts, len(stages)), np.int64)
    return best_cases, Sliced(
        slice_ptr=pointers(map(len, rows)),
        row=np.concatenate(rows),
        extra=np.concatenate(extra),
        log_ptr=np.append(0, np.concatenate([np.full(*own.shape) for own in logs]).cumsum()),
        log_chance=np.concatenate([own.ravel() for own in logs]),
        log_reference=by_value[0],
        reference=by_value[1],
        weight=by_value[2],
        term=np.zeros(sum(map(len, rows))),
        chosen=np.zeros(len(stages), np.int64),
        forward=np.zeros(nodes),
        backward=np.zeros(nodes),
        parts=Parts._make([*by_part, np.zeros(most_parts)]),
    )


def own_copy(sliced: Sliced) -> Sliced:
    """The same slices, with room of their own to work in."""
    room = ("log_reference", "reference", "weight", "term", "chosen", "forward", "backward")
    copies = {name: getattr(sliced, name).copy() for name in room}
    return sliced._replace(parts=Parts._make(array.copy() for array in sliced.parts), **copies)


@inner
def _weigh(tree: Tree, table: BoundTable, sliced: Sliced, stack: Stack, last: int) -> float:
    """The reference's unavailability if the table follows level `last`. Fills `weight` × that."""
    forward, backward, ptr = sliced.forward, sliced.backward, table.node_ptr
    for node in range(ptr[last + 1]):
        forward[node], backward[node] = node == 0, 0.0
    entries = table.entries[row_of(table, last + 1, stack.left) :]
    for node in range(ptr[last + 2] - ptr[last + 1]):
        backward[ptr[last + 1] + node] = entries[node]
    for step in range(2 * last + 1):  # down to the last level, and up again
        level = step if step < last else 2 * last - step
        first, nodes, option = ptr[level], ptr[level + 1] - ptr[level], stack.taken[level]
        for k in range(tree.chance_ptr[option + 1] - tree.chance_ptr[option]):
            value, chance = tree.value[tree.chance_ptr[option] + k], sliced.reference[level, k]
            child, total = tree.child[tree.child_ptr[level] + value * nodes :], 0.0
            for i in range(first, first + stack.reached[level]):
                node = stack.node[i]
                if step < last:
                    forward[first + nodes + child[node]] += chance * forward[first + node]
                else:
                    given_both = chance * backward[first + nodes + child[node]]
                    backward[first + node] += given_both
                    total += forward[first + node] * given_both
            sliced.weight[level, k] = total
            stack.counters[WORK] += stack.reached[level] + 2
    return backward[0]


@inner
def _fill_terms(tree: Tree, sliced: Sliced, stack: Stack, part: int, missed: float) -> None:
    for level in range(stack.counters[LEVEL] + 1):
        option = stack.taken[level]
        values = tree.chance_ptr[option + 1] - tree.chance_ptr[option]
        for own in range(sliced.parts.first[part, level], sliced.parts.end[part, level]):
            logs, total = sliced.log_chance[sliced.log_ptr[own] :], 0.0
            for k in range(values):
                total += sliced.weight[level, k] * (logs[k] - sliced.log_reference[level, k])
            sliced.term[own] = total / missed
            stack.counters[WORK] += values


@inner
def _choose(sliced: Sliced, stack: Stack, part: int, theta: float) -> tuple[float, float]:
    """Take the slices with the least money + θ × term; return their money and their terms."""
    money = terms = 0.0
    for level in range(stack.counters[LEVEL] + 1):
        first, end = sliced.parts.first[part, level], sliced.parts.end[part, level]
        least, best = math.inf, first
        for own in range(first, end):
            if sliced.extra[own] + theta * sliced.term[own] < least:
                least, best = sliced.extra[own] + theta * sliced.term[own], own
        sliced.chosen[level] = best
        money, terms = money + sliced.extra[best], terms + sliced.term[best]
        stack.counters[WORK] += end - first
    return money, terms


@inner
def _lagrangian(
    sliced: Sliced, limits: Limits, stack: Stack, part: int, missed: float, steps: int
) -> tuple[float, float, float]:
    """A bound on the slices' money and the downtime, which is at least its tangent at `missed`.

    Also returns two prices on the terms, between which the best one lies.
    """
    downtime = limits.downtime_price * missed
    most = math.log(limits.missed[0] / missed)  # of the terms' sum
    low, high, bound = -_THETA_RANGE, _THETA_RANGE, 0.0
    too_low = enough = downtime
    for step in range(steps + 1):
        middle = (low + high) / 2
        theta = math.exp(middle) * limits.room[MONEY] if step else 0.0
        money, terms = _choose(sliced, stack, part, downtime + theta)
        value = money + downtime * (1 + terms) + theta * (terms - most)
        bound = max(bound, value - _ROUNDING * (downtime + theta))
        if step == 0:
            if terms <= most:
                break
        elif terms > most:
            low, too_low = middle, downtime + theta
        else:
            high, enough = middle, downtime + theta
    return bound, too_low, max(too_low, enough)


@inner
def _move_reference(tree: Tree, sliced: Sliced, stack: Stack, level: int, share: float) -> None:
    """Move a level's reference this share of the way to its chosen slice."""
    option, logs = stack.taken[level], sliced.log_chance[sliced.log_ptr[sliced.chosen[level]] :]
    for k in range(tree.chance_ptr[option + 1] - tree.chance_ptr[option]):
        sliced.log_reference[level, k] += share * (logs[k] - sliced.log_reference[level, k])
        sliced.reference[level, k] = math.exp(sliced.log_reference[level, k])
        stack.counters[WORK] += 5


@inner
def _note_choice(sliced: Sliced, stack: Stack, part: int, theta: float) -> None:
    """Count the slices that this price chooses among those that the part's bound mixes."""
    _choose(sliced, stack, part, theta)
    parts = sliced.parts
    for level, own in enumerate(sliced.chosen):
        parts.cheapest[part, level] = min(parts.cheapest[part, level], own)
        parts.dearest[part, level] = max(parts.dearest[part, level], own)


@inner
def _bound_part(
    tree: Tree,
    table: BoundTable,
    sliced: Sliced,
    limits: Limits,
    stack: Stack,
    part: int,
    money: float,
) -> None:
    """Raise a part's bound. `money` is what the options so far leave.

    What they need of it is not there for the later stages, which then makes them need more.
    """
    last, parts, extra = stack.counters[LEVEL], sliced.parts, 0.0
    is_whole = last == len(stack.taken) - 1
    may_split = is_whole and len(parts.bound) > 1
    for level in range(last + 1):
        parts.cheapest[part, level] = parts.dearest[part, level] = sliced.chosen[level]
        extra += sliced.extra[parts.first[part, level]]
        if may_split:
            _move_reference(tree, sliced, stack, level, 1.0)
    for turn in range(_LAST_ROUNDS if is_whole else _ROUNDS):
        stack.left[MONEY] = money - extra
        missed = _weigh(tree, table, sliced, stack, last)
        if missed < _TINY:  # a reference that never fails says nothing of the cheaper slices
            for level in range(last + 1):
                parts.cheapest[part, level] = parts.first[part, level]
            break
        _fill_terms(tree, sliced, stack, part, missed)
        steps = _LAST_BISECTIONS if is_whole else _BISECTIONS
        bound, low, high = _lagrangian(sliced, limits, stack, part, missed, steps)
        before, extra = extra, max(extra, bound)
        if extra > money:
            break
        for level in range(last + 1):
            _move_reference(tree, sliced, stack, level, 0.6 / (1 + turn / 4))
        if may_split:
            _note_choice(sliced, stack, part, low)
            _note_choice(sliced, stack, part, high)
        enough = (_LAST_GAIN if is_whole else _GAIN) * limits.room[MONEY]
        if turn > 3 * is_whole and extra - before < enough:
            break
    parts.bound[part] = max(parts.bound[part], extra)
    for level in range(last + 1):
        parts.chosen[part, level] = sliced.chosen[level]


@inner
def _split(sliced: Sliced, part: int, new: int, tolerance: float) -> bool:
    """Split a part between the mixed slices whose money differs most, if by over `tolerance`."""
    parts, widest, where = sliced.parts, tolerance, -1
    for level in range(len(sliced.chosen)):
        cheapest, dearest = parts.cheapest[part, level], parts.dearest[part, level]
        if dearest > cheapest and sliced.extra[dearest] - sliced.extra[cheapest] > widest:
            widest, where = sliced.extra[dearest] - sliced.extra[cheapest], level
        parts.first[new, level] = parts.first[part, level]
        parts.end[new, level] = parts.end[part, level]
        parts.cheapest[new, level] = cheapest
    if where < 0:
        return False
    middle = (parts.cheapest[part, where] + parts.dearest[part, where] + 1) // 2
    parts.end[part, where] = parts.first[new, where] = parts.cheapest[new, where] = middle
    parts.bound[new] = parts.bound[part]
    return True


@inner
def _branch(
    tree: Tree, table: BoundTable, sliced: Sliced, limits: Limits, stack: Stack, money: float
) -> float:
    """Keep splitting a whole design's lowest part. Returns its bound, and chooses its slices."""
    parts, lowest = sliced.parts, _FIRST_PART
    for new in range(1, len(parts.bound)):
        tolerance = _LAST_GAIN * limits.room[MONEY]
        if parts.bound[lowest] > money or not _split(sliced, lowest, new, tolerance):
            break
        for part in (lowest, new):
            for level in range(len(sliced.chosen)):
                sliced.chosen[level] = parts.cheapest[part, level]
            _bound_part(tree, table, sliced, limits, stack, part, money)
        for part in range(new + 1):
            if parts.bound[part] < parts.bound[lowest]:
                lowest = part
    for level in range(len(sliced.chosen)):
        sliced.chosen[level] = parts.chosen[lowest, level]
    return parts.bound[lowest]


@inner
def _least_extra(
    tree: Tree, table: BoundTable, sliced: Sliced, limits: Limits, stack: Stack
) -> float:
    """A bound on what the options so far need beyond their money, downtime included."""
    last, parts = stack.counters[LEVEL], sliced.parts
    option = stack.taken[last]
    sliced.chosen[last] = (sliced.slice_ptr[option] + sliced.slice_ptr[option + 1]) // 2
    _move_reference(tree, sliced, stack, last, 1.0)
    for column in range(len(limits.room)):
        stack.left[column] = (
            limits.room[column] - stack.used[last, column] - tree.use[option, column]
        )
    for level in range(last + 1):
        parts.first[0, level] = sliced.slice_ptr[stack.taken[level]]
        parts.end[0, level] = sliced.slice_ptr[stack.taken[level] + 1]
    money, parts.bound[0] = stack.left[MONEY], 0.0
    _bound_part(tree, table, sliced, limits, stack, _FIRST_PART, money)
    extra = parts.bound[0]
    if last == len(stack.taken) - 1:
        extra = _branch(tree, table, sliced, limits, stack, money)
    return math.inf if extra > money else extra


@leaf
def go_on(
    tree: Tree, table: BoundTable, sliced: Sliced, limits: Limits, stack: Stack, found: Designs
) -> int:
    """Go on until `found` is full or `walk.take_next` stops; return how many were found."""
    stack.counters[WORK] = count = 0
    while count < len(found.missed):
        missed = walk.take_next(tree, table, limits, stack)
        if missed < 0:
            break
        extra = _least_extra(tree, table, sliced, limits, stack)
        if extra < math.inf and not walk.descend(tree, table, stack):
            walk.record(tree, stack, sliced.chosen, extra, missed, found, count)
            count += 1
    return count
