"""Write a report's files, replacing only those that raplib wrote and nobody has changed."""

import base64
import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from nbformat import NotebookNode
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from raplib.base.files import check_writable, write_whole
from raplib.errors import InputError

#: File name -> SHA-256 of what raplib last wrote there.
_RECORD = ".raplib-report.json"
#: Figures may be under version control, so each carries its own mark in place of a record.
_SOFTWARE = "raplib report"


def prepare(folder: Path, names: Iterable[str]) -> None:
    """Make the folder, or refuse if writing these files would lose something of the user's."""
    _make(folder)
    _refuse([folder / name for name in names if not _replaceable(folder, name)])


def write(folder: Path, name: str, text: str) -> None:
    """Write one file of the report, and record that it is raplib's."""
    # Again, since a run takes minutes and the user may have saved a file meanwhile.
    prepare(folder, [name])
    content = text.encode()
    record = {**_record(folder), name: hashlib.sha256(content).hexdigest()}
    write_whole(folder / name, content)
    write_whole(folder / _RECORD, json.dumps(record, indent=1).encode())


def prepare_figures(folder: Path, notebooks: Iterable[NotebookNode]) -> None:
    """As `prepare`, for the figures that these notebooks will save."""
    names = [name for notebook in notebooks for name, _ in _figure_cells(notebook)]
    for name in names:
        if not re.fullmatch(r"\w[\w.-]*", name) or names.count(name) > 1:
            raise InputError(f"The tag 'figure:{name}' must be a plain file name, used once.")
    _make(folder)
    paths = [folder / f"{name}.png" for name in names]
    _refuse([path for path in paths if path.exists() and not _our_figure(path)])


def write_figures(folder: Path, notebook: NotebookNode) -> None:
    """Save the last picture of each cell tagged `figure:name` as name.png."""
    prepare_figures(folder, [notebook])
    for name, cell in _figure_cells(notebook):
        shown = [output.get("data", {}).get("image/png") for output in cell.get("outputs", ())]
        if pictures := list(filter(None, shown)):
            mark, png = PngInfo(), io.BytesIO()
            mark.add_text("Software", _SOFTWARE)
            with Image.open(io.BytesIO(base64.b64decode(pictures[-1]))) as picture:
                picture.save(png, "png", pnginfo=mark, optimize=True)
            write_whole(folder / f"{name}.png", png.getvalue())


def _figure_cells(notebook: NotebookNode) -> Iterator[tuple[str, NotebookNode]]:
    for cell in notebook.cells:
        for tag in cell.metadata.get("tags", ()):
            if tag.startswith("figure:"):
                yield tag.removeprefix("figure:"), cell


def _our_figure(path: Path) -> bool:
    try:
        with Image.open(path) as picture:
            return picture.info.get("Software") == _SOFTWARE
    except OSError:
        return False


def _record(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _replaceable(folder: Path, name: str) -> bool:
    """Whether the file is absent, or is just as raplib left it."""
    path = folder / name
    if not path.is_file():
        return not os.path.lexists(path)
    return hashlib.sha256(path.read_bytes()).hexdigest() == _record(folder).get(name)


def _refuse(paths: list[Path]) -> None:
    if paths:
        advice = (
            "was not written by raplib, or has been changed since. Move it, or use another folder."
        )
        raise InputError(*(f"{path} {advice}" for path in paths))


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder)
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from None
