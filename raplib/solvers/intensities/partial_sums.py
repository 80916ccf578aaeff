"""A count vector's availability as a decision diagram: a layer a unit, a node a partial sum.

The diagram depends on the counts alone, so it is built once and then run for many probabilities.
"""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.base.jit import inner, kernel, leaf
from raplib.evaluation.subsystems.arrays import SubsystemView

#: The nodes for "every level is met" and "no level can be", and the one before the first unit.
MET, LOST, ROOT = 0, 1, 2
#: Past these, sums are rounded up, which can only overstate the availability.
MOST_WIDTH, MOST_NODES = 20_000, 2_000_000


class Diagram(NamedTuple):
    version: Ints  # by layer
    start: Ints  # by layer: its first node; one more layer holds the final sums
    child: Ints  # by node and rank
    met: Ints  # by final sum: how many levels it meets
    mass: Floats  # room, by distribution and node
    value: Floats


@inner
def sink(heap: Ints, head: Ints | Floats, size: int) -> None:
    """Restore a heap, ordered by `head`, whose first entry has changed."""
    first, i = heap[0], 0
    while 2 * i + 1 < size:
        j = 2 * i + 1
        if j + 1 < size and head[heap[j + 1]] < head[heap[j]]:
            j += 1
        if head[heap[j]] >= head[first]:
            break
        heap[i], i = heap[j], j
    heap[i] = first


@kernel
def build(shelf: SubsystemView, counts: Ints, stop: Ints) -> Diagram:
    """The diagram; it must not be run if another thread has set `stop[0]`."""
    units, ranks, top = 0, shelf.step.shape[1], shelf.demand[-1]
    for count in counts:
        units += count
    version, reach = np.empty(units, np.int64), np.zeros(units + 1, np.int64)
    u = units
    for v in range(len(counts)):
        for _ in range(counts[v]):
            u -= 1
            version[u] = v
            reach[u] = min(top, reach[u + 1] + shelf.step[v, shelf.states[v] - 1])
    width = max(16, min(MOST_WIDTH, MOST_NODES // max(1, units)))
    start = np.empty(units + 2, np.int64)
    start[0], start[1] = ROOT, ROOT + 1
    child, sums = np.empty((256, ranks), np.int64), np.zeros(1, np.int64)
    at, head, heap = np.empty(ranks, np.int64), np.empty(ranks, np.int64), np.empty(ranks, np.int64)
    size = 1
    for u in range(units):
        size = 0 if stop[0] else size
        steps, here = shelf.step[version[u], : shelf.states[version[u]]], start[u]
        if here + size > len(child):
            grown = np.empty((2 * (here + size), ranks), np.int64)
            for node in range(here):
                for s in range(ranks):
                    grown[node, s] = child[node, s]
            child = grown
        new, found = np.empty(size * len(steps), np.int64), 0
        waiting = len(steps)
        for s in range(waiting if size else 0):  # the steps rise, so this is a heap
            at[s], head[s], heap[s] = 0, sums[0] + steps[s], s
        for _ in range(len(new)):  # merge the shifted copies of the sorted sums
            best = heap[0]
            least = head[best]
            if least >= top:
                node = MET
            elif least + reach[u + 1] < shelf.demand[0]:
                node = LOST
            else:
                if found == 0 or new[found - 1] != least:
                    new[found], found = least, found + 1
                node = start[u + 1] + found - 1
            child[here + at[best], best] = node
            at[best] += 1
            if at[best] < size:
                head[best] = sums[at[best]] + steps[best]
            else:
                waiting -= 1
                heap[0] = heap[waiting]
            sink(heap, head, waiting)
        merged = (found + width - 1) // width
        if merged > 1:
            for node in range(here, here + size):
                for s in range(len(steps)):
                    if child[node, s] > LOST:
                        child[node, s] = start[u + 1] + (child[node, s] - start[u + 1]) // merged
            for i in range(found):
                new[i // merged] = new[i]
            found = (found + merged - 1) // merged
        sums, size = new, found
        start[u + 2] = start[u + 1] + size
    met, level = np.empty(size, np.int64), 0
    for i in range(size):
        while level < len(shelf.demand) and shelf.demand[level] <= sums[i]:
            level += 1
        met[i] = level
    return Diagram(version, start, child, met, np.empty((2, start[-1])), np.empty(start[-1]))


@leaf
def forward(shelf: SubsystemView, g: Diagram, p: Floats, mass: Floats, missed: Floats) -> None:
    """Fill `missed`, by row, for probabilities `p` by version and rank; keep each node's `mass`."""
    mass[:] = 0.0
    mass[ROOT] = 1.0
    for u in range(len(g.version)):
        v = g.version[u]
        for node in range(g.start[u], g.start[u + 1]):
            for s in range(shelf.states[v]):
                mass[g.child[node, s]] += mass[node] * p[v, s]
    for row in range(len(missed)):
        total = mass[LOST]
        for i in range(len(g.met)):
            total += mass[g.start[-2] + i] * shelf.miss[row, g.met[i]]
        missed[row] = total


@inner
def backward(
    shelf: SubsystemView, g: Diagram, p: Floats, mass: Floats, row: int, given: Floats
) -> None:
    """Fill `given[v, s]`: the chance of a miss given rank s of a unit, summed over v's units."""
    value, lost = g.value, mass[LOST]
    given[:] = 0.0
    value[MET], value[LOST] = 0.0, 1.0
    for i in range(len(g.met)):
        value[g.start[-2] + i] = shelf.miss[row, g.met[i]]
    for u in range(len(g.version) - 1, -1, -1):
        v = g.version[u]
        for node in range(g.start[u], g.start[u + 1]):
            total = 0.0
            for s in range(shelf.states[v]):
                child = g.child[node, s]
                total += p[v, s] * value[child]
                given[v, s] += mass[node] * value[child]
                if child == LOST:
                    lost -= mass[node] * p[v, s]
            value[node] = total
        for s in range(shelf.states[v]):
            given[v, s] += lost  # what was lost before this unit
