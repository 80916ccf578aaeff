"""Decorators for kernels: functions that Numba compiles, which take arrays and check nothing.

A kernel's annotations give the exact types with which Python calls it, so that it can be compiled
before there are any arguments; see `signatures`.
"""

import gc
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba.core import config, registry, types

from raplib.base.callees import Callee
from raplib.base.kernel_cache import folder_with_code, keep_on_disk
from raplib.base.signatures import argument_types

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _F) -> _F:
    """Compile on first use and keep the machine code on disk."""
    return _compiled(Kernel, function, allocates=True)


def leaf(function: _F) -> _F:
    """A kernel that allocates nothing, spared the reference counting of its array arguments.

    It must not return an array, even a view.
    """
    return _compiled(Kernel, function, allocates=False)


def inner(function: _F) -> _F:
    """A `leaf` that Python cannot call. It is optimised and cached within its callers."""
    return _compiled(Callee, function, allocates=False)


def allocating(function: _F) -> _F:
    """Like `inner`, but it may allocate and return arrays, even when a leaf calls it."""
    return _compiled(Callee, function, allocates=True)


class Kernel(registry.CPUDispatcher):
    """A function that Python can call. A kernel that calls it gets a `Callee` instead."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._callee = Callee(function, options)
        super().__init__(function, targetoptions=options)
        keep_on_disk(self, function)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def __reduce__(self) -> Any:
        """Pickle it by name, like a plain function, so that another process finds its cache."""
        return self.py_func.__qualname__

    def compile(self, sig: Any) -> Any:
        """Numba makes millions of objects, and looking for garbage among them takes a tenth."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(sig)
        finally:
            if was_collecting:
                gc.enable()

    def prepare(self) -> None:
        """Load or compile the code for arguments of the annotated types."""
        arguments = argument_types(self.py_func)
        if arguments not in self.overloads:
            self.compile(arguments)

    @property
    def is_compiled(self) -> bool:
        """Whether `prepare` would find the code in memory or on disk."""
        return argument_types(self.py_func) in self.overloads or self.folder is not None

    @property
    def folder(self) -> Path | None:
        """Where that code is on disk, if anywhere."""
        return folder_with_code(self, argument_types(self.py_func))


def _compiled(kind: type[Kernel | Callee], function: Callable[..., Any], allocates: bool) -> Any:
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return kind(function, _OPTIONS | {"_nrt": allocates})
