"""One component as a continuous-time Markov chain (Eq. 1-4)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raplib.errors import InputError, number, unknown
from raplib.kernels import chains
from raplib.kernels.arrays import Floats

Transition = tuple[int, int]


@dataclass(frozen=True)
class Component:
    """A version of a component: its states, and either its rates or fixed probabilities.

    Attributes
    ----------
    performance : state -> performance. A component starts in its highest-numbered state.
    rates : (from_state, to_state) -> rate. A move down is a failure, a move up a repair.
    effects : activity -> (from_state, to_state) -> α or β.
    fixed : state -> probability, in place of rates.
    """

    performance: Mapping[int, float]
    rates: Mapping[Transition, float] = field(default_factory=dict)
    effects: Mapping[str, Mapping[Transition, float]] = field(default_factory=dict)
    fixed: Mapping[int, float] | None = None

    @property
    def states(self) -> list[int]:
        """State numbers, worst first."""
        return sorted(self.performance)

    def slopes(self, transition: Transition) -> dict[str, float]:
        """Activity -> s, where intensity x multiplies the rate by 1 + s x (Eq. 3-4)."""
        sign = -1.0 if transition[1] < transition[0] else 1.0
        return {
            activity: sign * effects[transition]
            for activity, effects in self.effects.items()
            if effects.get(transition)
        }

    def maintained(self, intensities: Mapping[str, float]) -> "Component":
        """The component with activities folded into its rates (13-09 to 13-12)."""
        for activity, intensity in intensities.items():
            if activity not in self.effects:
                raise unknown("activity", activity, self.effects)
            number(f"The intensity of {activity!r}", intensity, high=1)
        rates = {
            move: rate
            * math.prod(1 + s * intensities.get(name, 0.0) for name, s in self.slopes(move).items())
            for move, rate in self.rates.items()
        }
        return Component(self.performance, rates, fixed=self.fixed)

    def generator(self) -> pd.DataFrame:
        """The matrix Q of Eq. 1, p'(t) = p(t) Q."""
        q = self._off_diagonal()
        return pd.DataFrame(q - np.diag(q.sum(axis=1)), self.states, self.states).rename_axis(
            index="from_state", columns="to_state"
        )

    def probabilities(self, time: float | None = None) -> pd.Series:
        """State probabilities at `time` (Eq. 1-2), or in the steady state."""
        index = pd.Index(self.states, name="state")
        return pd.Series(self._solve(time), index, name="probability")

    def course(self, times: ArrayLike) -> pd.DataFrame:
        """State probabilities, one row for each of `times`."""
        index = pd.Index(np.atleast_1d(np.asarray(times, float)), name="time")
        columns = pd.Index(self.states, name="state")
        return pd.DataFrame([self._solve(time) for time in index], index, columns)

    def _off_diagonal(self) -> Floats:
        position = {state: i for i, state in enumerate(self.states)}
        q = np.zeros((len(position), len(position)))
        for (source, dest), rate in self.rates.items():
            if source == dest or not {source, dest} <= position.keys():
                raise InputError(f"No transition leads from state {source} to state {dest}.")
            q[position[source], position[dest]] = number(f"The rate {source}→{dest}", rate)
        return q

    def _solve(self, time: float | None) -> Floats:
        if self.fixed is not None:
            p = np.array([self.fixed[state] for state in self.states], float)
            return p / p.sum()
        n = len(self.performance)
        work, p = np.empty((3, n, n)), np.empty(n)
        work[0] = self._off_diagonal()
        if time is None or time == math.inf:
            chains.steady(work[0], n, p)
            p[p < chains.RESIDUE] = 0.0
        else:
            chains.transient(work, n, number("time", time), p)
        return p
