"""Digests of everything that a run depends on, equal in every process that holds the same."""

import dis
import functools
import hashlib
import importlib.util
import pkgutil
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path, PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.interrupts import LIBRARIES
from raplib.tables.problem import Problem

_PACKAGE = Path(__file__).resolve().parents[1]
_NO_EFFECT_ON_RUNS = ("display", "plots", "report", "cli")
_SOLVING = ("model", "evaluation", "solvers")
_NUMERICS = ("highspy", "numba", "numpy", "pandas", "scipy")
#: Code that uses these names, or names that begin so, may depend on more than can be seen in it.
_OUTSIDE = {"eval", "exec", "globals", "input", "__import__", "import_module", "modules", "argv"}
_OUTSIDE |= {"environ", "getenv", "subprocess", "socket", "ctypes", "sqlite3", "requests", "urllib"}
_OUTSIDE |= {"fromfile", "genfromtxt", "memmap", "listdir", "glob", "exists", "Path", "urlopen"}
_OUTSIDE |= {"open", "read", "load", "loadtxt", "loadmat", "load_design", "load_result"}
_READERS = ("read_", "readline", "open_")
#: What Python and pickle add to a class by themselves.
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__slotnames__", "_abc_impl"}
_BOOKKEEPING |= {"__annotations__", "__firstlineno__", "__static_attributes__", "__orig_bases__"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__", "__annotate_func__"}
_PICKLE_PROTOCOL = 4
#: The modules whose compiled functions are known by their names.
_UFUNCS = ("numpy", "scipy.special")
_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, type(...))


class Opaque(Exception):
    """What a value does cannot be told by looking at it."""


def digest(value: Any) -> str:
    """Covers data, and code with its defaults, closure and the globals that it names."""
    try:
        return _Digester().digest(value)
    except RecursionError:
        raise Opaque("data that is nested too deeply") from None


def installation(own: bool) -> str:
    """raplib's source files and numerical libraries; for an own algorithm, every library."""
    files = [
        (path.relative_to(_PACKAGE).as_posix(), path.read_bytes())
        for path in sorted(_PACKAGE.rglob("*.py"))
        if path.relative_to(_PACKAGE).parts[0] not in _NO_EFFECT_ON_RUNS
    ]
    libraries: set[str] = set()
    if own:
        for folder in LIBRARIES:  # these names hold each library's version
            libraries.update(path.name for path in Path(folder).glob("*.*-info"))
    return digest([files, sorted(libraries)])


def loaded() -> str:
    """The solvers as this process holds them: a file may have changed since, or a constant."""
    names = []
    for package in _SOLVING:
        found = pkgutil.walk_packages([str(_PACKAGE / package)], f"raplib.{package}.")
        names += [module.name for module in found]
    parts: list[Any] = [sys.version_info[:2], _versions()]
    for module in map(importlib.import_module, names):
        for name, value in sorted(vars(module).items()):
            if name.isupper() and _is_plain(value):
                parts.append((name, value))
            elif getattr(value, "__module__", None) == module.__name__:
                members = vars(value).values() if isinstance(value, type) else [value]
                functions = (getattr(member, "py_func", member) for member in members)
                codes = (each.__code__ for each in functions if isinstance(each, FunctionType))
                parts += map(_code_digest, codes)
    return digest(parts)


@functools.cache
def _code_digest(code: CodeType) -> str:
    """Every cached experiment asks for a thousand of these, and a code object never changes."""
    return digest(code)


@functools.cache
def _versions() -> list[str]:
    return [metadata.version(name) for name in _NUMERICS]


def _is_plain(value: Any) -> bool:
    """Whether a value is made only of numbers, text and the like, in tuples and dicts."""
    if isinstance(value, dict):
        return all(map(_is_plain, value.items()))
    return all(map(_is_plain, value)) if isinstance(value, tuple) else isinstance(value, _ATOMS)


@functools.cache
def _is_installed(file: str) -> bool:
    """Whether `installation` vouches for this file."""
    path = Path(file).resolve()
    roots = [_PACKAGE, *(Path(folder).resolve() for folder in LIBRARIES)]
    return any(map(path.is_relative_to, roots))


def _is_library(name: str) -> bool:
    """Whether the module of this name is installed, and not the user's own."""
    top = name.partition(".")[0]
    if top in ("__main__", ""):
        return False
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return False
    origin = spec.origin if spec else None
    return origin is not None and (origin in ("built-in", "frozen") or _is_installed(origin))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)


def _refuse_outside(name: str) -> None:
    if name in _OUTSIDE or name.startswith(_READERS):
        raise Opaque(f"{name!r}, which may read from outside the code")


class _Digester:
    """Digests a value through its parts, and notices an object that it meets again."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[int, Any]] = {}  # holds each object, so its id stays its own

    def digest(self, value: Any) -> str:
        if type(value) in _ATOMS:
            content = value if type(value) is bytes else ascii(value).encode()
        else:
            content = ",".join(map(self.digest, self._parts(value))).encode()
        return hashlib.sha256(type(value).__name__.encode() + b":" + content).hexdigest()

    def _parts(self, value: Any) -> Any:
        """The values that together make this one what it is."""
        kind = type(value)
        if kind in (tuple, list):
            return value
        if kind is dict:
            return value.items()
        if kind in (set, frozenset):
            return sorted(_Digester().digest(item) for item in value)
        if kind is np.ndarray or isinstance(value, np.generic):
            cells = value.tolist() if value.dtype.hasobject else value.tobytes()
            return str(value.dtype), value.shape, cells
        if kind is pd.DataFrame:
            columns = [(name, str(cells.dtype), cells.tolist()) for name, cells in value.items()]
            return list(value.index), columns
        if kind is pd.Series:
            return [value.to_frame()]
        if kind is Problem:
            return sorted(value.tables.items())
        if kind is CodeType:
            # Without file and line, which differ from one notebook run to the next.
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            names = value.co_names, value.co_varnames, value.co_freevars
            return value.co_code, value.co_consts, value.co_exceptiontable, counts, names
        if id(value) in self._seen:
            position, _ = self._seen[id(value)]
            return "again", position
        self._seen[id(value)] = len(self._seen), value
        return self._object(value)

    def _object(self, value: Any) -> Any:
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            _refuse_outside(value.__name__)
            if _is_library(value.__name__):
                return [value.__name__]
            return sorted(
                (name, part) for name, part in vars(value).items() if not name.startswith("__")
            )
        if isinstance(value, type):
            if _is_library(value.__module__) and value.__module__ not in ("abc", "types"):
                return value.__module__, value.__qualname__
            members = sorted(
                (name, part) for name, part in vars(value).items() if name not in _BOOKKEEPING
            )
            return value.__name__, value.__bases__, members
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, PurePath):
            raise Opaque(f"the path {str(value)!r}")
        for inner in ("py_func", "__wrapped__"):  # Numba, functools.cache, static methods
            if isinstance(getattr(value, inner, None), FunctionType):
                return [getattr(value, inner)]
        return self._pickled(value)

    def _pickled(self, value: Any) -> Any:
        """An object is what pickle would rebuild it from."""
        if isinstance(value, BuiltinFunctionType):
            _refuse_outside(value.__name__)
        if isinstance(value, np.ufunc):
            if not any(getattr(sys.modules.get(m), value.__name__, None) is value for m in _UFUNCS):
                raise Opaque(f"the compiled function {value.__name__!r}")
            return [value.__name__]
        try:
            recipe = value.__reduce_ex__(_PICKLE_PROTOCOL)
        except Exception:  # anyone's class may raise anything here
            raise Opaque(f"an object of type {type(value).__name__}") from None
        if isinstance(recipe, str):
            home = getattr(value, "__module__", None) or type(value).__module__
            if not _is_library(home):
                raise Opaque(f"the compiled code of {recipe!r}")
            return home, recipe
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]

    def _function(self, function: FunctionType) -> Any:
        """A function is its code, with the variables and the globals that the code uses."""
        code = function.__code__
        try:
            closure = [cell.cell_contents for cell in function.__closure__ or ()]
        except ValueError:
            raise Opaque(f"a variable that {function.__name__} uses before it is set") from None
        home = function.__globals__.get("__name__", "")
        if _is_library(home):
            _refuse_outside(function.__name__)
            # A library's decorator or factory may hold the user's code and data.
            if "<locals>" in code.co_qualname:
                return home, code, closure, function.__defaults__
            return home, code
        used = {}
        for step in _instructions(code):
            if step.opcode in dis.hasname:
                _refuse_outside(step.argval)
            if step.opname == "IMPORT_NAME" and not _is_library(step.argval):
                raise Opaque(f"the module {step.argval!r}, imported inside a function")
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                used[step.argval] = function.__globals__[step.argval]
        used.pop("__name__", None)
        defaults = function.__defaults__, function.__kwdefaults__
        return code, defaults, closure, used, vars(function)
