"""A subsystem's availability as a decision diagram: a layer a unit, a node a partial sum.

A node stands for the summed performance of the units before its layer, and has a child for each
rank of the layer's unit. The diagram depends on the counts alone, so it is built once and then run
for many state probabilities.
"""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import allocating, inner, kernel, leaf
from raplib.evaluation.subsystems.arrays import SubsystemView

#: The nodes for "every level is met" and "no level can be", and the one before the first unit.
MET, LOST, ROOT = 0, 1, 2
#: Past this many nodes in a layer, or in all, sums are rounded up. That can only overstate the
#: availability.
MOST_WIDTH = 20_000
MOST_NODES = 2_000_000
#: However many units there are, a layer may have this many nodes.
_LEAST_WIDTH = 16
#: The nodes for which there is space at first; most diagrams need no more.
_FIRST_NODES = 256


class PartialSums(NamedTuple):
    """The nodes are numbered layer by layer, and within a layer by rising sum."""

    version: Ints  # by layer: its unit's version
    start: Ints  # by layer: its first node; one more layer holds the final sums
    child: Ints  # by node and rank
    met: Ints  # by final sum: how many levels it meets
    mass: Floats  # workspace for `forward`, by node, with a row for each of two distributions
    value: Floats  # workspace for `backward`, by node


class _Layer(NamedTuple):
    """One layer while it is built."""

    sums: Ints  # by node, rising
    steps: Ints  # by rank: the unit's performance, rising
    child: Ints  # by node and rank, to be filled
    next_start: int  # the first node of the next layer


class _Merge(NamedTuple):
    """Workspace for merging sorted lists, one for each rank: a layer's sums plus that step."""

    position: Ints  # by rank: the node that its list has reached
    head: Ints  # by rank: its list's sum there
    heap: Ints  # the ranks whose lists are not used up, the lowest head first


@inner
def sink(heap: Ints, head: Ints | Floats, size: int) -> None:
    """Restore a heap, ordered by `head`, whose first entry has changed."""
    sinking = heap[0]
    parent = 0
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        if child + 1 < size and head[heap[child + 1]] < head[heap[child]]:
            child += 1
        if head[heap[child]] >= head[sinking]:
            break
        heap[parent] = heap[child]
        parent = child
    heap[parent] = sinking


@kernel
def build(subsystem: SubsystemView, counts: Ints, stop: Ints) -> PartialSums:
    """The diagram for these counts. It must not be run if the alarm `stop` has rung."""
    version, reach = _layers(subsystem, counts)
    units, ranks = len(version), subsystem.step.shape[1]
    width = max(_LEAST_WIDTH, min(MOST_WIDTH, MOST_NODES // max(1, units)))
    merge = _Merge(np.empty(ranks, np.int64), np.empty(ranks, np.int64), np.empty(ranks, np.int64))
    child = np.empty((_FIRST_NODES, ranks), np.int64)
    start = np.empty(units + 2, np.int64)
    start[0] = ROOT
    start[1] = ROOT + 1
    sums = np.zeros(1, np.int64)
    for unit in range(units):
        if stop[0]:
            sums = sums[:0]  # empty layers take no time
        first, end = start[unit], start[unit] + len(sums)
        if end > len(child):
            child = _enlarged(child, first, 2 * end)
        steps = subsystem.step[version[unit], : subsystem.states[version[unit]]]
        layer = _Layer(sums, steps, child[first:end], start[unit + 1])
        next_sums = np.empty(len(sums) * len(steps), np.int64)
        lost_below = subsystem.demand[0] - reach[unit + 1]
        size = _link(layer, lost_below, subsystem.demand[-1], merge, next_sums)
        if size > width:
            size = _round_up(layer, next_sums, size, width)
        sums = next_sums[:size]
        start[unit + 2] = start[unit + 1] + size
    met = _levels_met(sums, subsystem.demand)
    return PartialSums(version, start, child, met, np.empty((2, start[-1])), np.empty(start[-1]))


@allocating
def _layers(subsystem: SubsystemView, counts: Ints) -> tuple[Ints, Ints]:
    """Each layer's version, and the most that the units from it on add, up to the top level."""
    units = 0
    for count in counts:
        units += count
    version = np.empty(units, np.int64)
    reach = np.zeros(units + 1, np.int64)
    unit = units
    for v in range(len(counts)):
        best_step = subsystem.step[v, subsystem.states[v] - 1]
        for _ in range(counts[v]):
            unit -= 1
            version[unit] = v
            reach[unit] = min(subsystem.demand[-1], reach[unit + 1] + best_step)
    return version, reach


@allocating
def _enlarged(child: Ints, filled: int, nodes: int) -> Ints:
    """A copy of the first `filled` rows of `child`, with space for this many nodes."""
    larger = np.empty((nodes, child.shape[1]), np.int64)
    for node in range(filled):
        for rank in range(child.shape[1]):
            larger[node, rank] = child[node, rank]
    return larger


@inner
def _link(layer: _Layer, lost_below: int, met_from: int, merge: _Merge, next_sums: Ints) -> int:
    """Fill a layer's children and the next layer's sums, and return how many sums there are."""
    if len(layer.sums) == 0:
        return 0
    position, head, heap = merge
    lists = len(layer.steps)
    for rank in range(lists):
        position[rank] = 0
        head[rank] = layer.sums[0] + layer.steps[rank]
        heap[rank] = rank  # the steps rise, so this is a heap
    size = 0
    while lists > 0:
        rank = heap[0]
        lowest = head[rank]
        if lowest >= met_from:
            child = MET
        elif lowest < lost_below:
            child = LOST
        else:
            if size == 0 or next_sums[size - 1] != lowest:
                next_sums[size] = lowest
                size += 1
            child = layer.next_start + size - 1
        layer.child[position[rank], rank] = child
        position[rank] += 1
        if position[rank] < len(layer.sums):
            head[rank] = layer.sums[position[rank]] + layer.steps[rank]
        else:
            lists -= 1
            heap[0] = heap[lists]
        sink(heap, head, lists)
    return size


@inner
def _round_up(layer: _Layer, next_sums: Ints, size: int, width: int) -> int:
    """Merge runs of the next layer's sums into their highest, to fit `width`. Return the size."""
    run = (size + width - 1) // width
    for node in range(len(layer.sums)):
        for rank in range(len(layer.steps)):
            child = layer.child[node, rank]
            if child > LOST:
                layer.child[node, rank] = layer.next_start + (child - layer.next_start) // run
    for i in range(size):
        next_sums[i // run] = next_sums[i]
    return (size + run - 1) // run


@allocating
def _levels_met(sums: Ints, demand: Ints) -> Ints:
    """For each of these rising sums, how many demand levels it meets."""
    met = np.empty(len(sums), np.int64)
    level = 0
    for i in range(len(sums)):
        while level < len(demand) and demand[level] <= sums[i]:
            level += 1
        met[i] = level
    return met


@leaf
def forward(
    subsystem: SubsystemView, diagram: PartialSums, p: Floats, mass: Floats, missed: Floats
) -> None:
    """Fill `mass` with each node's chance, and `missed` with that of each row of `subsystem.miss`.

    `p` holds the state probabilities, by version and rank.
    """
    mass[:] = 0.0
    mass[ROOT] = 1.0
    for unit in range(len(diagram.version)):
        version = diagram.version[unit]
        for node in range(diagram.start[unit], diagram.start[unit + 1]):
            for rank in range(subsystem.states[version]):
                mass[diagram.child[node, rank]] += mass[node] * p[version, rank]
    first_final = diagram.start[-2]
    for row in range(len(missed)):
        total = mass[LOST]
        for i in range(len(diagram.met)):
            total += mass[first_final + i] * subsystem.miss[row, diagram.met[i]]
        missed[row] = total


@inner
def backward(
    subsystem: SubsystemView, diagram: PartialSums, p: Floats, mass: Floats, row: int, given: Floats
) -> None:
    """Fill `given` with the derivatives by `p` of the chance of a miss, after `forward`.

    `given[version, rank]` is the chance of a miss given that one unit has that rank, summed over
    the version's units. A miss is as in this `row` of `subsystem.miss`.
    """
    value = diagram.value  # the chance of a miss from each node on
    value[MET] = 0.0
    value[LOST] = 1.0
    first_final = diagram.start[-2]
    for i in range(len(diagram.met)):
        value[first_final + i] = subsystem.miss[row, diagram.met[i]]
    given[:] = 0.0
    lost_earlier = mass[LOST]  # what is lost before the unit at hand, whatever its rank
    for unit in range(len(diagram.version) - 1, -1, -1):
        version = diagram.version[unit]
        for node in range(diagram.start[unit], diagram.start[unit + 1]):
            total = 0.0
            for rank in range(subsystem.states[version]):
                child = diagram.child[node, rank]
                total += p[version, rank] * value[child]
                given[version, rank] += mass[node] * value[child]
                if child == LOST:
                    lost_earlier -= mass[node] * p[version, rank]
            value[node] = total
        for rank in range(subsystem.states[version]):
            given[version, rank] += lost_earlier
