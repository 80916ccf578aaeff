"""Published test problems, and the measurements of the benchmark notebook.

- `fyffe` and `networks`: two published sets. `raplib.generate` makes up problems of any size.
- `plants`: made-up plants with standby, crews and life-cycle costs.
- `diagrams`: made-up bridges, ladders, trains and grids of multi-state subsystems.
- `speed` and `baselines`: designs evaluated a second, by raplib and by other packages.
- `solvers`, `allocation` and `network_allocation`: the solvers' times and gaps, beside others'.
- `formulas`: the same for the classic problems that `raplib.formulas` states.
- `growth` and `start`: time and memory against size, and the wait for a first answer.
- `headlines`: the main figures of all these, in one table.
"""

from types import ModuleType as _ModuleType

from raplib.base import lazy as _lazy

__all__ = [
    "allocation",
    "baselines",
    "diagrams",
    "formulas",
    "fyffe",
    "generator",
    "growth",
    "headlines",
    "network_allocation",
    "networks",
    "plants",
    "solvers",
    "speed",
    "start",
]


def __getattr__(name: str) -> _ModuleType:
    return _lazy.submodule(__name__, name, [*__all__, "targets"])  # see `raplib._moved`


def __dir__() -> list[str]:
    """What tab completion offers."""
    return list(__all__)
