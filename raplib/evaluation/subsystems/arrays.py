"""Subsystems of independent units as flat arrays, which evaluation, search and proof all read."""

from typing import NamedTuple

from raplib.base.arrays import Floats, Floats2D, Ints, Ints2D
from raplib.base.jit import kernel

#: How a version's state probabilities are found: they are given, or they follow from its rates
#: in the steady state or at a time.
FIXED, STEADY, TRANSIENT = 0, 1, 2


class Chains(NamedTuple):
    """Each version's Markov chain, and what activities do to it. An *edge* is a transition."""

    mode: Ints  # by version
    time: Floats  # by version; infinite for the steady state
    state_ptr: Ints  # by version
    fixed: Floats  # by state: its probability, where the mode is FIXED
    step: Ints  # by state: its performance, in the subsystem's steps
    edge_ptr: Ints  # by version
    source: Ints  # by edge: the state that it leaves, counted within the version
    dest: Ints  # by edge: the state that it enters
    rate: Floats  # by edge
    effect_ptr: Ints  # by edge
    activity: Ints  # by effect: the activity, counted within the subsystem
    slope: Floats  # by effect: the rate is multiplied by 1 + slope × intensity
    max_states: int


class Subsystems(NamedTuple):
    """Which versions and activities belong together. A *rank* orders states by performance."""

    version_ptr: Ints  # by subsystem
    activity_ptr: Ints  # by subsystem
    demand_ptr: Ints  # by subsystem
    demand: Ints  # by subsystem and level, rising, in steps
    states: Ints  # by version: how many
    rank: Ints2D  # by version and state
    step: Ints2D  # by version and rank: the performance
    fixed: Floats  # by activity: its fixed cost
    unit: Floats  # by activity: its cost for each unit
    version: Ints  # by activity: counted within the subsystem, or ORGANIZATIONAL


class SubsystemView(NamedTuple):
    """One subsystem's part of `Subsystems`, and the misses that a solver wants to know of."""

    first: int  # its first version in `Chains`
    states: Ints
    rank: Ints2D
    step: Ints2D
    demand: Ints
    miss: Floats2D  # by row and number of levels met: the share of that row's time that is missed
    fixed: Floats
    unit: Floats
    version: Ints


@kernel
def view(subsystems: Subsystems, subsystem: int, miss: Floats2D) -> SubsystemView:
    """One subsystem's arrays, without copying them."""
    first, end = subsystems.version_ptr[subsystem], subsystems.version_ptr[subsystem + 1]
    activities = slice(subsystems.activity_ptr[subsystem], subsystems.activity_ptr[subsystem + 1])
    levels = slice(subsystems.demand_ptr[subsystem], subsystems.demand_ptr[subsystem + 1])
    return SubsystemView(
        first,
        subsystems.states[first:end],
        subsystems.rank[first:end],
        subsystems.step[first:end],
        subsystems.demand[levels],
        miss,
        subsystems.fixed[activities],
        subsystems.unit[activities],
        subsystems.version[activities],
    )
