"""What must hold for the rows of `connections` or `paths` to be a system's block diagram."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from raplib.base.suggestions import did_you_mean, quote, suggestion
from raplib.model.cuts import MAX_CUTS, TooManyCuts, onward
from raplib.model.diagram import INPUT, OUTPUT, Diagram
from raplib.model.reduction import reduce
from raplib.tables.checks.links import Links

#: The columns of each table that name subsystems.
_NAMING = {"connections": ("from", "to"), "paths": ("subsystem",)}
#: A cell with one of these may be a list of subsystems.
_SEPARATORS = (",", ";", ">", "→")
#: More names would make a message too long to read.
_MOST_LISTED = 8

#: System -> each of its subsystems -> that one's row in the table `subsystems`.
_Subsystems = dict[str, dict[str, Any]]
#: (from, to) -> row
_Arrows = dict[tuple[str, str], Any]


def check_diagrams(links: Links) -> None:
    """Record every fault of the diagrams. The names in the other tables have been checked."""
    subsystems: _Subsystems = defaultdict(dict)
    for row, system, name in links.sheets["subsystems"].each("system", "subsystem"):
        subsystems[system].setdefault(name, row)
    for table in _NAMING:
        links.refer(table, "system", "systems")
    ambiguous = _with_both_tables(links) | _with_reserved_names(links, subsystems)
    for table, columns in _NAMING.items():
        for column in columns:
            _check_names(links, table, column, subsystems)
    _check_directions(links)

    # A row with a fault may have been meant as any arrow, so the whole is judged only without one.
    unclear = ambiguous | _with_faulty_rows(links)
    if None in unclear or links.unreadable & {"subsystems", *_NAMING}:
        return
    arrows: dict[str, _Arrows] = defaultdict(dict)
    for row, system, tail, head in links.sheets["connections"].each("system", "from", "to"):
        arrows[system].setdefault((tail, head), row)
    paths: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for _, system, path, name in links.sheets["paths"].each("system", "path", "subsystem"):
        paths[system][path].append(name)
    for system, own in subsystems.items():
        if system in unclear:
            continue
        if system in arrows:
            _check_arrows(links, system, arrows[system], own)
        elif system in paths:
            _check_paths(links, system, paths[system].values(), own)


def _first_rows(links: Links, table: str) -> dict[str, Any]:
    """System -> its first row in a table."""
    first: dict[str, Any] = {}
    for row, system in links.sheets[table].each("system"):
        first.setdefault(system, row)
    return first


def _with_both_tables(links: Links) -> set[str]:
    """Report and return the systems that have both arrows and paths."""
    arrows, paths = _first_rows(links, "connections"), _first_rows(links, "paths")
    both = [system for system in paths if system in arrows]
    for system in both:
        cause = (
            f"{quote(system)} has a diagram in table connections too, from row {arrows[system]}. "
            "Give it either arrows or paths."
        )
        links.faults.add("paths", cause, paths[system], "system")
    return set(both)


def _with_reserved_names(links: Links, subsystems: _Subsystems) -> set[str]:
    """Report and return the systems whose arrows cannot tell a subsystem from an end."""
    found = set()
    for system in _first_rows(links, "connections"):
        for name, row in subsystems[system].items():
            if name.casefold() in (INPUT, OUTPUT):
                cause = (
                    f"in table connections, {quote(name)} means an end of the diagram, which needs "
                    "no row here. If it is a subsystem, give it another name."
                )
                links.faults.add("subsystems", cause, row, "subsystem")
                found.add(system)
    return found


def _check_names(links: Links, table: str, column: str, subsystems: _Subsystems) -> None:
    """Each cell names a subsystem of its row's system, or an end of the arrows."""
    ends = {"from": [INPUT], "to": [OUTPUT], "subsystem": []}[column]
    sure = links.sure("subsystems", "system", "subsystem")
    cells = links.sheets[table].values
    for position, (system, name) in enumerate(zip(cells["system"], cells[column], strict=True)):
        if system is None or name is None or name in subsystems[system]:
            continue
        if ends and name in (INPUT, OUTPUT):
            continue
        cause = ""
        if subsystems[system] and sure(system, name):
            cause = f"table subsystems has no subsystem {quote(name)} for system {quote(system)}."
            if not links.faults.crowded(table, column):
                cause += _advice(name, [*ends, *subsystems[system]], subsystems)
        links.reject(table, position, column, cause)


def _advice(name: str, choices: list[str], subsystems: _Subsystems) -> str:
    """What was probably meant by a name that is none of the `choices`."""
    if name.casefold() in (INPUT, OUTPUT):
        return " A path lists only its subsystems, without input and output."
    for system, own in subsystems.items():
        if name in own:
            cause = f" It belongs to {quote(system)}, and a diagram stays within its own system."
            return cause + did_you_mean(name, choices)
    for separator in _SEPARATORS:
        if sum(part.strip() in choices for part in name.split(separator)) > 1:
            return " A cell holds one name, so give each a row of its own."
    return suggestion(name, choices)


def _check_directions(links: Links) -> None:
    """No arrow enters the input, leaves the output, or leads to where it starts."""
    cells = links.sheets["connections"].values
    for position, (tail, head) in enumerate(zip(cells["from"], cells["to"], strict=True)):
        if tail == OUTPUT:
            column, cause = "from", "no arrow can leave output, where the flow ends."
            cause += " Are from and to swapped?"
        elif head == INPUT:
            column, cause = "to", "no arrow can enter input, where the flow starts."
            cause += " Are from and to swapped?"
        elif (tail, head) == (INPUT, OUTPUT):
            column, cause = "to", "with an arrow from input to output, the system could not fail."
            cause += " An arrow has no limit, so make a bypass a subsystem of its own."
        elif tail is not None and tail == head:
            column, cause = "to", f"the arrow leads from {quote(tail)} to itself."
        else:
            continue
        links.reject("connections", position, column, cause)


def _with_faulty_rows(links: Links) -> set[str | None]:
    """The systems that lack a name in some row; None if it is the system's name that is lacking."""
    found = set()
    for table in ("subsystems", *_NAMING):
        sheet = links.sheets[table]
        for system, *names in zip(*(sheet.values[key] for key in sheet.table.key), strict=True):
            if system is None or None in names:
                found.add(system)
    return found


def _check_arrows(links: Links, system: str, arrows: _Arrows, subsystems: dict[str, Any]) -> None:
    """Arrows lead from the input to each subsystem, and from each to the output."""
    named = {name for arrow in arrows for name in arrow}
    is_complete = _check_all_named(links, "connections", system, named, subsystems)
    reversed_arrows = {(head, tail): row for (tail, head), row in arrows.items()}
    fed, drained = set(onward(arrows, INPUT)), set(onward(reversed_arrows, OUTPUT))
    if OUTPUT not in fed:
        _report_no_way(links, system, arrows, fed)
    if INPUT in named:
        for name, row in _cut_off(arrows, fed).items():
            cause = (
                f"no flow can reach {quote(name)}, as no arrows lead to it from input. Is an arrow "
                "missing, or the wrong way round?"
            )
            links.faults.add("connections", cause, row, "from")
    if OUTPUT in named:
        for name, row in _cut_off(reversed_arrows, drained).items():
            cause = (
                f"{quote(name)} is a dead end, as no arrows lead from it to output. Is an arrow "
                "missing, or the wrong way round?"
            )
            links.faults.add("connections", cause, row, "to")
    if is_complete and named <= fed & drained:
        _check_size(links, "connections", system, Diagram(arrows=tuple(arrows)), subsystems)


def _cut_off(arrows: _Arrows, reached: set[str]) -> dict[str, Any]:
    """Name -> its first row, for what arrows start at but is not `reached`.

    One missing arrow cuts off all that lies beyond it. So only those are blamed that no arrow
    enters, or everything if they are a loop.
    """
    rows: dict[str, Any] = {}
    for (tail, _), row in arrows.items():
        if tail not in reached:
            rows.setdefault(tail, row)
    entered = {head for _, head in arrows}
    return {name: row for name, row in rows.items() if name not in entered} or rows


def _report_no_way(links: Links, system: str, arrows: _Arrows, fed: set[str]) -> None:
    cause = f"{quote(system)} has no way from input to output"
    if fed == {INPUT}:
        column, cause = "from", f"{cause}, as no arrow starts at input."
    elif all(head != OUTPUT for _, head in arrows):
        column, cause = "to", f"{cause}, as no arrow ends at output."
    else:
        names = list(dict.fromkeys(quote(head) for _, head in arrows if head in fed))
        listed = ", ".join(names[:_MOST_LISTED]) + (", ..." if names[_MOST_LISTED:] else "")
        column, cause = "to", f"{cause}. From input, its arrows lead only to {listed}."
    for row in arrows.values():
        links.faults.add("connections", cause, row, column)


def _check_paths(
    links: Links, system: str, paths: Iterable[list[str]], subsystems: dict[str, Any]
) -> None:
    diagram = Diagram(paths=tuple(map(tuple, paths)))
    named = {name for path in diagram.paths for name in path}
    if _check_all_named(links, "paths", system, named, subsystems):
        _check_size(links, "paths", system, diagram, subsystems)


def _check_all_named(
    links: Links, table: str, system: str, named: set[str], subsystems: dict[str, Any]
) -> bool:
    """Report the subsystems that a diagram leaves out, and say whether it has them all."""
    left_out = [name for name in subsystems if name not in named]
    for name in left_out:
        cause = (
            f"no flow can use {quote(name)}, as the diagram of {quote(system)} in table {table} "
            "leaves it out. Add it there, or remove this row."
        )
        links.faults.add("subsystems", cause, subsystems[name], "subsystem")
    return not left_out


def _check_size(
    links: Links, table: str, system: str, diagram: Diagram, subsystems: Collection[str]
) -> None:
    try:
        reduce(diagram, tuple(subsystems))
    except TooManyCuts:
        cause = (
            f"the diagram of {quote(system)} is too tangled: a part of it that is neither series "
            f"nor parallel takes more than {MAX_CUTS:,} minimal cut sets. Use fewer "
            "cross-connections, or join subsystems."
        )
        links.faults.add(table, cause, _first_rows(links, table)[system], "system")
