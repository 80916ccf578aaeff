"""Carry the subsystems' distributions through a diagram's joins.

Every step only multiplies and adds chances, so a tiny unavailability keeps its digits.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raplib.base.arrays import Floats, Floats2D, Ints, ints, pointers
from raplib.base.jit import inner, kernel
from raplib.evaluation.structures.diagrams.joins import joins_of
from raplib.model.diagram import Module

#: The limit on width: the most cells of one join, which are the states so far times the values of
#: the next part. Reaching it takes a second or two.
MAX_CELLS = 10_000_000
#: Rows of chances come in batches of about this many numbers, so that memory stays small.
_BATCH_CELLS = 2**20


class _FlatJoins(NamedTuple):
    """The joins as flat arrays. One vector holds the chances of all parts' states."""

    state_ptr: Ints  # by part
    left: Ints  # by join
    right: Ints  # by join
    cell_ptr: Ints  # by join, into `table`
    table: NDArray[np.int32]


class Network:
    """One diagram, for given values of its subsystems. Raises `TooWide`.

    Attributes
    ----------
    joins
        See `joins.Join`.
    value_ptr
        By subsystem, its columns in a matrix of chances.
    flows
        By state of the whole diagram, its flow. They are in no particular order.
    """

    def __init__(
        self,
        module: Module,
        values: Sequence[Ints],
        peak: int,
        levels: Ints | None = None,
        max_cells: int = MAX_CELLS,
    ) -> None:
        self.joins, self.flows = joins_of(module, values, peak, levels, max_cells)
        self.value_ptr = pointers(map(len, values))
        #: The part that is the whole diagram.
        self.whole = module if isinstance(module, int) else len(values) + len(self.joins) - 1
        tables = [join.table.ravel() for join in self.joins]
        self._program = _FlatJoins(
            state_ptr=pointers([*map(len, values), *(join.states for join in self.joins)]),
            left=ints(join.left for join in self.joins),
            right=ints(join.right for join in self.joins),
            cell_ptr=pointers(map(len, tables)),
            table=np.concatenate([np.zeros(0, np.int32), *tables], dtype=np.int32),
        )

    @property
    def cells(self) -> int:
        """In all joins together. The work for one design is at most in proportion."""
        return len(self._program.table)

    def __call__(self, chances: Floats) -> Floats:
        """For each row of chances by subsystem and value, the chance of each of `flows`."""
        return _distributions(self._program, self.whole, np.ascontiguousarray(chances))

    def given_each_value(self, chances: Floats, reward: Floats) -> Floats:
        """For each row of chances, the mean of `reward` given each subsystem's each value.

        `reward` is by flow. For a subsystem that is not in the diagram the result is 0.
        """
        return _conditionals(self._program, self.whole, np.ascontiguousarray(chances), reward)

    def given_certain(self, chances: Floats, subsystems: Ints, values: Ints) -> Iterator[Floats]:
        """In batches, a row of chances for each row of `values`, which some subsystems surely have.

        `chances` is one row, with zeros for those subsystems. Values are given by position.
        """
        batches = min(len(values), 1 + len(values) * len(chances) // _BATCH_CELLS)
        for certain in np.array_split(values + self.value_ptr[subsystems], batches):
            rows = np.tile(chances, (len(certain), 1))
            np.put_along_axis(rows, certain, 1.0, axis=1)
            yield rows

    def flows_at(self, values: Ints) -> Ints:
        """The flow for each row of `values`, which gives each subsystem's by position."""
        states = list(values.T)
        for left, right, table in self.joins:
            states.append(table[states[left], states[right]])
        return self.flows[states[self.whole]]


def network_for(
    module: Module, values: Sequence[Ints], levels: Ints, max_cells: int = MAX_CELLS
) -> Network:
    """A network that tells which demand levels are met. The latest ones are remembered."""
    return _remembered(module, tuple(own.tobytes() for own in values), levels.tobytes(), max_cells)


@functools.lru_cache(maxsize=4)  # a wide one takes a hundred megabytes
def _remembered(module: Module, values: tuple[bytes, ...], levels: bytes, most: int) -> Network:
    demanded = np.frombuffer(levels, np.int64)
    own_values = [np.frombuffer(own, np.int64) for own in values]
    return Network(module, own_values, int(demanded[-1]), demanded, most)


@inner
def _forward(program: _FlatJoins, chances: Floats, p: Floats, possible: Ints) -> None:
    """Fill `p`. Few values are possible under one design, so the others are skipped."""
    ptr = program.state_ptr
    for i in range(len(p)):
        p[i] = chances[i] if i < len(chances) else 0.0
    first_result = len(ptr) - 1 - len(program.left)
    for join in range(len(program.left)):
        left, right = program.left[join], program.right[join]
        values, count, result = ptr[right + 1] - ptr[right], 0, ptr[first_result + join]
        for value in range(values):
            if p[ptr[right] + value] != 0:
                possible[count] = value
                count += 1
        for state in range(ptr[left + 1] - ptr[left]):
            chance, row = p[ptr[left] + state], program.cell_ptr[join] + state * values
            if chance != 0:
                for k in range(count):
                    value = possible[k]
                    p[result + program.table[row + value]] += chance * p[ptr[right] + value]


@kernel
def _distributions(program: _FlatJoins, whole: int, chances: Floats2D) -> Floats:
    ptr = program.state_ptr
    p, possible = np.empty(ptr[-1]), np.empty(ptr[-1], np.int64)
    found = np.empty((len(chances), ptr[whole + 1] - ptr[whole]))
    for d in range(len(chances)):
        _forward(program, chances[d], p, possible)
        for state in range(found.shape[1]):
            found[d, state] = p[ptr[whole] + state]
    return found


@kernel
def _conditionals(program: _FlatJoins, whole: int, chances: Floats2D, reward: Floats) -> Floats:
    """Go forward for the chances, and then back for the mean reward given each state."""
    ptr = program.state_ptr
    p, mean, possible = np.empty(ptr[-1]), np.empty(ptr[-1]), np.empty(ptr[-1], np.int64)
    first_result = len(ptr) - 1 - len(program.left)
    found = np.empty(chances.shape)
    for d in range(len(chances)):
        _forward(program, chances[d], p, possible)
        for i in range(len(mean)):
            mean[i] = 0.0
        for state in range(len(reward)):
            mean[ptr[whole] + state] = reward[state]
        for join in range(len(program.left) - 1, -1, -1):
            left, right = program.left[join], program.right[join]
            values, result = ptr[right + 1] - ptr[right], ptr[first_result + join]
            for state in range(ptr[left + 1] - ptr[left]):
                chance, row = p[ptr[left] + state], program.cell_ptr[join] + state * values
                total = 0.0
                for value in range(values):
                    given_both = mean[result + program.table[row + value]]
                    total += p[ptr[right] + value] * given_both
                    mean[ptr[right] + value] += chance * given_both
                mean[ptr[left] + state] = total
        for i in range(len(chances[d])):
            found[d, i] = mean[i]
    return found
