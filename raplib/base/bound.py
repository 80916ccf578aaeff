"""Call a kernel many times with the same records, without Numba inspecting them each time."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np


class Bound:
    """Like `functools.partial` of a kernel, whose remaining arguments are arrays.

    To pick the machine code, Numba finds the type of every field of a named tuple on each call.
    That takes longer than evaluating one design, so here it is done once for each type of arrays.
    """

    def __init__(self, kernel: Callable[..., Any], *fixed: Any) -> None:
        self._kernel: Any = kernel
        self._fixed = fixed
        self._compiled: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arrays: np.ndarray[Any, Any]) -> Any:
        # Numba's type for an array follows from these; the flags hold its order and writability.
        types = tuple([(array.dtype, array.ndim, array.flags.num) for array in arrays])
        compiled = self._compiled.get(types)
        if compiled is None:
            compiled = self._compiled[types] = self._compile(*self._fixed, *arrays)
        return compiled(*self._fixed, *arrays)

    def _compile(self, *arguments: Any) -> Callable[..., Any]:
        if not hasattr(self._kernel, "compile"):  # NUMBA_DISABLE_JIT leaves plain functions
            return self._kernel
        return self._kernel.compile(tuple(map(numba.typeof, arguments)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Bound, (self._kernel, *self._fixed)  # without the machine code
