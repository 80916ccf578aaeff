"""A diagram in which some subsystems share the system's crews, and so depend on each other.

The others are independent of them. So the diagram is evaluated for each state of the crews' chain,
or, where that has a product form, once with polynomials in the number of units that are down.
"""

import functools

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D, floats
from raplib.base.jit import kernel
from raplib.errors import TooLargeError
from raplib.evaluation.structures.diagrams.distinct import distinct_rows
from raplib.evaluation.structures.diagrams.flows import Flows
from raplib.evaluation.structures.diagrams.grids import Grids
from raplib.evaluation.structures.diagrams.network import Network
from raplib.evaluation.subsystems.dependent import product_form
from raplib.evaluation.subsystems.dependent.group import Solved
from raplib.evaluation.subsystems.dependent.kinds import too_large
from raplib.evaluation.subsystems.dependent.lumping import Chain, TooLarge
from raplib.evaluation.subsystems.dependent.measures import below_and_above
from raplib.evaluation.subsystems.dependent.shared import crew_of
from raplib.evaluation.subsystems.mixed import columns
from raplib.model.system import System

#: Solvers try the same designs again and again, so the latest are remembered.
_REMEMBERED = 5000


class FlowsWithCrews(Flows):
    """Its `crew` serves the subsystems that share. An *outcome* gives each of them a value."""

    def __init__(self, system: System, grids: Grids, network: Network) -> None:
        super().__init__(system, grids, network)
        self._sharing = np.flatnonzero([record.shares_crews for record in self._records])
        self.crew = crew_of([self._records[s] for s in self._sharing])
        self._crew_versions = columns(self._version_ptr, self._sharing)
        self._crew_activities = columns(self._activity_ptr, self._sharing)
        self._levels_met = np.searchsorted(grids.levels, network.flows, "right")
        self._level_shares = floats(system.shares)
        self._remembered = functools.lru_cache(_REMEMBERED)(self._of_one_design)

    def __call__(self, counts: Ints, intensities: Floats) -> Floats:
        designs = zip(counts, intensities, strict=True)
        return np.reshape([self._remembered(n.tobytes(), x.tobytes()) for n, x in designs], (-1, 2))

    def _of_one_design(self, counts_bytes: bytes, intensities_bytes: bytes) -> Floats:
        counts, x = np.frombuffer(counts_bytes, np.int64), np.frombuffer(intensities_bytes)
        alone = self.chances(counts[None], x[None])[0]
        if (form := self._product_form(counts, x, alone)) is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                totals = self._weighed(form[0]) @ self._shares
            if np.isfinite(totals.sum()):
                return totals / totals.sum()
        solved, beyond, by_state = self._solved(counts, x, alone)
        return solved.p @ by_state + [0.0, beyond]

    def outage_frequency(self, counts: Ints, intensities: Floats) -> float:
        alone = self.chances(counts[None], intensities[None])[0]
        falls = self._falls(counts, intensities)
        if (form := self._product_form(counts, intensities, alone)) is not None:
            frequency = self._frequency_by_product_form(*form, falls)
            if np.isfinite(frequency) or np.isnan(falls).any():
                return frequency
        (chain, rate, p), _, by_state = self._solved(counts, intensities, alone)
        missed = np.append(by_state[:, 1], 1.0)  # a state beyond a cut-off chain has the number −1
        frequency = p[chain.origin] * rate @ (missed[chain.target] - missed[chain.origin]).clip(0)
        outcome, values = self.outcomes(chain)
        batches = self._network.given_certain(alone, self._sharing, values)
        by_others = np.concatenate([self._harm_of_falls(batch) @ falls for batch in batches])
        return float(frequency + p @ by_others[outcome])

    # By the chain

    def _solved(self, counts: Ints, x: Floats, alone: Floats) -> tuple[Solved, float, Floats]:
        """The chain, the chance beyond it, and by state the availability and the unavailability."""

        def judge(solved: Solved, beyond: float) -> tuple[Floats, float]:
            outcome, values = self.outcomes(solved.chain)
            by_state = self.by_outcome(values, alone)[outcome]
            return by_state, float(solved.p @ by_state[:, 1]) + beyond

        own = counts[self._crew_versions], x[self._crew_activities]
        try:
            return self.crew.solve_for(*own, judge)
        except TooLarge:
            raise TooLargeError(too_large(self.crew.group.records, int(own[0].sum()))) from None

    def outcomes(self, chain: Chain) -> tuple[Ints, Ints]:
        """Each state's outcome, and for each outcome the values of the subsystems that share."""
        value = self.crew.group.levels_met(chain)
        outcome, first = distinct_rows(value)
        return outcome, value[:, first].T

    def by_outcome(self, values: Ints, alone: Floats) -> Floats:
        """By outcome, the availability and the unavailability. `alone` is a row of `chances`."""
        batches = self._network.given_certain(alone, self._sharing, values)
        return np.concatenate([self.judged(batch) for batch in batches])

    # By the product form

    def _product_form(
        self, counts: Ints, x: Floats, alone: Floats
    ) -> tuple[list[Floats], dict[int, Floats]] | None:
        """By subsystem, the weights by value and units down, and how fast failures change them."""
        found = self.crew.polynomials(counts[self._crew_versions], x[self._crew_activities])
        if found is None:
            return None
        weights, falling = np.split(alone[:, None], self._network.value_ptr[1:-1]), {}
        for s, own in zip(self._sharing.tolist(), found, strict=True):
            weights[s] = np.vstack([np.diff(own.down, axis=0, prepend=0).clip(0), own.up[-1]])
            falling[s] = np.diff(own.outages, axis=0, prepend=0, append=0)
        return weights, falling

    def _frequency_by_product_form(
        self, weights: list[Floats], crews_falling: dict[int, Floats], falls: Floats
    ) -> float:
        falling = self._by_value(falls[None], total=0.0).T
        changes = dict(enumerate(np.split(falling, self._network.value_ptr[1:-1]))) | crews_falling
        levels = len(self._level_shares)
        with np.errstate(over="ignore", invalid="ignore"):
            by_flow = self._weighed(weights)
            change = np.zeros(len(by_flow))
            for s, own in changes.items():
                change += self._weighed([*weights[:s], own, *weights[s + 1 :]])
            missed, met = below_and_above(self._levels_met, by_flow, levels)
            more_missed, more_met = below_and_above(self._levels_met, change, levels)
            # What one side gains the other loses, and the lighter side has the less rounding.
            by_level = np.where(missed < met, more_missed, -more_met).clip(0)
            total = by_flow.sum()
            return float(self._level_shares @ by_level / total) if np.isfinite(total) else np.nan

    def _weighed(self, weights: list[Floats]) -> Floats:
        """The weight of each flow. They may overflow."""
        parts = [np.ascontiguousarray(own) for own in weights]
        for join in self._network.joins:
            table = np.ascontiguousarray(join.table)
            parts.append(_joined(table, join.states, parts[join.left], parts[join.right]))
        whole = parts[self._network.whole]
        # A subsystem that adds nothing to the flow still keeps the crews busy.
        for s in self._outside:
            whole = product_form.times(whole, parts[s].sum(axis=0))
        return whole @ product_form.slowdown(whole.shape[1] - 1, self.crew.group.units.crews)

    @functools.cached_property
    def _outside(self) -> set[int]:
        joined = {part for join in self._network.joins for part in (join.left, join.right)}
        return set(range(len(self._records))) - joined - {self._network.whole}


@kernel
def _joined(table: Ints2D, states: int, left: Floats2D, right: Floats2D) -> Floats:
    """One join, where each state's weight is a polynomial."""
    result = np.zeros((states, left.shape[1] + right.shape[1] - 1))
    for j in range(len(right)):
        for down in range(right.shape[1]):
            if right[j, down] != 0:
                for i in range(len(left)):
                    for more in range(left.shape[1]):
                        result[table[i, j], down + more] += left[i, more] * right[j, down]
    return result
