"""Constraints that the paper does not have. A problem has only those that it uses."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.layout import Layout
from raplib.evaluation.population import Population
from raplib.evaluation.specification import NO_RULE


class Rule(ABC):
    """One constraint, for all its subjects in one problem."""

    #: Its column in `Scores.excess`, and what a solver calls it when it refuses it.
    name: ClassVar[str]
    feature: ClassVar[str]

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @abstractmethod
    def applies(self) -> bool: ...

    @abstractmethod
    def excess(self, population: Population) -> Floats:
        """By design and subject, by how much it is broken."""

    @abstractmethod
    def sentence(self, population: Population, subject: int) -> str:
        """How the first design breaks it."""


def shortfall_with_spares_out(layout: Layout, subsystem: int, counts: Ints) -> Floats:
    """For each row of counts, the share of the peak demand that is lacking with the largest out."""
    peaks, demand = (
        layout.spec.peak[layout.versions_of(subsystem)],
        layout.demands_of(subsystem)[-1],
    )
    if layout.spec.spares[subsystem] == NO_RULE or demand == 0:
        return np.zeros(len(counts))
    to_remove, lacking = (
        np.full(len(counts), layout.spec.spares[subsystem]),
        np.full(len(counts), demand),
    )
    for v in np.argsort(-peaks):
        removed = np.minimum(counts[:, v], to_remove)
        to_remove -= removed
        if peaks[v]:
            enough = -(-demand // peaks[v])  # more units could overflow the sum
            lacking = (lacking - np.minimum(counts[:, v] - removed, enough) * peaks[v]).clip(0)
    # Each unit short of the spares themselves counts too, so that adding one is always a gain.
    return lacking / demand + to_remove


class Spares(Rule):
    """N+1 and its like: a subsystem meets its peak demand with its largest units out."""

    name = feature = "spares"

    def applies(self) -> bool:
        return bool((self.layout.spec.spares != NO_RULE).any())

    def excess(self, population: Population) -> Floats:
        layout, counts = self.layout, population.orders.counts
        return np.column_stack(
            [
                shortfall_with_spares_out(layout, s, counts[:, layout.versions_of(s)])
                for s in range(len(layout.subsystems))
            ]
        )

    def sentence(self, population: Population, subject: int) -> str:
        record = self.layout.subsystem_records[subject]
        out = {0: "even with no unit", 1: "with its largest unit"}.get(
            record.spares or 0, f"with its {record.spares} largest units"
        )
        return (
            f"Subsystem {record.name!r} of system {record.system!r} cannot deliver its peak demand "
            f"of {record.demands[-1]:.10g} {out} out, as its spares of {record.spares} asks."
        )


class AllOrNothing(Rule):
    """An activity such as a contract is taken in full or not at all."""

    name = "all_or_nothing"
    feature = "all-or-nothing activities"

    def applies(self) -> bool:
        return bool(self.layout.spec.all_or_nothing.any())

    def excess(self, population: Population) -> Floats:
        x = population.intensities
        return np.minimum(x, 1 - x) * self.layout.spec.all_or_nothing

    def sentence(self, population: Population, subject: int) -> str:
        system, subsystem, _, activity = self.layout.activities[subject]
        return (
            f"Activity {activity!r} of subsystem {subsystem!r} in system {system!r} is all or "
            f"nothing, but has the intensity {population.intensities[0, subject]:.10g}."
        )


def rules_of(layout: Layout) -> list[Rule]:
    return [rule for rule in (Spares(layout), AllOrNothing(layout)) if rule.applies()]
