"""A system's unreliability from its subsystems', and planes that lie below its loss.

A *loss* is −log reliability, which adds over parts in series. A subsystem that is such a part by
itself needs no more. Any other part is a *group*, whose unreliability U is a sum over its states.
With u = log q and v = −log(1 − q) for each subsystem,

    log U = log Σ exp(Σ u over those that are down − Σ v over the others).

The logarithm of a sum of exponentials is convex, and −log(1 − U) is convex and rising in log U. So
the loss is convex in u and v, and lies above each of its tangent planes. The slope of log U in a
subsystem's u is the chance that it is down, given that the group is.
"""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from raplib.base.arrays import Floats
from raplib.errors import InputError, unknown
from raplib.model.diagram import Diagram, members, stages
from raplib.model.reduction import reduce
from raplib.model.tolerances import NEGLIGIBLE

#: The most subsystems in a series, and under any other paths, whose states are all listed.
MAX_IN_SERIES, MAX_ON_PATHS = 50, 12
#: Stands for log 0 in a product, where an infinity would give NaN.
_LOG_ZERO = -1e4
#: A tangent is taken at no higher unreliability than this, as it grows too steep near 1.
_STEEPEST = 1 - 1e-6


def logarithms(q: Floats) -> Floats:
    """u and v, along a new last axis. Both stay finite; `PathStructure.tangent` allows for that."""
    return np.stack([np.log(np.maximum(q, NEGLIGIBLE)), -np.log1p(-np.minimum(q, 1 - 1e-16))], -1)


class PathStructure:
    """Independent subsystems that work or fail, joined by path sets or else in series."""

    def __init__(self, names: Sequence[Any], paths: Iterable[Iterable[Any]] | None) -> None:
        self.size = len(names)
        sets = [set(range(self.size))] if paths is None else _positions(list(names), paths)
        if self.size > (MAX_IN_SERIES if len(sets) == 1 else MAX_ON_PATHS):
            raise InputError(
                f"There are {self.size} subsystems. The most is {MAX_IN_SERIES} in a series, and "
                f"{MAX_ON_PATHS} under other paths."
            )
        diagram = Diagram(paths=tuple(tuple(map(str, path)) for path in sets))
        parts = stages(reduce(diagram, tuple(map(str, range(self.size)))))
        self.alone = [part for part in parts if isinstance(part, int)]
        #: Each group's members, and for each state in which it fails a row of 1 for those down.
        self.groups: list[tuple[list[int], Floats]] = []
        for own in (members(part) for part in parts if not isinstance(part, int)):
            down = np.arange(2 ** len(own))[:, None] >> np.arange(len(own)) & 1
            on_path = np.array([[member in path for member in own] for path in sets])
            self.groups.append((own, down[(down @ on_path.T).all(axis=1)].astype(float)))

    def loss(self, q: Floats) -> Floats:
        """The system's loss, for each row of its subsystems' unreliabilities."""
        with np.errstate(divide="ignore"):
            loss = -np.log1p(-q[..., self.alone]).sum(axis=-1)
            for own, down in self.groups:
                fails = np.maximum(np.log(q[..., own]), _LOG_ZERO)
                works = np.maximum(np.log1p(-q[..., own]), _LOG_ZERO)
                group = np.exp(fails @ down.T + works @ (1 - down).T).sum(axis=-1)
                loss = loss - np.log1p(-np.minimum(group, 1))
        return loss

    def unreliability(self, q: Floats) -> Floats:
        """As `loss`. Computed directly, it keeps its digits however small it is."""
        return -np.expm1(-self.loss(q)) + 0.0

    def quantities(self, values: Floats) -> Floats:
        """The system's unreliability and its totals, from a row of those for each subsystem."""
        # In decimals, 100.2 − 100 is 0.2, as its author means it.
        totals = (float(sum(map(Decimal, map(repr, own)))) for own in values[:, 1:].T.tolist())
        return np.array([self.unreliability(values[:, 0]), *totals])

    def in_each(self, q: Floats) -> tuple[Floats, Floats]:
        """The unreliability as a line in each subsystem's own: its value at 0, and its slope."""
        is_own = np.eye(self.size, dtype=bool)
        perfect, failed = self.unreliability(np.where(is_own, [[[0.0]], [[1.0]]], q))
        return perfect, np.maximum(failed - perfect, 0)

    def tangent(self, at: Floats, most: float) -> tuple[float, Floats]:
        """A plane below the loss that touches it at these u and v: its constant, and its slopes.

        It chains two tangents: that of log U at the point, and that of −log(1 − U) in log U at some
        *level* of U. Any level gives a valid plane. Where the loss is above `most`, a lower level
        than the point's own rules out more.
        """
        constant, slopes = 0.0, np.zeros((self.size, 2))
        slopes[self.alone, 1] = 1
        states = [down @ at[own, 0] - (1 - down) @ at[own, 1] for own, down in self.groups]
        logs = np.array([np.logaddexp.reduce(own) for own in states])
        levels = np.exp(logs).clip(1e-300, _STEEPEST)
        levels *= min(1, max(most, NEGLIGIBLE) / max(-np.log1p(-levels).sum(), 1e-300))
        for (own, down), state, log, level in zip(self.groups, states, logs, levels, strict=True):
            blame = np.exp(state - log) @ down
            of_log = np.column_stack([blame, blame - 1])
            steepness = level / (1 - level)
            slopes[own] = steepness * of_log
            rise = log - math.log(level) - (of_log * at[own]).sum()
            constant += -math.log1p(-level) + steepness * rise - len(own) * NEGLIGIBLE
        return constant, slopes


def _positions(names: list[Any], paths: Any) -> list[set[int]]:
    """The user's paths, as sets of positions."""
    listed = list(paths) if isinstance(paths, Iterable) else []
    if not listed or not all(isinstance(p, Iterable) and not isinstance(p, str) for p in listed):
        raise InputError('paths must be lists of names, such as [["A", "B"], ["C"]].')
    sets = []
    for path in map(list, listed):
        for name in path:
            if name not in names:
                raise unknown("subsystem", name, names)
        sets.append({names.index(name) for name in path})
    if not all(sets):
        raise InputError("A path is empty, so the system would never fail.")
    if unused := [name for i, name in enumerate(names) if not any(i in own for own in sets)]:
        raise InputError(f"Subsystem {unused[0]!r} is on no path.")
    return sets
