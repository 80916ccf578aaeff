"""What the master pays one supplier, in thousandths of the ceiling."""

from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints
from raplib.solvers.milp import Program

#: A level with spends beyond this, which takes a factor near 0, is on a scale of its own.
_FAR = 10_000


class Bill(NamedTuple):
    """Whole-number variables, with their list prices and upper bounds."""

    variables: Ints
    prices: Floats
    most: Ints


def add_supplier(program: Program, bill: Bill, levels: Floats, *give: tuple[Ints, float]) -> int:
    """Pay `bill` at one of `levels` (from, to, factor); return the row that sums the spend."""
    start, end, factor = levels.T
    near = end <= _FAR
    spend = program.variables(end * near, factor)
    bought = bill.variables
    if len(levels) > 1 or start[0] or not near.all():
        taken = program.variables(np.ones(len(levels)), whole=True)
        program.row((taken, 1), low=1, high=1)
        for s, z, low, high in zip(spend[near], taken[near], start[near], end[near], strict=True):
            program.row((s, 1), (z, -low), low=0)
            program.row((s, 1), (z, -high), high=0)
        if not near.all():
            bought = program.variables(bill.most * (bill.prices <= _FAR))
            far = zip(taken[~near], levels[~near], strict=True)
            parts = np.array([bought, *(_add_far(program, bill, z, *level) for z, level in far)])
            for whole, own in zip(bill.variables, parts.T, strict=True):
                program.row((own, 1), (whole, -1), low=0, high=0)
    return program.row((bought, bill.prices), (spend, -1), *give, low=0, high=0)


def _add_far(
    program: Program, bill: Bill, taken: int, start: float, end: float, factor: float
) -> Ints:
    """A copy of the bill's variables that is paid at this level, and is 0 unless it is `taken`."""
    most = bill.most * (bill.prices <= end)
    copy = program.variables(most, factor * bill.prices * (most > 0))
    for variable, top in zip(copy[most > 0], most[most > 0], strict=True):
        program.row((variable, 1), (taken, -top), high=0)
    # A price too small for HiGHS to weigh is rounded in the design's favour.
    shares = bill.prices / end
    program.row((copy, 1000 * shares * (shares > 1e-7)), (taken, -1000), high=0)
    if start:
        shares = np.clip(bill.prices / start, 1e-7, 1) * (bill.prices > 0)
        program.row((copy, 1000 * shares), (taken, -1000), low=0)
    return copy
