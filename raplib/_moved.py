"""Import paths that programs and notebooks may use, though their contents live elsewhere."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Import path -> the modules that hold its names. Where two have a name, the first counts.
MOVED = {
    "raplib.benchmarks.generator": ["raplib.generator"],
    "raplib.benchmarks.targets": ["raplib.benchmarks.headlines"],
    "raplib.design": ["raplib.model.design", "raplib.tables.loading", "raplib.base.markup"],
    "raplib.evaluator": ["raplib.evaluation.evaluator"],
    "raplib.markov": ["raplib.model.component"],
    "raplib.performance": ["raplib.evaluation.delivery"],
    "raplib.problem": ["raplib.tables.problem", "raplib.tables.loading", "raplib.base.markup"],
    "raplib.result": ["raplib.solvers.result"],
    "raplib.solving": ["raplib.solvers.solve"],
    "raplib.ugf": ["raplib.model.ugf"],
}


class _Forwarder(MetaPathFinder, Loader):
    """Makes a module for each path in `MOVED` on import, and fills it with those names."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(MOVED[module.__name__]):
            contents = vars(importlib.import_module(home))
            for name, value in contents.items():
                if not name.startswith("_") or name in ("__all__", "__doc__"):
                    setattr(module, name, value)


def install() -> None:
    """Come before Python's own finders, which could find a file that an upgrade left behind."""
    sys.meta_path.insert(0, _Forwarder())
