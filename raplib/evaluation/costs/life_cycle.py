"""What the years of running cost, as a present value. A budget does not cover these terms."""

import math

from raplib.base.arrays import Floats, floats, owners
from raplib.evaluation.costs.term import CostTerm
from raplib.evaluation.layout import Layout
from raplib.evaluation.population import Population


def hours_by_subsystem(layout: Layout) -> Floats:
    """What a cost of 1 an hour is worth today, in each subsystem's system."""
    hours = floats(system.life.hours for system in layout.system_records)
    return hours[owners(layout.spec.subsystem_ptr)]


def downtime_prices(layout: Layout) -> Floats:
    """By system, what it would cost never to meet the demand."""
    return floats(system.life.hours * system.life.downtime_cost for system in layout.system_records)


def _most_an_hour(layout: Layout) -> Floats:
    """By subsystem, more than its units can cost to run and to repair for an hour."""
    most = []
    for subsystem in layout.subsystem_records:
        one_unit = [0.0]
        for unit in subsystem.components.values():
            repairs = sum(
                rate * math.prod(1 + max(0, slope) for slope in unit.slopes((old, new)).values())
                for (old, new), rate in unit.rates.items()
                if new > old
            )
            one_unit.append(unit.operation.running_cost + unit.operation.repair_cost * repairs)
        most.append(subsystem.max_components * max(one_unit))
    return floats(most)


class Running(CostTerm):
    """The units that run, and the repairs that are made."""

    feature = "running and repair costs"
    in_budget = False

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._hours = hours_by_subsystem(layout)

    @staticmethod
    def applies(layout: Layout) -> bool:
        has_life = any(system.life.years for system in layout.system_records)
        return has_life and bool(hours_by_subsystem(layout) @ _most_an_hour(layout))

    def value(self, population: Population) -> Floats:
        return (population.outcomes.running_cost + population.outcomes.repair_cost) @ self._hours

    def parts(self, population: Population) -> dict[str, Floats]:
        return {
            "running": population.outcomes.running_cost @ self._hours,
            "repairs": population.outcomes.repair_cost @ self._hours,
        }

    def bounds(self) -> tuple[float, float]:
        return 0.0, float(self._hours @ _most_an_hour(self.layout))


class Downtime(CostTerm):
    """The hours in which a system is below its demand."""

    feature = "downtime costs"
    in_budget = False

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._prices = downtime_prices(layout)

    @staticmethod
    def applies(layout: Layout) -> bool:
        return bool(downtime_prices(layout).any())

    def value(self, population: Population) -> Floats:
        return population.systems.unavailability @ self._prices

    def parts(self, population: Population) -> dict[str, Floats]:
        return {"downtime": self.value(population)}

    def bounds(self) -> tuple[float, float]:
        return 0.0, float(self._prices.sum())
