"""The stages at which the search chooses: single subsystems, or small modules taken as one.

The bound table lets each stage's choice depend on how the earlier ones turned out. Within a stage
nothing can, so larger stages give a stronger bound.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints
from raplib.base.jit import kernel
from raplib.evaluation.structures.diagrams.joins import highest_level_met
from raplib.model.diagram import InParallel, InSeries, Mesh, Module

#: The column of `Stage.use` that holds money. One follows for each resource.
MONEY = 0
#: Two stages become one if their pairs of options take at most so many numbers, and if at most so
#: many pairs remain. The search tries every option of a stage, so a long list slows it.
_MAX_NUMBERS = 600_000
_MAX_MERGED = 1200
#: The work of sorting and comparing options, for each of their numbers.
_WORK_A_NUMBER = 50
#: After so many comparisons, about a second's, the other options stay. That keeps the time limit.
_MAX_COMPARISONS = 5e8


class Stage(NamedTuple):
    """Some subsystems, and their options by rising money."""

    subsystems: tuple[int, ...]
    values: Ints  # what it can deliver, rising
    chances: Floats  # by option and value
    use: Floats  # by option: money, and each resource
    picks: Ints  # by option and subsystem: which of that subsystem's rows it takes
    #: Rows with one number here are the slices of one option, and are not chosen among.
    option: Ints

    @property
    def has_slices(self) -> bool:
        return len(np.unique(self.option)) < len(self.option)

    def only(self, rows: Ints) -> "Stage":
        by_row = self.chances[rows], self.use[rows], self.picks[rows], self.option[rows]
        return Stage(self.subsystems, self.values, *by_row)

    def undominated(self, margin: float) -> "Stage":
        """Without each option that another matches in every respect, and beats by `margin`."""
        burden = np.column_stack([self.use, self.chances.cumsum(axis=1)[:, :-1]])
        order = np.lexsort(burden.T[::-1])
        return self.only(order[_undominated(burden[order], margin, _MAX_COMPARISONS)])


@kernel
def _undominated(burden: Floats2D, margin: float, comparisons: float) -> np.ndarray:
    """Less is better in every column, and the rows are sorted."""
    kept, rivals, count = np.ones(len(burden), np.bool_), np.empty(len(burden), np.int64), 0
    for row in range(len(burden)):
        if comparisons < 0:
            break
        is_matched = False
        for k in range(count):
            rival, column = rivals[k], MONEY + 1
            while column < burden.shape[1] and burden[rival, column] <= burden[row, column]:
                column += 1
            comparisons -= column
            if column == burden.shape[1]:  # the first match is the cheapest
                is_matched = True
                kept[row] = burden[rival, MONEY] + margin > burden[row, MONEY]
                break
        if not is_matched:
            rivals[count] = row
            count += 1
    return kept


class Staging:
    """Turns a module of subsystems into a module of `stages`.

    Parameters
    ----------
    subsystems
        A stage for each. None may be without options.
    levels
        The flows that meet the demand levels.
    room
        What a design may use, beyond the least that each subsystem uses.
    margin
        See `Stage.undominated`.
    """

    def __init__(
        self, module: Module, subsystems: Sequence[Stage], levels: Ints, room: Floats, margin: float
    ) -> None:
        self._subsystems, self._peak = subsystems, levels[-1]
        self._room, self._margin = room, margin
        self.stages: list[Stage] = []
        self.work = 0  # as `meter` counts it
        self.module = self._placed(self._reduced(module, levels))

    def _placed(self, part: Stage | Module) -> Module:
        if not isinstance(part, Stage):
            return part
        self.stages.append(part)
        return len(self.stages) - 1

    def _reduced(self, module: Module, levels: Ints | None) -> Stage | Module:
        """One stage if the module is small enough, and otherwise a module of placed stages."""
        if isinstance(module, int):
            return self._kept(self._subsystems[module])
        if isinstance(module, Mesh):
            parts = (self._placed(self._reduced(part, None)) for part in module.parts)
            return Mesh(tuple(parts), module.cuts)
        in_series = isinstance(module, InSeries)
        found = [self._reduced(part, levels if in_series else None) for part in module.parts]
        stages = [part for part in found if isinstance(part, Stage)]
        others = [part for part in found if not isinstance(part, Stage)]
        # Along the main line with one demand level, a failure ends everything, so nothing adapts.
        if not (in_series and levels is not None and len(levels) == 1):
            stages = self._merged(stages, module, levels, is_all=not others)
        if len(stages) == 1 and not others:
            return stages[0]
        return type(module)(tuple(map(self._placed, [*stages, *others])))

    def _merged(
        self, stages: list[Stage], module: InSeries | InParallel, levels: Ints | None, is_all: bool
    ) -> list[Stage]:
        """Merge the two shortest lists for as long as the result stays short."""
        while len(stages) > 1:
            one, other, *rest = sorted(stages, key=lambda stage: len(stage.use))
            if isinstance(module, InSeries):
                flows = highest_level_met(np.minimum.outer(one.values, other.values), levels)
            else:
                flows = np.add.outer(one.values, other.values).clip(max=self._peak)
                flows = highest_level_met(flows, levels if is_all and not rest else None)
            numbers = len(one.use) * len(other.use) * (len(np.unique(flows)) + one.use.shape[1])
            if numbers > _MAX_NUMBERS or one.has_slices or other.has_slices:
                break
            both = self._kept(_pairs(one, other, flows))
            if len(both.use) > _MAX_MERGED:
                break
            stages = [both, *rest]
        return stages

    def _kept(self, stage: Stage) -> Stage:
        self.work += _WORK_A_NUMBER * (stage.use.size + stage.chances.size)
        fits = np.flatnonzero((stage.use <= self._room).all(axis=1))
        return stage.only(fits).undominated(self._margin)


def _pairs(one: Stage, other: Stage, flows: Ints) -> Stage:
    """Every option of one with every option of the other. `flows` is by their two values."""
    values, result = np.unique(flows, return_inverse=True)
    result = result.reshape(flows.shape)
    given_other = np.zeros((len(one.use), len(other.values), len(values)))
    for value, chances in enumerate(one.chances.T):
        given_other[:, np.arange(len(other.values)), result[value]] += chances[:, None]
    first, second = np.indices((len(one.use), len(other.use))).reshape(2, -1)
    return Stage(
        subsystems=one.subsystems + other.subsystems,
        values=values,
        chances=(other.chances @ given_other).reshape(-1, len(values)),
        use=one.use[first] + other.use[second],
        picks=np.hstack([one.picks[first], other.picks[second]]),
        option=np.arange(len(first)),
    )
