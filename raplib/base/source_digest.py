"""A digest of the source files that a module's machine code can depend on."""

import ast
import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Collection, Iterator
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import NamedTuple


class _Source(NamedTuple):
    spec: ModuleSpec | None  # a new object each time that the module is imported or reloaded
    digest: str
    imports: frozenset[str]


_seen: dict[str, _Source] = {}


def digest(module: str, ignored: Collection[str] = ()) -> str:
    """Covers the module, the modules of its package that it imports, those that they import, ...

    Imports of the `ignored` modules are not followed. Raises OSError if a source cannot be read.
    """
    digests: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and name not in ignored:
            source = _source(name)
            digests[name] = source.digest
            waiting.extend(source.imports)
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


def _source(module: str) -> _Source:
    """Read once for each import, since a later edit does not change the code that runs."""
    spec = getattr(sys.modules.get(module), "__spec__", None)
    if module in _seen and _seen[module].spec is spec:
        return _seen[module]
    path = _path(module)
    if path is None:
        raise FileNotFoundError(f"{module} is not a source file in a package.")
    content = path.read_bytes()
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    imports = frozenset(
        name
        for name in _imported(_head(content), package)
        if _top(name) == _top(module) and _path(name)
    )
    _seen[module] = _Source(spec, hashlib.sha256(content).hexdigest(), imports)
    return _seen[module]


def _head(content: bytes) -> ast.Module:
    """The statements as far as the last import. Parsing whole files would slow every start."""
    last = max((word.start() for word in re.finditer(rb"\bimport\b", content)), default=0)
    try:
        return ast.parse(content[: content.index(b"\n\n\n", last)])
    except (ValueError, SyntaxError):  # no two blank lines follow, or they lie within a statement
        return ast.parse(content)


def _at_import(node: ast.AST) -> Iterator[ast.AST]:
    """All but the insides of functions: what they import is not a global, so no kernel sees it."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef):
            yield child
            yield from _at_import(child)


def _imported(tree: ast.Module, package: str) -> Iterator[str]:
    """The modules whose contents the import statements of a file in `package` put within reach."""
    for node in _at_import(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield alias.name
                if alias.asname is None:  # `import a.b` binds `a`
                    yield _top(alias.name)
        elif isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            if _top(origin) == _top(package):
                for alias in node.names:
                    submodule = f"{origin}.{alias.name}"
                    yield submodule if _path(submodule) else origin


def _top(module: str) -> str:
    return module.partition(".")[0]


def _path(module: str) -> Path | None:
    """The file of a module whose top package is loaded, found without importing anything."""
    top, *inner = module.split(".")
    for root in getattr(sys.modules.get(top), "__path__", ()):
        stem = Path(root, *inner)
        if not inner:
            return stem / "__init__.py"
        # Names are compared, since on Windows and macOS the class `Plant` would open plant.py.
        names = os.listdir(stem.parent) if stem.parent.is_dir() else []
        if stem.name in names and (stem / "__init__.py").is_file():
            return stem / "__init__.py"
        if f"{stem.name}.py" in names:
            return stem.with_suffix(".py")
    return None
