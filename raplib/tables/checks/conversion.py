"""Bring a problem's times and rates to one unit, and check that its other units agree.

A conflict between headings is a fault. One that a column of units brings in is a warning, since
a saved problem may hold any text in a note, and must still open.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from raplib.base.suggestions import quote
from raplib.tables.cells.currencies import are_one_currency
from raplib.tables.cells.units import HOUR, HOURS, Unit
from raplib.tables.checks.catalogues import by_catalogue
from raplib.tables.checks.links import Links
from raplib.tables.faults import Faults
from raplib.tables.schema import MAX_NUMBER, PROBLEM
from raplib.tables.sheets.sheet import Sheet

_TIMED = (("systems", "time"), ("rates", "rate"), ("components", "mtbf"), ("components", "mttr"))
#: More units than this would make a message too long to read.
_MOST_NAMED = 4


@dataclass(frozen=True)
class _Use:
    """A unit, and one cell that has it."""

    unit: Unit
    table: str
    column: str
    position: int


def reconcile_units(links: Links) -> None:
    """Convert what can be converted, and report the rest."""
    _reconcile_times(links)
    _reconcile_durations(links)
    _reconcile_currencies(links)
    _reconcile_outputs(links)
    by_resource = defaultdict(list)
    for use in _uses(links, ("resources", "amount"), ("limits", "limit")):
        by_resource[links.sheets[use.table].values["resource"][use.position]].append(use)
    for resource, uses in by_resource.items():
        _report_conflict(links.faults, uses, f"Give {quote(resource)} in one unit.")


def _uses(links: Links, *places: tuple[str, str]) -> Iterator[_Use]:
    """The cells of these columns that have a value and a unit.

    A blank time counts too, as `Problem.replace` may give it a value.
    """
    for table, column in places:
        sheet = links.sheets[table]
        for i, unit in enumerate(sheet.units.get(column, ())):
            if unit and unit.base and (column == "time" or _has_value(sheet, column, i)):
                yield _Use(unit, table, column, i)


def _has_value(sheet: Sheet, column: str, position: int) -> bool:
    value = sheet.values[column][position]
    return value is not None and not math.isnan(value)


def _reconcile_times(links: Links) -> None:
    """Convert times and rates to hours, if they are in several units or a system has `years`."""
    uses = list(_uses(links, *_TIMED))
    bases = [base for base in HOURS if any(use.unit.base == base for use in uses)]
    if not bases:
        return
    has_life = any(not math.isnan(years) for _, years in links.sheets["systems"].each("years"))
    common = HOUR if len(bases) > 1 or has_life else bases[0]
    if bases != [common]:
        for use in uses:
            _to_hours(links, use)
        listed = " and ".join(f"{base}s" for base in bases)
        links.faults.warn(
            "", f"Times and rates are given in {listed}, and were converted to hours."
        )
    for table, column in _TIMED:
        sheet = links.sheets[table]
        # Hours are what everyone assumes, so a whole column without a unit is then no surprise.
        if bases == [HOUR] and column not in sheet.units:
            continue
        taken = f"per {common}" if column == "rate" else f"in {common}s"
        for i, unit in enumerate(sheet.units.get(column, [None] * len(sheet.rows))):
            if not (unit and unit.base) and _has_value(sheet, column, i):
                cause = f"it has no known time unit, and is taken {taken}, like the others."
                links.faults.warn(table, cause, sheet.rows[i], column)


def _reconcile_outputs(links: Links) -> None:
    """Performance is in the unit of its subsystem's own demand, or else in that of the systems'."""
    advice = "Give demand and performance in one unit."
    performances = defaultdict(list)
    for use in _uses(links, ("states", "performance"), ("components", "performance")):
        performances[links.sheets[use.table].values["subsystem"][use.position]].append(use)
    own_demands = {use.position: [use] for use in _uses(links, ("subsystems", "demand"))}
    stages = links.sheets[by_catalogue(links, "subsystems")]
    with_own, without = set(), set()
    for i, catalogue in enumerate(stages.values["subsystem"]):
        if _has_value(stages, "demand", i):
            with_own.add(catalogue)
            _report_conflict(links.faults, own_demands.get(i, []) + performances[catalogue], advice)
        else:
            without.add(catalogue)
    shared = list(_uses(links, ("systems", "demand"), ("demands", "demand")))
    for catalogue, uses in performances.items():
        if catalogue in without or catalogue not in with_own:
            shared += uses
    _report_conflict(links.faults, shared, advice)


def _reconcile_durations(links: Links) -> None:
    """Only the ratios within a load curve count, so durations need not match the other times."""
    by_system = defaultdict(list)
    for use in _uses(links, ("demands", "duration")):
        by_system[links.sheets["demands"].values["system"][use.position]].append(use)
    for uses in by_system.values():
        bases = {use.unit.base for use in uses}
        if len(bases) > 1 and bases <= HOURS.keys():
            for use in uses:
                _to_hours(links, use)
            cause = "a load curve has several time units, and was converted to hours."
            links.faults.warn("demands", cause, column="duration")
        else:
            _report_conflict(links.faults, uses, "Give a load curve's durations in one unit.")


def _to_hours(links: Links, use: _Use) -> None:
    if use.unit.base == HOUR:
        return
    sheet = links.sheets[use.table]
    is_rate = use.column == "rate"
    if use.unit.note:  # or the next reading would convert it again
        sheet.notes[use.unit.note][use.position] = "1/h" if is_rate else "h"
    if not _has_value(sheet, use.column, use.position):
        return
    typed = Fraction(repr(sheet.values[use.column][use.position]))
    hours = HOURS[use.unit.base]
    value = float(typed / hours if is_rate else typed * hours)
    if value > MAX_NUMBER:
        cause = f"in hours, it is above the limit of {MAX_NUMBER:g}."
        links.faults.add(use.table, cause, sheet.rows[use.position], use.column)
    sheet.values[use.column][use.position] = value


def _reconcile_currencies(links: Links) -> None:
    """Report amounts that cannot all be in one currency."""
    uses: list[_Use] = []
    for table in PROBLEM.values():
        sheet = links.sheets[table.name]
        for column in table.columns:
            if column.measure == "money":
                uses += _uses(links, (table.name, column.name))
                for currency in sorted(sheet.currencies.get(column.name, ())):
                    uses.append(_Use(Unit(currency, currency), table.name, column.name, 0))
    if are_one_currency({use.unit.base for use in uses}):
        return
    firm = [use for use in uses if not use.unit.note]
    if not are_one_currency({use.unit.base for use in firm}):
        uses = firm
    elif firm:
        uses = [firm[0], *(use for use in uses if use.unit.note)]
    _report_conflict(links.faults, uses, "Use one currency.")


def _report_conflict(faults: Faults, uses: list[_Use], advice: str) -> None:
    """Name one use of each unit, if there are several units."""
    first: dict[str, _Use] = {}
    for use in uses:
        first.setdefault(use.unit.base, use)
    if len(first) < 2:
        return
    leading, *rest = list(first.values())[:_MOST_NAMED]
    others = " and ".join(
        f"{quote(use.unit.text)} (table {use.table}, column {use.column})" for use in rest
    )
    cause = f"the unit {quote(leading.unit.text)} differs from {others}."
    if any(use.unit.note for use in first.values()):
        cause += f" The numbers are read as they stand. {advice}"
        faults.warn(leading.table, cause, column=leading.column)
    else:
        faults.add(leading.table, f"{cause} {advice}", column=leading.column)
