"""One component as a continuous-time Markov chain (Eq. 1-4)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raplib.base.arrays import Floats
from raplib.errors import InputError, number, unknown
from raplib.model import markov
from raplib.model.plant import Operation

__all__ = ["Component", "Transition"]

#: A move from one state to another.
Transition = tuple[int, int]


@dataclass(frozen=True)
class Component:
    """A version of a component: its states, and either its rates or fixed probabilities.

    Parameters
    ----------
    performance : dict
        State -> what one unit delivers in it. A unit starts in its highest-numbered state.
    rates : dict, optional
        (from_state, to_state) -> rate. A move down is a failure, and a move up a repair.
    effects : dict, optional
        Activity -> (from_state, to_state) -> the share by which full intensity lowers a failure
        rate or raises a repair rate: the paper's α and β.
    fixed : dict, optional
        State -> probability, in place of rates.
    operation : Operation, optional
        How its units are run in a real plant, and what that costs. The paper has none of this.

    Examples
    --------
    >>> pump = Component({0: 0, 1: 50}, rates={(1, 0): 0.01, (0, 1): 0.09})
    >>> pump.probabilities().round(3).to_dict()
    {0: 0.1, 1: 0.9}
    """

    performance: Mapping[int, float]
    rates: Mapping[Transition, float] = field(default_factory=dict)
    effects: Mapping[str, Mapping[Transition, float]] = field(default_factory=dict)
    fixed: Mapping[int, float] | None = None
    operation: Operation = field(default_factory=Operation, repr=False)

    @property
    def states(self) -> list[int]:
        """The state numbers, worst first."""
        return sorted(self.performance)

    def slopes(self, transition: Transition) -> dict[str, float]:
        """How each activity changes one rate (Eq. 3-4).

        Parameters
        ----------
        transition : tuple of int
            From which state to which.

        Returns
        -------
        dict
            Activity -> s, where the intensity x multiplies the rate by 1 + s x.
        """
        is_failure = transition[1] < transition[0]
        sign = -1.0 if is_failure else 1.0
        return {
            activity: sign * effects[transition]
            for activity, effects in self.effects.items()
            if effects.get(transition)
        }

    def maintained(self, intensities: Mapping[str, float]) -> "Component":
        """Fold activities into the rates (13-09 to 13-12).

        Parameters
        ----------
        intensities : dict
            Activity -> intensity from 0 to 1. An activity that is left out has intensity 0.

        Returns
        -------
        Component
            With the changed rates, and no activities of its own.
        """
        for activity, intensity in intensities.items():
            if activity not in self.effects:
                raise unknown("activity", activity, self.effects)
            number(f"The intensity of {activity!r}", intensity, high=1)
        rates = {}
        for transition, rate in self.rates.items():
            slopes = self.slopes(transition).items()
            factors = (1 + slope * intensities.get(activity, 0.0) for activity, slope in slopes)
            rates[transition] = rate * math.prod(factors)
        return replace(self, rates=rates, effects={})

    def generator(self) -> pd.DataFrame:
        """The matrix Q of Eq. 1, p'(t) = p(t) Q.

        Returns
        -------
        DataFrame
            One row for each state that is left, and one column for each that is entered.
        """
        rates = self._rate_matrix()
        q = pd.DataFrame(rates - np.diag(rates.sum(axis=1)), self.states, self.states)
        return q.rename_axis(index="from_state", columns="to_state")

    def probabilities(self, time: float | None = None) -> pd.Series:
        """The probability of each state (Eq. 1-2).

        Parameters
        ----------
        time : float, optional
            Since the unit was new. By default, the steady state.

        Returns
        -------
        Series
            State -> probability.
        """
        index = pd.Index(self.states, name="state")
        return pd.Series(self._probabilities(time), index, name="probability")

    def course(self, times: ArrayLike) -> pd.DataFrame:
        """The probabilities of the states over time.

        Parameters
        ----------
        times : array_like
            Since the unit was new.

        Returns
        -------
        DataFrame
            One row a time, and one column a state.
        """
        index = pd.Index(np.atleast_1d(np.asarray(times, float)), name="time")
        columns = pd.Index(self.states, name="state")
        return pd.DataFrame([self._probabilities(time) for time in index], index, columns)

    def _rate_matrix(self) -> Floats:
        position = {state: i for i, state in enumerate(self.states)}
        rates = np.zeros((len(position), len(position)))
        for (source, dest), rate in self.rates.items():
            if source == dest or source not in position or dest not in position:
                raise InputError(f"No transition leads from state {source} to state {dest}.")
            rates[position[source], position[dest]] = number(f"The rate {source}→{dest}", rate)
        return rates

    def _probabilities(self, time: float | None) -> Floats:
        if self.fixed is not None:
            given = np.array([self.fixed[state] for state in self.states], float)
            return given / given.sum()
        if time is None or time == math.inf:
            return markov.steady_state(self._rate_matrix())
        return markov.at_time(self._rate_matrix(), number("time", time))
