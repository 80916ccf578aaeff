"""Kernels that only other kernels call. Without an entry from Python they compile faster."""

from raplib.kernels import _F, _OPTIONS, _njit

_INNER = _OPTIONS | {"cache": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inner(function: _F) -> _F:
    """Like `leaf`, it allocates nothing and returns no array."""
    return _njit(**_INNER, _nrt=False)(function)


def allocating(function: _F) -> _F:
    """It may allocate even when a leaf calls it, whose ban it would otherwise inherit."""
    return _njit(**_INNER, _nrt=True)(function)
