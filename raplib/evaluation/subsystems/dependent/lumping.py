"""Build the lumped chain of some units: every state that they can reach from new, and its moves.

The chain depends on the counts alone. A move's rate is its `weight` times its edge's rate, so one
chain serves all intensities.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raplib.base.arrays import Floats, Ints, owners
from raplib.base.jit import inner, leaf
from raplib.evaluation.subsystems.dependent.units import ALWAYS_RUNS, UnitArrays

Buckets = NDArray[np.int16]

#: The `target` of a move to a state with more units down than the chain keeps.
BEYOND = -1
#: Start failures branch a move, so the moves are not known beforehand. This bounds their memory.
_MAX_MOVES = 20_000_000
#: The cells of `_LumpingArrays.filled`.
_STATES, _MOVES = 0, 1
_EMPTY = -1


class TooLarge(Exception):
    """The chain cannot be built or solved within the limits."""


class Chain(NamedTuple):
    """State 0 has every unit new. The moves are sorted by the state that they leave."""

    buckets: Annotated[Buckets, 2]  # by state and bucket: the units in it
    running: Annotated[Buckets, 2]  # by state and version: the units that run
    move_ptr: Ints  # by state
    target: Ints  # by move
    edge: Ints  # by move
    weight: Floats  # by move

    @property
    def origin(self) -> Ints:
        """By move, the state that it leaves."""
        return owners(self.move_ptr)


class _LumpingArrays(NamedTuple):
    filled: Ints  # how many states and moves there are so far
    table: Ints  # a hash table of the states
    running: Buckets  # by bucket, in the state whose moves are being listed
    wanted: Buckets  # by bucket: the units that would run in some later state
    # A stack of the ways in which the starts after one failure can go:
    outcome: Annotated[Buckets, 2]  # by bucket: the units in it
    started: Annotated[Buckets, 2]  # by bucket: the units that run, and so risk no start
    chance: Floats


def state_count(units: UnitArrays, counts: Ints, max_down: int) -> int:
    """At most how many states have up to `max_down` units outside their top state."""
    by_down = [1]
    for count, states in zip(counts.tolist(), np.diff(units.bucket_ptr).tolist(), strict=True):
        if count and states > 1:
            ways = [math.comb(k + states - 2, k) for k in range(min(count, max_down) + 1)]
            by_down = list(np.convolve(np.array(by_down, object), ways)[: max_down + 1])
    return int(sum(by_down))


def lump(units: UnitArrays, counts: Ints, max_down: int) -> Chain:
    """The chain for `counts` by version, without the states with more than `max_down` down."""
    states, buckets = state_count(units, counts, max_down), len(units.step)
    stack = int(counts.sum()) + 2
    moves = states * (2 + int(np.count_nonzero(counts[units.version[units.source]])))
    while moves <= _MAX_MOVES:
        chain = Chain(
            buckets=np.zeros((states, buckets), np.int16),
            running=np.zeros((states, len(counts)), np.int16),
            move_ptr=np.zeros(states + 1, np.int64),
            target=np.empty(moves, np.int64),
            edge=np.empty(moves, np.int64),
            weight=np.empty(moves),
        )
        workspace = _LumpingArrays(
            filled=np.zeros(2, np.int64),
            table=np.full(2 * states + 1, _EMPTY),
            running=np.empty(buckets, np.int16),
            wanted=np.empty(buckets, np.int16),
            outcome=np.zeros((stack, buckets), np.int16),
            started=np.empty((stack, buckets), np.int16),
            chance=np.empty(stack),
        )
        workspace.outcome[0, units.bucket_ptr[1:] - 1] = counts
        _explore(units, max_down, chain, workspace)
        n, m = workspace.filled
        if m <= moves:
            by_state = chain.buckets[:n], chain.running[:n], chain.move_ptr[: n + 1]
            return Chain(*by_state, chain.target[:m], chain.edge[:m], chain.weight[:m])
        moves *= 4
    raise TooLarge


@inner
def _who_runs(units: UnitArrays, subsystem: int, buckets: Buckets, running: Buckets) -> None:
    """Fill one subsystem's part of `running`: as few standby units start as the peak needs."""
    first = units.bucket_ptr[units.version_ptr[subsystem]]
    end = units.bucket_ptr[units.version_ptr[subsystem + 1]]
    lacking = units.peak_demand[subsystem]
    for bucket in range(first, end):
        running[bucket] = 0
        if units.delivers[bucket] and units.standby[units.version[bucket]] == ALWAYS_RUNS:
            running[bucket] = buckets[bucket]
            for _ in range(buckets[bucket]):
                lacking = max(0, lacking - units.step[bucket])
    for bucket in units.start_order[first:end]:
        if units.delivers[bucket] and units.standby[units.version[bucket]] != ALWAYS_RUNS:
            while lacking > 0 and running[bucket] < buckets[bucket]:
                running[bucket] += 1
                lacking -= units.step[bucket]


@inner
def _state_number(
    units: UnitArrays, max_down: int, chain: Chain, work: _LumpingArrays, row: int
) -> int:
    """The number of the state in one row of the stack. A new state is added to the chain."""
    buckets, down, key = work.outcome[row], 0, 0
    for bucket in range(len(buckets)):
        key = (key * 1_000_003 + buckets[bucket]) % 2_147_483_647  # two primes
        if bucket != units.bucket_ptr[units.version[bucket] + 1] - 1:
            down += buckets[bucket]
    if down > max_down:
        return BEYOND
    cell = key % len(work.table)
    while work.table[cell] != _EMPTY:
        known, bucket = chain.buckets[work.table[cell]], 0
        while bucket < len(buckets) and known[bucket] == buckets[bucket]:
            bucket += 1
        if bucket == len(buckets):
            return work.table[cell]
        cell = (cell + 1) % len(work.table)
    state = work.table[cell] = work.filled[_STATES]
    work.filled[_STATES] += 1
    for bucket in range(len(buckets)):
        chain.buckets[state, bucket] = buckets[bucket]
    return state


@inner
def _first_called(units: UnitArrays, subsystem: int, work: _LumpingArrays, row: int) -> int:
    """The bucket of the next unit whose start can fail, or _EMPTY if there is none."""
    _who_runs(units, subsystem, work.outcome[row], work.wanted)
    first = units.bucket_ptr[units.version_ptr[subsystem]]
    end = units.bucket_ptr[units.version_ptr[subsystem + 1]]
    for bucket in units.start_order[first:end]:
        version = units.version[bucket]
        can_fail = units.start_failure[version] > 0 and bucket != units.bucket_ptr[version]
        if can_fail and work.wanted[bucket] > work.started[row, bucket]:
            return bucket
    return _EMPTY


@inner
def _add_moves(
    units: UnitArrays,
    max_down: int,
    chain: Chain,
    work: _LumpingArrays,
    state: int,
    edge: int,
    moved: tuple[int, int],
    weight: float,
) -> None:
    """Add the move of some units along an edge: `moved` says how many in all, and how many run.

    A failure may call on waiting units, and each way in which their starts can go is a move.
    """
    if weight == 0:
        return
    source, dest = units.source[edge], units.dest[edge]
    in_all, of_those_running = moved
    for bucket in range(len(work.running)):
        work.outcome[0, bucket] = chain.buckets[state, bucket]
        work.started[0, bucket] = work.running[bucket]
    work.outcome[0, source] -= in_all
    work.outcome[0, dest] += in_all
    work.started[0, source] -= of_those_running
    work.started[0, dest] += of_those_running
    work.chance[0], top = 1.0, 0
    while top >= 0 and work.filled[_MOVES] <= len(chain.target):
        called = _EMPTY
        if dest < source and work.chance[top] > 0:
            called = _first_called(units, units.subsystem[units.version[source]], work, top)
        if called != _EMPTY:
            _branch(units, work, top, called)
            top += 1
            continue
        if work.chance[top] > 0:
            move = work.filled[_MOVES]
            work.filled[_MOVES] += 1
            if move < len(chain.target):
                chain.target[move] = _state_number(units, max_down, chain, work, top)
                chain.edge[move], chain.weight[move] = edge, weight * work.chance[top]
        top -= 1


@inner
def _branch(units: UnitArrays, work: _LumpingArrays, row: int, called: int) -> None:
    """In `row` of the stack a unit of the bucket `called` starts; in the next row it fails to."""
    version = units.version[called]
    for bucket in range(len(work.running)):
        work.outcome[row + 1, bucket] = work.outcome[row, bucket]
        work.started[row + 1, bucket] = work.started[row, bucket]
    work.outcome[row + 1, called] -= 1
    work.outcome[row + 1, units.bucket_ptr[version]] += 1
    work.chance[row + 1] = work.chance[row] * units.start_failure[version]
    work.started[row, called] += 1
    work.chance[row] *= 1.0 - units.start_failure[version]


@leaf
def _explore(units: UnitArrays, max_down: int, chain: Chain, work: _LumpingArrays) -> None:
    """Go through the states breadth first, from the one in the stack's first row."""
    state = _state_number(units, max_down, chain, work, work.filled[_STATES])
    while state < work.filled[_STATES] and work.filled[_MOVES] <= len(chain.target):
        buckets, in_repair = chain.buckets[state], 0
        for subsystem in range(len(units.peak_demand)):
            _who_runs(units, subsystem, buckets, work.running)
        for bucket in range(len(buckets)):
            chain.running[state, units.version[bucket]] += work.running[bucket]
            in_repair += units.needs_crew[bucket] * buckets[bucket]
        for edge, source in enumerate(units.source):
            there, running = int(buckets[source]), int(work.running[source])
            if there == 0:
                continue
            if units.dest[edge] > source:  # a repair: the crews share their time equally
                weight = there * min(1.0, units.crews / in_repair)
                _add_moves(units, max_down, chain, work, state, edge, (1, 0), weight)
                continue
            version = units.version[source]
            shock = units.common_cause[version]
            idle = 1.0 if units.standby[version] == ALWAYS_RUNS else units.standby[version]
            weight = (1.0 - shock) * running
            _add_moves(units, max_down, chain, work, state, edge, (1, 1), weight)
            weight = (1.0 - shock) * (there - running) * idle
            _add_moves(units, max_down, chain, work, state, edge, (1, 0), weight)
            weight = shock if chain.running[state, version] else shock * idle
            _add_moves(units, max_down, chain, work, state, edge, (there, running), weight)
        state += 1
        chain.move_ptr[state] = work.filled[_MOVES]
