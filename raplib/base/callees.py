"""Compile a function that only kernels call no further than to LLVM's intermediate code.

Numba optimises each function together with all that it calls, and makes machine code of the whole.
So the innermost function of a deep kernel goes through both steps once for each level above it,
although only the outermost copy ever runs. Here they are left to the kernel that Python calls.
Numba has no public hook for this, so this extends its compiler's private classes. `jit` imports it
only on versions that have been tested.
"""

from collections.abc import Callable
from typing import Any, NoReturn

from numba.core import codegen, compiler, compiler_machinery, registry, typed_passes


class Callee(registry.CPUDispatcher):
    """A function that kernels can call, and Python cannot."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = options | {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Compiler)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled

    def _compile_for_args(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(f"Only a kernel can call {self.py_func.__name__}.")


class _Compiler(compiler.CompilerBase):
    """Numba's usual passes, which end in a `_Library`."""

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = True
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        passes.add_pass_after(_Register, typed_passes.NativeLowering)
        passes.finalize()
        return [passes]


class _Library(codegen.JITCodeLibrary):
    """Code that is only ever linked into a caller's."""

    def _optimize_final_module(self) -> None:
        """The caller does this."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _Register(compiler_machinery.LoweringPass):
    """Tells callers where the code is. Numba itself does so only once there is machine code."""

    _name = "raplib_register_callee"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        key = object()
        state.targetctx.insert_user_function(key, state.cr.fndesc, [state.library])
        state.cr = state.cr._replace(cfunc=key)
        return False
