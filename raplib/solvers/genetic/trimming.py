"""The GA's constraint handling: drop random units until counts, mixing and stock hold."""

import numpy as np

from raplib.base.arrays import Ints
from raplib.base.jit import allocating, kernel
from raplib.evaluation.market import Market
from raplib.evaluation.plant import Plant


@allocating
def _pick(q: Ints, members: Ints, rng: np.random.Generator) -> int:
    """One of the offers `members`, in proportion to its quantity."""
    total = 0
    for o in members:
        total += q[o]
    ticket = int(rng.random() * total)
    for o in members:
        ticket -= q[o]
        if ticket < 0:
            return o
    return members[-1]


@kernel
def trim(
    plant: Plant, m: Market, by_pool: Ints, pool_ptr: Ints, rows: Ints, rng: np.random.Generator
) -> None:
    """Trim each row of quantities in place. `by_pool` lists the offers, pool by pool."""
    offers = np.arange(rows.shape[1])
    for d in range(len(rows)):
        q = rows[d]
        for slot in range(len(plant.max_units)):
            own = offers[
                m.offer_ptr[plant.version_ptr[slot]] : m.offer_ptr[plant.version_ptr[slot + 1]]
            ]
            keep = -1 if plant.mixing[slot] or not len(own) else m.version[_pick(q, own, rng)]
            units = 0
            for o in own:
                if keep >= 0 and m.version[o] != keep:
                    q[o] = 0
                units += q[o]
            for _ in range(units - plant.max_units[slot]):
                q[_pick(q, own, rng)] -= 1
        for pool in range(len(m.stock)):
            own = by_pool[pool_ptr[pool] : pool_ptr[pool + 1]]
            units = 0
            for o in own:
                units += q[o]
            while units > m.stock[pool]:
                q[_pick(q, own, rng)] -= 1
                units -= 1
