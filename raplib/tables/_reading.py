"""From a source to clean tables, or to one error that lists every fault."""

from raplib.errors import InputError
from raplib.tables import _schema as schema
from raplib.tables._checks import check_design, check_problem
from raplib.tables._columns import Sheet, empty, read_sheet
from raplib.tables._conversion import reconcile_units
from raplib.tables._faults import Faults, likeness
from raplib.tables._grids import TableError, matches
from raplib.tables._links import Links
from raplib.tables._names import match_names
from raplib.tables._rows import Defined
from raplib.tables._schema import Table, Tables
from raplib.tables._sources import Entry, Source, entries
from raplib.tables._unused import name_unused_columns, name_unused_entries
from raplib.tables._warnings import Origin, issue

#: Table -> the column in which it defines the names that the rows of later tables start with.
_OWNERS = {"systems": "system", "states": "subsystem"}


def read_problem(source: Source) -> Tables:
    """The eleven tables of a problem, clean and checked against each other.

    `source` is a folder of CSV files, a workbook, a .json file, or a mapping from table names to
    DataFrames or lists of rows. Raises one InputError that lists every fault, or else issues a
    warning for each thing that is skipped, converted or doubtful.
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
    """The tables `purchases` and `intensities`; with `problem`, checked against its names."""
    links = _read(source, schema.DESIGN)
    if problem is not None:
        for name in ("systems", "subsystems", "states", "offers", "activities"):
            frame, table = problem[name], schema.PROBLEM[name]
            values = {column: frame[column].tolist() for column in table.key}
            links.sheets[name] = Sheet(table, range(len(frame)), values)
    _relate(links, schema.DESIGN)
    if problem is not None:
        check_design(links)
    tables, origin = _finish(links, schema.DESIGN)
    issue(origin.notices, tables, source)
    return tables


def read_result(source: Source) -> Tables:
    """The tables of a problem and a design, with `result` and `history`."""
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
    links.faults.settle()
    tables = {name: links.sheets[name].frame() for name in wanted}
    rows = {name: links.sheets[name].rows for name in wanted}
    return tables, Origin(rows, tuple(links.faults.notices()))


def _read(source: Source, wanted: dict[str, Table]) -> Links:
    found = entries(source)
    named: dict[str | None, list[Entry]] = {}
    for entry in found:
        named.setdefault(entry.table, []).append(entry)
    for entry in named.get(schema.STAMP.name, []):
        _check_format(entry)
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
            sheet = _sheet(table, named.get(name, []), links.faults, defined)
            if not sheet.rows:
                _check_absence(table, named)
        except TableError as error:
            links.faults.add(name, str(error))
            links.unreadable.add(name)
            sheet = empty(table)
        links.sheets[name] = sheet
        name_unused_columns(sheet, links.faults)
        if column := _OWNERS.get(name):
            defined[column] = {owner.casefold() for _, owner in sheet.each(column)}
    return links


def _sheet(table: Table, found: list[Entry], faults: Faults, defined: Defined) -> Sheet:
    if len(found) > 1:
        raise TableError(f"both {found[0].label} and {found[1].label} have its name. Keep one.")
    if not found:
        return empty(table)
    return read_sheet(found[0].read(table, faults), table, faults, defined)


def _check_absence(table: Table, named: dict[str | None, list[Entry]]) -> None:
    """Refuse a table that is missing though required, or is there under a misspelt name."""
    for entry in named.get(None, []):
        if entry.obstacle:
            continue
        alike = likeness(entry.name, table.name)
        if alike < 0.6 or any(likeness(entry.name, other) > alike for other in schema.KNOWN):
            continue
        if holds(entry, table) or (alike >= 0.9 and table.name not in named):
            cause = f"there is a {entry.label}. Did you mean {table.name!r}?"
            raise TableError(f"{cause} If not, give it a name less alike.")
    if table.required and table.name not in named:
        columns = ", ".join(column.name for column in table.columns if column.default is None)
        raise TableError(f"the table is missing. It needs the columns {columns}.")
    if table.name in ("systems", "subsystems", "states"):
        raise TableError("the table has no rows.")


def holds(entry: Entry, table: Table) -> bool:
    """Whether a file, sheet or key has most of the columns that this table needs."""
    needed = sum(column.default is None for column in table.columns) or len(table.columns)
    try:
        return matches(entry.read(table, Faults()).headings, table) > needed / 2
    except TableError:
        return False


def _check_format(entry: Entry) -> None:
    """Refuse a newer format before its tables can give faults that would only mislead."""
    faults = Faults()
    if holds(entry, schema.STAMP):
        sheet = _sheet(schema.STAMP, [entry], faults, {})
        newest = max((version for _, version in sheet.each("format_version")), default=1)
        if newest > schema.FORMAT_VERSION:
            raise InputError(
                f"These tables are in format version {newest}, from a newer raplib. This one "
                f"reads up to version {schema.FORMAT_VERSION}: upgrade raplib."
            )
        faults.settle()
