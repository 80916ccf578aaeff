"""What is left to buy once the installed units are counted."""

from dataclasses import replace

import numpy as np

from raplib.base.arrays import Ints, owners
from raplib.evaluation.layout import Layout
from raplib.evaluation.rules import shortfall_with_spares_out
from raplib.model.tolerances import SUM_SLACK
from raplib.solvers.purchasing.listing import Capacity


def beyond_installed(layout: Layout) -> Layout:
    """A layout without installed units, whose limits on units and resources allow for them.

    It serves only for purchasing. Where the installed units break a limit, nothing more fits.
    """
    spec, market, units = layout.spec, layout.market, layout.installed_units()
    if not units.any():
        return layout
    left = market.limit * (1 + SUM_SLACK) - market.installed @ market.use
    return replace(
        layout,
        spec=spec._replace(
            min_units=(spec.min_units - units).clip(0), max_units=(spec.max_units - units).clip(0)
        ),
        market=market._replace(installed=np.zeros_like(market.installed), limit=left.clip(0)),
    )


def overused_resources(layout: Layout) -> Ints:
    """The resources whose limit the installed units break before anything is bought."""
    market = layout.market
    return np.flatnonzero(market.installed @ market.use > market.limit * (1 + 2 * SUM_SLACK))


def capacity_to_buy(layout: Layout, subsystem: int, demand: int) -> Capacity:
    """What a subsystem's new units must add at their best, to meet a demand in its steps."""
    versions = layout.versions_of(subsystem)
    peaks, installed = layout.spec.peak[versions], layout.market.installed[versions]
    there = sum(int(units) * int(peak) for units, peak in zip(installed, peaks, strict=True))
    return Capacity(peaks.astype(float), max(0, int(demand) - there) - int(SUM_SLACK * demand))


def keeps_rules(layout: Layout, subsystem: int, bought: Ints) -> np.ndarray:
    """Which rows keep max_components, mixing and spares, together with the installed units."""
    counts = bought + layout.market.installed[layout.versions_of(subsystem)]
    kept = counts.sum(axis=1) <= layout.spec.max_units[subsystem]
    kept &= shortfall_with_spares_out(layout, subsystem, counts) == 0
    if not layout.spec.mixing[subsystem]:
        kept &= np.count_nonzero(counts, axis=1) <= 1
    return kept


def barred_offers(layout: Layout) -> Ints:
    """The offers that a subsystem without mixing cannot take, as another version is installed."""
    market = layout.market
    subsystem = owners(layout.spec.version_ptr)[market.version]
    is_settled = (layout.installed_units() > 0) & (layout.spec.mixing == 0)
    return np.flatnonzero(is_settled[subsystem] & (market.installed[market.version] == 0))
