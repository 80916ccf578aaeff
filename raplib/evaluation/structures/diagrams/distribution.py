"""The whole distribution of a diagram's flow, from what its subsystems deliver."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, ints
from raplib.errors import TooLargeError
from raplib.evaluation.steps import common_step
from raplib.evaluation.structures.diagrams.distinct import distinct_rows
from raplib.evaluation.structures.diagrams.grids import TooWide
from raplib.evaluation.structures.diagrams.network import Network
from raplib.model.system import System
from raplib.model.ugf import UGF, exact

#: The sum of two such numbers still fits in 64 bits.
_MAX_STEPS = 2**60


class Delivered(NamedTuple):
    """What one subsystem delivers in each of some cases, exactly, and each case's chance."""

    amounts: np.ndarray
    p: Floats


def flow_distribution(
    system: System, alone: Mapping[int, Delivered], together: Mapping[int, Delivered], capped: bool
) -> UGF:
    """From subsystems by position: independent ones, and ones that all have the same cases.

    Any other subsystem never limits the flow. If `capped`, flows stop at the peak demand.
    """
    peak = Fraction(exact(system.demands[-1]))
    amounts = {s: set(own.amounts) for s, own in {**alone, **together}.items()}
    # No flow through limited subsystems reaches this, so it stands for a flow without a limit.
    top = peak if capped else sum(map(max, amounts.values())) + (peak or 1)
    step = common_step([*{top}.union(*amounts.values())]) or Fraction(1)
    if top / step > _MAX_STEPS:
        step = Fraction(10) ** math.ceil(math.log10(top / _MAX_STEPS))
    top_steps = math.ceil(top / step)

    values, position = [ints([top_steps])] * len(system.subsystems), {}
    for s, own in {**alone, **together}.items():
        steps = {g: min(top_steps, math.ceil(g / step)) for g in amounts[s]}
        values[s], position[s] = np.unique(ints(map(steps.__getitem__, own.amounts)), False, True)
    network = _network(system, values, top_steps)

    by_subsystem = [np.full(len(own), float(s not in amounts)) for s, own in enumerate(values)]
    for s, own in alone.items():
        np.add.at(by_subsystem[s], position[s], own.p)
    chances = np.concatenate(by_subsystem)
    if together:
        certain = np.array([position[s] for s in together])
        outcome, first = distinct_rows(certain)
        weights = np.bincount(outcome, next(iter(together.values())).p)
        p = np.zeros(len(network.flows))
        for batch in network.given_certain(chances, ints(together), certain[:, first].T):
            p += weights[: len(batch)] @ network(batch)
            weights = weights[len(batch) :]
    else:
        p = network(chances[None])[0]
    flows = [peak if flow == top_steps else flow * step for flow in network.flows.tolist()]
    return UGF(zip(flows, p.tolist(), strict=True))


def _network(system: System, values: list[np.ndarray], top: int) -> Network:
    try:
        return Network(system.module, values, top)
    except TooWide:
        table = "paths" if system.diagram and system.diagram.paths else "connections"
        raise TooLargeError(
            f"Table {table}: the diagram of system {system.name!r} is too wide for a whole "
            "distribution of performance under this design. Round the performances to fewer "
            "distinct values. raplib.evaluate needs less, as it only asks whether a demand is met."
        ) from None
