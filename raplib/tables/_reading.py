"""From a source to clean tables, or to one error that lists every fault."""

from raplib.errors import InputError
from raplib.tables import _schema as schema
from raplib.tables._checks import check_design, check_problem
from raplib.tables._columns import Sheet, empty, read_sheet
from raplib.tables._faults import Faults, likeness
from raplib.tables._grids import TableError, matches
from raplib.tables._links import Links
from raplib.tables._schema import Table, Tables
from raplib.tables._sources import Entry, Source, entries


def read_problem(source: Source) -> Tables:
    """The eleven tables of a problem, clean and checked against each other.

    `source` is a folder of CSV files, an .xlsx workbook, a .json file, or a mapping from table
    names to DataFrames or lists of rows. Raises one InputError that lists every fault.
    """
    links = _read(source, schema.PROBLEM)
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
        check_design(links)
    return _finish(links, schema.DESIGN)


def read_result(source: Source) -> Tables:
    """The tables of a problem and a design, with `result` and `history`."""
    links = _read(source, schema.RESULT)
    check_problem(links)
    check_design(links)
    return _finish(links, schema.RESULT)


def _finish(links: Links, wanted: dict[str, Table]) -> Tables:
    links.faults.settle()
    return {name: links.sheets[name].frame() for name in wanted}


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
    for name, table in wanted.items():
        try:
            sheet = _sheet(table, named.get(name, []), links.faults)
            if not sheet.rows:
                _check_absence(table, named)
        except TableError as error:
            links.faults.add(name, str(error))
            links.unreadable.add(name)
            sheet = empty(table)
        links.add(sheet)
    return links


def _sheet(table: Table, found: list[Entry], faults: Faults) -> Sheet:
    if len(found) > 1:
        raise TableError(f"both {found[0].label} and {found[1].label} have its name. Keep one.")
    return read_sheet(found[0].read(table, faults), table, faults) if found else empty(table)


def _check_absence(table: Table, named: dict[str | None, list[Entry]]) -> None:
    """Refuse a table that is missing though required, or is there under a misspelt name."""
    for entry in named.get(None, []):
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
        sheet = _sheet(schema.STAMP, [entry], faults)
        newest = max((version for _, version in sheet.each("format_version")), default=1)
        if newest > schema.FORMAT_VERSION:
            raise InputError(
                f"These tables are in format version {newest}, from a newer raplib. This one "
                f"reads up to version {schema.FORMAT_VERSION}: upgrade raplib."
            )
        faults.settle()
