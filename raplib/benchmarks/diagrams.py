"""Made-up multi-state systems that are no series, to time the solver on block diagrams."""

import itertools
from collections.abc import Iterable

import pandas as pd

from raplib.errors import unknown
from raplib.generator import generate
from raplib.tables.loading import load
from raplib.tables.problem import Problem

__all__ = ["SHAPES", "cases", "made_up"]

#: An arrow leads from "input" or a subsystem's position, to a position or "output".
_Arrows = list[tuple[int | str, int | str]]


def _ladder(rungs: int) -> _Arrows:
    """Two rails of subsystems, and rungs that let flow cross both ways. One rung is a bridge."""
    arrows: _Arrows = [("input", 0), ("input", 1)]
    for step in range(rungs):
        rung = 3 * step + 2
        for rail in (3 * step, 3 * step + 1):
            onward = rail + 3
            arrows += [(rail, onward), (rail, rung), (rung, onward)]
    return [*arrows, (3 * rungs, "output"), (3 * rungs + 1, "output")]


def _trains(count: int, length: int) -> _Arrows:
    """Series of subsystems, side by side."""
    arrows: _Arrows = []
    for train in range(count):
        stops: list[int | str] = ["input", *range(train * length, (train + 1) * length), "output"]
        arrows += itertools.pairwise(stops)
    return arrows


def _grid(rows: int, columns: int) -> _Arrows:
    """Trains in which flow may also go to the subsystem above or below."""
    arrows = _trains(rows, columns)
    for above in range((rows - 1) * columns):
        below = above + columns
        arrows += [(above, below), (below, above)]
    return arrows


#: Shape -> the number of systems, and the diagram of each.
_DRAWINGS = {
    "Bridge of 5": (1, _ladder(1)),
    "Ladder of 8": (1, _ladder(2)),
    "Ladder of 11": (1, _ladder(3)),
    "Three trains of 4": (1, _trains(3, 4)),
    "Grid of 3 × 4": (1, _grid(3, 4)),
    "Two bridges of 5": (2, _ladder(1)),
    "Ladder of 29": (1, _ladder(9)),
}
SHAPES = tuple(_DRAWINGS)


def made_up(shape: str, activities: int = 0, seed: int = 0) -> Problem:
    """Arrange the subsystems of a problem from `raplib.generate` in a block diagram.

    Each subsystem has three versions of three states, and room for four units. "Two bridges of 5"
    are two systems that share their suppliers' stock and discounts.

    Parameters
    ----------
    shape : str
        One of `SHAPES`.
    activities : int, default 0
        That act on each version, at any intensity.
    seed : int, default 0

    Returns
    -------
    Problem
    """
    if shape not in SHAPES:
        raise unknown("shape", shape, SHAPES)
    systems, arrows = _DRAWINGS[shape]
    size = len({head for _, head in arrows} - {"output"})
    tables = generate(systems, size, 3, max_components=4, activities=activities, seed=seed).tables
    names: dict[int | str, str] = {"input": "input", "output": "output"}
    names.update(enumerate(tables["subsystems"].subsystem.unique()))
    tables["connections"] = pd.DataFrame(
        {"system": system, "from": names[tail], "to": names[head]}
        for system in tables["systems"].system
        for tail, head in arrows
    )
    return load(tables)


def cases(shapes: Iterable[str] = SHAPES) -> dict[str, Problem]:
    """Make up each shape without activities, and with three for each version.

    Parameters
    ----------
    shapes : list of str
        By default all of `SHAPES`.

    Returns
    -------
    dict
        Label -> Problem, as `solvers.proofs` takes them.
    """
    variants = {"no activities": 0, "with activities": 3}
    return {
        f"{shape}, {variant}": made_up(shape, activities)
        for shape in shapes
        for variant, activities in variants.items()
    }
