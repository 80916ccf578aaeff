"""Subsystems whose units form one chain: a single one, or all those that share a crew."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base import clock
from raplib.base.arrays import Floats, Ints, floats, ints, owners
from raplib.evaluation.steps import in_steps
from raplib.evaluation.subsystems.dependent import measures, solving
from raplib.evaluation.subsystems.dependent.lumping import Chain, TooLarge, lump, state_count
from raplib.evaluation.subsystems.dependent.measures import Measures, sums
from raplib.evaluation.subsystems.dependent.solving import Generator
from raplib.evaluation.subsystems.dependent.units import units_of
from raplib.model.system import Subsystem

#: The most states of one chain.
MAX_STATES = 200_000
#: A larger chain takes long enough for a solver's time limit to be checked first.
_QUICK_STATES = 200
#: Chains up to this size are kept, as solvers come back to the same counts with other intensities.
_KEPT_STATES, _KEPT_CHAINS = 2000, 512
#: Of larger ones, only a few fit in memory: enough for tuning the intensities of one design.
_KEPT_LARGE_STATES, _KEPT_LARGE_CHAINS = 80_000, 3
#: The least chance given to a state that can be reached; the true one may be too small for a float.
_LEAST_CHANCE = 1e-290


class Solved(NamedTuple):
    """A chain, the rate of each move, and the probability of each state."""

    chain: Chain
    rate: Floats
    p: Floats


class Group:
    """Versions with fixed probabilities stay outside the chain, and add to its performance."""

    def __init__(self, subsystems: Sequence[Subsystem]) -> None:
        self.records, self.time = list(subsystems), subsystems[0].time
        self.units, self.rates = units_of(subsystems)
        self.demands = [ints(in_steps(subsystem).demands) for subsystem in subsystems]
        self.levels = len(self.demands[0])
        self._versions = [unit for own in subsystems for unit in own.components.values()]
        self.is_fixed = np.array([u.fixed is not None and len(u.fixed) > 1 for u in self._versions])
        self.running_cost = floats(unit.operation.running_cost for unit in self._versions)
        self.repair_cost = floats(unit.operation.repair_cost for unit in self._versions)
        self._kept = functools.lru_cache(_KEPT_CHAINS)(self._lumped)
        self._kept_large = functools.lru_cache(_KEPT_LARGE_CHAINS)(self._lumped)

    def chain(self, counts: Ints, max_down: int | None = None) -> Chain:
        """The chain for these counts by version; by default the whole of it."""
        counts = counts * ~self.is_fixed
        max_down = int(counts.sum()) if max_down is None else max_down
        states = state_count(self.units, counts, max_down)
        if states > MAX_STATES or counts.max() > np.iinfo(np.int16).max:
            raise TooLarge
        if states > _QUICK_STATES:
            clock.check()
        key = tuple(counts.tolist()), max_down
        if states <= _KEPT_STATES:
            return self._kept(*key)
        return self._kept_large(*key) if states <= _KEPT_LARGE_STATES else self._lumped(*key)

    def _lumped(self, counts: tuple[int, ...], max_down: int) -> Chain:
        return lump(self.units, ints(counts), max_down)

    def solve(self, counts: Ints, intensities: Floats) -> Solved:
        """The whole chain and its probabilities."""
        chain = self.chain(counts)
        rate = chain.weight * self.rates.at(intensities)[chain.edge]
        p = solving.probabilities(Generator(chain.move_ptr, chain.target, rate), self.time)
        if self.time != 0 and rate.all() and (self.time or self._all_repairable(counts)):
            p = np.maximum(p, _LEAST_CHANCE)
        return Solved(chain, rate, p)

    def _all_repairable(self, counts: Ints) -> bool:
        """Whether every state of the chain recurs."""
        units = self.units
        stuck = (counts[units.version] > 0) & (units.needs_crew == 0)
        stuck[units.bucket_ptr[1:] - 1] = False
        return not (stuck & ~self.is_fixed[units.version]).any()

    def performances(self, chain: Chain) -> Ints:
        """By subsystem and state: what all its units deliver, waiting or not, up to the peak."""
        units = self.units
        total = np.zeros((len(self.records), len(chain.buckets)), np.int64)
        for bucket in np.flatnonzero(units.step):
            i, step = units.subsystem[units.version[bucket]], units.step[bucket]
            enough = -(-units.peak_demand[i] // step)  # more units could overflow the sum
            delivered = np.minimum(chain.buckets[:, bucket].astype(np.int64), enough) * step
            total[i] = np.minimum(total[i] + delivered, units.peak_demand[i])
        return total

    def levels_met(self, chain: Chain) -> Ints:
        """By subsystem and state: how many of its demand levels the chain's units meet."""
        pairs = zip(self.demands, self.performances(chain), strict=True)
        return np.array([np.searchsorted(demands, own, "right") for demands, own in pairs])

    def with_fixed_units(self, chain: Chain, counts: Ints) -> tuple[Ints, Floats]:
        """For a single subsystem: the levels met by state and by sum of its fixed units' states.

        Also returns the chance of each such sum.
        """
        totals, chances, peak = ints([0]), floats([1.0]), self.units.peak_demand[0]
        for v in np.flatnonzero(self.is_fixed * counts):
            steps = self.units.step[slice(*self.units.bucket_ptr[v : v + 2])]
            own = self._versions[v].probabilities().to_numpy()
            for _ in range(counts[v]):
                together = np.add.outer(totals, steps).clip(max=peak)
                totals, which = np.unique(together.ravel(), return_inverse=True)
                chances = sums(which, np.outer(chances, own).ravel())
        performance = np.add.outer(self.performances(chain)[0], totals)
        return np.searchsorted(self.demands[0], performance, "right"), chances

    def fixed_running_cost(self, counts: Ints) -> float:
        """What the units with fixed probabilities cost to run for an hour."""
        total = 0.0
        for v in np.flatnonzero(self.is_fixed * counts * self.running_cost):
            delivers = self.units.delivers[slice(*self.units.bucket_ptr[v : v + 2])]
            total += (
                counts[v] * self.running_cost[v] * (self._versions[v].probabilities() @ delivers)
            )
        return total

    def measure(self, solved: Solved, counts: Ints, beyond: float = 0.0) -> Measures:
        """`beyond` is the chance of the states that a cut-off chain lacks. They count as down."""
        chain, rate, p = solved
        units, origin, subsystems = self.units, chain.origin, len(self.records)
        flow = p[origin] * rate
        by_edge = sums(chain.edge, flow, len(units.source)) * (units.dest > units.source)
        version = units.version[units.source]
        repairs = sums(units.subsystem[version], by_edge * self.repair_cost[version], subsystems)
        running = sums(owners(units.version_ptr), (p @ chain.running) * self.running_cost)
        if (self.is_fixed * counts).any():
            met, chances = self.with_fixed_units(chain, counts)
            missed = measures.below_and_above(
                met.ravel(), np.outer(p, chances).ravel(), self.levels
            )[0]
            missed = missed.clip(max=1)
            running += self.fixed_running_cost(counts)
            return Measures(
                missed[None], missed[None], running, repairs, np.full(self.levels, math.nan)
            )
        # One more state, in which nothing is met, stands for those beyond: it has the number −1.
        met, p = np.pad(self.levels_met(chain), ((0, 0), (0, 1))), np.append(p, beyond)
        missed, in_turn = measures.chances_of_a_miss(met, p, self.levels)
        all_met = met.min(axis=0)
        outages = measures.between(all_met[chain.target], all_met[origin], flow, self.levels)
        up = measures.below_and_above(all_met, p, self.levels)[1]
        return Measures(missed, in_turn, running, repairs, measures.ratio(outages, up))
