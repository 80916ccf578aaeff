"""Numba kernels: arrays in, arrays out, no names and no checks. Not part of the public API."""

import contextlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}
_INNER = _OPTIONS | {"cache": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_njit: Any = numba.njit  # its stubs lack the _nrt option


def kernel(function: _F) -> _F:
    """Compile on first use and keep the machine code on disk."""
    return _njit(**_OPTIONS)(function)


def leaf(function: _F) -> _F:
    """A kernel that allocates nothing, spared the reference counting of its array arguments.

    It must not return an array, even a view. And a `kernel` that is first compiled as its callee
    inherits the ban on allocating, so reach one through an `allocating` kernel.
    """
    return _njit(**_OPTIONS, _nrt=False)(function)


def inner(function: _F) -> _F:
    """A `leaf` that Python cannot call, which compiles faster. It is cached within its callers."""
    return _njit(**_INNER, _nrt=False)(function)


def allocating(function: _F) -> _F:
    """Like `inner`, but it may allocate and return arrays, even when a leaf calls it."""
    return _njit(**_INNER, _nrt=True)(function)


def _changed(source: Path) -> float:
    """When a kernel file, or one that it imports, last changed."""
    imported = re.findall(r"^from raplib\.kernels\.(\w+) ", source.read_text("utf-8"), re.M)
    return max([source.stat().st_mtime, *(_changed(source.with_stem(name)) for name in imported)])


def _drop_stale_code() -> None:
    """Numba notices a change in a kernel's own file, but not in the files that it calls."""
    folder = Path(__file__).parent
    for source in folder.glob("*.py"):
        with contextlib.suppress(OSError):
            changed = _changed(source)
            for index in folder.glob(f"__pycache__/{source.stem}.*.nbi"):
                if index.stat().st_mtime < changed:
                    index.unlink()


_drop_stale_code()
