"""A new kind of subsystem, structure or cost is one class. Solvers that lack it refuse by name."""

import dataclasses

import made_up
import numpy as np
import pytest

import raplib
from raplib import whatif
from raplib.evaluation import costs, structures, subsystems
from raplib.evaluation.costs.term import CostTerm
from raplib.evaluation.structures.structure import Availability, Structure
from raplib.evaluation.subsystems.kind import Outcomes, SubsystemKind
from raplib.model.system import identity


class Fuse(SubsystemKind):
    """Each unit halves the chance of a miss, and costs 3 to run."""

    feature = "fuses"

    def __init__(self, records):
        self.starts = np.cumsum([0, *(len(record.components) for record in records)])[:-1]

    @staticmethod
    def applies(subsystem):
        return subsystem.name == "Fuses"

    def __call__(self, counts, intensities):
        units = np.add.reduceat(counts, self.starts, axis=1)
        return Outcomes(0.5**units, 0.5**units, 3.0 * units, 0.0 * units)


class Fuel(CostTerm):
    feature = "fuel"

    def value(self, population):
        return population.outcomes.running_cost.sum(axis=1) + 1

    def parts(self, population):
        return {"fuel": self.value(population)}

    def bounds(self):
        return 1.0, 1 + 3.0 * self.layout.spec.max_units.sum()


class Either(Structure):
    """System B is up if either of its two subsystems is."""

    feature = "alternatives"

    def __init__(self, systems):
        pass

    @staticmethod
    def applies(system):
        return system.name == "B"

    def __call__(self, contents):
        both = contents.missed.prod(axis=1, keepdims=True)
        return Availability(1 - both, both)


def plant():
    names = ["Fuses", "Pumps"]
    return made_up.from_rows(
        systems=[("A", 1, 0.7), ("B", 1, 0.7)],
        subsystems=[(system, name, 4) for system in "AB" for name in names],
        states=[(name, "v", s, s, (0.1, 0.9)[s]) for name in names for s in (0, 1)],
        offers=[(name, "v", "K", 10) for name in names],
    )


def design(problem):
    return raplib.Evaluator(problem).decode([2, 1, 3, 2])


def test_a_new_kind_and_a_new_cost_are_evaluated(monkeypatch):
    monkeypatch.setattr(subsystems, "KINDS", [Fuse, *subsystems.KINDS])
    monkeypatch.setattr(costs, "TERMS", [*costs.TERMS, Fuel])
    problem = plant()
    found = raplib.evaluate(problem, design(problem))
    assert found.availability == pytest.approx({"A": 0.75 * 0.9, "B": 0.875 * 0.99})
    assert (found.cost, found.cost_by_kind["fuel"]) == (80 + 16, 16)
    gains = whatif.subsystem_importance(problem, design(problem))
    assert gains.gain[0] == pytest.approx(0.25 * 0.9)


def test_a_new_structure_is_evaluated(monkeypatch):
    monkeypatch.setattr(structures, "STRUCTURES", [Either, *structures.STRUCTURES])
    problem = plant()
    found = raplib.evaluate(problem, design(problem))
    assert found.unavailability == pytest.approx({"A": 1 - 0.99 * 0.9, "B": 1e-3 * 1e-2})


@pytest.mark.parametrize(
    ("module", "name", "new"),
    [(subsystems, "KINDS", Fuse), (structures, "STRUCTURES", Either), (costs, "TERMS", Fuel)],
)
def test_a_solver_refuses_what_it_has_not_been_taught(module, name, new, monkeypatch):
    raplib.solve("starter", "ma", generations=1)  # compile before anything is changed
    monkeypatch.setattr(module, name, [new, *getattr(module, name)])
    problem = plant()
    for method in ("exact", "search"):
        with pytest.raises(raplib.InputError, match=f"'{method}' cannot take {new.feature}"):
            raplib.solve(problem, method)
    result = raplib.solve(problem)
    assert (result.status, result.lower_bound) == ("feasible", float(new is Fuel))
    assert "trivial" in result.message


def test_every_field_but_the_names_counts_towards_a_subsystems_identity():
    subsystem = plant().subsystem("A", "Pumps")
    for field in dataclasses.fields(subsystem):
        other = dataclasses.replace(subsystem, **{field.name: "other"})
        assert (identity(other) == identity(subsystem)) == (
            field.name in ("system", "name", "catalogue")
        )
