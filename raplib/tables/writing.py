"""Save tables so that nothing is lost, even if the save fails."""

import json
import math
import os
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.files import check_writable, draft_folder, write_whole
from raplib.errors import InputError, unknown
from raplib.tables.cells.values import is_blank
from raplib.tables.formats import delimited
from raplib.tables.formats.guide import with_guide
from raplib.tables.formats.sources import BACKUP, csv_files
from raplib.tables.reading import format_version, holds
from raplib.tables.schema import KNOWN, PROBLEM, RESULT, STAMP
from raplib.tables.versions import is_added_column, lowest_version, stamp

_FILES = (".xlsx", ".json")
_Rows = list[list[Any]]


def check_target(path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Raise the InputError that `write` would raise for this path, and change nothing.

    Parameters
    ----------
    path : str or path
        As for `write`.
    overwrite : bool, default False
        Whether what is there may be replaced.
    """
    try:
        cause = _obstacle(_resolve(path), _suffix(path) in _FILES, overwrite)
    except (OSError, ValueError, RuntimeError) as error:
        cause = f"{getattr(error, 'strerror', None) or error}."
    if cause:
        raise InputError(f"Cannot save to {os.fspath(path)!r}: {cause}")


def write(
    tables: Mapping[str, pd.DataFrame],
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    explain: bool = False,
) -> Path:
    """Save tables, whole or not at all.

    Parameters
    ----------
    tables : dict
        Name -> DataFrame. Optional tables without rows are left out. The file is stamped with the
        lowest format version that holds the rest.
    path : str or path
        A workbook (.xlsx), a .json file, or else a folder for CSV files.
    overwrite : bool, default False
        Whether to replace what is there.
    explain : bool, default False
        Make a template: keep the empty tables, and add a guide to the tables and columns.

    Returns
    -------
    Path
    """
    check_target(path, overwrite)
    target, suffix = _resolve(path), _suffix(path)
    content = _content(tables, explain)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if suffix in _FILES:
            data = _json(content) if suffix == ".json" else _xlsx(content, explain)
            check_target(path, overwrite)  # it may have appeared meanwhile
            write_whole(target, data)
        elif target.is_dir():
            with draft_folder(target) as draft:
                kept = _tables_to_keep(target, content)
                _write_csv({name: content[name] for name in content.keys() - kept}, draft)
                _swap_tables(draft, target, kept)
        else:
            with draft_folder(target.parent) as draft:
                _write_csv(content, draft)
                check_target(path, overwrite)
                os.replace(draft, target)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot save to {os.fspath(path)!r}: {cause}.") from error
    return Path(os.path.expanduser(path))


def _suffix(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower()


def _resolve(path: str | os.PathLike[str]) -> Path:
    if not os.fspath(path):
        raise ValueError("the path is empty")
    return Path(os.path.expanduser(path)).resolve()


def _obstacle(target: Path, is_file: bool, overwrite: bool) -> str:
    """Why nothing can be saved to `target`; blank if it can."""
    if target.exists():
        if not (target.is_file() if is_file else target.is_dir()):
            return f"it exists, and is not a {'file' if is_file else 'folder'}."
        if not overwrite and (is_file or any(target.iterdir())):
            return "it already exists. Choose another name, or pass --overwrite (overwrite=True)."
        if not os.access(target, os.W_OK):
            return "it is read-only."
        if not is_file:
            if (target / BACKUP).exists():
                return f"{BACKUP} in it holds the tables of a save that was cut short."
            return _refusal_to_write(target)
    parent = next((folder for folder in target.parents if folder.exists()), None)
    if parent is None:
        return f"there is no drive or network share {target.anchor}."
    if not parent.is_dir():
        return f"{parent} is not a folder."
    return _refusal_to_write(parent)


def _refusal_to_write(folder: Path) -> str:
    try:
        check_writable(folder)
    except PermissionError:
        return f"{folder} is read-only."
    return ""


def _content(tables: Mapping[str, pd.DataFrame], explain: bool) -> dict[str, _Rows]:
    """Name -> the header and the rows of each table that is to be saved."""
    kept = {}
    for name, frame in tables.items():
        if name not in KNOWN:
            raise unknown("table", name, RESULT)
        has_notes = not set(frame.columns) <= {column.name for column in KNOWN[name].columns}
        is_note = STAMP.name in tables and any(is_added_column(h, name) for h in frame.columns)
        if len(frame) or explain or KNOWN[name].required or has_notes or is_note:
            kept[name] = frame
    version = lowest_version(kept)
    content = {name: _rows(frame) for name, frame in (kept | {STAMP.name: stamp(version)}).items()}
    return with_guide(content, version) if explain else content


def _rows(frame: pd.DataFrame) -> _Rows:
    header = [str(heading) for heading in frame.columns]
    columns = [[_plain(value) for value in column.tolist()] for _, column in frame.items()]
    return [header, *(list(row) for row in zip(*columns, strict=True))]


def _plain(value: Any) -> str | float | None:
    """A cell as text, a finite number or None."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if is_blank(value):
        return None
    if isinstance(value, Integral):
        return int(value)
    if not isinstance(value, Real) or math.isinf(value):
        return str(value)
    number = float(value)
    return int(number) if repr(number).endswith(".0") and repr(number) != "-0.0" else number


def _json(content: dict[str, _Rows]) -> bytes:
    tables = {
        name: [dict(zip(header, row, strict=True)) for row in rows]
        for name, (header, *rows) in content.items()
    }
    return (json.dumps(tables, ensure_ascii=False, indent=1) + "\n").encode()


def _xlsx(content: dict[str, _Rows], explain: bool) -> bytes:
    from raplib.tables.formats.xlsx_writing import dump

    return dump(content, explain)


def _write_csv(content: dict[str, _Rows], folder: Path) -> None:
    for name, rows in content.items():
        write_whole(folder / f"{name}.csv", delimited.dump(rows))


def _tables_to_keep(folder: Path, content: dict[str, _Rows]) -> set[str]:
    """The tables of a folder that a save leaves as they are, if they are there."""
    found = list(csv_files(folder).values())
    if PROBLEM.keys().isdisjoint(content):
        # A design joins its problem, whose meaning another stamp could change.
        has_problem = any(entry.table == "systems" for entry in found)
        return {*PROBLEM, STAMP.name} if has_problem else set(PROBLEM)
    try:
        old = format_version(found)
    except InputError:
        return set()
    # A file with the name of a table is the user's own note while no stamp is new enough for it.
    _, (new,) = content[STAMP.name]
    return {name for name, table in PROBLEM.items() if table.since > max(old, new)} - set(content)


def _superseded(files: list[Path], folder: Path, kept: set[str]) -> set[Path]:
    """The folder's files that the new `files` replace, or that would be read along with them."""
    written = {file.stem for file in files}
    old = {folder / file.name for file in files if os.path.lexists(folder / file.name)}
    for path, entry in csv_files(folder).items():
        if entry.table is None or entry.table in kept:
            continue
        rival = entry.table in written and path.suffix.lower() == ".csv"
        if rival or holds(entry, KNOWN[entry.table]):
            old.add(path)
    if folders := [path for path in old if path.is_dir()]:
        raise InputError(f"Cannot save to {str(folder)!r}: {folders[0].name} in it is a folder.")
    return old


def _swap_tables(new: Path, folder: Path, kept: set[str]) -> None:
    """Replace the tables of a folder that may hold other files too; on failure, undo it."""
    files = sorted(new.iterdir())
    old = _superseded(files, folder, kept)
    backup = folder / BACKUP
    backup.mkdir()
    try:
        for path in sorted(old):
            if os.path.lexists(path):  # two spellings are one file where case does not count
                os.replace(path, backup / path.name)
        for file in files:
            os.replace(file, folder / file.name)
    except BaseException:
        for file in files:
            if not file.exists():
                (folder / file.name).unlink()
        for path in list(backup.iterdir()):
            path.rename(folder / path.name)
        backup.rmdir()
        raise
    backup.rename(new / "old")  # one step marks the save as complete
