"""Decorators for kernels: functions that Numba compiles, which take arrays and check nothing."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from raplib.base.kernel_cache import keep_on_disk

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_njit: Any = numba.njit  # its stubs lack the _nrt option


def kernel(function: _F) -> _F:
    """Compile on first use and keep the machine code on disk."""
    return _cached(function, **_OPTIONS)


def leaf(function: _F) -> _F:
    """A kernel that allocates nothing, spared the reference counting of its array arguments.

    It must not return an array, even a view. And a `kernel` that is first compiled as its callee
    inherits the ban on allocating, so reach one through an `allocating` kernel.
    """
    return _cached(function, **_OPTIONS, _nrt=False)


def inner(function: _F) -> _F:
    """A `leaf` that Python cannot call, which compiles faster. It is cached within its callers."""
    return _njit(**_INNER, _nrt=False)(function)


def allocating(function: _F) -> _F:
    """Like `inner`, but it may allocate and return arrays, even when a leaf calls it."""
    return _njit(**_INNER, _nrt=True)(function)


def _cached(function: _F, **options: Any) -> _F:
    dispatcher = _njit(**options)(function)
    keep_on_disk(dispatcher, function)
    return dispatcher
