"""Make a design of each solution of the master, and cut it off if the master promised too much."""

import bisect
import math

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.errors import TooLargeError
from raplib.evaluation.evaluator import Scores
from raplib.evaluation.subsystems.dependent.lumping import TooLarge
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.proof.attempt import Attempt
from raplib.solvers.proof.boxes.chain_bounds import Box
from raplib.solvers.proof.plant.joint import JointBound
from raplib.solvers.proof.plant.master import OptionChoice, OptionMaster, losses
from raplib.solvers.proof.plant.options import Option, ScreenedOptions
from raplib.solvers.proof.plant.screen import Cut, SystemState
from raplib.solvers.run import beyond_targets
from raplib.solvers.search.general.slsqp import tune

#: The share of the time left that tuning one design may take, so that the bound gets its turn.
_TUNING_SHARE = 0.2


class OptionLearner:
    """Designs go to the run, and cuts to the systems. No master may buy what is `excluded`."""

    def __init__(self, attempt: Attempt) -> None:
        self._run, self._own_costs, self._cutoff = attempt.run, attempt.own_costs, attempt.cutoff
        self.excluded: list[Ints] = []
        self._tuned: set[bytes] = set()
        self._joint: dict[tuple[SystemState, bytes], JointBound] = {}

    def learn(self, master: OptionMaster, point: Floats) -> bool:
        """Return whether the next master will know more."""
        quantities, choices = master.purchase.read(point), master.read(point)
        options = [option for choice in choices for option in choice.options]
        low, high = (np.concatenate(ends) for ends in zip(*(o.box for o in options), strict=True))
        try:
            scores = self._run(quantities, high)
        except TooLargeError:
            return False
        if (low < high).any():
            self._tune(quantities, high)

        # What the suppliers get is what is spent, less the activities.
        least = self._run(quantities, low).spent[0] if high.any() else scores.spent[0]
        paid = least - self._own_costs.activities(quantities, low).sum()
        if self._passed_by_tolerances(scores, paid):
            self.excluded.append(quantities)
            return True

        own_costs = self._own_costs(quantities, high)
        learnt = [
            self._correct(choice, cost, down)
            for choice, cost, down in zip(choices, own_costs, scores.unavailability[0], strict=True)
        ]
        room = self._cutoff() - master.program.objective(point) * master.purchase.money
        if self._learn_of_shared_crews(quantities, choices, room):
            return True
        return any(learnt) or self._exclude_if_hopeless(quantities, paid, choices)

    def _passed_by_tolerances(self, scores: Scores, paid: float) -> bool:
        """Whether the purchase alone breaks a limit or costs too much."""
        budget = (self._run.budget or math.inf) * (1 + SUM_SLACK)
        return bool(beyond_targets(scores)[0] or paid >= min(self._cutoff(), budget))

    def _learn_of_shared_crews(
        self, quantities: Ints, choices: list[OptionChoice], room: float
    ) -> bool:
        """Try to raise each system's cost by `room`; return whether that made progress."""
        boxes = [self._bound_jointly(choice, choice.cost + room) for choice in choices]
        if all(box is None for box in boxes):
            return False
        pairs = zip(choices, boxes, strict=True)
        best = np.concatenate(
            [choice.highest if box is None else box.high for choice, box in pairs]
        )
        self._run(quantities, best)
        self._tune(quantities, best)
        return True

    def _tune(self, quantities: Ints, intensities: Floats) -> None:
        """Tuning is slow, so it is done once for each purchase and each rough start."""
        key = quantities.tobytes() + intensities.round().tobytes()
        if key not in self._tuned:
            self._tuned.add(key)
            tune(self._run, quantities, intensities, _TUNING_SHARE * self._run.left())

    def _correct(self, choice: OptionChoice, cost: float, unavailability: float) -> bool:
        """Tell the master what one system's choice really does; return whether that is news."""
        system = choice.system
        learnt = _add_knots(system, np.sum([losses(o.missed) for o in choice.options], axis=0))
        if not all(option.is_point for option in choice.options):
            pairs = zip(system.subsystems, choice.options, strict=True)
            halved = [self._halve(own, option) for own, option in pairs]
            return any(halved) or learnt
        if unavailability > system.allowed:
            cost = math.inf
        is_known = any(cut.options == choice.options for cut in system.cuts)
        if cost > choice.cost + 1e-9 * self._cutoff() and not is_known:
            system.cuts.append(Cut(choice.options, cost))
            return True
        return learnt

    def _bound_jointly(self, choice: OptionChoice, goal: float) -> Box | None:
        """Raise the cut on a shared crew's counts; return the best box, if that made progress."""
        system, bought = choice.system, [option.bought for option in choice.options]
        shares_crews = any(own.subsystem.shares_crews for own in system.subsystems)
        if not shares_crews or all(option.is_point for option in choice.options):
            return None
        key = system, np.concatenate(bought).tobytes()
        if key not in self._joint:
            self._joint[key] = JointBound(system, bought)
        joint = self._joint[key]
        try:
            if not joint.is_within_reach or not joint.raise_towards(goal * (1 + 1e-6)):
                return None
        except TooLarge:  # a subsystem with crews of its own
            return None
        system.cuts = [cut for cut in system.cuts if not cut.is_on_counts_of(choice.options)]
        system.cuts.append(Cut(choice.options, joint.bound, any_box=True))
        return joint.best_box

    def _halve(self, own: ScreenedOptions, option: Option) -> bool:
        """Split a chosen box, unless an earlier solution of the same master has done so."""
        return option not in own.options or bool(own.split(option))

    def _exclude_if_hopeless(
        self, quantities: Ints, paid: float, choices: list[OptionChoice]
    ) -> bool:
        """The master may reach a discount by a hair too little. Then only its purchase is false."""
        least = paid
        for choice in choices:
            for own, chosen in zip(choice.system.subsystems, choice.options, strict=True):
                alike = (o for o in own.options if (o.bought == chosen.bought).all())
                least += min((option.cost for option in alike), default=math.inf)
        if least >= self._cutoff():
            self.excluded.append(quantities)
        return least >= self._cutoff()


def _add_knots(system: SystemState, by_level: Floats) -> bool:
    """Make the master's chords exact at these losses; return whether any was not."""
    added = False
    for knots, loss in zip(system.knots, by_level.tolist(), strict=True):
        # Below this loss a chord is as good as the curve.
        if loss > 1e-7 and min(abs(loss - knot) for knot in knots) > 1e-3 * min(loss, 1):
            bisect.insort(knots, loss)
            added = True
    return added
