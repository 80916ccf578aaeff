"""The systems and their subsystems as flat arrays.

Subsystems are numbered through all systems, and versions through all subsystems. So a version that
two systems can buy has two numbers.
"""

from typing import NamedTuple

from raplib.base.arrays import Floats, Ints

#: The `spares` of a subsystem that has no such rule.
NO_RULE = -1


class Specification(NamedTuple):
    """What is to be built, and what is asked of it."""

    target: Floats  # by system
    complement: Floats  # by system: 1 − target, with all its digits
    allowed: Floats  # by system: the highest unavailability that meets the target
    level_ptr: Ints  # by system, into `share`
    share: Floats  # by demand level: its share of the system's time
    subsystem_ptr: Ints  # by system
    version_ptr: Ints  # by subsystem
    activity_ptr: Ints  # by subsystem
    demand_ptr: Ints  # by subsystem, into `demand`
    demand: Ints  # by subsystem and level, rising, in that subsystem's steps
    min_units: Ints  # by subsystem
    max_units: Ints  # by subsystem
    mixing: Ints  # by subsystem: 1 if it may hold several versions
    spares: Ints  # by subsystem: the units that it must be able to do without, or NO_RULE
    all_or_nothing: Ints  # by activity: 1 if its intensity is 0 or 1
    peak: Ints  # by version: its highest performance, in steps
