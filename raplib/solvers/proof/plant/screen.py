"""A Lagrangian bound under which subsystems are independent, and the score it gives each option.

Linear prices separate the purchases. What ties a system's subsystems together is its unavailability
U, which is at least a sum of one term u for each. So for any θ ≥ 0 a system costs at least
Σ min [purchase + cost + (downtime price + θ) × u] − θ × allowed.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, floats
from raplib.model.tolerances import NEGLIGIBLE
from raplib.solvers.bands import most_missed
from raplib.solvers.proof.plant.options import Option, ScreenedOptions

#: θ × allowed is a sum of money. It is tried at these multiples of the system's cost, and at 0.
_MULTIPLES = np.r_[0.0, 2.0 ** np.arange(-16, 6.1, 0.5)]
#: A loss is −log availability. The master takes none above this, which can only lower its bound.
MAX_LOSS = 30.0
#: Losses at which the master's chords of 1 − exp(−loss) meet the curve from the start.
_FIRST_KNOTS = (0.003, 0.03, 0.1, 0.3, 1.0, 3.0)


class Cut(NamedTuple):
    """With these options, one for each subsystem, a system's own costs are at least `cost`."""

    options: tuple[Option, ...]
    cost: float  # infinite if it misses its target
    any_box: bool = False  # whether that holds for all options with the same counts

    def covers(self, position: int, option: Option) -> bool:
        """Whether it speaks of this option of the subsystem at `position`."""
        named = self.options[position]
        return np.array_equal(option.bought, named.bought) if self.any_box else option is named

    def is_on_counts_of(self, options: tuple[Option, ...]) -> bool:
        return self.any_box and all(self.covers(i, option) for i, option in enumerate(options))


@dataclass(eq=False)
class SystemState:
    """One system's part of the proof."""

    subsystems: list[ScreenedOptions]
    shares: Floats  # by merged level
    allowed: float
    downtime_price: float
    #: No design below the cutoff has a higher unavailability.
    most_down: float
    cuts: list[Cut] = field(default_factory=list)
    knots: list[list[float]] = field(default_factory=list)  # by level

    def __post_init__(self) -> None:
        self.knots = [list(_FIRST_KNOTS) for _ in self.shares]

    def most_losses(self) -> Floats:
        """By level."""
        with np.errstate(divide="ignore"):
            return -np.log1p(-most_missed(self.shares, max(self.most_down, NEGLIGIBLE)))

    def weights(self) -> Floats:
        """By level, w such that U ≥ Σ w × missed over the levels and the subsystems.

        The chance that some subsystem misses is at least the mean of theirs. It is also at least
        the chord of 1 − exp(−loss), and a loss is at least the chance of a miss.
        """
        losses = self.most_losses()
        chord = -np.expm1(-losses) / losses
        return self.shares * np.maximum(chord, 1 / len(self.subsystems)) * (1 - 1e-12)


class _Terms(NamedTuple):
    """A subsystem's options, and last the count vectors that were not listed."""

    money: Floats
    down: Floats


def _candidates(own: ScreenedOptions, weights: Floats) -> _Terms:
    missed = np.reshape([option.missed for option in own.options], (-1, len(weights)))
    money = floats(option.purchase + option.cost for option in own.options)
    return _Terms(
        np.append(money, own.unlisted_purchase + own.least_running), np.append(missed @ weights, 0)
    )


def screen(systems: list[SystemState], offset: float, cutoff: float) -> float:
    """Score every option, drop those that cannot beat the cutoff, and return the bound."""
    for system in systems:
        for own in system.subsystems:
            limit = system.most_down * (1 + 1e-12)
            own.options = [o for o in own.options if system.shares @ o.missed <= limit]
    candidates = [[_candidates(own, s.weights()) for own in s.subsystems] for s in systems]
    least_money = [sum(own.money.min() for own in each) for each in candidates]
    if sum(least_money) == math.inf:
        return math.inf
    values, curves = [], []  # by system: each candidate's value, and the bound, at each θ
    for system, each, money in zip(systems, candidates, least_money, strict=True):
        allowed = max(system.allowed * (1 + 1e-12), NEGLIGIBLE)
        theta = _MULTIPLES * (money or cutoff) / allowed
        values.append(
            [c.money[:, None] + np.outer(c.down, system.downtime_price + theta) for c in each]
        )
        curves.append(sum((own.min(axis=0) for own in values[-1]), -theta * allowed))
        if system.downtime_price:
            left = max(0.0, cutoff - offset - sum(least_money) * (1 - 1e-12))
            system.most_down = min(system.most_down, left / system.downtime_price)
    bound = offset + sum(curve.max() for curve in curves)
    for system, each_value, curve in zip(systems, values, curves, strict=True):
        for own, value in zip(system.subsystems, each_value, strict=True):
            scores = bound - curve.max() + (value - value.min(axis=0) + curve).max(axis=1)
            _keep_promising(own, scores * (1 - 1e-11), cutoff)
    return bound * (1 - 1e-11)


def _keep_promising(own: ScreenedOptions, scores: Floats, cutoff: float) -> None:
    for option, score in zip(own.options, scores.tolist(), strict=False):
        option.score = max(option.score, score)
    own.options = [option for option in own.options if option.score < cutoff]
    own.unlisted_score = max(own.unlisted_score, scores[-1])
    if own.unlisted_score >= cutoff:
        own.unlisted_purchase = math.inf
