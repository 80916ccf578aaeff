"""The paper's chromosome and operators (Sections 4.2.1-4.2.4 and 4.3.1), on whole populations."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from raplib.base.arrays import Floats, Ints
from raplib.evaluation.evaluator import Evaluator
from raplib.evaluation.layout import lay_out
from raplib.model.problem import Problem
from raplib.solvers.genetic.trimming import trim

__all__ = ["Chromosomes", "Operators"]


@dataclass(frozen=True)
class Chromosomes:
    """One row a chromosome: the cells of n in `quantities`, of AC and AS in `intensities`."""

    quantities: Ints
    intensities: Floats

    def __len__(self) -> int:
        return len(self.quantities)

    def __getitem__(self, rows: Any) -> "Chromosomes":
        return Chromosomes(*(np.atleast_2d(m[rows]) for m in (self.quantities, self.intensities)))

    def __add__(self, other: "Chromosomes") -> "Chromosomes":
        return Chromosomes(
            np.vstack([self.quantities, other.quantities]),
            np.vstack([self.intensities, other.intensities]),
        )


def _padded(rows: list[list[int]]) -> Ints:
    """Rows of unequal length as a matrix; a short row repeats its first cell."""
    width = max(map(len, rows))
    return np.array([row + row[:1] * (width - len(row)) for row in rows])


class Operators:
    """Crossover, mutation and the two neighbourhoods for one problem, from one random stream."""

    def __init__(self, problem: Problem, seed: int | np.random.Generator = 0) -> None:
        self._layout = layout = lay_out(problem)
        self._rng = np.random.default_rng(seed)
        self._by_pool = np.argsort(layout.market.pool, kind="stable")
        pools = np.arange(len(layout.pools) + 1)
        self._pool_ptr = np.searchsorted(layout.market.pool[self._by_pool], pools)
        self._peaks = layout.plant.peak
        self._most = Evaluator(problem).offers.max_quantity.to_numpy()
        homes = [f"AC {sub}" if version else "AS" for _, sub, version, _ in layout.activities]
        sizes = Counter(homes)
        self._matrix_size = np.array([sizes[home] for home in homes])
        # System -> matrix -> row -> cells, as in Figs. 3-6.
        rows: Any = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
        for o, (system, _, _, supplier) in enumerate(layout.offers):
            rows[system]["n"][supplier].append(o)
        for a, (system, _, version, _) in enumerate(layout.activities):
            rows[system][homes[a]][version].append(a)
        self._rows = [
            {name: _padded(list(matrix.values())) for name, matrix in rows[system].items()}
            for system in layout.systems
        ]

    def matrices(self, chromosome: Chromosomes) -> dict[str, pd.DataFrame]:
        """The first chromosome as the paper draws it: n, one AC a subsystem, and AS."""
        cells: Any = defaultdict(lambda: defaultdict(dict))
        for (system, subsystem, version, supplier), value in zip(
            self._layout.offers, chromosome.quantities[0], strict=True
        ):
            cells["n"][system, supplier][subsystem, version] = value
        for (system, subsystem, version, activity), value in zip(
            self._layout.activities, chromosome.intensities[0], strict=True
        ):
            if version:
                cells[f"AC {subsystem}"][system, version][activity] = value
            else:
                cells["AS"][system][subsystem, activity] = value
        order = sorted(cells, key=lambda name: (name != "n", name == "AS"))
        return {name: pd.DataFrame.from_dict(cells[name], orient="index") for name in order}

    def random(self, size: int) -> Chromosomes:
        """Uniform intensities; in each subsystem a random number of units, randomly shared out.

        The number runs from the fewest that could meet the demand to `max_components`.
        """
        layout, rng = self._layout, self._rng
        q = np.zeros((size, len(layout.offers)), np.int64)
        for slot, most in enumerate(layout.plant.max_units):
            own = layout.offers_of(slot)
            if own.stop > own.start:
                peak = max(1, self._peaks[layout.versions_of(slot)].max())
                fewest = max(layout.plant.min_units[slot], -(-layout.demands_of(slot)[0] // peak))
                units = rng.integers(min(fewest, most), most + 1, size)
                # Uneven shares, so that most cells are 0, as in the paper's designs.
                shares = rng.dirichlet(np.full(own.stop - own.start, 0.15), size)
                if not layout.plant.mixing[slot]:
                    item = layout.market.version[own]
                    shares *= item == item[shares.argmax(axis=1), None]
                    shares /= shares.sum(axis=1, keepdims=True)
                q[:, own] = rng.multinomial(units, shares)
        return self.trim(Chromosomes(q, rng.random((size, len(layout.activities)))))

    def crossover(self, first: Chromosomes, second: Chromosomes) -> tuple[Chromosomes, Chromosomes]:
        """Uniform crossover on all matrices: a coin decides which child gets which cell."""

        def swap(a: Any, b: Any) -> tuple[Any, Any]:
            mask = self._rng.random(a.shape) < 0.5
            return np.where(mask, b, a), np.where(mask, a, b)

        q = swap(first.quantities, second.quantities)
        x = swap(first.intensities, second.intensities)
        return Chromosomes(q[0], x[0]), Chromosomes(q[1], x[1])

    def mutate(self, parents: Chromosomes) -> Chromosomes:
        """Where a random binary mask is 1, a cell is drawn anew, uniformly from its range.

        The paper does not say how often the mask is 1: here, once in each matrix on average.
        """
        rng, q, x = self._rng, parents.quantities, parents.intensities
        return Chromosomes(
            np.where(
                rng.random(q.shape) * q.shape[1] < 1, rng.integers(0, self._most + 1, q.shape), q
            ),
            np.where(rng.random(x.shape) * self._matrix_size < 1, rng.random(x.shape), x),
        )

    def trim(self, chromosomes: Chromosomes) -> Chromosomes:
        """Drop random units until `max_components`, mixing and stock hold."""
        layout, q = self._layout, np.array(chromosomes.quantities, np.int64, order="C")
        trim(layout.plant, layout.market, self._by_pool, self._pool_ptr, q, self._rng)
        return Chromosomes(q, chromosomes.intensities)

    def _acting(self, q: Ints) -> NDArray[np.bool_]:
        """Whether each activity is organizational, or its version is bought."""
        m = self._layout.market
        running = np.pad(q, ((0, 0), (1, 0))).cumsum(axis=1)
        present = np.diff(running[:, m.offer_ptr], axis=1)[:, m.activity_version] > 0
        return present | (m.activity_version < 0)

    def expressed(self, chromosomes: Chromosomes) -> tuple[Ints, Floats]:
        """The designs, for an `Evaluator`: no technical activity on a version that is absent."""
        q = chromosomes.quantities
        return q, chromosomes.intensities * self._acting(q)

    def choose_system(self, availability: ArrayLike) -> Ints:
        """Eq. 14: the system furthest above its target, or -1 where none meets its own."""
        plant = self._layout.plant
        surplus = np.atleast_2d(availability) - plant.target
        met = surplus >= plant.complement - plant.allowed
        return np.where(met.any(axis=1), surplus.argmax(axis=1), -1)

    def _largest(self, values: Any, who: Ints, rows: Ints, usable: Any) -> Ints:
        """For each chromosome in `who`, the largest cell of a random one of `rows`."""
        row = rows[((1 + self._rng.random((len(who), len(rows)))) * usable).argmax(axis=1)]
        return row[np.arange(len(who)), values[who[:, None], row].argmax(axis=1)]

    def first_neighbour(self, chromosomes: Chromosomes, systems: ArrayLike) -> Chromosomes:
        """Fig. 9: one unit less in the largest cell of a random non-empty row of n."""
        q = chromosomes.quantities.copy()
        for system, matrices in enumerate(self._rows):
            who = np.flatnonzero(np.asarray(systems) == system)
            if "n" in matrices:
                cell = self._largest(q, who, matrices["n"], q[who][:, matrices["n"]].any(axis=2))
                q[who, cell] = np.maximum(0, q[who, cell] - 1)
        return Chromosomes(q, chromosomes.intensities)

    def second_neighbour(self, chromosomes: Chromosomes, systems: ArrayLike) -> Chromosomes:
        """Fig. 10: in a random row of each activity matrix, the largest cell is drawn anew.

        The row is that of a version that is bought, since the others do not act.
        """
        x, acting = chromosomes.intensities.copy(), self._acting(chromosomes.quantities)
        for system, matrices in enumerate(self._rows):
            who = np.flatnonzero(np.asarray(systems) == system)
            for name, rows in matrices.items():
                if name != "n":
                    cell = self._largest(x, who, rows, acting[who][:, rows[:, 0]])
                    x[who, cell] = self._rng.random(len(who))
        return Chromosomes(chromosomes.quantities, x)
