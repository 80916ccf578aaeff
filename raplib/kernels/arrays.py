"""A problem as flat arrays.

A *slot* is one subsystem of one system, and an *item* one version in one slot. `x_ptr[i]` to
`x_ptr[i + 1]` spans the x that belong to parent i, as in a compressed sparse matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

#: How an item's state probabilities are found.
FIXED, STEADY, TRANSIENT = 0, 1, 2

#: Sums of money and resources are compared with this relative slack, so that 0.1 + 0.7 is 0.8.
SUM_SLACK = 1e-12


class Chains(NamedTuple):
    """Each item's states and transitions, and what activities do to them."""

    mode: Ints  # by item
    time: Floats  # by item; infinite for the steady state
    state_ptr: Ints
    fixed: Floats  # by state: its probability where the mode is FIXED
    step: Ints  # by state: performance, in whole steps of the slot's scale
    edge_ptr: Ints
    source: Ints  # by edge
    dest: Ints
    rate: Floats
    effect_ptr: Ints
    activity: Ints  # by effect: the activity's position within its slot
    slope: Floats  # by effect: the rate is multiplied by 1 + slope × intensity
    most_states: int


class Plant(NamedTuple):
    """Systems, their slots, and the demands that they face."""

    target: Floats  # by system
    complement: Floats  # 1 − target, with all its digits
    allowed: Floats  # the highest unavailability that meets the target
    level_ptr: Ints
    share: Floats  # by demand level: its share of the system's duration
    slot_ptr: Ints
    item_ptr: Ints  # by slot
    activity_ptr: Ints
    need_ptr: Ints
    need: Ints  # by slot and level, rising: demand in the slot's steps
    fewest: Ints  # by slot
    most: Ints
    mixing: Ints


class Market(NamedTuple):
    """What things cost, and how many can be had."""

    offer_ptr: Ints  # by item
    item: Ints  # by offer
    supplier: Ints
    unit_cost: Floats
    fixed_cost: Floats
    pool: Ints  # offers of one version by one supplier draw on one pool of stock
    stock: Floats  # by pool
    tier_ptr: Ints  # by supplier
    min_spend: Floats  # by tier, rising from 0
    factor: Floats
    activity_item: Ints  # by activity; -1 if organizational
    activity_fixed: Floats
    activity_unit: Floats
    use: Floats  # by item and resource
    limit: Floats  # by resource
