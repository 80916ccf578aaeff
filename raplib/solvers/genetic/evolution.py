"""The paper's genetic algorithm (Section 4.2) and memetic algorithm (Fig. 8), as published."""

from dataclasses import dataclass

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.solvers.genetic.obstacles import obstacles
from raplib.solvers.genetic.operators import Chromosomes, Operators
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


@dataclass(frozen=True)
class _Scored:
    genes: Chromosomes
    violation: Floats
    cost: Floats
    system: Ints  # the choice of Eq. 14

    def __getitem__(self, rows: Ints | slice) -> "_Scored":
        return _Scored(self.genes[rows], self.violation[rows], self.cost[rows], self.system[rows])

    def __add__(self, other: "_Scored") -> "_Scored":
        return _Scored(
            self.genes + other.genes,
            np.append(self.violation, other.violation),
            np.append(self.cost, other.cost),
            np.append(self.system, other.system),
        )

    def best(self, size: int) -> "_Scored":
        """Feasible before infeasible; the first by cost, the others by violation."""
        return self[np.lexsort((self.cost, self.violation))[:size]]


class _Evolution:
    def __init__(self, run: Run, memetic: bool) -> None:
        self.run, self.memetic = run, memetic
        self.operators = Operators(run.problem, run.rng)

    def score(self, genes: Chromosomes) -> _Scored:
        scores = self.run(*self.operators.expressed(genes))
        system = self.operators.choose_system(scores.availability)
        return _Scored(genes, scores.violation, scores.cost, system)

    def local_search(self, start: _Scored) -> _Scored:
        """Section 4.3.1: each individual gives way to the best of itself and two neighbours."""
        who = np.flatnonzero(start.system >= 0)
        genes, system = start.genes[who], start.system[who]
        pool = start + self.score(
            self.operators.first_neighbour(genes, system)
            + self.operators.second_neighbour(genes, system)
        )
        owner = np.concatenate([np.arange(len(start.cost)), who, who])
        order = np.lexsort((pool.cost, pool.violation, owner))
        return pool[order[np.unique(owner[order], return_index=True)[1]]]

    def raised(self, genes: Chromosomes) -> _Scored:
        scored = self.score(self.operators.trim(genes))
        return self.local_search(scored) if self.memetic else scored

    def children(self, parents: Chromosomes, count: int) -> _Scored:
        rng, size = self.run.rng, len(parents)
        pairs = count if self.memetic else -(-count // 2)  # Fig. 8 keeps one child a pair
        first = rng.integers(size, size=pairs)
        second = (first + rng.integers(1, size, size=pairs)) % size
        one, other = self.operators.crossover(parents[first], parents[second])
        return self.raised((one + other)[:count])

    def mutants(self, parents: Chromosomes, count: int) -> _Scored:
        chosen = parents[self.run.rng.integers(len(parents), size=count)]
        return self.raised(self.operators.mutate(chosen))


def evolve(
    run: Run,
    memetic: bool,
    npop: int,
    pc: float,
    pm: float,
    generations: float | None,
    max_evaluations: float | None,
) -> None:
    """Run until the generations, the evaluations or the time are used up."""
    generations = np.inf if generations is None else generations
    evaluations = np.inf if max_evaluations is None else max_evaluations
    evolution = _Evolution(run, memetic)
    children, mutants = round(pc * npop), round(pm * npop)
    population = evolution.raised(evolution.operators.random(npop))
    generation = 0
    while True:
        feasible = population.cost[population.violation == 0]
        run.record(feasible.mean() if len(feasible) else np.nan)
        if generation >= generations or run.evaluations >= evaluations or run.left() <= 0:
            break
        if children + mutants == 0 and generations == np.inf:
            break
        generation += 1
        population += evolution.children(population.genes, children)
        population += evolution.mutants(population.genes, mutants)
        population = population.best(npop)
        close = population.cost.mean() <= population.cost[0] * (1 + CONVERGED)
        if memetic and close and not population.violation.any():
            size = max(1, round(BEST_SHARE * npop))
            renewed = evolution.raised(evolution.operators.mutate(population.genes[:size]))
            population = renewed + population[size:]
    if not run.found:
        run.notes.extend(obstacles(run))
