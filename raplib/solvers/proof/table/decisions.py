"""The decision diagram of a whole system, with one level for each stage."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Ints
from raplib.evaluation.structures.diagrams.distinct import distinct_rows
from raplib.evaluation.structures.diagrams.grids import TooWide
from raplib.evaluation.structures.diagrams.joins import Join, joins_of, merged
from raplib.model.diagram import Module

#: The most cells of one level, before equal nodes are merged and after.
_MAX_CELLS_AT_FIRST = 3_000_000
MAX_CELLS = 150_000


class Decisions(NamedTuple):
    """The first level has one node."""

    order: list[int]  # by level, its stage
    children: list[Ints]  # by level, node and the stage's value: the node of the next level
    flows: Ints  # by node after the last level


def decisions_for(module: Module, values: Sequence[Ints], levels: Ints) -> Decisions:
    """Raises `TooWide`."""
    return _remembered(module, tuple(own.tobytes() for own in values), levels.tobytes())


@functools.lru_cache(maxsize=16)
def _remembered(module: Module, values: tuple[bytes, ...], levels: bytes) -> Decisions:
    demanded = np.frombuffer(levels, np.int64)
    own_values = [np.frombuffer(own, np.int64) for own in values]
    joins, flows = joins_of(module, own_values, demanded[-1], demanded, _MAX_CELLS_AT_FIRST)
    order, children = _unrolled(joins, [len(own) for own in own_values], module)
    if max(table.size for table in children) > MAX_CELLS:
        raise TooWide
    return Decisions(order, children, flows)


def _unrolled(joins: list[Join], sizes: list[int], module: Module) -> tuple[list[int], list[Ints]]:
    """Take in the stages one by one. A node holds the states of all parts that await a join."""
    stages = len(sizes)
    steps: list[tuple[int, list[Join]]] = []  # each stage, and the joins that it completes

    def visit(part: int) -> None:
        if part < stages:
            steps.append((part, []))
        else:
            join = joins[part - stages]
            visit(join.left)
            visit(join.right)
            steps[-1][1].append(join)

    visit(module if isinstance(module, int) else stages + len(joins) - 1)
    waiting: list[Ints] = []  # by part and node
    levels = []
    for level, (stage, completed) in enumerate(steps):
        nodes = len(waiting[0]) if waiting else 1
        if nodes * sizes[stage] > _MAX_CELLS_AT_FIRST:
            raise TooWide
        node, value = np.indices((nodes, sizes[stage])).reshape(2, -1)
        waiting = [*(states[node] for states in waiting), value]
        for join in completed:
            waiting[-2:] = [join.table[waiting[-2], waiting[-1]]]
        if level < len(steps) - 1:
            child, first = distinct_rows(waiting)
            waiting = [states[first] for states in waiting]
        else:
            child = waiting[0]
        levels.append(Join(stages + level - 1 if level else 0, stage, child.reshape(nodes, -1)))
    return [stage for stage, _ in steps], [join.table for join in merged(levels, stages)]
