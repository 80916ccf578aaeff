"""The constraints of Eq. 13: by how much a design breaks each, as a number and as a sentence.

A constraint applies to several *subjects*: each system has a target, and each resource a limit.
"""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D, pointers
from raplib.base.bound import Bound
from raplib.base.formatting import significant
from raplib.base.jit import kernel
from raplib.evaluation.layout import Layout
from raplib.evaluation.population import Population
from raplib.evaluation.rules import rules_of
from raplib.evaluation.specification import Specification
from raplib.model.tolerances import SUM_SLACK

#: The first columns of `Scores.excess`. One follows for each of `rules` that a problem uses.
CONSTRAINTS = ("target", "max_components", "min_components", "mixing", "stock", "limits")
TARGET, MAX_COMPONENTS, MIN_COMPONENTS, MIXING, STOCK, LIMITS = range(len(CONSTRAINTS))
#: A smaller difference of availabilities is taken from the unavailabilities, which keep its digits.
_FEW_DIGITS_LEFT = 1e-6


def over_budget(cost: Floats | float, budget: float) -> Floats:
    """By how much a cost exceeds a budget, rounding aside."""
    return np.maximum(0.0, cost - budget * (1 + SUM_SLACK))


@kernel
def _excess(
    spec: Specification,
    stock: Floats,
    limit: Floats,
    subject_ptr: Ints,
    availability: Floats2D,
    unavailability: Floats2D,
    counts: Ints2D,
    drawn: Floats2D,
    used: Floats2D,
) -> tuple[Floats, Floats]:
    """For each design, the excess by subject and its sum by constraint."""
    by_subject = np.zeros((len(counts), subject_ptr[-1]))
    by_constraint = np.zeros((len(counts), len(subject_ptr) - 1))
    for d in range(len(counts)):
        excess = by_subject[d]
        for system, missed in enumerate(unavailability[d]):
            if missed > spec.allowed[system]:
                shortfall = spec.target[system] - availability[d, system]
                if shortfall < _FEW_DIGITS_LEFT:
                    shortfall = missed - spec.complement[system]
                excess[subject_ptr[TARGET] + system] = shortfall
        for s in range(len(spec.max_units)):
            units = versions = 0
            for count in counts[d, spec.version_ptr[s] : spec.version_ptr[s + 1]]:
                units += count
                versions += count > 0
            excess[subject_ptr[MAX_COMPONENTS] + s] = max(0, units - spec.max_units[s])
            excess[subject_ptr[MIN_COMPONENTS] + s] = max(0, spec.min_units[s] - units)
            if not spec.mixing[s]:
                excess[subject_ptr[MIXING] + s] = max(0, versions - 1)
        for pool in range(len(stock)):
            excess[subject_ptr[STOCK] + pool] = max(0.0, drawn[d, pool] - stock[pool])
        for resource, most in enumerate(limit):
            if used[d, resource] > most * (1.0 + SUM_SLACK):
                over = used[d, resource] - most
                excess[subject_ptr[LIMITS] + resource] = over / most if most > 0 else over
        for constraint in range(len(subject_ptr) - 1):
            for subject in range(subject_ptr[constraint], subject_ptr[constraint + 1]):
                by_constraint[d, constraint] += excess[subject]
    return by_subject, by_constraint


class Constraints:
    """The constraints of one problem."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._rules = layout, rules_of(layout)
        self.names = (*CONSTRAINTS, *(rule.name for rule in self._rules))
        subsystems = len(layout.subsystems)
        subjects = [len(layout.systems), subsystems, subsystems, subsystems]
        self._subject_ptr = pointers([*subjects, len(layout.pools), len(layout.resources)])
        market = layout.market
        self._excess = Bound(_excess, layout.spec, market.stock, market.limit, self._subject_ptr)

    def excess(self, population: Population) -> Floats:
        """One row a design, and one column for each of `names`."""
        excess = self._measure(population)[1]
        for rule in self._rules:
            excess = np.column_stack([excess, rule.excess(population).sum(axis=1)])
        return excess

    def sentences(self, population: Population, targets: bool = True) -> list[str]:
        """One for each subject on which the first design breaks a constraint."""
        excess, found = self._measure(population)[0][0], []
        starts = self._subject_ptr.tolist()
        for position in excess.nonzero()[0].tolist():
            constraint = bisect_right(starts, position) - 1
            if targets or constraint != TARGET:
                subject = position - starts[constraint]
                found.append(_SENTENCES[constraint](self._layout, population, subject))
        for rule in self._rules:
            broken = np.flatnonzero(rule.excess(population)[0])
            found += [rule.sentence(population, int(subject)) for subject in broken]
        return found

    def _measure(self, population: Population) -> tuple[Floats, Floats]:
        orders = population.orders
        return self._excess(*population.systems, orders.counts, orders.drawn, orders.used)


def _below_target(layout: Layout, population: Population, system: int) -> str:
    availability, unavailability = (values[0, system] for values in population.systems)
    return (
        f"System {layout.systems[system]!r} has availability {significant(availability, 10)}, "
        f"below its target of {layout.spec.target[system]:.15g}: "
        f"its unavailability is {unavailability:.7g}."
    )


def _contents(layout: Layout, population: Population, subsystem: int) -> tuple[str, Ints]:
    """The start of a sentence about a subsystem, and its units of each version."""
    system, name = layout.subsystems[subsystem]
    counts = population.orders.counts[0, layout.versions_of(subsystem)]
    return f"Subsystem {name!r} of system {system!r} has", counts


def _too_many(layout: Layout, population: Population, subsystem: int) -> str:
    has, counts = _contents(layout, population, subsystem)
    most = layout.spec.max_units[subsystem]
    return f"{has} {counts.sum()} components, above its max_components of {most}."


def _too_few(layout: Layout, population: Population, subsystem: int) -> str:
    has, counts = _contents(layout, population, subsystem)
    fewest = layout.spec.min_units[subsystem]
    return f"{has} {counts.sum()} components, below its min_components of {fewest}."


def _mixed(layout: Layout, population: Population, subsystem: int) -> str:
    has, counts = _contents(layout, population, subsystem)
    return f"{has} {np.count_nonzero(counts)} versions, but allows no mixing."


def _out_of_stock(layout: Layout, population: Population, pool: int) -> str:
    subsystem, version, supplier = layout.pools[pool]
    return (
        f"The design buys {population.orders.drawn[0, pool]:g} of version {version!r} of subsystem "
        f"{subsystem!r} from supplier {supplier!r}, whose stock is {layout.market.stock[pool]:g}."
    )


def _over_limit(layout: Layout, population: Population, resource: int) -> str:
    return (
        f"The design uses {population.orders.used[0, resource]:.10g} of resource "
        f"{layout.resources[resource]!r}, above its limit of {layout.market.limit[resource]:.10g}."
    )


_SENTENCES: dict[int, Callable[[Layout, Population, int], str]] = {
    TARGET: _below_target,
    MAX_COMPONENTS: _too_many,
    MIN_COMPONENTS: _too_few,
    MIXING: _mixed,
    STOCK: _out_of_stock,
    LIMITS: _over_limit,
}
