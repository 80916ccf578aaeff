"""A system under one design, split into the parts that do not depend on each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raplib.base.arrays import Floats, Ints, pointers
from raplib.evaluation.encoding import encode
from raplib.evaluation.layout import lay_out
from raplib.model.component import Component
from raplib.model.design import Design
from raplib.model.system import Subsystem
from raplib.tables.problem import Problem


class Part(NamedTuple):
    """One subsystem, or all those that share the system's crews."""

    subsystems: list[Subsystem]
    positions: list[int]  # of those subsystems, in their system
    counts: Ints  # by version
    intensities: Floats  # by activity


def independent_parts(problem: Problem, design: Design, system: str) -> list[Part]:
    """The parts of one system, with any that shares crews last. The design must be checked."""
    layout = lay_out(problem)
    quantities, intensities = encode(layout, design)
    counts, records = layout.counts(quantities), layout.subsystem_records
    own = layout.subsystems_of(layout.systems.index(system))
    alone = [[i] for i in own if not records[i].shares_crews]
    sharing = [i for i in own if records[i].shares_crews]
    return [
        Part(
            subsystems=[records[i] for i in members],
            positions=[i - own.start for i in members],
            counts=np.concatenate([counts[layout.versions_of(i)] for i in members]),
            intensities=np.concatenate([intensities[layout.activities_of(i)] for i in members]),
        )
        for members in [*alone, sharing]
        if members
    ]


def counts_in(parts: Sequence[Part]) -> Ints:
    """By version, for all of a system's parts, in the order of its subsystems."""
    counts: dict[int, Ints] = {}
    for part in parts:
        version_ptr = pointers(len(subsystem.components) for subsystem in part.subsystems)
        counts.update(zip(part.positions, np.split(part.counts, version_ptr[1:-1]), strict=True))
    return np.concatenate([counts[position] for position in sorted(counts)])


def has_only_probabilities(component: Component) -> bool:
    """Whether it has several states, and no rates to tell how it moves between them."""
    return component.fixed is not None and len(component.fixed) > 1
