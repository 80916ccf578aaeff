"""Warn of likely slips in what format version 2 adds, and of what it is given but cannot count."""

import math
from collections import defaultdict

from raplib.base.suggestions import quote
from raplib.tables.checks.diagram_slips import UnitsAbreast
from raplib.tables.checks.review import MOST_LIKELY_DOWNTIME, Review

_VERSION = ("subsystem", "version")
#: A higher interest is more likely a percentage without its sign, such as 1 for 1%.
_HIGHEST_LIKELY_INTEREST = 0.3
#: A longer life is more likely given in hours, or is the year in which it ends.
_LONGEST_LIKELY_LIFE = 200
#: A higher chance of failing to start is more likely the chance of starting.
_HIGHEST_LIKELY_START_FAILURE = 0.5


def find_plant_slips(review: Review, levels: dict[str, list[float]], abreast: UnitsAbreast) -> None:
    """Add the warnings. `levels` gives each system's highest demands, rising."""
    _doubtful_lives(review)
    _doubtful_data_sheets(review)
    _data_sheets_in_systems(review, levels, abreast)
    _idle_demands(review, levels)
    _hidden_catalogues(review)
    _crowded_subsystems(review)
    moves = _kinds_of_move(review)
    _idle_crews(review, moves)
    _idle_effects(review, moves)


def _doubtful_lives(review: Review) -> None:
    warn = review.faults.warn
    for row, years, interest, target, cost in review.each(
        "systems", "years", "interest", "target", "downtime_cost"
    ):
        if years > _LONGEST_LIKELY_LIFE:
            warn("systems", f"{years:g} is read as the system's life in years.", row, "years")
        if interest > _HIGHEST_LIKELY_INTEREST:
            cause = f"{interest:g} means {100 * interest:g}% a year. For {interest:g}%, add the %."
            warn("systems", cause, row, "interest")
        if cost == 0 and math.isnan(target):
            cause = "it is 0 and there is no target, so nothing asks for any availability."
            warn("systems", cause, row, "downtime_cost")


def _doubtful_data_sheets(review: Review) -> None:
    warn = review.faults.warn
    for row, mtbf, mttr, availability, start_failure in review.each(
        "components", "mtbf", "mttr", "availability", "start_failure"
    ):
        if mttr > mtbf:
            cause = (
                "it is above the mtbf, so the unit is down more than it is up. Are the two "
                "swapped, or in different units? A heading can state its unit: mtbf (years)."
            )
            warn("components", cause, row, "mttr")
        if 1 - availability > MOST_LIKELY_DOWNTIME:
            cause = (
                f"{availability:g} leaves the unit nearly always down. Is it the unavailability?"
            )
            warn("components", cause, row, "availability")
        if start_failure > _HIGHEST_LIKELY_START_FAILURE:
            cause = f"{start_failure:g} means that most starts fail. Is it the chance of success?"
            warn("components", cause, row, "start_failure")


def _data_sheets_in_systems(
    review: Review, levels: dict[str, list[float]], abreast: UnitsAbreast
) -> None:
    """Warn of a data sheet that does not suit a system in which it can be used."""
    warn = review.faults.warn
    times = {system: time for _, system, time in review.each("systems", "system", "time")}
    lives = {system: years for _, system, years in review.each("systems", "system", "years")}
    users = defaultdict(list)
    for _, system, catalogue, subsystem, own_demand in review.stages("subsystem", "demand"):
        peak = levels[system][-1] if math.isnan(own_demand) else own_demand
        users[catalogue].append((system, peak > abreast[system, subsystem]))
    for row, catalogue, performance, mtbf, mttr, availability in review.each(
        "components", "subsystem", "performance", "mtbf", "mttr", "availability"
    ):
        is_defined_here = not (math.isnan(mtbf) and math.isnan(availability))
        for system, needs_larger_units in users[catalogue]:
            if not math.isnan(mtbf) and math.isnan(mttr) and math.isnan(times[system]):
                cause = (
                    "a blank means never repaired, so in the steady state the unit is always "
                    "down. It needs an mttr, or a time in table systems."
                )
                warn("components", cause, row, "mttr")
            if is_defined_here and math.isnan(performance) and needs_larger_units:
                cause = "a blank means 1, and max_components such units do not meet the demand."
                warn("components", cause, row, "performance")
    for column in ("running_cost", "repair_cost"):
        for row, catalogue, cost in review.each("components", "subsystem", column):
            for system, _ in users[catalogue]:
                if cost > 0 and math.isnan(lives[system]):
                    cause = f"it is not counted in {quote(system)}, which has no years in systems."
                    warn("components", cause, row, column)


def _idle_demands(review: Review, levels: dict[str, list[float]]) -> None:
    for row, system, _, demand in review.stages("demand"):
        if demand > 0 and levels[system][-1] == 0:
            cause = f"it is taken as 0, as it follows the demand of {quote(system)}, which is 0."
            review.faults.warn("subsystems", cause, row, "demand")


def _hidden_catalogues(review: Review) -> None:
    """Warn of versions listed under a subsystem that takes its versions from elsewhere."""
    listed = {
        name for table in ("states", "components") for _, name in review.each(table, "subsystem")
    }
    unused = listed - {catalogue for _, _, catalogue in review.stages()}
    for row, _, catalogue, subsystem in review.stages("subsystem"):
        if subsystem in unused:
            cause = (
                f"the versions listed under {quote(subsystem)} are not used, as it takes those of "
                f"{quote(catalogue)}."
            )
            review.faults.warn("subsystems", cause, row, "catalogue")


def _crowded_subsystems(review: Review) -> None:
    """Warn where the installed units, or the spares, leave no design within the limits."""
    warn = review.faults.warn
    installed = defaultdict(list)
    for row, system, subsystem, quantity in review.each(
        "installed", "system", "subsystem", "quantity"
    ):
        if quantity:
            installed[system, subsystem].append((row, quantity))
    for stage, system, subsystem, most, mixing, spares in review.each(
        "subsystems", "system", "subsystem", "max_components", "mixing", "spares"
    ):
        if spares >= most > 0:
            cause = f"with {spares:g} out of at most {most} units, none is left to meet the demand."
            warn("subsystems", cause, stage, "spares")
        units = installed[system, subsystem]
        total = sum(quantity for _, quantity in units)
        for row, _ in units:
            if total > most:
                cause = (
                    f"{quote(subsystem)} has {total} units installed, but its max_components, "
                    f"which counts them, is {most}. So no design is feasible."
                )
                warn("installed", cause, row, "quantity")
            if len(units) > 1 and not mixing:
                cause = (
                    f"{quote(subsystem)} has several versions installed, but allows no mixing. So "
                    "no design is feasible."
                )
                warn("installed", cause, row, "version")


def _kinds_of_move(review: Review) -> dict[tuple[str, str], set[str]]:
    """(catalogue, version) -> "failure" and "repair", if it has them, for versions with rates."""
    moves = defaultdict(set)
    for _, catalogue, version, start, end in review.each(
        "rates", *_VERSION, "from_state", "to_state"
    ):
        moves[catalogue, version].add("failure" if end < start else "repair")
    for _, catalogue, version, mtbf, mttr in review.each("components", *_VERSION, "mtbf", "mttr"):
        if not math.isnan(mtbf):
            moves[catalogue, version] = {"failure"} if math.isnan(mttr) else {"failure", "repair"}
    return dict(moves)


def _idle_crews(review: Review, moves: dict[tuple[str, str], set[str]]) -> None:
    """Warn of a subsystem that its system's crews leave out, and of crews with no work."""
    warn = review.faults.warn
    with_rates = {catalogue for catalogue, _ in moves}
    repaired = {catalogue for (catalogue, _), kinds in moves.items() if "repair" in kinds}
    crews = {system: count for _, system, count in review.each("systems", "system", "crews")}
    busy = set()
    for row, system, catalogue, own_crews in review.stages("crews"):
        if not math.isnan(own_crews):
            if catalogue not in repaired:
                warn("subsystems", "they have no work, as nothing here is repaired.", row, "crews")
        elif catalogue in repaired:
            busy.add(system)
        elif catalogue not in with_rates and not math.isnan(crews[system]):
            cause = (
                "its versions have only probabilities, so it stays outside the crews of "
                f"{quote(system)}. To bring it in, give each an mtbf and mttr, or rates."
            )
            warn("subsystems", cause, row, "subsystem")
    for row, system in review.each("systems", "system"):
        if not math.isnan(crews[system]) and system not in busy:
            cause = "they have no work, as each subsystem has crews of its own or is not repaired."
            warn("systems", cause, row, "crews")


def _idle_effects(review: Review, moves: dict[tuple[str, str], set[str]]) -> None:
    """Warn of an effect on a kind of move that its version does not make."""
    data_sheets = {(name, version) for _, name, version in review.each("components", *_VERSION)}
    for row, catalogue, version, start, end, on in review.each(
        "effects", *_VERSION, "from_state", "to_state", "on"
    ):
        if not on and (catalogue, version) not in data_sheets:
            continue
        kind = on or ("failure" if end < start else "repair")
        if kind not in moves.get((catalogue, version), ()):
            cause = f"it does nothing, as version {quote(version)} has no {kind} rate."
            review.faults.warn("effects", cause, row, "effect")
