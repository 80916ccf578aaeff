"""From a source to clean tables, or to one error that lists every fault."""

from collections.abc import Callable, Mapping, Set
from dataclasses import replace
from functools import cached_property
from typing import Any

from raplib.base.suggestions import likeness
from raplib.errors import InputError
from raplib.tables import schema
from raplib.tables.checks.conversion import reconcile_units
from raplib.tables.checks.links import Links
from raplib.tables.checks.rules import check_design, check_problem
from raplib.tables.checks.spelling import match_names
from raplib.tables.checks.unused import name_unused_columns, name_unused_entries
from raplib.tables.faults import Faults
from raplib.tables.formats.sources import Entry, Source, entries
from raplib.tables.origin import Origin, issue
from raplib.tables.schema import Table, Tables
from raplib.tables.sheets.grids import Raw, TableError, matches
from raplib.tables.sheets.rows import Defined
from raplib.tables.sheets.sheet import Sheet, empty, read_sheet
from raplib.tables.versions import HOW_TO_TURN_ON, is_added_column, stamp, values_in

#: Table -> the column whose names are all known once it is read, and the tables that define them.
#: The rows of later tables start with those names.
_OWNERS = {"systems": ("system", ["systems"]), "states": ("subsystem", ["components", "states"])}
#: Table -> the one whose rows make it optional.
_STAND_INS = {"states": "components", "offers": "installed"}
#: An entry with a table's columns is taken for that table, misspelt, if their names are this alike.
_SOMEWHAT_ALIKE = 0.6
#: If their names are this alike, its columns do not matter.
_NEARLY_THE_SAME = 0.9


def read_problem(source: Source) -> Tables:
    """Read the tables of a problem, clean and checked against each other.

    Each thing that is skipped, converted or doubtful gets a warning.

    Parameters
    ----------
    source : str, path or dict
        A folder of CSV files, a workbook, a .json file, or a dict from table names to DataFrames,
        lists of rows or dicts of columns.

    Returns
    -------
    dict
        Name -> DataFrame. A table or column of format version 2 is there only if it is used.

    Raises
    ------
    InputError
        It lists every fault.
    """
    tables, origin = read_problem_quietly(source)
    issue(origin.review(tables), tables, source)
    return tables


def read_problem_quietly(source: Source) -> tuple[Tables, Origin]:
    """As `read_problem`, but the warnings are left to the caller, who may yet change the tables."""
    links = _read(source, schema.PROBLEM)
    _relate(links, schema.PROBLEM)
    reconcile_units(links)
    check_problem(links)
    return _finish(links, schema.PROBLEM)


def read_design(source: Source, problem: Tables | None = None) -> Tables:
    """Read the tables of a design.

    Parameters
    ----------
    source : str, path or dict
        As for `read_problem`.
    problem : dict, optional
        A problem's clean tables, against whose names the design is checked.

    Returns
    -------
    dict
        The DataFrames `purchases` and `intensities`.
    """
    links = _read(source, schema.DESIGN)
    _check_design(links, problem)
    return ReadDesign(links, source).tables


class ReadDesign:
    """A design that has been read without a fault. Its DataFrames are built on demand."""

    def __init__(self, links: Links, source: Source) -> None:
        links.faults.raise_any()
        self._sheets = {name: links.sheets[name] for name in schema.DESIGN}
        if notices := links.faults.notices():
            issue(notices, self.tables, source)

    @cached_property
    def tables(self) -> Tables:
        return {name: sheet.frame() for name, sheet in self._sheets.items()}

    def by_key(self, table: str, column: str) -> dict[tuple[str, ...], Any]:
        """The names in each row of a table -> its value in this column."""
        sheet = self._sheets[table]
        return dict(zip(sheet.cells(*sheet.table.key), sheet.values[column], strict=True))


def read_design_quickly(
    source: Source, problem: Callable[[], Tables], known: Mapping[str, Set[tuple[str, ...]]]
) -> ReadDesign:
    """As `read_design`, given the keys that the problem allows in each table of a design.

    Only if a row has another key is `problem` called for its tables, to respell or refuse that.
    """
    links = _read(source, schema.DESIGN)
    sheets = [links.sheets[name] for name in schema.DESIGN]
    all_known = all(set(s.cells(*s.table.key)) <= known[s.table.name] for s in sheets)
    _check_design(links, None if all_known else problem())
    return ReadDesign(links, source)


def _check_design(links: Links, problem: Tables | None) -> None:
    """Record a design's duplicate rows, and the names that its problem lacks, if that is given."""
    if problem is not None:
        for name in ("systems", "subsystems", "components", "states", "offers", "activities"):
            table, rows = schema.PROBLEM[name], len(problem.get(name, ()))
            names = [column.name for column in table.columns if column.kind == "name"]
            values = {column: values_in(problem, name, column) for column in {*table.key, *names}}
            links.sheets[name] = Sheet(table, range(rows), values)
    _relate(links, schema.DESIGN)
    if problem is not None:
        check_design(links)


def read_result(source: Source) -> Tables:
    """Read the tables of a stored result.

    Parameters
    ----------
    source : str, path or dict
        As for `read_problem`.

    Returns
    -------
    dict
        Name -> DataFrame: those of the problem and the design, `result` and `history`.
    """
    links = _read(source, schema.RESULT)
    _relate(links, schema.RESULT)
    reconcile_units(links)
    check_problem(links)
    check_design(links)
    tables, origin = _finish(links, schema.RESULT)
    issue(origin.review(tables), tables, source)
    return tables


def _relate(links: Links, wanted: dict[str, Table]) -> None:
    """Names are respelt first, as that can make two rows the same."""
    match_names(links, list(wanted))
    for name in wanted:
        links.report_duplicates(name)


def _finish(links: Links, wanted: dict[str, Table]) -> tuple[Tables, Origin]:
    """Raise the faults, or else turn the sheets into DataFrames."""
    links.faults.raise_any()
    sheets = {
        name: links.sheets[name]
        for name, table in wanted.items()
        if links.sheets[name].rows or table.since == schema.FIRST_VERSION
    }
    tables = {name: sheet.frame() for name, sheet in sheets.items()}
    rows = {name: sheet.rows for name, sheet in sheets.items()}
    if any(map(_has_newer_notes, sheets.values())):
        tables[schema.STAMP.name] = stamp(schema.FIRST_VERSION)
    return tables, Origin(rows, tuple(links.faults.notices()))


def _has_newer_notes(sheet: Sheet) -> bool:
    """Whether a sheet was read as version 1, with a note that would be a column in version 2."""
    if any(column.is_added for column in sheet.table.columns):
        return False
    return any(is_added_column(heading, sheet.table.name) for heading in sheet.notes)


def _read(source: Source, wanted: dict[str, Table]) -> Links:
    """Read each wanted table on its own, and gather the faults of its cells."""
    found = entries(source)
    version = format_version(found)
    if version == schema.FIRST_VERSION:
        found = [_as_of_first_version(entry) for entry in found]
    named: dict[str | None, list[Entry]] = {}
    for entry in found:
        named.setdefault(entry.table, []).append(entry)
    if "systems" in wanted and "purchases" in named and not {"systems", "states"} & named.keys():
        raise InputError(
            "Table systems: the table is missing, as this is a design without its problem. "
            "`evaluate` takes the problem first and the design second; `solve --out` and "
            "`Result.save` store the two together."
        )
    links = Links()
    name_unused_entries(found, wanted, links.faults)
    defined: dict[str, set[str]] = {}
    for name, table in wanted.items():
        try:
            sheet = _sheet(table.in_version(version), named.get(name, []), links.faults, defined)
            if not sheet.rows and table.since <= version:
                _check_misspelling(table, named)
        except TableError as error:
            links.faults.add(name, str(error))
            links.unreadable.add(name)
            sheet = empty(table)
        links.sheets[name] = sheet
        name_unused_columns(sheet, links.faults)
        if name in _OWNERS:
            column, homes = _OWNERS[name]
            names = (owner for home in homes for (owner,) in links.keys(home, column))
            defined[column] = set(map(str.casefold, names))
    for name, table in wanted.items():
        if cause := _absence(table, named, links):
            links.faults.add(name, cause)
            links.unreadable.add(name)
    return links


def _as_of_first_version(entry: Entry) -> Entry:
    if entry.table and schema.KNOWN[entry.table].since > schema.FIRST_VERSION:
        return replace(entry, obstacle=HOW_TO_TURN_ON)
    return entry


def _sheet(table: Table, found: list[Entry], faults: Faults, defined: Defined) -> Sheet:
    if not found:
        return empty(table)
    entry, *rivals = found
    if rivals:
        raise TableError(f"both {entry.label} and {rivals[0].label} have its name. Keep one.")
    return read_sheet(entry.read(table, faults), table, faults, defined)


def _check_misspelling(table: Table, named: dict[str | None, list[Entry]]) -> None:
    """Refuse a table that is there under a misspelt name."""
    for entry in named.get(None, []):
        if entry.obstacle:
            continue
        alike = likeness(entry.name, table.name)
        if alike < _SOMEWHAT_ALIKE or any(
            likeness(entry.name, other) > alike for other in schema.KNOWN
        ):
            continue
        # A user's sheet `parts` has the name and two of the three columns of `paths`.
        has_columns = holds(entry, table, all_of_them=table.name == "paths")
        if has_columns or (alike >= _NEARLY_THE_SAME and table.name not in named):
            cause = f"there is a {entry.label}. Did you mean {table.name!r}?"
            raise TableError(f"{cause} If not, give it a name less alike.")


def _absence(table: Table, named: dict[str | None, list[Entry]], links: Links) -> str:
    """What is wrong, if a table is missing or empty and no other takes its place."""
    stand_in = _STAND_INS.get(table.name)
    for name in filter(None, (table.name, stand_in)):
        if links.sheets[name].rows or name in links.unreadable:
            return ""
    cause = ""
    if table.name not in named and (table.required or stand_in):
        cause = f"the table is missing. It needs the columns {', '.join(table.required_columns)}."
    elif table.name in ("systems", "subsystems", "states"):
        cause = "the table has no rows."
    if cause and table.name == "states":
        cause += " Or give each version a row in table components."
    return cause


def holds(entry: Entry, table: Table, all_of_them: bool = False) -> bool:
    """Whether a file, sheet or key has most of the columns that this table needs, or all."""
    try:
        return _has_columns(entry.read(table, Faults()), table, all_of_them)
    except TableError:
        return False


def _has_columns(raw: Raw, table: Table, all_of_them: bool = False) -> bool:
    needed = len(table.required_columns or table.columns)
    found = matches(raw.headings, table)
    return found >= needed if all_of_them else found > needed / 2


def format_version(found: list[Entry]) -> int:
    """The version that a source is stamped with, or else the newest.

    A newer one is refused before its tables can give faults that would only mislead.
    """
    faults = Faults()
    stated = []
    for entry in found:
        if entry.table != schema.STAMP.name:
            continue
        try:
            raw = entry.read(schema.STAMP, Faults())
        except TableError:
            continue
        if _has_columns(raw, schema.STAMP):
            sheet = read_sheet(raw, schema.STAMP, faults, {})
            stated += [version for _, version in sheet.each("format_version")]
    version = max(stated, default=schema.FORMAT_VERSION)
    if version > schema.FORMAT_VERSION:
        raise InputError(
            f"These tables are in format version {version}, from a newer raplib. This one "
            f"reads up to version {schema.FORMAT_VERSION}: upgrade raplib."
        )
    faults.raise_any()
    return version
