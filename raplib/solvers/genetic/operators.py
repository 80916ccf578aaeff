"""The paper's operators (Sections 4.2.2-4.2.4 and 4.3.1), on whole populations.

The paper draws a chromosome as matrices (Figs. 3-6). n holds the quantities, with a row for each
system and supplier. Each subsystem has an AC of technical activities, with a row for each system
and version. AS holds the organizational activities, with a row for each system.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from raplib.base.arrays import Floats, Ints, pointers
from raplib.base.bound import Bound
from raplib.evaluation import encoding
from raplib.evaluation.layout import Layout, lay_out
from raplib.solvers.genetic.chromosomes import Chromosomes
from raplib.solvers.genetic.options import checked
from raplib.solvers.genetic.trimming import trim
from raplib.solvers.purchasing.installed import barred_offers, beyond_installed
from raplib.tables.problem import Problem

__all__ = ["Chromosomes", "Operators"]

#: What `Operators.choose_system` gives where no system meets its target.
NO_SYSTEM = -1
#: The Dirichlet parameter of the offers' shares in a random start. Far below 1, it leaves most
#: cells at 0, as in the paper's designs.
_CONCENTRATION = 0.15

_Mask = NDArray[np.bool_]


class _SystemRows(NamedTuple):
    """One system's rows of the paper's matrices. A cell holds its column in `Chromosomes`."""

    quantities: Ints | None  # of n; None if the system has no offer
    activities: list[Ints]  # of each AC, and of AS


class Operators:
    """Crossover, mutation and the two neighbourhoods for one problem, from one random stream.

    To try an operator of your own, replace its method in a subclass, and pass that class to
    `raplib.solve` as `operators`.

    Parameters
    ----------
    problem : Problem
    seed : int or numpy.random.Generator, default 0

    Attributes
    ----------
    problem : Problem
    rng : numpy.random.Generator
        Draw from this in a method of your own, so that one seed gives one run.

    Examples
    --------
    Breed twenty children, and score them:

    >>> from raplib.solvers.genetic import Operators
    >>> problem = raplib.load("paper")
    >>> operators = Operators(problem, seed=1)
    >>> one, other = operators.crossover(operators.random(10), operators.random(10))
    >>> children = operators.trim(operators.mutate(one + other))
    >>> scores = raplib.Evaluator(problem)(*operators.expressed(children))
    >>> scores.cost.shape
    (20,)
    """

    def __init__(self, problem: Problem, seed: int | np.random.Generator = 0) -> None:
        layout = lay_out(problem)
        self.problem, self._layout = problem, layout
        self._buying = beyond_installed(layout)
        self._barred = barred_offers(layout)
        self.rng = np.random.default_rng(seed)
        pool = layout.market.pool
        by_pool = np.argsort(pool, kind="stable"), pointers(np.bincount(pool))
        self._trim = Bound(trim, self._buying.spec, self._buying.market, *by_pool, self.rng)
        self._max_quantities = layout.max_quantities()
        self._rows = _rows_by_system(layout)
        names = [_matrix_name(subsystem, version) for _, subsystem, version, _ in layout.activities]
        cells = Counter(names)
        self._activity_matrix_cells = np.array([cells[name] for name in names])

    @property
    def offers(self) -> pd.DataFrame:
        """What each column of the quantities stands for, with its `max_quantity`."""
        return encoding.offers(self._layout).assign(max_quantity=self._max_quantities)

    @property
    def activities(self) -> pd.DataFrame:
        """What each column of the intensities stands for."""
        return encoding.activities(self._layout)

    def matrices(self, chromosome: Chromosomes) -> dict[str, pd.DataFrame]:
        """Show a chromosome as the paper draws it.

        Parameters
        ----------
        chromosome : Chromosomes
            Only the first is shown.

        Returns
        -------
        dict of DataFrame
            "n", then "AC" and its name for each subsystem, then "AS". Empty ones are left out.
        """
        cells: Any = defaultdict(lambda: defaultdict(dict))  # matrix -> row -> column -> value
        quantities = zip(self._layout.offers, chromosome.quantities[0], strict=True)
        for (system, subsystem, version, supplier), quantity in quantities:
            cells["n"][system, supplier][subsystem, version] = quantity
        intensities = zip(self._layout.activities, chromosome.intensities[0], strict=True)
        for (system, subsystem, version, activity), intensity in intensities:
            matrix = cells[_matrix_name(subsystem, version)]
            if version:
                matrix[system, version][activity] = intensity
            else:
                matrix[system][subsystem, activity] = intensity
        names = sorted(cells, key=lambda name: (name != "n", name == "AS"))
        return {name: pd.DataFrame.from_dict(cells[name], orient="index") for name in names}

    def random(self, size: int, *, one_offer: bool = False) -> Chromosomes:
        """Draw a first population.

        Intensities are uniform. Each subsystem gets a uniform number of units, from the fewest
        that could meet the demand to `max_components`, unevenly shared among its offers.

        Parameters
        ----------
        size : int
            The number of chromosomes.
        one_offer : bool, default False
            Whether each subsystem buys all its units under one random offer.

        Returns
        -------
        Chromosomes
            They are already trimmed.
        """
        layout = self._layout
        quantities = np.zeros((size, len(layout.offers)), np.int64)
        for subsystem in range(len(layout.subsystems)):
            offers = layout.offers_of(subsystem)
            if offers.stop > offers.start:
                units = self._random_units(subsystem, size)
                shares = self._random_shares(subsystem, size)
                if one_offer:
                    shares = np.eye(shares.shape[1])[shares.argmax(axis=1)]
                quantities[:, offers] = self.rng.multinomial(units, shares)
        intensities = self.rng.random((size, len(layout.activities)))
        return self.trim(Chromosomes(quantities, intensities))

    def _random_units(self, subsystem: int, size: int) -> Ints:
        """A subsystem's number of units in each of `size` random chromosomes."""
        layout, spec = self._layout, self._buying.spec
        largest = max(1, spec.peak[layout.versions_of(subsystem)].max())
        lowest_demand = layout.demands_of(subsystem)[0]
        for_demand = -(-lowest_demand // largest)  # rounded up, without the error of a float
        for_demand -= layout.installed_units()[subsystem]
        fewest = max(spec.min_units[subsystem], for_demand)
        most = spec.max_units[subsystem]
        return self.rng.integers(min(fewest, most), most + 1, size)

    def _random_shares(self, subsystem: int, size: int) -> Floats:
        """Each offer's share of a subsystem's units, in each of `size` random chromosomes."""
        version = self._layout.market.version[self._layout.offers_of(subsystem)]
        shares = self.rng.dirichlet(np.full(len(version), _CONCENTRATION), size)
        if not self._layout.spec.mixing[subsystem]:
            leading_version = version[shares.argmax(axis=1), None]
            shares = np.where(version == leading_version, shares, 0.0)
            shares /= shares.sum(axis=1, keepdims=True)
        return shares

    def select_parents(self, cost: Floats, violation: Floats, pairs: int) -> tuple[Ints, Ints]:
        """Draw pairs of two different parents, uniformly.

        Parameters
        ----------
        cost, violation : ndarray
            Of each member of the population. A feasible one has no violation.
        pairs : int

        Returns
        -------
        first, second : ndarray of int
            For each pair, its parents' positions in the population.
        """
        size = len(cost)
        first = self.rng.integers(size, size=pairs)
        return first, (first + self.rng.integers(1, size, size=pairs)) % size

    def crossover(self, first: Chromosomes, second: Chromosomes) -> tuple[Chromosomes, Chromosomes]:
        """Cross pairs of parents uniformly: a coin decides which child gets which cell.

        Parameters
        ----------
        first, second : Chromosomes
            Equally many parents, paired row by row.

        Returns
        -------
        one, other : Chromosomes
            Each pair's two children. They may need `trim`.
        """
        swap_quantity = self.rng.random(first.quantities.shape) < 0.5
        swap_intensity = self.rng.random(first.intensities.shape) < 0.5

        def child(parent: Chromosomes, partner: Chromosomes) -> Chromosomes:
            return Chromosomes(
                np.where(swap_quantity, partner.quantities, parent.quantities),
                np.where(swap_intensity, partner.intensities, parent.intensities),
            )

        return child(first, second), child(second, first)

    def mutate(self, parents: Chromosomes, *, mask: str = "sparse") -> Chromosomes:
        """Draw cells anew, uniformly from their range, where a random binary mask is 1.

        Parameters
        ----------
        parents : Chromosomes
        mask : {"sparse", "coin"}
            How often the mask is 1, which the paper does not say: once in each matrix on average,
            or in half of the cells.

        Returns
        -------
        Chromosomes
            One mutant for each parent. They may need `trim`.
        """
        checked("mutation_mask", mask)
        shape = parents.quantities.shape
        marked = self._mutation_mask(mask, shape, len(self._layout.offers))
        drawn_quantities = self.rng.integers(0, self._max_quantities + 1, shape)
        quantities = np.where(marked, drawn_quantities, parents.quantities)

        shape = parents.intensities.shape
        marked = self._mutation_mask(mask, shape, self._activity_matrix_cells)
        intensities = np.where(marked, self.rng.random(shape), parents.intensities)
        return Chromosomes(quantities, intensities)

    def _mutation_mask(self, mask: str, shape: tuple[int, ...], matrix_cells: Ints | int) -> _Mask:
        """Mark each cell by a coin, or with a chance of one over the cells in its matrix."""
        if mask == "coin":
            return self.rng.random(shape) < 0.5
        return self.rng.random(shape) * matrix_cells < 1

    def trim(self, chromosomes: Chromosomes) -> Chromosomes:
        """Drop random units until `max_components`, mixing and stock hold.

        Parameters
        ----------
        chromosomes : Chromosomes

        Returns
        -------
        Chromosomes
            The repaired ones, with the same intensities.
        """
        quantities = np.array(chromosomes.quantities, np.int64, order="C")
        quantities[:, self._barred] = 0
        self._trim(quantities)
        return Chromosomes(quantities, chromosomes.intensities)

    def expressed(self, chromosomes: Chromosomes) -> tuple[Ints, Floats]:
        """Turn chromosomes into the designs that an `Evaluator` takes.

        Parameters
        ----------
        chromosomes : Chromosomes

        Returns
        -------
        quantities, intensities : ndarray
            One row a design. A technical activity is 0 where its version has no unit, and an
            all-or-nothing one is rounded.
        """
        quantities = chromosomes.quantities
        return quantities, self._layout.admissible(quantities, chromosomes.intensities)

    def choose_system(self, availability: ArrayLike) -> Ints:
        """Choose the system for the local search: the one furthest above its target (Eq. 14).

        Parameters
        ----------
        availability : array_like
            One row a chromosome and one column a system, as in `Scores.availability`.

        Returns
        -------
        ndarray of int
            For each row, the system's position, or -1 where no system meets its target.
        """
        spec = self._layout.spec
        surplus = np.atleast_2d(availability) - spec.target
        meets_target = surplus >= spec.complement - spec.allowed  # 0, but for rounding
        return np.where(meets_target.any(axis=1), surplus.argmax(axis=1), NO_SYSTEM)

    def first_neighbour(self, chromosomes: Chromosomes, systems: ArrayLike) -> Chromosomes:
        """Take one unit from the largest cell of a random non-empty row of n (Fig. 9).

        Parameters
        ----------
        chromosomes : Chromosomes
        systems : array_like of int
            For each chromosome, the system to change, as from `choose_system`. -1 changes none.

        Returns
        -------
        Chromosomes
            One neighbour for each.
        """
        quantities = chromosomes.quantities.copy()
        for rows, chosen in self._by_system(systems):
            if rows.quantities is not None:
                has_units = quantities.take(chosen, 0).take(rows.quantities, 1).any(axis=2)
                cell = self._largest_in_random_row(quantities, chosen, rows.quantities, has_units)
                quantities[chosen, cell] = np.maximum(0, quantities[chosen, cell] - 1)
        return Chromosomes(quantities, chromosomes.intensities)

    def second_neighbour(self, chromosomes: Chromosomes, systems: ArrayLike) -> Chromosomes:
        """Draw anew the largest cell of a random row of each activity matrix (Fig. 10).

        The row is that of a version that is bought, since the others do not act.

        Parameters
        ----------
        chromosomes : Chromosomes
        systems : array_like of int
            For each chromosome, the system to change, as from `choose_system`. -1 changes none.

        Returns
        -------
        Chromosomes
            One neighbour for each.
        """
        intensities = chromosomes.intensities.copy()
        acting = self._layout.can_act(chromosomes.quantities)
        for rows, chosen in self._by_system(systems):
            chosen_acting = acting.take(chosen, 0)
            for matrix in rows.activities:
                row_acts = chosen_acting.take(matrix[:, 0], 1)  # its cells share one version
                cell = self._largest_in_random_row(intensities, chosen, matrix, row_acts)
                intensities[chosen, cell] = self.rng.random(len(chosen))
        return Chromosomes(chromosomes.quantities, intensities)

    def _by_system(self, systems: ArrayLike) -> Iterator[tuple[_SystemRows, Ints]]:
        """For each system that is to change, its rows and the chromosomes in which it is."""
        systems = np.ravel(systems)
        for system, rows in enumerate(self._rows):
            (chosen,) = (systems == system).nonzero()
            if len(chosen):
                yield rows, chosen

    def _largest_in_random_row(
        self, values: np.ndarray, chosen: Ints, matrix: Ints, usable: Any
    ) -> Ints:
        """For each chosen row of `values`, the largest cell in a random usable row of `matrix`."""
        priority = (1 + self.rng.random(usable.shape)) * usable
        cells = matrix.take(priority.argmax(axis=1), 0)
        largest = values.take(cells + values.shape[1] * chosen[:, None]).argmax(axis=1)
        return cells[np.arange(len(cells)), largest]


def _matrix_name(subsystem: str, version: str) -> str:
    """The matrix that holds an activity. An organizational one has no version."""
    return f"AC {subsystem}" if version else "AS"


def _rows_by_system(layout: Layout) -> list[_SystemRows]:
    """Arrange the columns of `Chromosomes` as each system's rows of the paper's matrices."""
    offers: Any = defaultdict(lambda: defaultdict(list))  # system -> row -> cells
    for column, (system, _, _, supplier) in enumerate(layout.offers):
        offers[system][supplier].append(column)
    # System -> matrix -> row -> cells.
    activities: Any = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for column, (system, subsystem, version, _) in enumerate(layout.activities):
        activities[system][_matrix_name(subsystem, version)][version].append(column)
    return [
        _SystemRows(
            quantities=_padded(offers[system]) if offers[system] else None,
            activities=[_padded(rows) for rows in activities[system].values()],
        )
        for system in layout.systems
    ]


def _padded(rows: dict[str, list[int]]) -> Ints:
    """Rows of unequal length as a matrix. A short row repeats its first cell."""
    width = max(map(len, rows.values()))
    return np.array([row + row[:1] * (width - len(row)) for row in rows.values()])
