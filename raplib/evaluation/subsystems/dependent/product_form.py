"""A crew shared by two-state units that always run, in the steady state, without its large chain.

Such a chain is reversible. With k of a version's n units down, and K units down in all, a state's
probability is proportional to f(K) × Π C(n, k) (λ/μ)^k, where f(K) = Π max(1, j/c) for j up to K
and c is the number of crews. So each subsystem enters only through polynomials in its units down.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from raplib.base.arrays import Floats, Ints, floats
from raplib.evaluation.subsystems.dependent import measures
from raplib.evaluation.subsystems.dependent.group import Group
from raplib.evaluation.subsystems.dependent.measures import Measures, sums
from raplib.evaluation.subsystems.dependent.units import ALWAYS_RUNS
from raplib.evaluation.subsystems.dependent.workload import units_down


class Polynomials(NamedTuple):
    """Sums of one subsystem's weights. The last axis is its number of units down."""

    all_states: Floats
    up: Floats  # by level
    down: Floats  # by level
    outages: Floats  # by level: each state's weight times its rate of falling short
    running_cost: Floats
    repair_cost: Floats


def applies(member: Group, counts: Ints, intensities: Floats) -> bool:
    """Whether one subsystem's units fit the product form."""
    units, used = member.units, counts > 0
    plain = (np.diff(units.bucket_ptr) == 2) & (units.standby == ALWAYS_RUNS)
    plain &= units.common_cause == 0
    repaired = units.source[(units.dest > units.source) & (member.rates.at(intensities) > 0)]
    plain &= np.isin(units.bucket_ptr[:-1], repaired)
    return member.time is None and bool(plain[used].all())


def _polynomials(member: Group, counts: Ints, intensities: Floats) -> Polynomials:
    units, chain, rates = member.units, member.chain(counts), member.rates.at(intensities)
    is_failure, version = units.dest < units.source, units.version[units.source]
    failure = sums(version, rates * is_failure, len(counts))
    odds = measures.ratio(failure, sums(version, rates * ~is_failure, len(counts)))
    failed = chain.buckets[:, units.bucket_ptr[:-1]]
    weight = (comb(counts, failed) * odds**failed).prod(axis=1)
    down, met = units_down(units, chain).astype(np.int64), member.levels_met(chain)[0]
    origin, size, levels = chain.origin, int(counts.sum()) + 1, member.levels
    flow = weight[origin] * chain.weight * (rates * is_failure)[chain.edge]
    missing, meeting, outages = np.zeros((3, levels, size))
    for k in range(size):
        states, moves = down == k, down[origin] == k
        missing[:, k], meeting[:, k] = measures.below_and_above(met[states], weight[states], levels)
        after, before = met[chain.target[moves]], met[origin[moves]]
        outages[:, k] = measures.between(after, before, flow[moves], levels)
    return Polynomials(
        all_states=sums(down, weight, size),
        up=meeting,
        down=missing,
        outages=outages,
        running_cost=sums(down, weight * (chain.running @ member.running_cost), size),
        # In the steady state every failure is followed by one repair.
        repair_cost=sums(down[origin], flow * member.repair_cost[version[chain.edge]], size),
    )


def times(one: Floats, other: Floats) -> Floats:
    """The product of two polynomials, for each level."""
    one, other = np.atleast_2d(one), np.atleast_2d(other)
    product = np.zeros((max(len(one), len(other)), one.shape[1] + other.shape[1] - 1))
    for k in range(other.shape[1]):
        product[:, k : k + one.shape[1]] += one * other[:, k : k + 1]
    return product


class ProductForm:
    """Remembers each subsystem's polynomials, as a solver changes few subsystems at a time."""

    def __init__(self, members: Sequence[Group]) -> None:
        self._members = members
        self._remembered = functools.lru_cache(4096)(self._of_member)

    def _of_member(self, i: int, counts: bytes, intensities: bytes) -> Polynomials | None:
        design = np.frombuffer(counts, np.int64), np.frombuffer(intensities)
        return (
            _polynomials(self._members[i], *design) if applies(self._members[i], *design) else None
        )

    def polynomials(self, designs: Sequence[tuple[Ints, Floats]]) -> list[Polynomials] | None:
        """From each subsystem's counts and intensities; None if the form does not apply."""
        with np.errstate(over="ignore", invalid="ignore"):
            found = [
                self._remembered(i, n.tobytes(), x.tobytes()) for i, (n, x) in enumerate(designs)
            ]
        parts = [part for part in found if part is not None]
        return parts if len(parts) == len(found) else None

    def measure(self, designs: Sequence[tuple[Ints, Floats]]) -> Measures | None:
        """None if the form does not apply, or its weights overflow."""
        parts = self.polynomials(designs)
        if parts is None:
            return None
        with np.errstate(over="ignore", invalid="ignore"):
            result = _combined(parts, self._members[0].units.crews)
        return result if all(np.isfinite(values).all() for values in result) else None


def slowdown(units: int, crews: int) -> Floats:
    """f(K), for K from 0 to `units`."""
    return np.maximum(1, np.arange(units + 1) / crews).cumprod()


def _combined(parts: list[Polynomials], crews: int) -> Measures:
    f = slowdown(sum(len(part.all_states) - 1 for part in parts), crews)

    def total(*factors: Floats) -> Floats:
        return functools.reduce(times, factors) @ f

    def partial_products(factors: list[Floats]) -> list[Floats]:
        products = [np.ones((1, 1))]
        for factor in factors:
            products.append(times(products[-1], factor))
        return products

    free, up = [part.all_states for part in parts], [part.up for part in parts]
    free_before, up_before = partial_products(free), partial_products(up)
    free_after, up_after = partial_products(free[::-1])[-2::-1], partial_products(up[::-1])[-2::-1]
    everything = free_before[-1] @ f
    if not np.isfinite(everything).all():
        everything = np.full(1, np.nan)
    missed, in_turn, running, repairs = [], [], [], []
    outages = np.zeros(len(parts[0].up))
    for i, part in enumerate(parts):
        others = times(free_before[i], free_after[i])
        missed.append(total(others, part.down) / everything)
        running.append(total(others, part.running_cost)[0] / everything[0])
        repairs.append(total(others, part.repair_cost)[0] / everything[0])
        earlier_up = times(up_before[i], free_after[i])
        first_to_miss = total(earlier_up, part.down)
        in_turn.append(measures.ratio(first_to_miss, first_to_miss + total(earlier_up, part.up)))
        outages += total(up_before[i], up_after[i], part.outages)
    outage_rate = measures.ratio(outages, up_before[-1] @ f)
    return Measures(
        np.clip(missed, 0, 1), np.array(in_turn), floats(running), floats(repairs), outage_rate
    )
