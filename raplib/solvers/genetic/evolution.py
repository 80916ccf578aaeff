"""The paper's genetic algorithm (Section 4.2) and memetic algorithm (Fig. 8), as published.

Where the paper is silent, each of our choices is one method. docs/model.md gives the reasons.

Start                   `_Evolution.first_population`
Selection               `_Evolution.select_pairs`, `select_for_mutation` and `survivors`
Mutation mask           `Operators._mutation_mask`
Depth of local search   `_Evolution.improve`
Infeasible designs      `_Evolution.repair` and `ranking`
Convergence             `_Evolution.has_converged` and `renew`
"""

import math
from dataclasses import dataclass

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.solvers.genetic.chromosomes import Chromosomes
from raplib.solvers.genetic.obstacles import obstacles
from raplib.solvers.genetic.operators import NO_SYSTEM, Operators
from raplib.solvers.run import Run

#: The tuned values of Sections 4.2.5 and 4.3.2.
DEFAULTS = {
    "ga": {"npop": 100, "pc": 0.6, "pm": 0.2, "generations": 50},
    "ma": {"npop": 100, "pc": 0.3, "pm": 0.3, "generations": 50},
}
#: A population has converged when all are feasible and their mean is this near the best cost.
CONVERGED = 0.005
#: The share of a converged population, from the best down, that is mutated and searched anew.
BEST_SHARE = 0.1


def evolve(
    run: Run,
    memetic: bool,
    npop: int,
    pc: float,
    pm: float,
    generations: float | None,
    max_evaluations: float | None,
) -> None:
    """Run the GA or the MA until the generations, the evaluations or the time are used up.

    A generation adds `pc × npop` children and `pm × npop` mutants, and keeps the best `npop`.
    """
    children, mutants = round(pc * npop), round(pm * npop)
    if generations is None:
        generations = math.inf
    if generations == math.inf and children + mutants == 0:
        generations = 0  # nothing new would ever be evaluated
    if max_evaluations is None:
        max_evaluations = math.inf

    evolution = _Evolution(run, memetic)
    population = evolution.first_population(npop)
    run.record(population.mean_feasible_cost())
    generation = 0
    while generation < generations and run.evaluations < max_evaluations and run.left() > 0:
        population += evolution.children(population, children)
        population += evolution.mutants(population, mutants)
        population = evolution.survivors(population, npop)
        if memetic and evolution.has_converged(population):
            population = evolution.renew(population)
        run.record(population.mean_feasible_cost())
        generation += 1
    if not run.found:
        run.notes.extend(obstacles(run))


@dataclass(frozen=True)
class _Individuals:
    """Chromosomes with their scores, one row each."""

    genes: Chromosomes
    violation: Floats
    cost: Floats
    system: Ints  # the choice of Eq. 14

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, rows: Ints | slice) -> "_Individuals":
        return _Individuals(
            self.genes[rows], self.violation[rows], self.cost[rows], self.system[rows]
        )

    def __add__(self, other: "_Individuals") -> "_Individuals":
        return _Individuals(
            self.genes + other.genes,
            np.append(self.violation, other.violation),
            np.append(self.cost, other.cost),
            np.append(self.system, other.system),
        )

    def mean_feasible_cost(self) -> float:
        costs = self.cost[self.violation == 0]
        return costs.mean() if len(costs) else math.nan


class _Evolution:
    """The steps of one run of the GA or the MA."""

    def __init__(self, run: Run, memetic: bool) -> None:
        self.run = run
        self.memetic = memetic
        self.operators = Operators(run.problem, run.rng)

    def first_population(self, size: int) -> _Individuals:
        """Start from random chromosomes."""
        return self.develop(self.operators.random(size))

    def children(self, population: _Individuals, count: int) -> _Individuals:
        """Cross pairs of parents. The GA keeps both children of a pair, and the MA one (Fig. 8)."""
        pairs = count if self.memetic else math.ceil(count / 2)
        one, other = self.operators.crossover(*self.select_pairs(population, pairs))
        return self.develop((one + other)[:count])

    def mutants(self, population: _Individuals, count: int) -> _Individuals:
        """Mutate copies of some individuals."""
        return self.develop(self.operators.mutate(self.select_for_mutation(population, count)))

    def select_pairs(self, population: _Individuals, pairs: int) -> tuple[Chromosomes, Chromosomes]:
        """Draw pairs of two different parents, uniformly."""
        rng, size = self.run.rng, len(population)
        first = rng.integers(size, size=pairs)
        second = (first + rng.integers(1, size, size=pairs)) % size
        return population.genes[first], population.genes[second]

    def select_for_mutation(self, population: _Individuals, count: int) -> Chromosomes:
        """Draw the mutants' parents, uniformly."""
        return population.genes[self.run.rng.integers(len(population), size=count)]

    def survivors(self, population: _Individuals, size: int) -> _Individuals:
        """Keep the best of parents, children and mutants, the best first."""
        return population[self.ranking(population)[:size]]

    def ranking(self, individuals: _Individuals) -> Ints:
        """The rows from best to worst: the feasible by cost, then the others by violation."""
        return np.lexsort((individuals.cost, individuals.violation))

    def develop(self, genes: Chromosomes) -> _Individuals:
        """Turn new chromosomes into individuals: repair, score and, in the MA, improve them."""
        individuals = self.score(self.repair(genes))
        return self.improve(individuals) if self.memetic else individuals

    def repair(self, genes: Chromosomes) -> Chromosomes:
        """Restore max_components, mixing and stock. Other constraints are left to `ranking`."""
        return self.operators.trim(genes)

    def score(self, genes: Chromosomes) -> _Individuals:
        """Have the run evaluate the chromosomes."""
        scores = self.run(*self.operators.expressed(genes))
        system = self.operators.choose_system(scores.availability)
        return _Individuals(genes, scores.violation, scores.cost, system)

    def improve(self, individuals: _Individuals) -> _Individuals:
        """Give each new individual one step of local search."""
        return self.local_search(individuals)

    def local_search(self, start: _Individuals) -> _Individuals:
        """Section 4.3.1: each individual gives way to the best of itself and two neighbours."""
        searched = np.flatnonzero(start.system != NO_SYSTEM)
        genes, systems = start.genes[searched], start.system[searched]
        first = self.operators.first_neighbour(genes, systems)
        second = self.operators.second_neighbour(genes, systems)
        candidates = start + self.score(first + second)
        origin = np.concatenate([np.arange(len(start)), searched, searched])
        ranking = self.ranking(candidates)
        _, best_of_each_origin = np.unique(origin[ranking], return_index=True)
        return candidates[ranking[best_of_each_origin]]

    def has_converged(self, population: _Individuals) -> bool:
        """Whether all are feasible and cost about the same as the first, which is the best."""
        is_close = population.cost.mean() <= population.cost[0] * (1 + CONVERGED)
        return is_close and not population.violation.any()

    def renew(self, population: _Individuals) -> _Individuals:
        """Replace the best individuals with their mutants. The run keeps the best design aside."""
        count = max(1, round(BEST_SHARE * len(population)))
        return self.develop(self.operators.mutate(population.genes[:count])) + population[count:]
