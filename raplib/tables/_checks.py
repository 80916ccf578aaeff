"""What must hold between the rows and tables of a problem, and of a design."""

import math
from collections import defaultdict
from itertools import product
from typing import Any

from raplib.tables._faults import likeness, quote, suggestion
from raplib.tables._links import Links, describe
from raplib.tables._probabilities import complete_probabilities
from raplib.tables._schema import MAX_STATES

_VERSION = ("subsystem", "version")


def check_problem(links: Links) -> None:
    """Record every fault of a problem whose cells have been read."""
    _names(links)
    _systems(links)
    _transitions(links)
    _versions(links)
    _stock(links)
    _activities(links)
    _effects(links)


def check_design(links: Links) -> None:
    """Record each name in a design that its problem lacks."""
    for table in ("purchases", "intensities"):
        links.refer(table, "system", "systems")
        links.refer(table, "subsystem", "subsystems", "system")
        links.refer(table, "version", "states", "subsystem")
    _for_system(links, "purchases", "supplier", "offers")
    _for_system(links, "intensities", "activity", "activities")


def _names(links: Links) -> None:
    links.refer("subsystems", "system", "systems")
    links.refer("demands", "system", "systems")
    links.refer("subsystems", "subsystem", "states")
    _forget_misspelt_catalogue(links)
    _stray_states(links)
    for table in ("rates", "offers", "activities", "effects", "resources"):
        links.refer(table, "subsystem", "states")
        links.refer(table, "version", "states", "subsystem")
        if table != "resources":
            links.refer(table, "system", "systems")
            links.refer(table, "system", "subsystems", "subsystem")
    for table in ("rates", "effects"):
        for column in ("from_state", "to_state"):
            links.refer(table, column, "states", *_VERSION, to="state")
    _for_system(links, "effects", "activity", "activities")
    links.refer("discounts", "supplier", "offers")
    links.refer("limits", "resource", "resources")


def _forget_misspelt_catalogue(links: Links) -> None:
    """Where a subsystem lacks states, a name that only `states` has is the same slip."""
    if None in links.sheets["subsystems"].values["subsystem"]:
        used = links.keys("subsystems", "subsystem") | links.keys("offers", "subsystem")
        for i, name in enumerate(links.sheets["states"].values["subsystem"]):
            if (name,) not in used:
                links.reject("states", i, "subsystem", "")


def _stray_states(links: Links) -> None:
    """Blame a misspelt row of `states`, instead of every rate that needs its state."""
    states = links.sheets["states"].values
    rated = links.keys("rates", *_VERSION, "from_state")
    rated |= links.keys("rates", *_VERSION, "to_state")
    missing = sorted(rated - links.keys("states", *_VERSION, "state"))[:10]
    versions = links.keys("states", *_VERSION)
    named = links.keys("offers", *_VERSION) | {key[:2] for key in rated}
    rows = zip(states["subsystem"], states["version"], states["state"], strict=True)
    strays = [(i, row) for i, row in enumerate(rows) if None not in row and row[:2] not in named]
    for (i, row), meant in product(strays[:100], missing):
        differing = [j for j in range(3) if row[j] != meant[j]]
        if differing in ([0], [1]) and meant[:2] in versions:
            j = differing[0]
            if states[_VERSION[j]][i] is not None and likeness(row[j], meant[j]) >= 0.75:
                cause = f"{quote(row[j])} has no rates or offers. Did you mean {quote(meant[j])}?"
                links.reject("states", i, _VERSION[j], cause)


def _for_system(links: Links, table: str, column: str, target: str) -> None:
    """Report suppliers or activities that `target` has neither for all systems nor the row's."""
    known: dict[tuple[str, str], dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for _, subsystem, version, name, system in links.sheets[target].each(
        *_VERSION, column, "system"
    ):
        known[subsystem, version][name].add(system)
    values, sure = links.sheets[table].values, links.sure(target, *_VERSION, column, "system")
    rows = zip(*(values[c] for c in ("system", *_VERSION, column)), strict=True)
    for i, (system, subsystem, version, name) in enumerate(rows):
        if None in (system, subsystem, version, name):
            continue
        # An effect names a version even when its activity is organizational.
        versions = (version, "") if table == "effects" else (version,)
        scopes = [known[subsystem, v] for v in versions]
        systems = set().union(*(scope.get(name, ()) for scope in scopes))
        if systems and (not system or systems & {"", system}):
            continue
        if not all(sure(subsystem, v, name, s) for v in versions for s in (system, "")):
            links.reject(table, i, column, "")
            continue
        where = {"subsystem": subsystem, "version": version, "system": system if systems else ""}
        cause = f"table {target} has no {column} {quote(name)} for {describe(where)}."
        if not systems and column == "activity" and name in known[subsystem, ""]:
            cause += " It is organizational: leave the version blank."
        elif not systems and not links.faults.crowded(table, column):
            cause += "" if version else " A technical activity needs its version."
            cause += suggestion(name, (choice for scope in scopes for choice in scope))
        links.reject(table, i, column, cause)


def _systems(links: Links) -> None:
    faults, systems = links.faults, links.sheets["systems"]
    built = links.keys("subsystems", "system")
    sure_parts, sure_curve = links.sure("subsystems", "system"), links.sure("demands", "system")
    for row, system in systems.each("system"):
        if (system,) not in built and sure_parts(system):
            faults.add(
                "systems", f"table subsystems has no row for {quote(system)}.", row, "system"
            )
    demands = links.sheets["demands"]
    curves = defaultdict(list)
    for row, system, duration in zip(
        demands.rows, demands.values["system"], demands.values["duration"], strict=True
    ):
        curves[system].append((row, duration))
    for row, system, demand in systems.each("system", "demand"):
        if system not in curves and math.isnan(demand) and sure_curve(system):
            cause = f"{quote(system)} needs a demand here, or a load curve in table demands."
            faults.add("systems", cause, row, "demand")
    for system, levels in curves.items():
        if all(duration == 0 for _, duration in levels) and sure_curve(system):
            cause = f"the durations of {quote(system)} are all 0."
            faults.add("demands", cause, levels[0][0], "duration")
    for row, least, most in links.sheets["subsystems"].each("min_components", "max_components"):
        if least > most:
            cause = f"{most} is less than min_components, which is {least}."
            faults.add("subsystems", cause, row, "max_components")


def _transitions(links: Links) -> None:
    for table in ("rates", "effects"):
        for row, start, end in links.sheets[table].each("from_state", "to_state"):
            if start == end:
                links.faults.add(table, "it must differ from from_state.", row, "to_state")


def _versions(links: Links) -> None:
    """Each version has probabilities that sum to 1, or rates in every system that uses it."""
    states = links.sheets["states"]
    versions: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for i, key in enumerate(zip(*(states.values[column] for column in _VERSION), strict=True)):
        if None not in key:
            versions[key].append(i)
    rated, users = defaultdict(set), defaultdict(set)
    for _, subsystem, version, system in links.sheets["rates"].each(*_VERSION, "system"):
        rated[subsystem, version].add(system)
    for _, subsystem, system in links.sheets["subsystems"].each("subsystem", "system"):
        users[subsystem].add(system)
    sure_states = links.sure("states", *_VERSION)
    sure_rates = links.sure("rates", *_VERSION, "system")
    for key, positions in versions.items():
        rows = [states.rows[i] for i in positions]
        numbers = [states.values["state"][i] for i in positions]
        probabilities = [states.values["probability"][i] for i in positions]
        given = any(p is not None and not math.isnan(p) for p in probabilities)
        column, cause = "probability", ""
        if len(rows) > MAX_STATES:
            column, cause = "state", f"has {len(rows):,} states; the limit is {MAX_STATES}."
        elif given and rated[key]:
            cause = "has both probabilities and rates. Keep one of the two."
        elif None in probabilities or len(set(numbers)) < len(rows) or not sure_states(*key):
            continue
        elif given:
            cause = complete_probabilities(links, positions)
        elif len(rows) > 1 and "" not in rated[key] and sure_rates(*key, ""):
            if not rated[key]:
                cause = "has neither probabilities here nor rows in table rates."
            elif lacking := users[key[0]] - rated[key]:
                cause = f"has rates for some systems, but none for {quote(min(lacking))}."
        if cause:
            cause = f"version {quote(key[1])} of subsystem {quote(key[0])} {cause}"
            for row in rows:
                links.faults.add("states", cause, row, column)


def _stock(links: Links) -> None:
    columns = ("system", *_VERSION, "supplier", "stock")
    offers, sure = links.keys("offers", *columns), links.sure("offers", *columns)
    for row, system, *offer, stock in links.sheets["offers"].each(*columns):
        general = ("", *offer, stock)
        if system and not math.isnan(stock) and general not in offers and sure(*general):
            cause = "all systems share the stock, so give it on this offer's row without a system."
            links.faults.add("offers", cause, row, "stock")


def _activities(links: Links) -> None:
    sheet = links.sheets["activities"]
    rows = list(sheet.each(*_VERSION, "activity"))
    general = {(subsystem, name): row for row, subsystem, version, name in rows if not version}
    for row, subsystem, version, name in rows:
        if version and (subsystem, name) in general:
            cause = f"{quote(name)} is also organizational, in row {general[subsystem, name]}."
            links.faults.add("activities", f"{cause} Rename one of the two.", row, "activity")
    for row, version, cost in sheet.each("version", "unit_cost"):
        if cost and not version:
            cause = "an activity without a version is organizational, and has only a fixed_cost."
            links.faults.add("activities", cause, row, "unit_cost")


def _effects(links: Links) -> None:
    for row, start, end, effect in links.sheets["effects"].each("from_state", "to_state", "effect"):
        if (end < start and effect > 1) or (end > start and effect < -1):
            kind = "failure is at most 1" if end < start else "repair is at least -1"
            cause = f"{effect:.15g} would make the rate negative: an effect on a {kind}."
            links.faults.add("effects", cause, row, "effect")
