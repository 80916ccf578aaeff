"""Check a run's parameters against those that the notebooks declare, and pass them in.

Papermill alone only warns of an unknown name, and passes `false` or `300,500` on as text.
"""

import ast
import difflib
import math
import os
from collections.abc import Mapping
from typing import Any

import nbformat
import numpy as np
from nbformat import NotebookNode

from raplib.errors import InputError

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WORDS = {"none": None, "null": None, "true": True, "false": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def inject(notebooks: Mapping[str, NotebookNode], given: Mapping[str, Any], full: bool) -> None:
    """Add to each notebook a cell that sets those of the parameters that it declares."""
    declared = {name: _declared(name, notebook) for name, notebook in notebooks.items()}
    known = sorted({key for defaults in declared.values() for key in defaults})
    faults = [_unknown(key, known) for key in given if key not in known]
    wanted = {"full": True, **given} if full else given
    for name, notebook in notebooks.items():
        values = {}
        for key, default in declared[name].items():
            if key not in wanted:
                continue
            try:
                values[key] = _convert(_plain(wanted[key]), default)
            except (ValueError, TypeError, SyntaxError, OverflowError):
                faults.append(f"Parameter {key!r} must be {_kind(default)}, not {wanted[key]!r}.")
        if values:
            _add_cell(notebook, values)
    if faults:
        raise InputError(*dict.fromkeys(faults))


def _tagged(notebook: NotebookNode, tag: str) -> list[int]:
    return [i for i, cell in enumerate(notebook.cells) if tag in cell.metadata.get("tags", ())]


def _declared(name: str, notebook: NotebookNode) -> dict[str, Any]:
    """Name -> default. A default that is no literal counts as None: its type is unknown."""
    source = "\n".join(notebook.cells[i].source for i in _tagged(notebook, "parameters"))
    try:
        statements = ast.parse(source).body
    except SyntaxError as error:
        raise InputError(f"Notebook {name}, parameters cell: {error}.") from None
    defaults = {}
    for statement in statements:
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=key)], value=value)
                | ast.AnnAssign(target=ast.Name(id=key), value=ast.expr() as value)
            ):
                try:
                    defaults[key] = ast.literal_eval(value)
                except ValueError:
                    defaults[key] = None
    return defaults


def _add_cell(notebook: NotebookNode, values: dict[str, Any]) -> None:
    # Written with repr, since papermill's own translation turns a tuple into text.
    lines = ["# Set for this run", *(f"{key} = {value!r}" for key, value in values.items())]
    cell = nbformat.v4.new_code_cell("\n".join(lines), metadata={"tags": ["injected-parameters"]})
    for i in reversed(_tagged(notebook, "injected-parameters")):
        del notebook.cells[i]
    notebook.cells.insert(_tagged(notebook, "parameters")[-1] + 1, cell)


def _unknown(key: str, known: list[str]) -> str:
    close = difflib.get_close_matches(str(key).lower(), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"No notebook has a parameter {key!r}.{hint} They have: {', '.join(known) or 'none'}."


def _kind(default: Any) -> str:
    if isinstance(default, list | tuple):
        return f"a list such as {list(default)!r}" if default else "a list"
    return _KINDS.get(type(default), "a number, text, true, false, none, a list or a dict")


def _plain(value: Any) -> Any:
    """The value in built-in types, whose repr a notebook can run."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    raise ValueError(value)


def _convert(value: Any, default: Any) -> Any:
    """`value` in the type of `default`. Whatever cannot be raises one of Python's errors."""
    if isinstance(default, bool):
        if (word := str(value).strip().lower()) not in _TRUTHS:
            raise ValueError(value)
        return _TRUTHS[word]
    if isinstance(default, str):
        if not isinstance(value, str):
            raise TypeError(value)
        return value
    if isinstance(default, int | float):
        return _number(_guess(value), type(default))
    if isinstance(default, list | tuple):
        kinds = {type(item) for item in default}
        like = 0.0 if kinds == {int, float} else default[0] if len(kinds) == 1 else None
        return type(default)(_convert(item, like) for item in _items(value))
    value = _guess(value)
    if default is not None and not isinstance(value, type(default)):
        raise TypeError(value)
    return value


def _number(value: Any, kind: type) -> Any:
    if isinstance(value, bool) or not math.isfinite(
        value := value if type(value) is int else float(value)
    ):
        raise ValueError(value)
    if kind is int and value % 1:
        raise ValueError(value)
    return kind(value)


def _items(value: Any) -> list[Any]:
    """A list, or `[300, 500]`, `300,500`, `ga,ma` or a single value as one."""
    if not isinstance(value, str):
        return value if isinstance(value, list) else [value]
    if isinstance(parsed := _guess(value), list) and set(value) & set("[('\""):
        return parsed
    text = value.strip()
    inner = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    items = [item.strip() for item in inner.split(",")]
    if not all(items):
        raise ValueError(value)
    return items


def _guess(value: Any) -> Any:
    """Text as the Python value that it spells, or else as it is."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return _plain(ast.literal_eval(text))
    except (ValueError, TypeError, SyntaxError):
        return value
