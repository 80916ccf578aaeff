"""What must hold for data sheets, standby, crews and life-cycle costs to have a meaning."""

import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from raplib.base.suggestions import did_you_mean, quote
from raplib.tables.checks.catalogues import by_catalogue
from raplib.tables.checks.links import Links

_VERSION = ("subsystem", "version")
#: The columns of `components` that define a version's states and rates.
_DEFINING = ("performance", "mtbf", "mttr", "availability")
#: Those that act on its moves from state to state.
_ON_MOVES = ("standby", "start_failure", "common_cause", "repair_cost")
_GIVE_RATES = "Give it an mtbf and mttr, or rates"


class _VersionsByKind(NamedTuple):
    """A catalogue's versions by kind. One with a single state is of none."""

    with_rates: list[str]
    with_probabilities: list[str]
    on_standby: list[str]


def check_plant(links: Links) -> None:
    """Record every fault in what format version 2 adds. The names have been checked."""
    _check_life_cycles(links)
    _check_data_sheets(links)
    _check_rates_of_data_sheets(links)
    catalogues = _catalogues(links)
    _check_operation(links, catalogues)
    _check_dependence(links, catalogues)
    _check_system_crews(links, catalogues)


def _is_given(value: Any) -> bool:
    """Whether a cell is filled. One with a fault, which is None, was."""
    return value is None or not math.isnan(value)


def _label(subsystem: str, version: str) -> str:
    return f"version {quote(version)} of subsystem {quote(subsystem)}"


def _check_life_cycles(links: Links) -> None:
    """A system has a target or a downtime cost, and years for its costs to count over."""
    sheet = links.sheets["systems"]
    for row, target, cost in sheet.each("target", "downtime_cost"):
        if math.isnan(target) and math.isnan(cost):
            cause = "the cell is blank, which it may be only with a downtime_cost."
            links.faults.add("systems", cause, row, "target")
    for column in ("interest", "downtime_cost"):
        for row, years, value in sheet.each("years", column):
            if math.isnan(years) and not math.isnan(value):
                cause = "it needs the system's life in the column years."
                links.faults.add("systems", cause, row, column)


def _check_data_sheets(links: Links) -> None:
    """A version is defined once: by its rows in `states`, its mtbf or its availability."""
    sheet = links.sheets["components"]
    with_states, sure = links.keys("states", *_VERSION), links.sure("states", *_VERSION)
    for i, row in enumerate(sheet.rows):
        subsystem, version = (sheet.values[column][i] for column in _VERSION)
        if subsystem is None or version is None:
            continue
        given = [column for column in _DEFINING if _is_given(sheet.values[column][i])]
        if (subsystem, version) in with_states:
            for column in given:
                cause = (
                    f"{_label(subsystem, version)} is defined in table states, so its row here is "
                    "only for standby, start_failure, common_cause and the costs."
                )
                links.faults.add("components", cause, row, column)
        elif any(sheet.values[column][i] is None for column in given):
            continue  # it has a fault already
        elif "availability" in given and ("mtbf" in given or "mttr" in given):
            cause = "it takes the place of mtbf and mttr. Leave it or them blank."
            links.faults.add("components", cause, row, "availability")
        elif "availability" not in given and "mtbf" not in given and sure(subsystem, version):
            cause = "a version needs an mtbf, an availability, or rows in table states."
            if not given:
                cause += did_you_mean(version, sorted(v for s, v in with_states if s == subsystem))
            links.faults.add("components", cause, row, "mtbf")


def _check_rates_of_data_sheets(links: Links) -> None:
    """Only a version in `states` has rows in `rates`."""
    data_sheets = links.keys("components", *_VERSION) - links.keys("states", *_VERSION)
    sure = links.sure("states", *_VERSION)
    for row, subsystem, version in links.sheets["rates"].each(*_VERSION):
        if (subsystem, version) in data_sheets and sure(subsystem, version):
            cause = (
                f"{_label(subsystem, version)} has no rows in table states. Its row in table "
                "components takes the place of states and rates."
            )
            links.faults.add("rates", cause, row, "version")


def _catalogues(links: Links) -> dict[str, _VersionsByKind]:
    """Name -> catalogue. A version whose definition has a fault is of neither kind."""
    found: dict[str, _VersionsByKind] = defaultdict(lambda: _VersionsByKind([], [], []))
    rated = links.keys("rates", *_VERSION)
    states = list(links.sheets["states"].each(*_VERSION, "probability"))
    sizes = Counter((subsystem, version) for _, subsystem, version, _ in states)
    fixed = {(subsystem, version) for _, subsystem, version, p in states if not math.isnan(p)}
    for (subsystem, version), size in sizes.items():
        if (subsystem, version) in rated:
            found[subsystem].with_rates.append(version)
        elif (subsystem, version) in fixed and size > 1:
            found[subsystem].with_probabilities.append(version)
    sheet = links.sheets["components"]
    for _, subsystem, version, mtbf, availability in sheet.each(*_VERSION, "mtbf", "availability"):
        if (subsystem, version) in sizes:
            continue
        if not math.isnan(mtbf):
            found[subsystem].with_rates.append(version)
        elif not math.isnan(availability):
            found[subsystem].with_probabilities.append(version)
    for _, subsystem, version, standby in sheet.each(*_VERSION, "standby"):
        if not math.isnan(standby) and version in found[subsystem].with_rates:
            found[subsystem].on_standby.append(version)
    return found


def _check_operation(links: Links, catalogues: dict[str, _VersionsByKind]) -> None:
    """Standby, common causes and repair costs need moves, and a start needs standby."""
    sheet = links.sheets["components"]
    sizes = Counter(key[:-1] for key in links.keys("states", *_VERSION, "state"))
    for column in _ON_MOVES:
        for row, subsystem, version, value in sheet.each(*_VERSION, column):
            # A standby of 0 is cold standby. In the other columns, 0 is the same as a blank.
            if math.isnan(value) or (value == 0 and column != "standby"):
                continue
            if version in catalogues[subsystem].with_probabilities:
                lack = "has only probabilities"
            elif sizes[subsystem, version] == 1:
                lack = "has only one state"
            else:
                continue
            cause = (
                f"{_label(subsystem, version)} {lack}, and {column} needs failures and repairs in "
                f"time. {_GIVE_RATES}, or leave this blank."
            )
            links.faults.add("components", cause, row, column)
    for row, standby, chance in sheet.each("standby", "start_failure"):
        if chance > 0 and math.isnan(standby):
            cause = "only a unit on standby has to start. Fill in standby: 0 is cold, and 1 hot."
            links.faults.add("components", cause, row, "start_failure")


def _check_dependence(links: Links, catalogues: dict[str, _VersionsByKind]) -> None:
    """Units that depend on each other form one Markov chain, for which each needs rates."""
    crews = {name: count for _, name, count in links.sheets["systems"].each("system", "crews")}
    stages = links.sheets[by_catalogue(links, "subsystems")]
    for row, system, name, own_crews in stages.each("system", "subsystem", "crews"):
        catalogue = catalogues[name]
        if not catalogue.with_probabilities:
            continue
        if not math.isnan(own_crews):
            column, need = "crews", "wait for a repair crew"
        elif catalogue.on_standby:
            column = "subsystem"
            need = f"call on the standby version {quote(catalogue.on_standby[0])}"
        elif catalogue.with_rates and not math.isnan(crews.get(system, math.nan)):
            column = "subsystem"
            need = f"share the crews of system {quote(system)} with the versions that have rates"
        else:
            continue
        for version in catalogue.with_probabilities:
            cause = f"{_label(name, version)} has only probabilities, so it cannot {need}."
            links.faults.add("subsystems", f"{cause} {_GIVE_RATES}.", row, column)


def _check_system_crews(links: Links, catalogues: dict[str, _VersionsByKind]) -> None:
    """A system with crews has something that they could repair."""
    if links.faults.any():  # a version with a fault may have been meant to have rates
        return
    stages = links.keys(by_catalogue(links, "subsystems"), "system", "subsystem")
    with_rates = {system for system, name in stages if catalogues[name].with_rates}
    for row, system, crews in links.sheets["systems"].each("system", "crews"):
        if not math.isnan(crews) and system not in with_rates:
            cause = (
                f"they serve nothing, as no version in {quote(system)} has an mtbf or rates. Give "
                "those, or leave this blank."
            )
            links.faults.add("systems", cause, row, "crews")
