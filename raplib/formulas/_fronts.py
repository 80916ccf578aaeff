"""Every design of a series that no other beats."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats, Ints
from raplib.errors import InputError
from raplib.formulas._cells import Catalogue, coordinates
from raplib.formulas._choices import Choices, formulas_of
from raplib.formulas._structure import PathStructure

#: The most designs that are compared in one step, and the most that may be kept.
_MAX_CANDIDATES, _MAX_FRONT = 10_000_000, 100_000
#: With more than two totals designs are compared in pairs, and at most so many at a time.
_MAX_PAIRS = 100_000_000
_TOO_LARGE = "The front is too large to list. Return fewer totals or round them, or use allocate."
#: Sums that differ by less than this share are equal, but for the order of their terms.
_TIE = 1e-14
#: So many rows are compared with each other directly.
_BLOCK = 256


def front(subsystems: Mapping[Any, Choices], *, paths: Any = None) -> pd.DataFrame:
    """List every design that no other beats in unreliability and all totals.

    A part of such a design is unbeaten too. So the list grows by one subsystem at a time, and what
    is beaten is dropped at once. Of designs that are equal in everything, one is kept.

    Parameters
    ----------
    subsystems : dict
        Name -> `Choices`, with no `Continuous` choice.
    paths : list of lists, optional
        Only a series has such a list, so any other paths are refused.

    Returns
    -------
    DataFrame
        One row a design, the most reliable first: its unreliability, each total, and then the
        choices, in columns such as "A.n". `raplib.plots.formulas.front` draws it.
    """
    formulas = formulas_of(subsystems)
    if len(PathStructure(list(subsystems), paths).alone) < len(formulas):
        raise InputError("front takes only a series, and these paths are none. Use allocate.")
    for formula in formulas:
        if formula.continuous:
            raise InputError(
                f"Subsystem {formula.name!r}: front cannot take the Continuous choice "
                f"{formula.continuous}, as the list would have no end. Give it some values instead."
            )
    catalogue = Catalogue(formulas)
    cells = catalogue.whole
    adding = coordinates(cells.corner)[:, 1:]  # the loss, and the totals
    adding[cells.corner[:, 0] == 1, 0] = np.inf
    sums, options = np.zeros((1, 1 + len(catalogue.totals))), np.zeros((1, 0), int)
    for owner in range(len(formulas)):
        own = np.flatnonzero(cells.owner == owner)
        own = own[unbeaten(adding[own])]
        if len(sums) * len(own) > _MAX_CANDIDATES or len(sums) > _MAX_FRONT:
            raise InputError(_TOO_LARGE)
        sums = (sums[:, None] + adding[own]).reshape(-1, sums.shape[1])
        kept = unbeaten(sums)
        earlier, added = np.divmod(kept, len(own))
        sums, options = sums[kept], np.column_stack([options[earlier], cells.option[own[added]]])
    order = np.argsort(sums[:, 0], kind="stable")
    sums, options = sums[order], options[order]
    table = pd.DataFrame(sums, columns=["unreliability", *catalogue.totals])
    table["unreliability"] = -np.expm1(-sums[:, 0])
    choices = [
        pd.DataFrame(formula.options).add_prefix(f"{formula.name}.").iloc[own].set_axis(table.index)
        for formula, own in zip(formulas, options.T, strict=True)
    ]
    return pd.concat([table, *choices], axis="columns")


def unbeaten(rows: Floats) -> Ints:
    """The positions of the rows to which no other is at most equal in every column, in order."""
    ranks = np.array([_ranks(column) for column in rows.T])
    # Most totals are whole numbers, and of the rows that tie in them only the best can stay.
    order = np.lexsort(ranks)
    order = order[np.append(True, np.diff(ranks[1:, order]).any(axis=0))]
    order = order[np.lexsort(ranks[::-1, order])]
    return order[_unbeaten_by_earlier(ranks[1:, order])]


def _ranks(values: Floats) -> np.ndarray:
    distinct, position = np.unique(values, return_inverse=True)
    steps = np.diff(distinct) > _TIE * abs(distinct[:-1])
    return np.append(0, steps.cumsum()).astype(np.int32)[position]


def _unbeaten_by_earlier(ranks: Ints) -> Ints:
    """Kung's method, for designs (columns here) in an order in which none beats an earlier one."""
    count = ranks.shape[1]
    if count <= _BLOCK:
        return np.flatnonzero(~np.triu(_beats(ranks, ranks), 1).any(axis=0))
    first = _unbeaten_by_earlier(ranks[:, : count // 2])
    second = count // 2 + _unbeaten_by_earlier(ranks[:, count // 2 :])
    if len(ranks) <= 2:  # then the first half is a staircase, in which one can look a design up
        x, y = ranks[0], ranks[-1]
        steps = first[np.argsort(x[first])]
        lowest = np.append(np.inf, np.minimum.accumulate(y[steps]))
        return np.append(
            first, second[y[second] < lowest[x[steps].searchsorted(x[second], "right")]]
        )
    if len(first) * len(second) > _MAX_PAIRS:
        raise InputError(_TOO_LARGE)
    for some in np.array_split(first, 1 + len(first) // _BLOCK):
        second = second[~_beats(ranks[:, some], ranks[:, second]).any(axis=0)]
    return np.append(first, second)


def _beats(some: Ints, others: Ints) -> np.ndarray:
    beats = np.ones((some.shape[1], others.shape[1]), bool)
    for ours, theirs in zip(some, others, strict=True):
        beats &= ours[:, None] <= theirs
    return beats
