"""A *cell* is one option of one subsystem, with an interval of its continuous choice.

Each quantity only rises or only falls along the interval, so it is least at one of the two ends.
These least values are the cell's *corner*, which is at least as good as any point in the cell. A
subsystem without a continuous choice has cells that are single points.

So if a design keeps the limits, the imagined design of its cells' corners keeps them too, and is no
worse. A bound on all designs of corners is therefore a bound on all real ones.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, rows_of, stacked
from raplib.errors import InputError
from raplib.formulas._choices import CHANCE_NOISE, NOISE, Formula
from raplib.formulas._structure import logarithms

#: The pieces into which an option's range is cut at the start.
_FIRST_PIECES = 32


class Cells(NamedTuple):
    """One row a cell, in the order of subsystem, option and interval."""

    owner: Ints  # the subsystem
    option: Ints
    ends: Floats  # the two ends of the interval
    values: Floats  # by end: the unreliability, then each total
    used: np.ndarray  # whether the linear program should see it

    @property
    def starts(self) -> Ints:
        """The first row of each subsystem."""
        return np.searchsorted(self.owner, np.arange(self.owner[-1] + 1))

    @property
    def corner(self) -> Floats:
        return np.minimum(self.values[:, 0], self.values[:, 1])

    @property
    def is_wide(self) -> np.ndarray:
        return self.ends[:, 0] < self.ends[:, 1]

    def least(self, by_cell: Floats) -> Floats:
        """The least of some figures, within each subsystem."""
        return np.minimum.reduceat(by_cell, self.starts)


def coordinates(values: Floats) -> Floats:
    """What the bounds are linear in: u and v of `structure` for the chance, then each total."""
    return np.concatenate([logarithms(values[..., 0]), values[..., 1:]], axis=-1)


class Catalogue:
    """All the subsystems' formulas, with their totals in one order.

    Attributes
    ----------
    totals
        The keys that any formula returns. One that a formula lacks counts as 0 there.
    whole
        A cell for each option that is not ruled out, with its whole interval.
    """

    def __init__(self, formulas: Sequence[Formula], needed: Sequence[str] = ()) -> None:
        self.formulas = formulas
        wholes = [_whole_cells(owner, formula) for owner, formula in enumerate(formulas)]
        for formula, own in zip(formulas, wholes, strict=True):
            if not len(own.option):
                raise InputError(f"Subsystem {formula.name!r}: its formula rules out every choice.")
            require(formula, own.option[0], own.ends[0, 0], needed)
        self.totals = list(dict.fromkeys(key for formula in formulas for key in formula.totals))
        parts = []
        for owner, own in enumerate(wholes):
            # From the least reliable option to the most, so that neighbours are alike.
            own = rows_of(own, np.argsort(-own.values[:, :, 0].mean(axis=1), kind="stable"))
            formulas[owner].keep(own.option)
            values = self._widened(owner, own.values)
            parts.append(own._replace(option=np.arange(len(values)), values=values))
        self.whole = stacked(parts)

    def values(self, owner: int, option: int, points: Sequence[float] | Floats) -> Floats:
        """For each point a row: the unreliability, then `totals`."""
        formula = self.formulas[owner]
        found = formula.values(option, points)
        if np.isnan(found).any():
            cause = "it gives None here, but not on both sides. Only an end may be ruled out."
            raise formula.fault(option, points[int(np.isnan(found[:, 0]).argmax())], cause)
        return self._widened(owner, found)

    def _widened(self, owner: int, found: Floats) -> Floats:
        values = np.zeros((*found.shape[:-1], 1 + len(self.totals)))
        columns = [1 + self.totals.index(key) for key in self.formulas[owner].totals]
        values[..., [0, *columns]] = found
        return values

    def first_cells(self) -> Cells:
        """The cells from which a proof starts."""
        return self.split(self.whole, np.full(len(self.whole.owner), _FIRST_PIECES))

    def split(self, cells: Cells, pieces: Ints) -> Cells:
        """Cut each cell into so many equal pieces, and check that the new points are in line."""
        low, high = cells.ends.T
        # With no float between its ends, a cell becomes these two points. That settles a jump.
        is_pair = (pieces > 1) & cells.is_wide & (np.nextafter(low, high) == high)
        pieces = np.where(is_pair, 2, np.where(cells.is_wide, pieces.clip(1), 1))
        parents = np.arange(len(pieces)).repeat(pieces)
        new = rows_of(cells, parents)
        first = pieces.cumsum() - pieces
        step = np.arange(len(parents)) - first[parents]
        later = np.flatnonzero(step)  # the pieces whose lower end is a new point
        low, high = new.ends[later].T
        points = (low + (high - low) * step[later] / pieces.repeat(pieces - 1)).clip(low, high)
        changes = np.diff(new.owner[later], prepend=-1) | np.diff(new.option[later], prepend=-1)
        for start, stop in itertools.pairwise([*np.flatnonzero(changes), len(later)]):
            rows = later[start:stop]
            found = self.values(new.owner[rows[0]], new.option[rows[0]], points[start:stop])
            new.values[rows, 0] = new.values[rows - 1, 1] = found
        new.ends[later, 0] = new.ends[later - 1, 1] = points
        for end in (0, 1):
            rows = first[is_pair] + end
            new.ends[rows], new.values[rows] = (
                new.ends[rows, end, None],
                new.values[rows, end, None],
            )
        new.used[step != (pieces // 2).repeat(pieces)] = False
        self._check_monotone(cells, new, parents)
        return new

    def _check_monotone(self, cells: Cells, pieces: Cells, parents: Ints) -> None:
        """No piece may move against its whole cell, beyond the formula's own rounding."""
        whole, move = (own.values[:, 1] - own.values[:, 0] for own in (cells, pieces))
        rows, columns = np.nonzero((move * np.sign(whole)[parents] <= 0) & (move != 0))
        noise = NOISE * abs(pieces.values[rows, 0, columns]) + CHANCE_NOISE * (columns == 0)
        for i in np.flatnonzero(abs(move[rows, columns]) > noise)[:1]:
            both = stacked([rows_of(cells, parents[rows[[i]]]), rows_of(pieces, rows[[i]])])
            raise self._not_monotone(both, columns[i])

    def _not_monotone(self, cells: Cells, column: int) -> InputError:
        formula = self.formulas[cells.owner[0]]
        name = ["unreliability", *self.totals][column]
        seen = np.unique(np.c_[cells.ends.ravel(), cells.values[..., column].ravel()], axis=0)
        return formula.fault(
            cells.option[0],
            None,
            f"its {name} is not monotone in {formula.continuous}. "
            f"It is {', '.join(f'{y!r} at {x!r}' for x, y in seen.tolist())}. Cut the range "
            "where it turns, and make the part a choice of its own.",
        )


def require(formula: Formula, option: int, point: float, keys: Sequence[str]) -> None:
    """Refuse a formula that lacks a total which is limited or minimised."""
    for key in keys:
        if key not in formula.totals:
            cause = f"it gives no number for {key!r}, only for {formula.totals}. Give 0 for none."
            raise formula.fault(option, point, cause)


def _whole_cells(owner: int, formula: Formula) -> Cells:
    """A cell for each option that is not ruled out, as far as its interval is not."""
    options = np.arange(len(formula.options))
    ends = np.full((len(options), 2), [formula.range.low, formula.range.high], float)
    if formula.continuous:
        values = formula.values(options.repeat(2), ends.ravel())
        grid = np.linspace(formula.range.low, formula.range.high, _FIRST_PIECES + 1)
        for option in np.unique(options.repeat(2)[np.isnan(values[:, 0])]).tolist():
            allowed = grid[~np.isnan(formula.values(option, grid)[:, 0])]
            if len(allowed):
                ends[option] = [_edge(formula, option, allowed[i], grid[i]) for i in (0, -1)]
        values = formula.values(options.repeat(2), ends.ravel()).reshape(len(options), 2, -1)
    else:
        values = formula.values(options, ends[:, 0])[:, None].repeat(2, axis=1)
    cells = Cells(np.full(len(options), owner), options, ends, values, np.zeros(len(options), bool))
    return rows_of(cells, ~np.isnan(values).any(axis=(1, 2)))


def _edge(formula: Formula, option: int, inside: float, outside: float) -> float:
    """The last point before the formula gives None, by bisection."""
    while (middle := (inside + outside) / 2) not in (inside, outside):
        if np.isnan(formula.values(option, [middle])).any():
            outside = middle
        else:
            inside = middle
    return float(inside)
