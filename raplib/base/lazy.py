"""Let a package import its modules when they are first used, as their libraries load slowly."""

import importlib
from collections.abc import Collection
from types import ModuleType


def submodule(package: str, name: str, known: Collection[str]) -> ModuleType:
    """Import `package.name` for the package's `__getattr__`, if the name is a known one."""
    if name not in known:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")
