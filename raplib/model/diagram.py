"""A block diagram, as the user gave it and as nested modules.

A system delivers the maximum flow from its input to its output, with each subsystem carrying at
most its performance. That is the least, over the minimal cut sets, of the summed performances.
"""

from collections.abc import Sequence
from dataclasses import dataclass

#: The two ends of a diagram in the table `connections`.
INPUT, OUTPUT = "input", "output"


@dataclass(frozen=True)
class Diagram:
    """How a system's subsystems are joined. Exactly one of the two attributes is filled.

    Attributes
    ----------
    arrows : tuple of (str, str)
        From a subsystem or "input", to a subsystem or "output".
    paths : tuple of tuple of str
        Sets of subsystems, each of which leads from the input to the output.
    """

    arrows: tuple[tuple[str, str], ...] = ()
    paths: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class InSeries:
    """Parts that the flow passes one after another, so that it is the least of theirs."""

    parts: tuple["Module", ...]


@dataclass(frozen=True)
class InParallel:
    """Parts side by side, whose flows add."""

    parts: tuple["Module", ...]


@dataclass(frozen=True)
class Mesh:
    """Parts that are neither, as in a bridge. Each minimal cut set holds positions in `parts`."""

    parts: tuple["Module", ...]
    cuts: tuple[frozenset[int], ...]


#: A piece of a diagram that the rest sees only through its flow. A number is one subsystem, by its
#: position in the system.
Module = int | InSeries | InParallel | Mesh


def members(module: Module) -> list[int]:
    """The subsystems in a module, from first to last."""
    if isinstance(module, int):
        return [module]
    return [subsystem for part in module.parts for subsystem in members(part)]


def stages(module: Module) -> tuple[Module, ...]:
    """The modules that the whole flow must pass."""
    return module.parts if isinstance(module, InSeries) else (module,)


def flow_through(module: Module, performances: Sequence[float]) -> float:
    """What a module delivers, given the performance of each of the system's subsystems."""
    if isinstance(module, int):
        return performances[module]
    flows = [flow_through(part, performances) for part in module.parts]
    if isinstance(module, InSeries):
        return min(flows)
    if isinstance(module, InParallel):
        return sum(flows)
    return min(sum(flows[part] for part in cut) for cut in module.cuts)
