"""Spell each name as the table that defines it does, so that letter case need not match."""

from collections import defaultdict
from typing import Any

from raplib.model.diagram import INPUT, OUTPUT
from raplib.tables.cells.values import is_placeholder
from raplib.tables.checks.catalogues import by_catalogue, versions
from raplib.tables.checks.links import Links
from raplib.tables.schema import KNOWN

#: A name in lower case, after those that it is defined within -> the ways in which it is spelt.
_Spellings = dict[tuple[Any, ...], set[str]]

#: The rows of these tables name a system's subsystem. Those of the others name a catalogue.
_PLACED = ("installed", "purchases", "intensities")


def match_names(links: Links, tables: list[str]) -> None:
    """Respell the names in these tables. One that fits no name, or two, stays for the checks."""
    if "systems" not in links.sheets:  # a design without its problem
        return
    _match(links, tables, "system", "systems")
    if "components" in tables:
        _match(links, ["components"], "subsystem", "states")
        _match(links, ["components"], "version", "states", "subsystem")
    placed = [table for table in tables if table in _PLACED]
    apart = (*placed, "states", "components", "connections", "paths")
    listed = [table for table in tables if table not in apart]
    _match(links, listed, "subsystem", versions(links))
    _match(links, listed, "catalogue", versions(links), to="subsystem")
    _match(links, placed, "subsystem", "subsystems")
    listed += [by_catalogue(links, table) for table in placed]
    _match(links, listed, "version", versions(links), "subsystem")
    _match(links, listed, "supplier", "offers")
    _match(links, listed, "activity", "activities", "subsystem")
    _match(links, listed, "resource", "resources")
    if "connections" in tables:
        _match_diagrams(links)


def _match_diagrams(links: Links) -> None:
    """A diagram names its own system's subsystems, and its two ends."""
    _match(links, ["paths"], "subsystem", "subsystems", "system")
    for column in ("from", "to"):
        _match(links, ["connections"], column, "subsystems", "system", to="subsystem")
        names = links.sheets["connections"].values[column]
        for i, name in enumerate(names):
            if name and name.casefold() in (INPUT, OUTPUT):
                names[i] = name.casefold()


def _match(
    links: Links, tables: list[str], column: str, home: str, *within: str, to: str = ""
) -> None:
    """Respell a column as `home` spells it for the same values of `within`.

    `to` is the column's name there, if it differs.
    """
    if home not in links.sheets:
        return
    exact = links.keys(home, *within, to or column)
    spellings: _Spellings = defaultdict(set)
    for *scope, name in exact:
        spellings[*scope, name.casefold()].add(name)
    for table in tables:
        sheet = links.sheets[table]
        if table == home or column not in sheet.values:
            continue
        if not any(name for *_, name in set(sheet.cells(*within, column)) - exact):
            continue  # all are spelt as they are defined
        optional = KNOWN[sheet.table.name].column(column).default is not None
        names = sheet.values[column]
        for i, name in enumerate(names):
            if not name:
                continue
            scope = [sheet.values[outer][i] for outer in within]
            defined = spellings.get((*scope, name.casefold()), set())
            if len(defined) == 1:
                names[i] = next(iter(defined))
            elif not defined and optional and is_placeholder(name):
                names[i] = ""  # only now is it sure that `-` or `NA` is nobody's name
