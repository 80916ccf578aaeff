"""Chains whose outages never end: the states that meet the peak demand, and one for all others.

A system meets its peak while every one of its chains does, and they do not depend on each other. In
a series each subsystem has its own. In a diagram one branch stands in for another, so all the
subsystems between two places that the whole flow passes are in one chain.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, ints, pointers
from raplib.evaluation.parts import Part, counts_in
from raplib.evaluation.structures.diagrams.availability import for_design
from raplib.evaluation.subsystems.dependent.group import MAX_STATES, Group
from raplib.evaluation.subsystems.dependent.lumping import Chain, TooLarge
from raplib.model.diagram import members, stages
from raplib.model.system import Subsystem, System

#: The most numbers in the states that are tried at once, and the most moves of a joint chain.
_MAX_NUMBERS = 20_000_000
_MAX_MOVES = 5_000_000
#: A joint state is written as one number, with a digit for each part.
_MAX_CODE = 2**62


class Absorbing(NamedTuple):
    """The states that are up come first, and all others are one last state, which is never left."""

    up_states: int
    starts_up: bool  # if so, it starts in state 0
    origin: Ints  # by move, rising
    target: Ints  # by move
    rate: Floats  # by move


def absorbing_chains(system: System, parts: Sequence[Part]) -> list[Absorbing]:
    """From a system's `independent_parts`. Raises `TooLarge`."""
    if system.is_series:
        return [_in_series(part) for part in parts]
    joint = _Joint(system, parts)
    return [joint.chain(own) for own in _interlocked(system, parts)]


def _in_series(part: Part) -> Absorbing:
    group = Group(part.subsystems)
    chain = group.chain(part.counts)
    rate = chain.weight * group.rates.at(part.intensities)[chain.edge]
    is_up = group.levels_met(chain).min(axis=0) == group.levels
    states = int(is_up.sum())
    number = np.where(is_up, is_up.cumsum() - 1, states)
    kept = is_up[chain.origin]
    origin, target = number[chain.origin[kept]], number[chain.target[kept]]
    return Absorbing(states, bool(is_up[0]), origin, target, rate[kept])


def _interlocked(system: System, parts: Sequence[Part]) -> list[list[Part]]:
    """The parts of each stage that the whole flow passes. A shared crew makes one of its stages."""
    part_of = {s: k for k, part in enumerate(parts) for s in part.positions}
    groups: list[set[int]] = []
    for stage in stages(system.module):
        own = {part_of[s] for s in members(stage)}
        linked = [group for group in groups if group & own]
        groups = [group for group in groups if not group & own] + [own.union(*linked)]
    return [[parts[k] for k in sorted(group)] for group in groups]


class _Factor(NamedTuple):
    """One part's own chain."""

    positions: list[int]
    chain: Chain
    rate: Floats  # by move
    values: Ints  # by state and subsystem, as positions in the subsystem's grid


def _factor(part: Part, records: Sequence[Subsystem]) -> _Factor:
    group = Group([records[s] for s in part.positions])
    chain = group.chain(part.counts)
    rate = chain.weight * group.rates.at(part.intensities)[chain.edge]
    return _Factor(part.positions, chain, rate, group.levels_met(chain).T)


class _Joint:
    """The product of some parts' chains, with the rest of the diagram delivering its peak."""

    def __init__(self, system: System, parts: Sequence[Part]) -> None:
        grids, self._network = for_design(system, counts_in(parts))
        self._records = [grid.subsystem for grid in grids.subsystems]
        self._peak = grids.levels[-1]
        self._top = ints(len(grid.values) - 1 for grid in grids.subsystems)

    def chain(self, parts: Sequence[Part]) -> Absorbing:
        factors = [_factor(part, self._records) for part in parts]
        sizes = [len(factor.values) for factor in factors]
        if math.prod(sizes) > _MAX_CODE:
            raise TooLarge
        codes = self._up_states(factors)
        moves: list[tuple[Ints, Ints, Floats]] = []
        for k, (_, chain, rate, _) in enumerate(factors):
            place = math.prod(sizes[k + 1 :])
            own = codes // place % sizes[k]
            count = np.diff(chain.move_ptr)[own]
            if count.sum() + sum(len(earlier[0]) for earlier in moves) > _MAX_MOVES:
                raise TooLarge
            origin = np.repeat(np.arange(len(codes)), count)
            move = (chain.move_ptr[own] - pointers(count)[:-1])[origin] + np.arange(len(origin))
            after = codes[origin] + (chain.target[move] - own[origin]) * place
            target = np.searchsorted(codes, after)
            is_up = np.append(codes, -1)[target] == after
            moves.append((origin, np.where(is_up, target, len(codes)), rate[move]))
        origin, target, rate = map(np.concatenate, zip(*moves, strict=True))
        order = np.argsort(origin, kind="stable")
        return Absorbing(len(codes), 0 in codes, origin[order], target[order], rate[order])

    def _up_states(self, factors: Sequence[_Factor]) -> Ints:
        """Their numbers, rising. Parts are added in turn, with the later ones at their best."""
        codes, values = ints([0]), self._top[None].copy()
        for factor in factors:
            values[:, factor.positions] = factor.values.max(axis=0)
        for factor in factors:
            size = len(factor.values)
            if values.size * size > _MAX_NUMBERS:
                raise TooLarge
            values = np.repeat(values, size, axis=0)
            values[:, factor.positions] = np.tile(factor.values, (len(codes), 1))
            is_up = self._network.flows_at(values) >= self._peak
            codes, values = np.add.outer(codes * size, range(size)).ravel()[is_up], values[is_up]
            if len(codes) > MAX_STATES:
                raise TooLarge
        return codes
