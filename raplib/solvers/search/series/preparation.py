"""Build, from a problem's layout, the records that the annealer's kernels work on."""

import math
from collections.abc import Hashable

import numpy as np

from raplib.base.arrays import Floats, Ints, owners, pointers
from raplib.evaluation.layout import Layout
from raplib.model.system import identity
from raplib.solvers.bands import USUAL, first_levels
from raplib.solvers.search.series.activity_cost import Estimates
from raplib.solvers.search.series.annealing import Standing
from raplib.solvers.search.series.elite import Elite
from raplib.solvers.search.series.points import FIRST_BAND, Estimator, LoadCurves, PointTable
from raplib.solvers.search.series.solution import SPARE_ROWS, Purchase, SearchSpace

#: The solutions kept for the polish. More would forgive worse estimates, and take longer to tune.
_ELITE_SIZE = 24
#: The most bands of a load curve. More would sharpen the estimates, and slow every move.
_MOST_BANDS = USUAL
#: The multipliers in the grid. At a ratio of √2 they span 38 powers of ten.
_MULTIPLIERS = 256
#: The table of points has about a row for this many moves, within the next two bounds.
_MOVES_A_ROW = 4
_FEWEST_ROWS = 2**10
_MOST_NUMBERS = 2**24  # 128 MB


def load_curves(layout: Layout) -> LoadCurves:
    """Group each system's demand levels into bands."""
    band_by_level = [_bands(layout, system) for system in range(len(layout.systems))]
    bands = np.array([band[-1] + 1 for band in band_by_level])
    bands[bands == 1] = 0  # within one band, losses simply add
    band_share = np.zeros((len(bands), bands.max()))
    for system, band in enumerate(band_by_level):
        if bands[system]:
            band_share[system, : bands[system]] = np.bincount(band, layout.shares_of(system))
    return LoadCurves(
        level_ptr=layout.spec.level_ptr,
        level_share=layout.spec.share,
        band=np.concatenate(band_by_level),
        bands=bands,
        band_share=band_share,
    )


def _bands(layout: Layout, system: int) -> Ints:
    """The band of each of a system's levels."""
    levels = np.arange(len(layout.shares_of(system)))
    if len(layout.subsystems_of(system)) == 1:
        return 0 * levels
    return np.searchsorted(first_levels(layout, system, _MOST_BANDS), levels, "right") - 1


def hash_tags(layout: Layout, curves: LoadCurves, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Each version's tag, and each subsystem's key when it is empty.

    Identical subsystems get the same numbers, and so share their points.
    """
    version_ptr, versions = layout.spec.version_ptr, len(layout.spec.peak)
    numbers = rng.integers(-(2**63), 2**63, versions + len(layout.subsystems))
    first_alike = _first_alike(layout, curves)
    subsystem = owners(version_ptr)
    within_subsystem = np.arange(versions) - version_ptr[subsystem]
    tags = numbers[version_ptr[first_alike[subsystem]] + within_subsystem]
    return tags, numbers[versions + first_alike]


def _first_alike(layout: Layout, curves: LoadCurves) -> Ints:
    """For each subsystem, the first one that has the same points."""
    first: dict[Hashable, int] = {}
    found = []
    for subsystem, system in enumerate(owners(layout.spec.subsystem_ptr)):
        band = curves.band[curves.level_ptr[system] : curves.level_ptr[system + 1]]
        shares = layout.system_records[system].shares
        key = identity(layout.subsystem_records[subsystem]), shares, band.tobytes()
        found.append(first.setdefault(key, subsystem))
    return np.array(found)


def search_space(layout: Layout, tags: Ints) -> SearchSpace:
    """Collect what the moves look up."""
    spec, market = layout.spec, layout.market
    return SearchSpace(
        subsystem_ptr=spec.subsystem_ptr,
        system=owners(spec.subsystem_ptr),
        subsystem_offer_ptr=market.offer_ptr[spec.version_ptr],
        min_units=spec.min_units,
        max_units=spec.max_units,
        mixing=spec.mixing,
        version_offer_ptr=market.offer_ptr,
        peak=spec.peak.astype(float),
        tag=tags,
        use=market.use,
        subsystem=owners(spec.version_ptr)[market.version],
        version=market.version,
        supplier=market.supplier,
        pool=market.pool,
        unit_cost=market.unit_cost,
        fixed_cost=market.fixed_cost,
        stock=market.stock,
        pool_ptr=pointers(np.bincount(market.pool)),
        pool_offers=np.argsort(market.pool, kind="stable"),
        tier_ptr=market.tier_ptr,
        min_spend=market.min_spend,
    )


def solution(layout: Layout, space: SearchSpace, empty_keys: Ints, quantities: Ints) -> Purchase:
    """The solution with these quantities. `anneal` sums its spend, stock and resources."""
    units = np.zeros(len(layout.subsystems), np.int64)
    np.add.at(units, space.subsystem, quantities)
    key = empty_keys.copy()
    np.add.at(key, space.subsystem, quantities * space.tag[space.version])
    return Purchase(
        quantities=np.array(quantities, np.int64),
        counts=layout.counts(quantities),
        units=units,
        key=key,
        key_before=key.copy(),
        spend=np.zeros(len(layout.suppliers)),
        drawn=np.zeros(len(layout.pools)),
        used=np.zeros(len(layout.resources)),
        lacking=np.array([np.maximum(0, space.min_units - units).sum()]),
        journal=np.zeros((2 * len(layout.offers) + SPARE_ROWS, 2), np.int64),
        edits=np.zeros(1, np.int64),
    )


def multiplier_grid(lowest: float) -> Floats:
    """The multipliers at which points are solved."""
    return lowest * 2 ** (np.arange(_MULTIPLIERS) / 2)


def estimator(
    layout: Layout, curves: LoadCurves, multipliers: Floats, planned_moves: float, stop: Ints
) -> Estimator:
    """An estimator with an empty table, sized for the planned moves."""
    most_bands = curves.bands.max()
    columns = FIRST_BAND + most_bands
    wanted = min(planned_moves / _MOVES_A_ROW, _MOST_NUMBERS / (1 + columns))
    rows = 2 ** int(math.log2(max(_FEWEST_ROWS, wanted)))
    table = PointTable(
        keys=np.zeros(rows, np.int64),
        points=np.empty((rows, columns)),
        filled=np.zeros(1, np.int64),
    )
    return Estimator(
        chains=layout.independent.chains,
        subsystems=layout.independent.subsystems,
        subsystem_ptr=layout.spec.subsystem_ptr,
        curves=curves,
        multipliers=multipliers,
        table=table,
        missed=np.empty(most_bands),
        work=np.zeros(1),
        stop=stop,
    )


def standing(layout: Layout) -> Standing:
    """The standing before the first estimate."""
    systems = len(layout.systems)
    return Standing(
        current=Estimates(np.zeros(systems), np.zeros(systems), np.zeros(systems, np.int64)),
        trial=Estimates(np.zeros(systems), np.zeros(systems), np.zeros(systems, np.int64)),
        changed=np.zeros(systems, np.int64),
        moves_off_target=np.zeros(systems),
        moves_over_limit=np.zeros(len(layout.resources)),
    )


def elite(layout: Layout) -> Elite:
    """An elite without a solution."""
    return Elite(
        quantities=np.zeros((_ELITE_SIZE, len(layout.offers)), np.int64),
        key=np.zeros(_ELITE_SIZE, np.int64),
        violation=np.full(_ELITE_SIZE, math.inf),
        score=np.full(_ELITE_SIZE, math.inf),
        activity_cost=np.full(_ELITE_SIZE, math.inf),
        worst=np.zeros(1, np.int64),
    )
