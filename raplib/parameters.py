"""Give a notebook's parameters their types.

Papermill passes `false` or `300,500` on as text, and `700` as a number where a list is meant.
"""

import ast
import math
import os
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import numpy as np

from raplib.errors import InputError

__all__ = ["coerce"]

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WORDS = {"none": None, "null": None, "true": True, "false": False}
_DESCRIPTIONS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    NoneType: "none",
}
_ANYTHING = "a number, text, true, false, none, a list or a dict"


def coerce(variables: dict[str, Any], /, **kinds: Any) -> None:
    """Convert a notebook's parameters in place.

    Parameters
    ----------
    variables : dict
        The notebook's `globals()`. Only text and numbers are converted, which is all that a
        command line can give; an object that the reader put there stays as it is.
    **kinds
        For each name `bool`, `int`, `float`, `str`, a `list[...]` of one, or `... | None`.

    Examples
    --------
    >>> variables = {"full": "false", "demands": "300,500"}
    >>> coerce(variables, full=bool, demands=list[float])
    >>> variables
    {'full': False, 'demands': [300.0, 500.0]}
    """
    for name, kind in kinds.items():
        if isinstance(variables[name], str | int | float):
            variables[name] = convert(name, variables[name], kind)


def convert(name: str, value: Any, kind: Any) -> Any:
    """`value` as a `kind`, in built-in types, or an InputError. `object` takes what it spells."""
    try:
        return _convert(_plain(value), kind)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"Parameter {name!r} must be {_describe(kind)}, not {value!r}.") from None


def _describe(kind: Any) -> str:
    """A type in words, for a message."""
    if isinstance(kind, UnionType):
        return " or ".join(map(_describe, get_args(kind)))
    if get_origin(kind) in (list, tuple):
        return f"a list, with each item {_describe(get_args(kind)[0])}"
    return _DESCRIPTIONS.get(kind, _ANYTHING)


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


def _convert(value: Any, kind: Any) -> Any:
    """What cannot be converted raises one of Python's errors."""
    if isinstance(kind, UnionType):
        return None if _guess(value) is None else _convert(value, get_args(kind)[0])
    if kind is bool:
        return _truth(value)
    if kind is str:
        return _text(value)
    if kind in (int, float):
        return _number(_guess(value), kind)
    if (container := get_origin(kind)) in (list, tuple):
        return container(_convert(item, get_args(kind)[0]) for item in _items(value))
    value = _guess(value)
    if not isinstance(value, kind):
        raise TypeError(value)
    return value


def _truth(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in _TRUTHS:
        raise ValueError(value)
    return _TRUTHS[word]


def _text(value: Any) -> str:
    """Papermill turns a name such as `2` into a number. A float may have lost digits."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise TypeError(value)
    return str(value)


def _number(value: Any, kind: type) -> Any:
    if isinstance(value, bool):
        raise TypeError(value)
    number = value if isinstance(value, int) else float(value)
    if not math.isfinite(number) or (kind is int and number % 1):
        raise ValueError(value)
    return kind(number)


def _items(value: Any) -> list[Any]:
    """A list, or `[300, 500]`, `300,500`, `ga,ma` or a single value as one."""
    if not isinstance(value, str):
        return value if isinstance(value, list) else [value]
    parsed = _guess(value)
    written_as_python = any(sign in value for sign in "[('\"")
    if isinstance(parsed, list) and written_as_python:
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
