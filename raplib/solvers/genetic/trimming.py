"""Repair chromosomes: drop random units until mixing, max_components and stock hold."""

import numpy as np

from raplib.base.arrays import Ints, Ints2D
from raplib.base.jit import allocating, kernel
from raplib.evaluation.market import Market
from raplib.evaluation.specification import Specification


@kernel
def trim(
    spec: Specification,
    market: Market,
    pool_offers: Ints,
    pool_ptr: Ints,
    rng: np.random.Generator,
    population: Ints2D,
) -> None:
    """Trim each row of quantities in place. `pool_offers` lists the offers, pool by pool."""
    all_offers = np.arange(population.shape[1])
    for row in range(len(population)):
        quantities = population[row]
        for subsystem in range(len(spec.max_units)):
            first = market.offer_ptr[spec.version_ptr[subsystem]]
            end = market.offer_ptr[spec.version_ptr[subsystem + 1]]
            offers = all_offers[first:end]
            if not spec.mixing[subsystem] and len(offers) > 0:
                _keep_one_version(quantities, offers, market.version, rng)
            _drop_down_to(quantities, offers, float(spec.max_units[subsystem]), rng)
        for pool in range(len(market.stock)):
            offers = pool_offers[pool_ptr[pool] : pool_ptr[pool + 1]]
            _drop_down_to(quantities, offers, market.stock[pool], rng)


@allocating
def _keep_one_version(
    quantities: Ints, offers: Ints, version: Ints, rng: np.random.Generator
) -> None:
    """Of the units under these offers, keep only those of a random unit's version."""
    kept = version[_offer_of_random_unit(quantities, offers, rng)]
    for offer in offers:
        if version[offer] != kept:
            quantities[offer] = 0


@allocating
def _drop_down_to(quantities: Ints, offers: Ints, most: float, rng: np.random.Generator) -> None:
    """Drop random units under these offers until at most `most` are left."""
    units = _units(quantities, offers)
    while units > most:
        quantities[_offer_of_random_unit(quantities, offers, rng)] -= 1
        units -= 1


@allocating
def _offer_of_random_unit(quantities: Ints, offers: Ints, rng: np.random.Generator) -> int:
    """One of these offers, drawn in proportion to its quantity; the last if all are empty."""
    unit = int(rng.random() * _units(quantities, offers))
    for offer in offers:
        unit -= quantities[offer]
        if unit < 0:
            return offer
    return offers[-1]


@allocating
def _units(quantities: Ints, offers: Ints) -> int:
    total = 0
    for offer in offers:
        total += quantities[offer]
    return total
