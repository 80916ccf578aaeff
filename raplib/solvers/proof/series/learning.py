"""Turn a point of the master into a real design, and cut the point off if it promised too much.

The master can be wrong in five ways, and each has its remedy:

- Its purchase passed only by HiGHS's tolerances: exclude that purchase.
- Its chords understate a load curve's unavailability: add breakpoints.
- Its columns cannot meet the requirement at all: add a no-good cut.
- It assumed too little activity cost: add a Lagrangian cut.
- It assumed too little, and no θ can show it: split a column's box.
"""

import math
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.constraints import over_budget
from raplib.solvers.proof.boxes.subproblem import Precision
from raplib.solvers.proof.series.groups import SystemGroup
from raplib.solvers.proof.series.master import ColumnChoice, ColumnMaster
from raplib.solvers.proof.series.separation import Separation, along_chords, out_of_reach, separate
from raplib.solvers.proof.series.sieve.cuts import least_activity_cost
from raplib.solvers.proof.series.sieve.floor import Claims
from raplib.solvers.proof.series.store import ColumnStore
from raplib.solvers.run import beyond_targets
from raplib.solvers.search.intensities.targets import tune

#: The most combinations that are separated for one choice, counting those that its splits make.
_MAX_SEPARATIONS = 12
#: A sieve's claim is bounded to within this share of what it lacks to the cutoff.
_SHARE_OF_RISE = 0.1
#: That is done again once it can be done this many times finer.
_FINER = 3


class _Tightening(NamedTuple):
    """What came of separating one choice."""

    learnt: bool
    intensities: Floats  # of the system's activities: a good start for tuning


class ColumnLearner:
    """Learns from the points of one master.

    `precision` is that of a system's activity cost, and `stop` is an `alarm`.
    """

    def __init__(self, store: ColumnStore, precision: Precision, stop: Ints) -> None:
        self._store, self._precision, self._stop = store, precision, stop
        attempt = store.attempt
        self._run, self._allowed, self._cutoff = attempt.run, attempt.allowed, attempt.cutoff

    def learn(self, master: ColumnMaster, point: Floats) -> bool:
        """Return whether the next master will know more. A new design may lower the cutoff."""
        run, layout = self._run, self._run.layout
        quantities, choices = master.purchase.read(point), master.choices(point)
        if self._is_useless(quantities):
            self._store.excluded.append(quantities)
            return True

        counts = layout.counts(quantities)
        x = np.zeros(len(layout.activities))
        for choice in choices:
            self._store.check_clock()
            x += self._tune(choice.system, counts, starts=[run.intensities])
        misses_target = run(quantities, x).unavailability[0] > self._allowed

        # A cut that raises the point's cost by this much takes it out of the proof.
        to_cutoff = self._cutoff() - master.program.objective(point) * master.purchase.money
        learnt = False
        if to_cutoff > 0:
            for choice in _distinct(choices):
                learnt |= _note_choice(choice, misses_target[choice.system])
                if choice.group.has_effects:
                    tightening = self._tighten(choice, enough=choice.activity_cost + to_cutoff)
                    learnt |= tightening.learnt
                    self._tune_again(choice.system, counts, x, tightening.intensities)
        run(quantities, x)
        run.record()
        return learnt

    def examine(self, claim: Claims) -> bool:
        """Tune a sieve's design, and bound its systems' activity costs as well as a cut can.

        Returns whether the cutoff has fallen or the claim may have risen.
        """
        run, layout, before = self._run, self._run.layout, self._cutoff()
        choices = [
            (group, system, tuple(claim.columns[0, layout.subsystems_of(system)].tolist()))
            for group in self._store.groups
            for system in group.systems
        ]
        counts, tuned, rank = layout.counts(claim.quantities[0]), self._store.tuned, run.rank
        for _, system, combination in choices:
            if (system, combination) not in tuned:
                self._store.check_clock()
                tuned[system, combination] = self._tune(system, counts, starts=[run.intensities])
        run(claim.quantities[0], np.sum([tuned[choice[1:]] for choice in choices], axis=0))
        if run.rank < rank:
            run.record()
        if self._cutoff() < before:
            return True
        return any(
            [
                self._bound_activities(g, own, self._cutoff() - claim.cost[0])
                for g, _, own in choices
            ]
        )

    def _bound_activities(
        self, group: SystemGroup, combination: tuple[int, ...], rise: float
    ) -> bool:
        """Try to raise a combination's bound by `rise`; return whether anything was learnt."""
        if not group.has_effects or group.requirement.has_load_curve:
            return False
        # Far from the cutoff a rough bound will do for now.
        tolerance = max(self._precision.tolerance, _SHARE_OF_RISE * rise)
        if group.tolerances.get(combination, math.inf) <= _FINER * tolerance:
            return False
        known = least_activity_cost(group, np.array([combination]))[0]
        precision = self._precision._replace(tolerance=tolerance)
        found = separate(
            group, list(combination), group.requirement.max_loss, known + rise, precision
        )
        group.activity_costs[combination] = max(known, found.bound)
        group.tolerances[combination] = tolerance
        if found.split is not None and found.bound < known + rise:
            position, activity, at = found.split
            columns, column = group.subsystems[position], combination[position]
            columns.forget_depth([column, columns.split(column, activity, at)])
            del group.tolerances[combination]
        return True

    def _is_useless(self, quantities: Ints) -> bool:
        """Whether a purchase costs too much or breaks a limit, even without activities.

        The master's tolerances can let it reach a discount, or keep a limit, by a hair too little.
        """
        scores = self._run(quantities)
        if beyond_targets(scores)[0] > 0:
            return True
        if self._run.budget is None:
            return bool(scores.cost[0] >= self._cutoff())
        return bool(over_budget(scores.cost[0], self._run.budget) > 0)

    def _tune(self, system: int, counts: Ints, starts: list[Floats]) -> Floats:
        """Cheap intensities for one system, and 0 for the others."""
        return tune(self._run.layout, system, counts, self._allowed[system], starts, self._stop)

    def _tune_again(self, system: int, counts: Ints, x: Floats, suggested: Floats) -> None:
        """Improve one system's part of `x`, starting also from the `suggested` intensities."""
        layout = self._run.layout
        subsystems = layout.subsystems_of(system)
        own = slice(*layout.spec.activity_ptr[[subsystems.start, subsystems.stop]])
        start = x.copy()
        start[own] = suggested
        x[own] = self._tune(system, counts, starts=[x, start])[own]

    def _tighten(self, choice: ColumnChoice, enough: float) -> _Tightening:
        """Add the cut that a choice breaks most; split boxes where no cut can close the gap."""
        group, precision = choice.group, self._precision
        one_band = not group.requirement.has_load_curve
        waiting, learnt = [choice.combination], False
        if not one_band:
            learnt = group.add_cut(
                along_chords(group, choice.combination, choice.losses, precision)
            )
        separations: list[Separation] = []
        while waiting and len(separations) < _MAX_SEPARATIONS:
            combination = waiting.pop(0)
            found = separate(group, combination, choice.losses, enough, precision)
            separations.append(found)
            if found.bound > choice.activity_cost + precision.tolerance / 2:
                learnt |= group.add_cut(found.theta)
            if one_band and out_of_reach(group, combination, found, precision.max_boxes):
                group.no_goods.append(combination)
                learnt = True
            elif found.split is not None and found.bound < enough:
                position, activity, at = found.split
                columns, with_upper_part = group.subsystems[position], combination.copy()
                with_upper_part[position] = columns.split(combination[position], activity, at)
                waiting += [combination, with_upper_part]
                learnt = True
        return _Tightening(learnt, np.concatenate(separations[0].intensities))


def _distinct(choices: list[ColumnChoice]) -> list[ColumnChoice]:
    """The choices, without those that repeat an identical system's combination."""
    first: dict[tuple[object, ...], ColumnChoice] = {}
    for choice in choices:
        first.setdefault((choice.group, *choice.combination), choice)
    return list(first.values())


def _note_choice(choice: ColumnChoice, misses_target: bool) -> bool:
    """Learn what needs no subproblem; return whether the next master will know more."""
    group, learnt = choice.group, False
    for columns, column in group.members(choice.combination):
        columns.chosen.add(column)
    if group.requirement.has_load_curve:
        learnt = group.add_breakpoints(choice.losses)
    # Tuning is a heuristic, so a miss proves something only where there was nothing to tune.
    if misses_target and not group.has_intensities(choice.combination):
        group.no_goods.append(choice.combination)
        learnt = True
    return learnt
