"""From a source to clean tables, or to one error that lists every fault."""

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
from raplib.tables.sheets.grids import TableError, matches
from raplib.tables.sheets.rows import Defined
from raplib.tables.sheets.sheet import Sheet, empty, read_sheet

#: Table -> the column in which it defines the names that the rows of later tables start with.
_OWNERS = {"systems": "system", "states": "subsystem"}
#: An entry with a table's columns is taken for that table, misspelt, if their names are this alike.
_SOMEWHAT_ALIKE = 0.6
#: If their names are this alike, its columns do not matter.
_NEARLY_THE_SAME = 0.9


def read_problem(source: Source) -> Tables:
    """Read the eleven tables of a problem, clean and checked against each other.

    Each thing that is skipped, converted or doubtful gets a warning.

    Parameters
    ----------
    source : str, path or dict
        A folder of CSV files, a workbook, a .json file, or a dict from table names to DataFrames,
        lists of rows or dicts of columns.

    Returns
    -------
    dict
        Name -> DataFrame.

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
    tables = {name: links.sheets[name].frame() for name in wanted}
    rows = {name: links.sheets[name].rows for name in wanted}
    return tables, Origin(rows, tuple(links.faults.notices()))


def _read(source: Source, wanted: dict[str, Table]) -> Links:
    """Read each wanted table on its own, and gather the faults of its cells."""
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
    if not found:
        return empty(table)
    entry, *rivals = found
    if rivals:
        raise TableError(f"both {entry.label} and {rivals[0].label} have its name. Keep one.")
    return read_sheet(entry.read(table, faults), table, faults, defined)


def _check_absence(table: Table, named: dict[str | None, list[Entry]]) -> None:
    """Refuse a table that is missing though required, or is there under a misspelt name."""
    for entry in named.get(None, []):
        if entry.obstacle:
            continue
        alike = likeness(entry.name, table.name)
        if alike < _SOMEWHAT_ALIKE or any(
            likeness(entry.name, other) > alike for other in schema.KNOWN
        ):
            continue
        if holds(entry, table) or (alike >= _NEARLY_THE_SAME and table.name not in named):
            cause = f"there is a {entry.label}. Did you mean {table.name!r}?"
            raise TableError(f"{cause} If not, give it a name less alike.")
    if table.required and table.name not in named:
        columns = ", ".join(table.required_columns)
        raise TableError(f"the table is missing. It needs the columns {columns}.")
    if table.name in ("systems", "subsystems", "states"):
        raise TableError("the table has no rows.")


def holds(entry: Entry, table: Table) -> bool:
    """Whether a file, sheet or key has most of the columns that this table needs."""
    needed = len(table.required_columns or table.columns)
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
        faults.raise_any()
