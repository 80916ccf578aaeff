"""Decorators for kernels: functions that Numba compiles, which take arrays and check nothing.

A kernel's annotations give the exact types with which Python calls it, so that it can be compiled
before there are any arguments; see `signatures`.

Everything here works with plain `numba.njit`. On the versions of Numba that have been tested,
`callees` and two private options make the code quicker to compile and to run. If they ever fail,
this process goes on without them.
"""

import contextlib
import functools
import gc
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import typeof_impl

from raplib.base.kernel_cache import KernelCache
from raplib.base.signatures import argument_types

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
#: To add a version, run the tests on it.
TESTED_NUMBA = ("0.61", "0.68")

_one_at_a_time = threading.RLock()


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
    return _compiled(Inner, function, allocates=False)


def allocating(function: _F) -> _F:
    """Like `inner`, but it may allocate and return arrays, even when a leaf calls it."""
    return _compiled(Inner, function, allocates=True)


def _compiled(kind: type["Inner"], function: Callable[..., Any], allocates: bool) -> Any:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return kind(function, allocates)


class Inner:
    """A function that kernels can call."""

    #: Whether this process uses Numba's private names.
    uses_internals = ".".join(numba.__version__.split(".")[:2]) in TESTED_NUMBA

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        self.py_func = function
        self.__name__, self.__module__ = function.__name__, function.__module__
        self.__doc__ = function.__doc__
        self._private_options = {"_nrt": allocates, "no_cfunc_wrapper": True}
        self._callees: dict[bool, Any] = {}

    def callee(self) -> Any:
        """What Numba compiles where a kernel calls this function."""
        if Inner.uses_internals not in self._callees:
            if Inner.uses_internals:
                from raplib.base.callees import Callee

                self._callees[True] = Callee(self.py_func, _OPTIONS | self._private_options)
            else:
                self._callees[False] = numba.njit(self.py_func, **_OPTIONS)
        return self._callees[Inner.uses_internals]

    def __reduce__(self) -> Any:
        """Pickle it by name, like a plain function, so that another process finds its cache."""
        return self.py_func.__qualname__


@typeof_impl.register(Inner)
def _type_in_a_kernel(function: Inner, _: Any) -> Any:
    return numba.typeof(function.callee())


class Kernel(Inner):
    """A function that Python can call too."""

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        super().__init__(function, allocates)
        self._dispatcher: Any = None
        self._cache: KernelCache | None = None
        with contextlib.suppress(OSError):  # without its sources, it is not cached
            self._cache = KernelCache(function)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if self._dispatcher is None:
            self._dispatcher = self._new_dispatcher()
        return self._dispatcher(*arguments, **named)

    def compile(self, types: tuple[Any, ...]) -> Callable[..., Any]:
        """Load or compile the code for arguments of these types, and return it."""
        with _one_at_a_time, _undisturbed(on_interrupt=self.unload):
            with contextlib.suppress(Exception):  # a damaged file may raise anything
                return self._compile(types)
            if self._cache is not None:
                self._cache.discard()
            with contextlib.suppress(Exception):  # and so may private names that have changed
                return self._compile(types)
            before, Inner.uses_internals = Inner.uses_internals, False
            try:
                self.unload()
                return self._compile(types)
            except Exception:
                Inner.uses_internals = before  # they were not the cause
                raise

    def _compile(self, types: tuple[Any, ...]) -> Callable[..., Any]:
        if self._dispatcher is None:
            self._dispatcher = self._new_dispatcher()
        dispatcher = self._dispatcher
        # Numba has the code in memory before it writes it, so a full disk loses only the file.
        try:
            code = type(dispatcher).compile(dispatcher, types)
        except OSError:
            code = type(dispatcher).compile(dispatcher, types)
        return code if Inner.uses_internals else dispatcher

    def _new_dispatcher(self) -> Any:
        options = _OPTIONS | (self._private_options if Inner.uses_internals else {})
        make = functools.partial(numba.njit, self.py_func, **options)
        with _one_at_a_time:
            dispatcher: Any = make() if self._cache is None else self._cache.attach(make)
        dispatcher.compile = self.compile  # Numba calls this when it meets new types
        return dispatcher

    def prepare(self) -> None:
        """Load or compile the code for arguments of the annotated types."""
        if argument_types(self.py_func) not in self.signatures:
            self.compile(argument_types(self.py_func))

    def unload(self) -> None:
        """Forget the code that is in memory."""
        self._dispatcher = None

    @property
    def signatures(self) -> list[tuple[Any, ...]]:
        """The types of arguments for which there is code in memory."""
        return [] if self._dispatcher is None else self._dispatcher.signatures

    @property
    def is_compiled(self) -> bool:
        """Whether it has code in memory or on disk."""
        return bool(self.signatures) or self.folder is not None

    @property
    def folder(self) -> Path | None:
        """Where its code is on disk, if anywhere."""
        return None if self._cache is None else self._cache.find()


@contextlib.contextmanager
def _undisturbed(on_interrupt: Callable[[], None]) -> Iterator[None]:
    """Compile without collecting garbage, which takes a tenth, and without losing Ctrl-C.

    LLVM calls back into Python, where an interrupt cannot be raised and is only reported. Numba
    then goes on with half its work, so what it has made must be dropped.
    """
    was_collecting, report, interrupts = gc.isenabled(), sys.unraisablehook, []

    def notice(event: Any) -> None:
        if isinstance(event.exc_value, KeyboardInterrupt):
            interrupts.append(event.exc_value)
        else:
            report(event)

    gc.disable()
    sys.unraisablehook = notice
    try:
        yield
    finally:
        sys.unraisablehook = report
        if was_collecting:
            gc.enable()
        if interrupts:
            on_interrupt()
            raise KeyboardInterrupt from None
