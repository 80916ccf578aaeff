"""Open a folder, workbook, JSON file or mapping, and list what may be tables in it."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from raplib.base.suggestions import quote
from raplib.errors import InputError
from raplib.tables.faults import Faults
from raplib.tables.formats import delimited, encodings, in_memory
from raplib.tables.formats.workbook import Workbook
from raplib.tables.schema import MAX_BYTES, STAMP, Table, table_named
from raplib.tables.sheets.grids import Raw, TableError

Source = str | os.PathLike[str] | Mapping[str, Any]

#: Holds a folder's old tables for the moment in which a save puts the new ones in their place.
BACKUP = ".raplib-old"

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_SPREADSHEETS = (*_WORKBOOKS, ".numbers")


@dataclass(frozen=True)
class Entry:
    """A file, sheet or key. It is read only if its name is a table's, or nearly so.

    Attributes
    ----------
    kind, title : str
        "file", "sheet" or "key"; and its name in full, with a file's suffix.
    sample : callable
        Gives its first rows, or none if it holds no data.
    obstacle : str
        Why it is no table whatever its name, if so.
    """

    name: str
    kind: str
    title: str
    read: Callable[[Table, Faults], Raw]
    sample: Callable[[], list[list[Any]]]
    obstacle: str = ""

    @property
    def label(self) -> str:
        return f"{self.kind} {quote(self.title)}"

    @cached_property
    def table(self) -> str | None:
        """The table that it is named after."""
        return None if self.obstacle else table_named(self.name)


def entries(source: Source) -> list[Entry]:
    """What a source holds."""
    if isinstance(source, Mapping):
        return _mapping(source)
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"Give a folder, a workbook or a dict of tables, not a {kind}.")
    try:
        if not os.fspath(source):
            raise InputError("The path is empty. Give a folder or a workbook.")
        return _path(Path(os.path.expanduser(source)))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {os.fspath(source)!r}: {cause}.") from error


def _path(path: Path) -> list[Entry]:
    """What a folder, a workbook or a JSON file holds."""
    if path.is_dir():
        return _folder(path)
    if not path.exists():
        raise InputError(f"There is no file or folder {str(path)!r}.")
    suffix = path.suffix.lower()
    if suffix in delimited.SUFFIXES:
        raise InputError(f"{path} is one table. Give the folder that holds all the tables.")
    if suffix not in (".json", *_WORKBOOKS) and path.is_file():
        raise InputError(f"Cannot read {path}. Save it as .xlsx, or as a folder of CSV files.")
    try:
        data = _bytes(path)
    except TableError as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    if suffix == ".json":
        return _mapping(_json(data, path))
    book = Workbook(data, str(path))
    return [
        Entry(title, "sheet", title, partial(book.read, title), partial(book.sample, title))
        for title in book.titles
    ]


def _bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise TableError(f"{path.name} is not an ordinary file.")
        if path.stat().st_size > MAX_BYTES:
            raise TableError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB.")
        return path.read_bytes()
    except OSError as error:
        raise TableError(f"{path.name} cannot be opened: {error.strerror}.") from error


def csv_files(folder: Path) -> dict[Path, Entry]:
    """The folder's files of delimited text."""
    paths = sorted(
        p for p in folder.iterdir() if p.suffix.lower() in delimited.SUFFIXES and _shown(p)
    )

    data = cache(_bytes)  # the code page and the format version need a file before its table does

    def contents() -> Iterator[bytes]:
        for path in paths:
            try:
                yield data(path) if table_named(_stem(path)) else b""
            except TableError:
                continue  # reported if that table is wanted

    page = cache(lambda: encodings.code_page(contents()))

    def read(path: Path, table: Table, faults: Faults) -> Raw:
        return delimited.read(data(path), page(), table, faults)

    return {
        path: Entry(_stem(path), "file", path.name, partial(read, path), partial(_sample, path))
        for path in paths
    }


def _sample(path: Path) -> list[list[Any]]:
    """A file's first rows. A .txt file of prose holds no data."""
    if not path.is_file():
        return []
    if path.suffix.lower() in _SPREADSHEETS:
        return [[path.name]]
    try:
        with path.open("rb") as file:
            rows = delimited.sample(file.read(delimited.SAMPLED))
    except OSError:  # locked, so it may hold anything
        return [[path.name]]
    is_tabular = len(rows) > 1 and len(rows[-1]) == len(rows[-2]) > 1
    return rows if is_tabular or path.suffix.lower() != ".txt" else []


def _shown(path: Path) -> bool:
    """Not a lock file or a hidden companion, as Excel, LibreOffice and macOS leave them."""
    return not path.name.startswith((".", "~"))


def _stem(path: Path) -> str:
    """Windows hides suffixes, so that people save `rates.csv.csv`."""
    inner, suffix = os.path.splitext(path.stem)
    return inner if suffix.lower() in delimited.SUFFIXES else path.stem


def _folder(folder: Path) -> list[Entry]:
    """A folder's CSV files, and its workbooks, which are only there to be refused or named."""
    if (folder / BACKUP).exists():
        raise InputError(
            f"A save to {folder} was cut short. Move the old tables back from {folder / BACKUP} "
            "and delete that folder."
        )
    found = csv_files(folder)
    main = {entry.table for path, entry in found.items() if path.suffix.lower() == ".csv"} - {None}
    tables = []
    for path, entry in found.items():
        if path.suffix.lower() == ".txt" and entry.table in main:
            entry = replace(entry, obstacle="The CSV file of that name is read instead.")
        tables.append(entry)
    names = {entry.table for entry in tables} - {None}
    books = sorted(p for p in folder.iterdir() if p.suffix.lower() in _SPREADSHEETS and _shown(p))
    if books and not names:
        raise InputError(f"{folder} holds no CSV tables. For a workbook, give its path: {books[0]}")

    def refuse(path: Path, table: Table, faults: Faults) -> Raw:
        raise TableError(f"a folder holds CSV files. Save {path.name} as {table.name}.csv.")

    for path in books:
        entry = Entry(path.stem, "file", path.name, partial(refuse, path), partial(_sample, path))
        if entry.table in {*names, None, STAMP.name}:
            tables.append(replace(entry, obstacle="In a folder, only CSV files are read."))
        else:
            tables.append(entry)
    return tables


def _json(data: bytes, path: Path) -> dict[str, Any]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise ValueError(f"the key {quote(key)} appears twice in one object")
            found[key] = value
        return found

    try:
        found = json.loads(data, object_pairs_hook=unique)
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is in an unknown encoding. Save it as UTF-8.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from error
    if not isinstance(found, dict):
        raise InputError(f"{path} must hold one object, with a list of rows for each table.")
    return found


def _mapping(source: Mapping[str, Any]) -> list[Entry]:
    return [
        Entry(name, "key", name, partial(in_memory.read, value), partial(in_memory.sample, value))
        for name, value in source.items()
        if isinstance(name, str) and value is not None
    ]
