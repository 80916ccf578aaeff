"""Warn of what is legal in a problem's clean tables, but almost surely a slip."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from raplib.base.suggestions import quote
from raplib.model import markov
from raplib.model.tolerances import DEMAND_SLACK
from raplib.tables.checks.diagram_slips import find_diagram_slips, units_abreast
from raplib.tables.checks.plant_slips import find_plant_slips
from raplib.tables.checks.review import MOST_LIKELY_DOWNTIME, Review
from raplib.tables.checks.twins import twins
from raplib.tables.faults import Faults, Notice
from raplib.tables.schema import Tables

#: A factor below this is more likely the discount itself than the share paid.
_LOWEST_LIKELY_FACTOR = 0.5
#: Nobody means a discount this small, so a factor below it is not the discount itself either.
_LEAST_LIKELY_DISCOUNT = 1e-3
#: The largest share that counts as a near miss: three of 33.3 against 100.
_NEAR_MISS = 1.001e-3
#: Among the many levels of a measured load curve, some would be missed narrowly by chance.
_HIGHEST_LEVELS = 10
#: A performance with so many decimals, or a full output with so many digits, looks rounded.
_ROUNDED_DECIMALS = 2
_ROUNDED_DIGITS = 3


class _Definition(NamedTuple):
    """A column that defines names, which are distinct `within` the values of other columns."""

    table: str
    column: str
    within: tuple[str, ...] = ()
    typos: bool = False  # whether to look for them; elsewhere a typo breaks a link


_DEFINED_NAMES = (
    _Definition("systems", "system"),
    _Definition("paths", "path", within=("system",)),
    _Definition("states", "subsystem"),
    _Definition("states", "version", within=("subsystem",)),
    _Definition("components", "subsystem"),
    _Definition("components", "version", within=("subsystem",)),
    _Definition("offers", "supplier", typos=True),
    _Definition("activities", "activity", within=("subsystem", "version")),
    _Definition("resources", "resource", typos=True),
)


@dataclass(frozen=True)
class _Version:
    """One version's rows of `states` and `rates`, or the performance in its row of `components`.

    `rates` maps a system, or blank for all, to (from_state, to_state) -> (row, rate).
    """

    label: str
    table: str = "states"
    rows: dict[int, Any] = field(default_factory=dict)
    performance: dict[int, float] = field(default_factory=dict)
    probability: dict[int, float] = field(default_factory=dict)
    rates: dict[str, dict[tuple[int, int], tuple[Any, float]]] = field(default_factory=dict)


def find_slips(tables: Tables, rows: Mapping[str, Sequence[Any]]) -> list[Notice]:
    """The likely slips. `rows` numbers the rows of each table; by default its index does."""
    review = Review(tables, rows)
    _unused_demands(review)
    _negative_effects(review)
    _small_factors(review)
    _twin_names(review)
    catalogue = _catalogue(review)
    times = {system: time for _, system, time in review.each("systems", "system", "time")}
    levels = _demand_levels(review)
    abreast = units_abreast(review)
    for _, system, name, subsystem, own_demand in review.stages("subsystem", "demand"):
        demands = levels[system] if math.isnan(own_demand) else [own_demand]
        for version in catalogue[name].values():
            if not version.rates:
                _improbable_work(review.faults, version)
            elif not _numbered_from_the_best(review.faults, version):
                _doubtful_rates(review.faults, version, system, times[system])
            _near_misses(review.faults, version, demands, abreast[system, subsystem])
    find_plant_slips(review, levels, abreast)
    find_diagram_slips(review, levels)
    return review.faults.notices()


def _unused_demands(review: Review) -> None:
    with_curve = set(review.tables["demands"]["system"])
    for row, system, demand in review.each("systems", "system", "demand"):
        if system in with_curve and not math.isnan(demand):
            cause = "the load curve in demands is used instead."
            review.faults.warn("systems", cause, row, "demand")


def _negative_effects(review: Review) -> None:
    for row, effect in review.each("effects", "effect"):
        if effect < 0:
            cause = "a negative effect makes the component worse."
            review.faults.warn("effects", cause, row, "effect")


def _small_factors(review: Review) -> None:
    for row, factor in review.each("discounts", "factor"):
        if factor >= _LOWEST_LIKELY_FACTOR:
            continue
        if factor < _LEAST_LIKELY_DISCOUNT:
            paid = "nothing" if factor == 0 else "next to nothing"
            advice = "The factor is the share that is paid: 1 is no discount, and 0.95 is 5% off."
        else:
            percent = f"{100 * factor:.6g}%"
            paid = f"{percent} of the price"
            advice = f"For {percent} off, write {1 - factor:.6g}."
        review.faults.warn("discounts", f"{factor:g} means paying {paid}. {advice}", row, "factor")


def _twin_names(review: Review) -> None:
    for table, column, within, typos in _DEFINED_NAMES:
        first_rows: dict[tuple[str, ...], dict[str, Any]] = defaultdict(dict)
        for row, name, *scope in review.each(table, column, *within):
            first_rows[tuple(scope)].setdefault(name, row)
        for rows in first_rows.values():
            for name, other in twins(list(rows), typos):
                cause = f"{quote(name)} and {quote(other)} count as two different names."
                advice = "If they are one, spell them alike."
                review.faults.warn(table, f"{cause} {advice}", rows[name], column)


def _catalogue(review: Review) -> dict[str, dict[str, _Version]]:
    """Subsystem -> name -> version."""
    catalogue: dict[str, dict[str, _Version]] = defaultdict(dict)
    for row, subsystem, name, state, performance, probability in review.each(
        "states", "subsystem", "version", "state", "performance", "probability"
    ):
        if name not in catalogue[subsystem]:
            label = f"version {quote(name)} of subsystem {quote(subsystem)}"
            catalogue[subsystem][name] = _Version(label)
        version = catalogue[subsystem][name]
        version.rows[state] = row
        version.performance[state] = performance
        version.probability[state] = probability
    for row, subsystem, name, system, start, end, rate in review.each(
        "rates", "subsystem", "version", "system", "from_state", "to_state", "rate"
    ):
        catalogue[subsystem][name].rates.setdefault(system, {})[start, end] = (row, rate)
    for row, subsystem, name, performance in review.each(
        "components", "subsystem", "version", "performance"
    ):
        if not math.isnan(performance):
            label = f"version {quote(name)} of subsystem {quote(subsystem)}"
            catalogue[subsystem][name] = _Version(label, "components", {1: row}, {1: performance})
    return catalogue


def _demand_levels(review: Review) -> dict[str, list[float]]:
    """System -> its demand, or the highest levels of its load curve."""
    curves = defaultdict(set)
    for _, system, demand, duration in review.each("demands", "system", "demand", "duration"):
        if duration > 0:
            curves[system].add(demand)
    return {
        system: sorted(curves[system] or [demand])[-_HIGHEST_LEVELS:]
        for _, system, demand in review.each("systems", "system", "demand")
    }


def _numbered_from_the_best(faults: Faults, version: _Version) -> bool:
    """Warn if the state that a unit starts in is not its best. With probabilities, none starts."""
    top = max(version.performance)
    if version.performance[top] == max(version.performance.values()):
        return False
    cause = (
        f"the performance of {version.label} falls as the state rises. A unit starts in its "
        "highest state, and a move down is a failure: number the states from the worst up."
    )
    faults.warn("states", cause, version.rows[top], "state")
    return True


def _improbable_work(faults: Faults, version: _Version) -> None:
    """Warn of a version whose probabilities leave it nearly always down."""
    for state, probability in version.probability.items():
        if version.performance[state] == 0 and probability > MOST_LIKELY_DOWNTIME:
            cause = (
                f"{version.label} is nearly always down: it delivers nothing with probability "
                f"{probability:.15g}. Are its probabilities the wrong way round?"
            )
            faults.warn("states", cause, version.rows[state], "probability")


def _doubtful_rates(faults: Faults, version: _Version, system: str, time: float) -> None:
    """Warn of a version whose rates leave it nearly always down in this system."""
    moves = version.rates.get("", {}) | version.rates.get(system, {})
    rates = {move: rate for move, (_, rate) in moves.items() if rate > 0}
    states = sorted(version.performance)
    lowest = states[0]
    if version.performance[lowest] == version.performance[states[-1]]:
        return
    chain = np.array([[rates.get((start, end), 0.0) for end in states] for start in states])
    # The lowest state fills no faster than by its fastest way in, which clears most versions.
    if chain[:, 0].max() <= MOST_LIKELY_DOWNTIME * (chain[:, 0].max() + chain[0].sum()):
        return
    down, *_ = markov.steady_state(chain) if math.isnan(time) else markov.at_time(chain, time)
    if down <= MOST_LIKELY_DOWNTIME:
        return
    failures = [(start, end) for start, end in rates if end < start]
    row, fastest = moves[max(failures, key=lambda move: rates[move])]
    if math.isnan(time) and all(start != lowest for start, _ in rates):
        cause = (
            f"{version.label} is never repaired from state {lowest}, so in the steady state it "
            "is always down. It needs a time in table systems, or a repair rate."
        )
    else:
        cause = (
            f"with these rates, {version.label} is nearly always down. Is {fastest:g} a mean "
            f"time, such as an MTBF? A rate is 1 / mean time: write 1/{fastest:g}. Table "
            "components takes an mtbf as it is."
        )
    faults.warn("rates", cause, row, "rate")


def _near_misses(faults: Faults, version: _Version, demands: list[float], most: int) -> None:
    """Warn where a few units would meet a demand, had their performance not been rounded down."""
    best = max(version.performance.values())
    for state, performance in version.performance.items():
        for demand in demands:
            if not 0 < performance < demand <= performance * most * (1 + 2 * _NEAR_MISS):
                continue
            count = round(demand / performance)
            shortfall = demand - count * performance
            if not DEMAND_SLACK * demand < shortfall <= _NEAR_MISS * demand or count > most:
                continue
            if shortfall < count * _rounding_step(performance, performance == best):
                cause = (
                    f"{count} × {performance:.15g} is {count * performance:.15g}, which just "
                    f"misses the demand of {demand:.15g}. If {version.label} is meant to meet "
                    f"it, write {demand:.15g}/{count}."
                )
                faults.warn(version.table, cause, version.rows[state], "performance")


def _rounding_step(performance: float, is_best: bool) -> float:
    """The last place of a number that looks rounded, like 33.33 or a full output of 333; else 0."""
    digits = Decimal(repr(performance)).normalize().as_tuple()
    last_place = int(digits.exponent)
    if -last_place >= _ROUNDED_DECIMALS or (is_best and len(digits.digits) >= _ROUNDED_DIGITS):
        return 10.0**last_place
    return 0.0
