"""What must hold between the rows and tables of a problem, and of a design."""

import math
from collections import defaultdict
from itertools import product
from typing import Any, NamedTuple

from raplib.base.suggestions import likeness, quote, suggestion
from raplib.tables.checks.catalogues import by_catalogue, versions
from raplib.tables.checks.connections import check_diagrams
from raplib.tables.checks.links import Links, describe
from raplib.tables.checks.plants import check_plant
from raplib.tables.checks.probabilities import complete_probabilities
from raplib.tables.schema import MAX_STATES
from raplib.tables.sheets.sheet import Sheet

_VERSION = ("subsystem", "version")
#: A name in `states` at least this like one that the rates need is taken for its misspelling.
_ONE_SLIP_IN_FOUR = 0.75
#: Comparing names is slow, so only so many rows are held against so many missing states.
_MOST_STRAYS = 100
_MOST_MISSING = 10


class _State(NamedTuple):
    subsystem: str
    version: str
    state: int


def check_problem(links: Links) -> None:
    """Record every fault of a problem whose cells have been read."""
    _check_names(links)
    _check_systems(links)
    _check_demands(links)
    _check_component_limits(links)
    _check_transitions(links)
    _check_versions(links)
    _check_stock(links)
    _check_activities(links)
    _check_effects(links)
    check_plant(links)
    check_diagrams(links)


def check_design(links: Links) -> None:
    """Record each name in a design that its problem lacks."""
    for table in ("purchases", "intensities"):
        _check_places(links, table)
    _refer_for_system(links, by_catalogue(links, "purchases"), "supplier", "offers")
    _refer_for_system(links, by_catalogue(links, "intensities"), "activity", "activities")


def _check_places(links: Links, table: str) -> None:
    """Each row names a system, one of its subsystems, and a version in that one's catalogue."""
    links.refer(table, "system", "systems")
    links.refer(table, "subsystem", "subsystems", "system")
    links.refer(by_catalogue(links, table), "version", versions(links), "subsystem")


def _check_names(links: Links) -> None:
    """Every name that a row uses is defined in its own table."""
    links.refer("subsystems", "system", "systems")
    links.refer("demands", "system", "systems")
    _check_catalogues(links)
    _forget_misspelt_catalogue(links)
    _blame_stray_states(links)
    _check_places(links, "installed")
    defined, stages = versions(links), by_catalogue(links, "subsystems")
    for table in ("rates", "offers", "activities", "effects", "resources"):
        links.refer(table, "subsystem", defined)
        links.refer(table, "version", defined, "subsystem")
        if table != "resources":
            links.refer(table, "system", "systems")
            links.refer(table, "system", stages, "subsystem")
    for table in ("rates", "effects"):
        for column in ("from_state", "to_state"):
            links.refer(table, column, defined, *_VERSION, to="state")
    _refer_for_system(links, "effects", "activity", "activities")
    links.refer("discounts", "supplier", "offers")
    links.refer("limits", "resource", "resources")


def _check_catalogues(links: Links) -> None:
    """Each subsystem has versions: under the name of its catalogue, or else under its own."""
    defined = versions(links)
    links.refer("subsystems", "catalogue", defined, to="subsystem")
    links.refer("subsystems", "subsystem", defined, unless="catalogue")


def _forget_misspelt_catalogue(links: Links) -> None:
    """Where a subsystem lacks versions, a name that only their table has is the same slip."""
    stages = by_catalogue(links, "subsystems")
    if None in links.sheets[stages].values["subsystem"]:
        used = links.keys(stages, "subsystem") | links.keys("offers", "subsystem")
        for table in ("states", "components"):
            for i, name in enumerate(links.sheets[table].values["subsystem"]):
                if (name,) not in used:
                    links.reject(table, i, "subsystem", "")


def _blame_stray_states(links: Links) -> None:
    """Blame a misspelt row of `states`, instead of every rate that needs its state."""
    rated = links.keys("rates", *_VERSION, "from_state") | links.keys(
        "rates", *_VERSION, "to_state"
    )
    lacking = sorted(rated - links.keys("states", *_VERSION, "state"))
    if not lacking:
        return
    missing = [_State(*key) for key in lacking[:_MOST_MISSING]]
    defined = links.keys("states", *_VERSION)
    used = links.keys("offers", *_VERSION)
    used |= {(subsystem, version) for subsystem, version, _ in rated}
    cells = links.sheets["states"].values
    rows = map(_State, cells["subsystem"], cells["version"], cells["state"])
    strays = [
        (position, row)
        for position, row in enumerate(rows)
        if None not in row and (row.subsystem, row.version) not in used
    ]
    for (position, stray), meant in product(strays[:_MOST_STRAYS], missing):
        column = _only_differing_name(stray, meant)
        if not column or (meant.subsystem, meant.version) not in defined:
            continue
        typed, intended = getattr(stray, column), getattr(meant, column)
        already_blamed = cells[column][position] is None
        if not already_blamed and likeness(typed, intended) >= _ONE_SLIP_IN_FOUR:
            cause = f"{quote(typed)} has no rates or offers. Did you mean {quote(intended)}?"
            links.reject("states", position, column, cause)


def _only_differing_name(one: _State, other: _State) -> str:
    """The column, subsystem or version, in which alone two rows differ; else blank."""
    differing = [name for name in _State._fields if getattr(one, name) != getattr(other, name)]
    if differing in (["subsystem"], ["version"]):
        return differing[0]
    return ""


def _refer_for_system(links: Links, table: str, column: str, target: str) -> None:
    """Report suppliers or activities that `target` has neither for all systems nor the row's."""
    # (subsystem, version) -> name -> the systems that have it, with "" for all of them.
    known: dict[tuple[str, str], dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    columns = ("system", *_VERSION, column)
    for _, system, subsystem, version, name in links.sheets[target].each(*columns):
        known[subsystem, version][name].add(system)
    sure = links.sure(target, *columns)
    title = links.sheets[table].table.name
    sound = set()  # an activity has a row in `effects` for each move
    for position, row in enumerate(links.sheets[table].cells(*columns)):
        if row in sound or None in row:
            continue
        system, subsystem, version, name = row
        # An effect names a version even when its activity is organizational.
        owners = (version, "") if table == "effects" else (version,)
        scopes = [known[subsystem, each] for each in owners]
        systems = set().union(*(scope.get(name, ()) for scope in scopes))
        if systems and (not system or systems & {"", system}):
            sound.add(row)
            continue
        if not all(sure(*key) for key in product((system, ""), [subsystem], owners, [name])):
            links.reject(table, position, column, "")
            continue
        where = {"subsystem": subsystem, "version": version, "system": system if systems else ""}
        cause = f"table {target} has no {column} {quote(name)} for {describe(where)}."
        if not systems and column == "activity" and name in known[subsystem, ""]:
            cause += " It is organizational: leave the version blank."
        elif not systems and not links.faults.crowded(title, column):
            if not version:
                cause += " A technical activity needs its version."
            cause += suggestion(name, (choice for scope in scopes for choice in scope))
        links.reject(table, position, column, cause)


def _check_systems(links: Links) -> None:
    """Every system has a subsystem."""
    built, sure = links.keys("subsystems", "system"), links.sure("subsystems", "system")
    for row, system in links.sheets["systems"].each("system"):
        if (system,) not in built and sure(system):
            cause = f"table subsystems has no row for {quote(system)}."
            links.faults.add("systems", cause, row, "system")


def _check_demands(links: Links) -> None:
    """Every system has a demand, a load curve that lasts for some time, or no need of either."""
    stages = links.sheets["subsystems"].values
    has_own: dict[str, list[bool]] = defaultdict(list)
    for system, demand in zip(stages["system"], stages["demand"], strict=True):
        has_own[system].append(demand is None or not math.isnan(demand))
    demands, sure = links.sheets["demands"], links.sure("demands", "system")
    curves: dict[str, list[int]] = defaultdict(list)
    for position, system in enumerate(demands.values["system"]):
        curves[system].append(position)
    for row, system, demand in links.sheets["systems"].each("system", "demand"):
        if has_own[system] and all(has_own[system]):
            continue
        if system not in curves and math.isnan(demand) and sure(system):
            cause = f"{quote(system)} needs a demand here, or a load curve in table demands."
            if any(has_own[system]):
                cause += " Or give every one of its subsystems a demand of its own."
            links.faults.add("systems", cause, row, "demand")
    for system, positions in curves.items():
        if all(demands.values["duration"][i] == 0 for i in positions) and sure(system):
            cause = f"the durations of {quote(system)} are all 0."
            links.faults.add("demands", cause, demands.rows[positions[0]], "duration")


def _check_component_limits(links: Links) -> None:
    """A subsystem's most components are no fewer than its fewest."""
    for row, least, most in links.sheets["subsystems"].each("min_components", "max_components"):
        if least > most:
            cause = f"{most} is less than min_components, which is {least}."
            links.faults.add("subsystems", cause, row, "max_components")


def _check_transitions(links: Links) -> None:
    """A transition leads to another state."""
    for table in ("rates", "effects"):
        for row, start, end in links.sheets[table].each("from_state", "to_state"):
            if start == end:
                links.faults.add(table, "it must differ from from_state.", row, "to_state")


def _check_versions(links: Links) -> None:
    """Each version has probabilities that sum to 1, or rates in every system that uses it."""
    states = links.sheets["states"]
    rated = _systems_by(links, "rates", *_VERSION)
    users = _systems_by(links, by_catalogue(links, "subsystems"), "subsystem")
    sure_states = links.sure("states", *_VERSION)
    sure_rates = links.sure("rates", *_VERSION, "system")
    for (subsystem, version), positions in _positions_by_version(states).items():
        probabilities = [states.values["probability"][i] for i in positions]
        has_probabilities = any(p is not None and not math.isnan(p) for p in probabilities)
        has_duplicates = len({states.values["state"][i] for i in positions}) < len(positions)
        rated_in = rated[subsystem, version]
        column, cause = "probability", ""
        if len(positions) > MAX_STATES:
            column, cause = "state", f"has {len(positions):,} states; the limit is {MAX_STATES}."
        elif has_probabilities and rated_in:
            cause = "has both probabilities and rates. Keep one of the two."
        elif None in probabilities or has_duplicates or not sure_states(subsystem, version):
            continue  # it has a fault already
        elif has_probabilities:
            cause = complete_probabilities(links, positions)
        elif len(positions) > 1 and sure_rates(subsystem, version, ""):
            cause = _lack_of_rates(rated_in, users[(subsystem,)])
        if cause:
            cause = f"version {quote(version)} of subsystem {quote(subsystem)} {cause}"
            for i in positions:
                links.faults.add("states", cause, states.rows[i], column)


def _positions_by_version(states: Sheet) -> dict[tuple[str, str], list[int]]:
    positions = defaultdict(list)
    keys = zip(states.values["subsystem"], states.values["version"], strict=True)
    for position, key in enumerate(keys):
        if None not in key:
            positions[key].append(position)
    return positions


def _systems_by(links: Links, table: str, *columns: str) -> dict[tuple[Any, ...], set[str]]:
    """The values of these columns -> the systems that have rows with them, "" meaning all."""
    systems = defaultdict(set)
    for *key, system in links.keys(table, *columns, "system"):
        systems[tuple(key)].add(system)
    return systems


def _lack_of_rates(rated_in: set[str], used_in: set[str]) -> str:
    """What a version without probabilities lacks, given the systems that have rates for it."""
    if not rated_in:
        return "has neither probabilities here nor rows in table rates."
    if "" not in rated_in and (lacking := used_in - rated_in):
        return f"has rates for some systems, but none for {quote(min(lacking))}."
    return ""


def _check_stock(links: Links) -> None:
    """Stock is given once, for all systems."""
    columns = ("system", *_VERSION, "supplier", "stock")
    offers, sure = links.keys("offers", *columns), links.sure("offers", *columns)
    for row, system, *offer, stock in links.sheets["offers"].each(*columns):
        general = ("", *offer, stock)
        if system and not math.isnan(stock) and general not in offers and sure(*general):
            cause = "all systems share the stock, so give it on this offer's row without a system."
            links.faults.add("offers", cause, row, "stock")


def _check_activities(links: Links) -> None:
    """An activity is either technical or organizational, and only the first has a unit cost."""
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


def _check_effects(links: Links) -> None:
    """An effect names one move or one kind of move, and makes no rate negative."""
    columns = ("from_state", "to_state", "on", "effect")
    for row, start, end, on, effect in links.sheets["effects"].each(*columns):
        blanks = [math.isnan(start), math.isnan(end)]
        if on and not all(blanks):
            cause = "it takes the place of from_state and to_state. Leave it or them blank."
            links.faults.add("effects", cause, row, "on")
            continue
        if not on and any(blanks):
            cause = "write failure or repair here, or give both from_state and to_state."
            links.faults.add("effects", cause, row, "on")
            continue
        is_failure, is_repair = on == "failure" or end < start, on == "repair" or end > start
        if (is_failure and effect > 1) or (is_repair and effect < -1):
            kind = "failure is at most 1" if is_failure else "repair is at least -1"
            cause = f"{effect:.15g} would make the rate negative: an effect on a {kind}."
            links.faults.add("effects", cause, row, "effect")
