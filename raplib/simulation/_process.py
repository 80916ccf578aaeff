"""The rules by which units run, fail and are repaired, applied to many runs at once.

Arrays have a row for each run and a column for each unit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raplib.simulation._reading import SimulatedSubsystem, SimulatedVersion

States = NDArray[np.int8]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class _Shock(NamedTuple):
    """A common cause, which moves all of a version's units that are in one state."""

    units: Indices
    source: int
    target: int
    rate: float
    standby: float


class Process:
    """The units of some subsystems, as one Markov process.

    An event is the failure of one unit, the repair of one, or a shock. They are numbered in that
    order.
    """

    def __init__(self, stages: list[SimulatedSubsystem], shared_crews: float | None) -> None:
        self.stages = stages
        self.units = [unit for stage in stages for unit in stage.units]
        ends = np.cumsum([len(stage.units) for stage in stages])
        self.columns = {
            stage: np.arange(end - len(stage.units), end)
            for stage, end in zip(stages, ends, strict=True)
        }
        count = len(self.units)
        self.failures = slice(0, count)
        self.repairs = slice(count, 2 * count)
        self._each = np.arange(count)
        self.top = np.array([len(unit.rates) - 1 for unit in self.units], np.int8)
        self._may_wait = np.array([unit.standby is not None for unit in self.units], bool)
        self._standby = np.array([_while_waiting(unit) for unit in self.units])
        self._start_failure = np.array([unit.start_failure for unit in self.units])

        size = int(self.top.max(initial=0)) + 1
        self._moves = np.zeros((2 * count, size, size))  # event, from, to
        self._delivers = np.zeros((count, size), bool)
        self._turn = np.zeros((count, size), np.int64)
        for i, unit in enumerate(self.units):
            own = slice(len(unit.rates))
            self._moves[i, own, own] = np.tril(unit.rates) * (1 - unit.common_cause)
            self._moves[count + i, own, own] = np.triu(unit.rates)
            self._delivers[i, own] = [level > 0 for level in unit.performance]
            # A stable sort leaves the most worn first among states that perform alike.
            best_first = np.argsort(-np.array(unit.performance, float), kind="stable")
            self._turn[i, own] = unit.row * size + np.argsort(best_first)
        self._leaving = self._moves.sum(axis=2)
        self._shocks = [shock for stage in stages for shock in self._shocks_in(stage)]

        self._crews = [(self.columns[s], s.crews) for s in stages if s.crews is not None]
        sharing = [self.columns[stage] for stage in stages if stage.crews is None]
        if shared_crews is not None and sharing:
            self._crews.append((np.concatenate(sharing), shared_crews))

    def _shocks_in(self, stage: SimulatedSubsystem) -> list[_Shock]:
        shocks = []
        for version in dict.fromkeys(stage.units):
            units = self.columns[stage][[unit is version for unit in stage.units]]
            rates = np.tril(version.rates) * version.common_cause
            for source, target in zip(*np.nonzero(rates), strict=True):
                rate = rates[source, target]
                shocks.append(_Shock(units, source, target, rate, _while_waiting(version)))
        return shocks

    def new(self, runs: int) -> States:
        """Every unit in its top state."""
        return np.tile(self.top, (runs, 1))

    def by_stage(self, state: States) -> dict[SimulatedSubsystem, States]:
        """Each subsystem's columns of the states."""
        return {stage: state[:, columns] for stage, columns in self.columns.items()}

    def waiting(self, state: States, started: Flags | None = None) -> Flags:
        """The standby units that are not needed, or that deliver nothing.

        Among units that are alike, those that have `started` are the first to run.
        """
        waiting = np.zeros(state.shape, bool)
        for stage, columns in self.columns.items():
            may_wait = self._may_wait[columns]
            if not may_wait.any():
                continue
            outputs = stage.outputs(state[:, columns])
            short = stage.needed.max() - outputs[:, ~may_wait].sum(axis=1, keepdims=True)
            spare = columns[may_wait]
            turn = 2 * self._turn[spare, state[:, spare]]
            if started is not None:
                turn -= started[:, spare]
            order = np.argsort(turn, axis=1, kind="stable")
            offered = np.take_along_axis(outputs[:, may_wait], order, axis=1)
            before = offered.cumsum(axis=1) - offered
            np.put_along_axis(waiting, spare[order], (before >= short) | (offered == 0), axis=1)
        return waiting

    def running(self, state: States) -> Flags:
        """The units that deliver something and are not waiting."""
        return self._delivers[self._each, state] & ~self.waiting(state)

    def rates(self, state: States, waiting: Flags) -> Floats:
        """The rate of each event in each run."""
        failures = self._leaving[self.failures][self._each, state]
        failures *= np.where(waiting, self._standby, 1.0)
        repairs = self._leaving[self.repairs][self._each, state]
        for columns, crews in self._crews:
            in_repair = (repairs[:, columns] > 0).sum(axis=1, keepdims=True)
            repairs[:, columns] *= np.minimum(1, crews / np.maximum(in_repair, 1))
        running = self._delivers[self._each, state] & ~waiting
        shocks = np.zeros((len(state), len(self._shocks)))
        for i, shock in enumerate(self._shocks):
            exposed = state[:, shock.units] == shock.source
            one_runs = running[:, shock.units].any(axis=1)
            shocks[:, i] = shock.rate * np.where(one_runs, 1, shock.standby) * exposed.any(axis=1)
        return np.hstack([failures, repairs, shocks])

    def jump(
        self, state: States, waiting: Flags, rates: Floats, rng: np.random.Generator
    ) -> States:
        """The states after one event, drawn in proportion to `rates`. Each run must have one."""
        event = draw(rates, rng)
        after = state.copy()
        count = len(self.units)
        runs = np.flatnonzero(event < 2 * count)
        unit = event[runs] % count
        after[runs, unit] = draw(self._moves[event[runs], state[runs, unit]], rng)
        for i, shock in enumerate(self._shocks):
            hit = np.ix_(event == 2 * count + i, shock.units)
            after[hit] = np.where(state[hit] == shock.source, shock.target, state[hit])
        if self._start_failure.any():
            failed = (event < count) | (event >= 2 * count)
            after[failed] = self._try_starts(after[failed], ~waiting[failed], rng)
        return after

    def _try_starts(self, state: States, started: Flags, rng: np.random.Generator) -> States:
        """Call on waiting units until enough have started, or none is left."""
        runs = np.arange(len(state))
        while len(runs):
            called = ~self.waiting(state[runs], started[runs]) & ~started[runs]
            refused = called & (rng.random(called.shape) < self._start_failure)
            started[runs] |= called
            state[runs] = np.where(refused, 0, state[runs])
            runs = runs[refused.any(axis=1)]
        return state

    def step(self, state: States, rng: np.random.Generator) -> tuple[Floats, States]:
        """How long each run stays in its state, which may be for ever, and where it then goes."""
        waiting = self.waiting(state)
        rates = self.rates(state, waiting)
        total = rates.sum(axis=1)
        moves = total > 0
        stay = np.full(len(state), np.inf)
        stay[moves] = rng.exponential(size=moves.sum()) / total[moves]
        after = state.copy()
        if moves.any():
            after[moves] = self.jump(state[moves], waiting[moves], rates[moves], rng)
        return stay, after


def draw(weights: Floats, rng: np.random.Generator) -> Indices:
    """For each row, a column in proportion to its weight."""
    cumulative = weights.cumsum(axis=1)
    point = rng.random(len(weights)) * cumulative[:, -1]
    return (point[:, None] < cumulative).argmax(axis=1)


def _while_waiting(version: SimulatedVersion) -> float:
    """The factor on a waiting unit's failure rates."""
    return 1.0 if version.standby is None else version.standby
