"""The paper's genetic algorithm (Section 4.2) and memetic algorithm (Fig. 8), as published.

Where the paper is silent, each choice is one method. All but the last have an option in
`options.py`, and docs/genetic.md gives the reasons for the defaults.

Start                   `_Evolution.first_population`
Selection               `Operators.select_parents`, `_Evolution.select_for_mutation` and `survivors`
Mutation mask           `Operators._mutation_mask`
Depth of local search   `_Evolution.improve`
Infeasible designs      `_Evolution.repair` and `ranking`
Convergence             `_Evolution.has_converged` and `renew`
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from raplib.base.arrays import Floats, Ints
from raplib.solvers.genetic.chromosomes import Chromosomes
from raplib.solvers.genetic.obstacles import obstacles
from raplib.solvers.genetic.operators import NO_SYSTEM, Operators
from raplib.solvers.genetic.options import Options
from raplib.solvers.genetic.replacing import build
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
#: A repeated local search ends after this many steps in a row that found nothing better.
FAILED_STEPS = 3
#: A feasible start draws at most this many populations, since no design at all may be feasible.
MOST_DRAWS = 100


def evolve(
    run: Run,
    memetic: bool,
    npop: int,
    pc: float,
    pm: float,
    generations: float | None,
    max_evaluations: float | None,
    operators: Callable[..., Operators] = Operators,
    **options: str,
) -> None:
    """Run the GA or the MA until the generations, the evaluations or the time are used up.

    A generation adds `pc × npop` children and `pm × npop` mutants, and keeps `npop` of them all.
    """
    children, mutants = round(pc * npop), round(pm * npop)
    if generations is None:
        generations = math.inf
    if generations == math.inf and children + mutants == 0:
        generations = 0  # nothing new would ever be evaluated
    if max_evaluations is None:
        max_evaluations = math.inf

    evolution = _Evolution(run, memetic, Options(**options), operators)
    given = Chromosomes(run.quantities[None], run.intensities[None]) if run.evaluations else None
    population = evolution.first_population(npop)
    if given is not None:  # the run was started from a design
        population = population[:-1] + evolution.score(given)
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
            np.concatenate([self.violation, other.violation]),
            np.concatenate([self.cost, other.cost]),
            np.concatenate([self.system, other.system]),
        )

    def with_rows(self, rows: Ints, others: "_Individuals") -> "_Individuals":
        """A copy in which `others` take the places `rows`."""
        order = np.arange(len(self))
        order[rows] = len(self) + np.arange(len(others))
        return (self + others)[order]

    def mean_feasible_cost(self) -> float:
        costs = self.cost[self.violation == 0]
        return costs.mean() if len(costs) else math.nan


class _Evolution:
    """The steps of one run of the GA or the MA."""

    def __init__(
        self, run: Run, memetic: bool, options: Options, kind: Callable[..., Operators] = Operators
    ) -> None:
        self.run = run
        self.memetic = memetic
        self.options = options
        self.operators = build(kind, run.problem, run.rng)

    def first_population(self, size: int) -> _Individuals:
        """Start from random chromosomes."""
        if self.options.start == "feasible":
            individuals = self.draw_feasible(size)
            return self.improve(individuals) if self.memetic else individuals
        if self.options.start == "one_offer":
            return self.develop(self.operators.random(size, one_offer=True))
        return self.develop(self.operators.random(size))

    def draw_feasible(self, size: int) -> _Individuals:
        """Draw until `size` chromosomes are feasible. The nearest misses fill any places left."""
        kept = self.score(self.operators.random(size))
        for _ in range(MOST_DRAWS - 1):
            if not kept.violation.any() or self.run.left() <= 0:
                break
            kept += self.score(self.operators.random(size))
            kept = kept[np.argsort(kept.violation, kind="stable")[:size]]
        return kept

    def children(self, population: _Individuals, count: int) -> _Individuals:
        """Cross pairs of parents. The GA keeps both children of a pair, and the MA one (Fig. 8)."""
        pairs = count if self.memetic else math.ceil(count / 2)
        first, second = self.operators.select_parents(population.cost, population.violation, pairs)
        one, other = self.operators.crossover(population.genes[first], population.genes[second])
        return self.develop((one + other)[:count])

    def mutants(self, population: _Individuals, count: int) -> _Individuals:
        """Mutate copies of some individuals."""
        return self.develop(self.mutate(self.select_for_mutation(population, count)))

    def mutate(self, genes: Chromosomes) -> Chromosomes:
        """Mutate under the chosen mask. A user's own mutation need not know of masks."""
        if self.options.mutation_mask == Options().mutation_mask:
            return self.operators.mutate(genes)
        return self.operators.mutate(genes, mask=self.options.mutation_mask)

    def select_for_mutation(self, population: _Individuals, count: int) -> Chromosomes:
        """Draw the mutants' parents, uniformly."""
        return population.genes[self.run.rng.integers(len(population), size=count)]

    def survivors(self, population: _Individuals, size: int) -> _Individuals:
        """Choose among parents, children and mutants. The best survives, and comes first."""
        ranking = self.ranking(population)
        if self.options.selection == "tournament":
            # Each other place goes to the better of two that are drawn at random.
            winners = self.run.rng.integers(len(population), size=(size - 1, 2)).min(axis=1)
            return population[ranking[np.append(0, np.sort(winners))]]
        return population[ranking[:size]]

    def ranking(self, individuals: _Individuals) -> Ints:
        """The rows from best to worst. By default the feasible come first, by their cost."""
        if self.options.infeasible == "penalty":
            penalised = individuals.cost + self.penalty_weight * individuals.violation
            return np.argsort(penalised, kind="stable")
        return np.lexsort((individuals.cost, individuals.violation))

    @cached_property
    def penalty_weight(self) -> float:
        """The most that a design can cost, so that a unit of violation outweighs any saving."""
        return self.run.pipeline.cost_bounds()[1]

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
        """Give each new individual its local search: one step, or steps until they fail."""
        if self.options.local_search == "once":
            return self.local_search(individuals)[0]
        failures = np.zeros(len(individuals), np.int64)
        searching = np.arange(len(individuals))
        while len(searching) and self.run.left() > 0:
            stepped, improved = self.local_search(individuals[searching])
            individuals = individuals.with_rows(searching, stepped)
            failures[searching] = np.where(improved, 0, failures[searching] + 1)
            searching = np.flatnonzero(failures < FAILED_STEPS)
        return individuals

    def local_search(self, start: _Individuals) -> tuple[_Individuals, NDArray[np.bool_]]:
        """Section 4.3.1: the best of each individual and two neighbours, and whether it is new."""
        searched = np.flatnonzero(start.system != NO_SYSTEM)
        genes, systems = start.genes[searched], start.system[searched]
        first = self.operators.first_neighbour(genes, systems)
        second = self.operators.second_neighbour(genes, systems)
        candidates = start + self.score(first + second)
        origin = np.concatenate([np.arange(len(start)), searched, searched])
        ranking = self.ranking(candidates)
        _, best_of_each_origin = np.unique(origin[ranking], return_index=True)
        chosen = ranking[best_of_each_origin]
        return candidates[chosen], chosen >= len(start)

    def has_converged(self, population: _Individuals) -> bool:
        """Whether all are feasible and cost about the same as the first, which is the best."""
        is_close = population.cost.mean() <= population.cost[0] * (1 + CONVERGED)
        return is_close and not population.violation.any()

    def renew(self, population: _Individuals) -> _Individuals:
        """Replace the best individuals with their mutants. The run keeps the best design aside."""
        count = max(1, round(BEST_SHARE * len(population)))
        return self.develop(self.mutate(population.genes[:count])) + population[count:]
