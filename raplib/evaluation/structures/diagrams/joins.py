"""A diagram as a list of joins, each a table that combines the states of two parts.

A series takes the lesser value and a parallel the sum. A level of a mesh's decision diagram takes a
node and a value to the next node. States with the same effect on the system are then merged.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Ints
from raplib.evaluation.structures.diagrams.distinct import distinct_rows
from raplib.evaluation.structures.diagrams.grids import TooWide
from raplib.evaluation.structures.diagrams.mesh import MeshBuilder, narrow_order
from raplib.model.diagram import InParallel, InSeries, Mesh, Module

#: All joins together may have this many times the cells of one, which bounds time and memory.
_FULL_JOINS = 2


class Join(NamedTuple):
    """Parts are numbered with the subsystems first, and then the joins' results in order."""

    left: int
    right: int
    table: Ints  # by the two parts' states, the state of the result

    @property
    def states(self) -> int:
        return int(self.table.max()) + 1


class _Joined(NamedTuple):
    number: int
    values: Ints  # by state


def joins_of(
    module: Module, values: Sequence[Ints], peak: int, levels: Ints | None, max_cells: int
) -> tuple[list[Join], Ints]:
    """The joins, and the flow in each state of the last part. Raises `TooWide`.

    A flow counts up to `peak`. With `levels`, it counts only as the highest level that it meets.
    """
    builder = _Builder(values, peak, max_cells)
    whole = builder.part(module, levels)
    return merged(builder.joins, len(values)), whole.values


class _Builder:
    def __init__(self, values: Sequence[Ints], peak: int, max_cells: int) -> None:
        self._values, self._peak, self._max_cells = values, peak, max_cells
        self.joins: list[Join] = []

    def part(self, module: Module, levels: Ints | None) -> _Joined:
        if isinstance(module, int):
            return _Joined(module, self._values[module])
        if isinstance(module, Mesh):
            return self._mesh(module, levels)
        # Single subsystems come first, which the solvers' bounds prefer.
        first, *later = sorted(module.parts, key=lambda part: not isinstance(part, int))
        inner_levels = levels if isinstance(module, InSeries) else None
        so_far = self.part(first, inner_levels)
        for position, following in enumerate(later, 1):
            other = self.part(following, inner_levels)
            if len(so_far.values) * len(other.values) > self._max_cells:
                raise TooWide
            combine = np.add if isinstance(module, InParallel) else np.minimum
            flows = combine.outer(so_far.values, other.values).clip(max=self._peak)
            flows = highest_level_met(flows, levels if position == len(later) else inner_levels)
            state, first_cell = distinct_rows([flows.ravel()])
            number = self._add(Join(so_far.number, other.number, state.reshape(flows.shape)))
            so_far = _Joined(number, flows.ravel()[first_cell])
        return so_far

    def _mesh(self, mesh: Mesh, levels: Ints | None) -> _Joined:
        builder = MeshBuilder(
            mesh.cuts, self._peak, lambda flows: highest_level_met(flows, levels), self._max_cells
        )
        first, *later = narrow_order(mesh.cuts, len(mesh.parts))
        start = self.part(mesh.parts[first], None)
        number, nodes = start.number, builder.take_in(first, start.values)[0]
        for position in later:
            part = self.part(mesh.parts[position], None)
            table = builder.take_in(position, part.values)
            # The first part's own states stand for the nodes that they lead to.
            table = table[nodes] if number == start.number else table
            number = self._add(Join(number, part.number, table))
        return _Joined(number, builder.flows)

    def _add(self, join: Join) -> int:
        self.joins.append(join)
        if sum(own.table.size for own in self.joins) > _FULL_JOINS * self._max_cells:
            raise TooWide
        return len(self._values) + len(self.joins) - 1


def highest_level_met(flows: Ints, levels: Ints | None) -> Ints:
    """The highest level that each flow meets, or 0."""
    if levels is None:
        return flows
    return np.append(0, levels)[np.searchsorted(levels, flows, "right")]


def merged(joins: list[Join], subsystems: int) -> list[Join]:
    """From the last join back, make one state of those whose rows or columns are equal."""
    joins = list(joins)
    for position in reversed(range(len(joins))):
        left, right, table = joins[position]
        for axis, part in enumerate((left, right)):
            if part >= subsystems:
                state, first = distinct_rows(table.T if axis == 0 else table)
                table = table.take(first, axis)
                source = joins[part - subsystems]
                joins[part - subsystems] = source._replace(table=state[source.table])
        joins[position] = Join(left, right, table)
    return joins
