"""Views of the tables that say which versions a subsystem can have.

A version is defined in `states` or in `components`, under the name of a catalogue, which is a
subsystem's own name unless it gives another. Each function adds a view to `Links.sheets`, as the
tables are at that moment, and returns its key.
"""

from dataclasses import replace
from typing import Any

from raplib.tables.checks.links import Links
from raplib.tables.sheets.sheet import Sheet

#: The states of a version that a row of `components` defines: down and up.
_DATA_SHEET_STATES = (0, 1)


def versions(links: Links) -> str:
    """The subsystem, version and state of every state, in whichever table it is defined."""
    states, components = links.sheets["states"], links.sheets["components"]
    rows = list(states.rows)
    values = {name: list(states.values[name]) for name in ("subsystem", "version", "state")}
    with_states = links.keys("states", "subsystem", "version")
    names = zip(components.values["subsystem"], components.values["version"], strict=True)
    for row, (subsystem, version) in zip(components.rows, names, strict=True):
        if (subsystem, version) in with_states:
            continue
        for state in _DATA_SHEET_STATES:
            rows.append(row)
            values["subsystem"].append(subsystem)
            values["version"].append(version)
            values["state"].append(state)
    title = " or ".join(sheet.table.name for sheet in (components, states) if sheet.rows)
    links.sheets["versions"] = Sheet(replace(states.table, name=title), rows, values)
    if links.unreadable & {"states", "components"}:
        links.unreadable.add("versions")
    return "versions"


def by_catalogue(links: Links, table: str) -> str:
    """A table whose rows name a system's subsystem, with that one's catalogue in its place.

    The other columns are the table's own, so a cell that is rejected in the view is rejected there.
    """
    stages, sheet = links.sheets["subsystems"].values, links.sheets[table]
    catalogues: list[Any] = [
        own if catalogue == "" else catalogue
        for own, catalogue in zip(stages["subsystem"], stages["catalogue"], strict=True)
    ]
    if table != "subsystems":
        places = zip(stages["system"], stages["subsystem"], strict=True)
        known = dict(zip(places, catalogues, strict=True))
        named = zip(sheet.values["system"], sheet.values["subsystem"], strict=True)
        catalogues = [known.get((system, name), name) for system, name in named]
    key = f"{table} by catalogue"
    links.sheets[key] = replace(sheet, values=sheet.values | {"subsystem": catalogues})
    if table in links.unreadable:
        links.unreadable.add(key)
    return key
