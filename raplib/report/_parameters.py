"""Check a run's parameters against those that the notebooks declare, and pass them in.

Papermill alone only warns of an unknown name, and finds a bad value only when a cell fails.
"""

import ast
from collections.abc import Mapping
from types import GenericAlias
from typing import Any

import nbformat
from nbformat import NotebookNode

from raplib.base.suggestions import did_you_mean
from raplib.errors import InputError
from raplib.parameters import convert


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
                values[key] = convert(key, wanted[key], _kind(default))
            except InputError as error:
                faults += error.faults
        if values:
            _add_cell(notebook, values)
    if faults:
        raise InputError(*dict.fromkeys(faults))


def _tagged(notebook: NotebookNode, tag: str) -> list[int]:
    """The positions of the cells that have this tag."""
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
    tags = ["injected-parameters"]
    if _tagged(notebook, "parameters")[-1] in _tagged(notebook, "remove-input"):
        tags.append("remove-input")
    cell = nbformat.v4.new_code_cell("\n".join(lines), metadata={"tags": tags})
    for i in reversed(_tagged(notebook, "injected-parameters")):
        del notebook.cells[i]
    notebook.cells.insert(_tagged(notebook, "parameters")[-1] + 1, cell)


def _unknown(key: str, known: list[str]) -> str:
    hint = did_you_mean(key, known)
    return f"No notebook has a parameter {key!r}.{hint} They have: {', '.join(known) or 'none'}."


def _kind(default: Any) -> Any:
    """The type that a default stands for, such as `list[float]`; `object` if it tells none."""
    if default is None:
        return object
    if not isinstance(default, list | tuple):
        return type(default)
    item_kinds = {_kind(item) for item in default}
    if item_kinds == {int, float}:
        item_kinds = {float}
    return GenericAlias(type(default), item_kinds.pop() if len(item_kinds) == 1 else object)
