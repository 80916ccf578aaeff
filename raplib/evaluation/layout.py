"""Lay a problem out as flat arrays, with the name of each position beside them."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from raplib.base.arrays import Floats, Ints, floats, ints, owners, pointers
from raplib.evaluation.market import ORGANIZATIONAL, Market, activity_prices
from raplib.evaluation.reliability import Reliability
from raplib.evaluation.specification import NO_RULE, Specification
from raplib.evaluation.steps import in_steps
from raplib.evaluation.subsystems.independent import Independent
from raplib.model.system import Subsystem, System
from raplib.model.tolerances import allowed_unavailability, complement
from raplib.tables.problem import Problem


@dataclass(frozen=True, eq=False)
class Layout:
    """The arrays, and what each position in them stands for."""

    spec: Specification
    market: Market
    reliability: Reliability
    system_records: list[System]
    subsystem_records: list[Subsystem]
    systems: list[str]
    subsystems: list[tuple[str, str]]  # system, subsystem
    offers: list[tuple[str, str, str, str]]  # system, subsystem, version, supplier
    activities: list[tuple[str, str, str, str]]  # system, subsystem, version, activity
    pools: list[tuple[str, str, str]]  # catalogue, version, supplier
    suppliers: list[str]
    resources: list[str]

    @property
    def independent(self) -> Independent:
        """The subsystems' own arrays, for a solver that has been taught only independent units."""
        (kind,) = self.reliability.kinds
        assert type(kind) is Independent
        return kind

    def subsystems_of(self, system: int) -> range:
        return range(*self.spec.subsystem_ptr[system : system + 2])

    def main_line_of(self, system: int) -> list[int]:
        """The subsystems that the system's whole flow must pass."""
        own = self.subsystems_of(system)
        return [own[position] for position in self.system_records[system].main_line]

    def shares_of(self, system: int) -> Floats:
        """Each demand level's share of the time."""
        return self.spec.share[slice(*self.spec.level_ptr[system : system + 2])]

    def versions_of(self, subsystem: int) -> slice:
        return slice(*self.spec.version_ptr[subsystem : subsystem + 2])

    def offers_of(self, subsystem: int) -> slice:
        return slice(*self.market.offer_ptr[self.spec.version_ptr[subsystem : subsystem + 2]])

    def activities_of(self, subsystem: int) -> slice:
        return slice(*self.spec.activity_ptr[subsystem : subsystem + 2])

    def demands_of(self, subsystem: int) -> Ints:
        """The demand levels, in the subsystem's steps."""
        return self.spec.demand[slice(*self.spec.demand_ptr[subsystem : subsystem + 2])]

    def counts(self, quantities: Ints) -> Ints:
        """One design's units of each version, installed or from any supplier."""
        bought = np.bincount(self.market.version, quantities, len(self.spec.peak))
        return self.market.installed + bought.astype(np.int64)

    def can_act(self, quantities: Ints) -> NDArray[np.bool_]:
        """By design and activity, whether it is organizational or its version has a unit."""
        first, end, always = self._acting
        units_before = np.zeros((len(quantities), quantities.shape[1] + 1), np.int64)  # by offer
        quantities.cumsum(axis=1, out=units_before[:, 1:])
        return (units_before.take(end, 1) > units_before.take(first, 1)) | always

    @cached_property
    def _acting(self) -> tuple[Ints, Ints, NDArray[np.bool_]]:
        """By activity, the range of its version's offers, and whether it acts with none bought."""
        market, version = self.market, self.market.activity_version
        always = (version == ORGANIZATIONAL) | (market.installed[version] > 0)
        return market.offer_ptr[version], market.offer_ptr[version + 1], always

    @cached_property
    def acts_on(self) -> NDArray[np.bool_]:
        """By version and activity, whether the activity changes one of the version's rates."""
        acts = np.zeros((len(self.spec.peak), len(self.activities)), bool)
        for s, subsystem in enumerate(self.subsystem_records):
            own = acts[self.versions_of(s), self.activities_of(s)]
            for v, (version, unit) in enumerate(subsystem.components.items()):
                moves = [move for move, rate in unit.rates.items() if rate]
                changing = {name for move in moves for name in unit.slopes(move)}
                own[v] = [
                    a.version in ("", version) and a.name in changing for a in subsystem.activities
                ]
        return acts

    @property
    def has_intensities(self) -> bool:
        """Whether any continuous activity changes a rate."""
        return bool((self.acts_on.any(axis=0) & (self.spec.all_or_nothing == 0)).any())

    def admissible(self, quantities: Ints, intensities: Floats) -> Floats:
        """Rows of intensities: 0 where an activity cannot act, and rounded if all or nothing."""
        if self.spec.all_or_nothing.any():
            intensities = np.where(self.spec.all_or_nothing, intensities.round(), intensities)
        return intensities * self.can_act(quantities)

    def installed_units(self) -> Ints:
        """By subsystem."""
        return np.add.reduceat(self.market.installed, self.spec.version_ptr[:-1])

    def activity_prices(self, counts: Ints) -> Floats:
        """Each activity's cost at full intensity, for each row of counts."""
        market = self.market
        return activity_prices(
            market.activity_fixed, market.activity_unit, market.activity_version, counts
        )

    def max_quantities(self) -> Ints:
        """By offer, what max_components and the stock allow."""
        market = self.market
        subsystem = owners(self.spec.version_ptr)[market.version]
        room = (self.spec.max_units - self.installed_units()).clip(0)
        most = np.minimum(room[subsystem], market.stock[market.pool])
        return most.astype(np.int64)

    def max_spends(self) -> Floats:
        """By supplier, the most that a design can spend there at list prices."""
        market = self.market
        spends = market.fixed_cost + market.unit_cost * self.max_quantities()
        return np.bincount(market.supplier, spends, len(self.suppliers)).astype(float)


_BUILT: weakref.WeakKeyDictionary[Problem, Layout] = weakref.WeakKeyDictionary()


def lay_out(problem: Problem) -> Layout:
    """A problem's layout, built once."""
    if problem not in _BUILT:
        _BUILT[problem] = _build(problem)
    return _BUILT[problem]


def _build(problem: Problem) -> Layout:
    systems = [problem.system(name) for name in problem.systems]
    subsystems = [subsystem for system in systems for subsystem in system.subsystems]
    offers = [(s.system, s.name, o.version, o.supplier) for s in subsystems for o in s.offers]
    pools = [(s.catalogue, o.version, o.supplier) for s in subsystems for o in s.offers]
    pools = list(dict.fromkeys(pools))
    suppliers = list(problem.table("offers").supplier.unique())
    limits = problem.table("limits")
    tiers = _tiers(problem.table("discounts"), suppliers)
    spec = _specification(systems, subsystems)
    return Layout(
        spec=spec,
        reliability=Reliability(spec, systems),
        market=_market(subsystems, pools, tiers, limits),
        system_records=systems,
        subsystem_records=subsystems,
        systems=problem.systems,
        subsystems=[(s.system, s.name) for s in subsystems],
        offers=offers,
        activities=[
            (s.system, s.name, a.version, a.name) for s in subsystems for a in s.activities
        ],
        pools=pools,
        suppliers=suppliers,
        resources=list(limits.resource),
    )


def _specification(systems: Sequence[System], subsystems: Sequence[Subsystem]) -> Specification:
    steps = [in_steps(subsystem) for subsystem in subsystems]
    return Specification(
        target=floats(system.target for system in systems),
        complement=floats(complement(system.target) for system in systems),
        allowed=floats(allowed_unavailability(system.target) for system in systems),
        level_ptr=pointers(len(system.shares) for system in systems),
        share=floats(share for system in systems for share in system.shares),
        subsystem_ptr=pointers(len(system.subsystems) for system in systems),
        version_ptr=pointers(len(subsystem.components) for subsystem in subsystems),
        activity_ptr=pointers(len(subsystem.activities) for subsystem in subsystems),
        demand_ptr=pointers(len(own.demands) for own in steps),
        demand=ints(demand for own in steps for demand in own.demands),
        min_units=ints(subsystem.min_components for subsystem in subsystems),
        max_units=ints(subsystem.max_components for subsystem in subsystems),
        mixing=ints(subsystem.mixing for subsystem in subsystems),
        spares=ints(NO_RULE if s.spares is None else s.spares for s in subsystems),
        all_or_nothing=ints(a.all_or_nothing for s in subsystems for a in s.activities),
        peak=ints(max(version) for own in steps for version in own.performances),
    )


def _tiers(discounts: pd.DataFrame, suppliers: list[str]) -> dict[str, list[tuple[float, float]]]:
    """Supplier -> (min_spend, factor), rising. Below the lowest level the factor is 1."""
    factors = {supplier: {0.0: 1.0} for supplier in suppliers}
    for row in discounts.itertuples():
        if row.supplier in factors:
            factors[row.supplier][row.min_spend] = row.factor
    return {supplier: sorted(own.items()) for supplier, own in factors.items()}


def _market(
    subsystems: Sequence[Subsystem],
    pools: list[tuple[str, str, str]],
    tiers: dict[str, list[tuple[float, float]]],
    limits: pd.DataFrame,
) -> Market:
    versions = [(s, version) for s in subsystems for version in s.components]
    version_number = {(s.system, s.name, version): v for v, (s, version) in enumerate(versions)}
    supplier_number = {supplier: k for k, supplier in enumerate(tiers)}
    pool_number = {pool: p for p, pool in enumerate(pools)}
    offers = [(s, offer) for s in subsystems for offer in s.offers]
    activities = [(s, activity) for s in subsystems for activity in s.activities]
    offered = ints(version_number[s.system, s.name, offer.version] for s, offer in offers)
    stock = {(s.catalogue, offer.version, offer.supplier): offer.stock for s, offer in offers}
    resources = list(limits.resource)
    use = floats(s.resources.get((version, r), 0.0) for s, version in versions for r in resources)
    return Market(
        offer_ptr=pointers(np.bincount(offered, minlength=len(versions))),
        installed=ints(s.installed.get(version, 0) for s, version in versions),
        version=offered,
        supplier=ints(supplier_number[offer.supplier] for _, offer in offers),
        unit_cost=floats(offer.unit_cost for _, offer in offers),
        fixed_cost=floats(offer.fixed_cost for _, offer in offers),
        pool=ints(pool_number[s.catalogue, offer.version, offer.supplier] for s, offer in offers),
        stock=floats(stock[pool] for pool in pools),
        tier_ptr=pointers(map(len, tiers.values())),
        min_spend=floats(min_spend for own in tiers.values() for min_spend, _ in own),
        factor=floats(factor for own in tiers.values() for _, factor in own),
        activity_version=ints(
            version_number[s.system, s.name, a.version] if a.version else ORGANIZATIONAL
            for s, a in activities
        ),
        activity_fixed=floats(activity.fixed_cost for _, activity in activities),
        activity_unit=floats(activity.unit_cost for _, activity in activities),
        use=use.reshape(len(versions), len(resources)),
        limit=floats(limits.limit),
    )
