"""Which engine a problem gets, and how its first design is found."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raplib.base.compiling import Batch
from raplib.solvers import search, warming
from raplib.solvers.features import DIAGRAM, PAPER, PLANT, within_the_paper
from raplib.solvers.proof.attempt import Attempt, Region
from raplib.solvers.proof.plant.engine import PlantRegion
from raplib.solvers.proof.series import engine as series
from raplib.solvers.proof.table import engine as table
from raplib.solvers.run import Run
from raplib.solvers.search.series.schedule import quick_design

#: With whole choices and no more subsystems, the table closes sooner than the series engine.
_FEW_FOR_THE_TABLE = 9


class Route(NamedTuple):
    features: frozenset[str]  # those that its engine has been taught
    suits: Callable[[Run], bool]
    engine: Callable[[Attempt], Region]  # gives the first region, which holds all designs
    first_effort: Callable[[Run], float]  # of the search before it; 0 for none
    kernels: Callable[[Run], list[Batch]]
    uses_bands: bool

    def start(self, run: Run) -> None:
        """Give the run a first design, unless the engine will soon propose a better one."""
        if effort := self.first_effort(run):
            search.search_once(run, effort)
        elif within_the_paper(run.pipeline.features):
            quick_design(run)


def _suits_the_series_engine(run: Run) -> bool:
    """With whole choices the table is quicker, unless many subsystems share discounts or stock."""
    layout, market = run.layout, run.layout.market
    shares_stock = (np.bincount(market.pool) > 1)[np.isfinite(market.stock)].any()
    are_tied = bool(shares_stock or (market.factor != 1).any())
    return layout.has_intensities or (are_tied and len(layout.subsystems) > _FEW_FOR_THE_TABLE)


def _has_intensities(run: Run) -> bool:
    return run.layout.has_intensities


#: A problem takes the first that has been taught all its features, and suits it.
ROUTES = (
    Route(
        PAPER, _suits_the_series_engine, series.whole, series.first_effort, warming.for_series, True
    ),
    Route(PLANT, _has_intensities, PlantRegion, lambda _: 1.0, warming.for_plant, True),
    Route(DIAGRAM, lambda _: True, table.whole, table.first_effort, warming.for_table, False),
)
#: The features that some engine takes.
FEATURES = frozenset().union(*(route.features for route in ROUTES))


def route_for(run: Run) -> Route:
    features = run.pipeline.features
    return next(own for own in ROUTES if own.features.issuperset(features) and own.suits(run))


def kernels_for(run: Run) -> list[Batch]:
    """Those of the run's engine, and of the search before it."""
    route = route_for(run)
    before = warming.for_search if route.first_effort(run) else warming.for_evaluation
    return route.kernels(run) + before(run)
