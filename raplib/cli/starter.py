"""What `raplib new` writes: a workbook to fill in, and notebooks that open it."""

import os
import re
from pathlib import Path

import nbformat

from raplib import tables
from raplib.base import locations
from raplib.errors import InputError
from raplib.tables.loading import load
from raplib.tables.versions import completed

WORKBOOK = "problem.xlsx"
LESSONS = "lessons"
#: The made-up plant in the workbook.
_TEMPLATE = locations.DATA / "template"
#: These open the user's workbook. The others go into `LESSONS` as they are.
_OWN = ("your_system.ipynb", "explorer.ipynb")


def create(folder: Path) -> None:
    """Write every file or, if one is in the way, none."""
    workbook = folder / WORKBOOK
    notebooks = {}
    for source in sorted(locations.NOTEBOOKS.glob("*.ipynb")):
        if source.name in _OWN:
            notebooks[folder / source.name] = _opening(source, workbook.resolve())
        else:
            notebooks[folder / LESSONS / source.name] = source.read_bytes()
    if taken := [path for path in [workbook, *notebooks] if os.path.lexists(path)]:
        more = f" (and {len(taken) - 1} more)" if len(taken) > 1 else ""
        raise InputError(
            f"{taken[0]}{more} already exists, so nothing was written. Choose another folder."
        )
    written = [tables.write(completed(load(_TEMPLATE).tables), workbook, explain=True)]
    try:
        for path, content in notebooks.items():
            path.parent.mkdir(exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except BaseException:
        for path in written:  # or they would stand in the way of the next try
            path.unlink()
        raise


def _opening(source: Path, workbook: Path) -> bytes:
    """The notebook, with the workbook's full path as its `problem`."""
    notebook = nbformat.read(source, as_version=4)
    # Papermill cannot inspect a line with a second "=", so one in the path is escaped.
    line = "problem = " + repr(str(workbook)).replace("=", r"\x3d")
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = re.sub(r'(?m)^problem = "\w+"', lambda _: line, cell.source)
    return nbformat.writes(notebook).encode()
