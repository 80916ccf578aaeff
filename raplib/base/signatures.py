"""The Numba types that a kernel's annotations stand for.

An array is contiguous in C's order. It has one dimension, unless it is `Annotated` with another
number, as `Floats2D` is. A named tuple's fields are read in the same way.
"""

import functools
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np

_EXAMPLES = {int: 0, float: 0.0, bool: False, np.random.Generator: np.random.default_rng(0)}


@functools.cache
def argument_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    annotations = get_type_hints(function, include_extras=True)
    return tuple(
        numba.typeof(_example(annotation))
        for name, annotation in annotations.items()
        if name != "return"
    )


def _example(annotation: Any) -> Any:
    """Any value of this type."""
    if annotation in _EXAMPLES:
        return _EXAMPLES[annotation]
    if hasattr(annotation, "_fields"):
        fields = get_type_hints(annotation, include_extras=True)
        return annotation(*map(_example, fields.values()))
    array, dimensions = annotation, 1
    if get_origin(annotation) is Annotated:
        array, dimensions = get_args(annotation)
    return np.empty((0,) * dimensions, _element(array))


def _element(array: Any) -> type[np.generic]:
    """The X of `NDArray[X]`. Before NumPy 2.5, that reads `ndarray[shape, dtype[X]]`."""
    last = get_args(array)[-1]
    return _element(last) if get_args(last) else last
