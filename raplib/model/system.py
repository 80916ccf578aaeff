"""What a system is made of, and what is on offer for it, with its own rows in force."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from raplib.model.component import Component
from raplib.model.diagram import Diagram, Module, stages
from raplib.model.plant import LifeCycle
from raplib.model.reduction import reduce


@dataclass(frozen=True)
class Offer:
    """One supplier's terms for one version. All systems draw on `stock`, which may be infinite."""

    version: str
    supplier: str
    unit_cost: float
    fixed_cost: float
    stock: float


@dataclass(frozen=True)
class Activity:
    """Maintenance, at its cost for full intensity. An organizational one has the version ""."""

    version: str
    name: str
    fixed_cost: float
    unit_cost: float
    all_or_nothing: bool


@dataclass(frozen=True)
class Subsystem:
    """One stage of one system: units in parallel, whose performances add.

    Attributes
    ----------
    system, name : str
        As in the table `subsystems`.
    catalogue : str
        The name under which its versions are listed. Subsystems with one catalogue share its stock.
    min_components, max_components : int
        The limits on its number of units.
    mixing : bool
        Whether different versions may work side by side.
    components : dict
        Version -> `Component`.
    offers : tuple of Offer
        Version by version.
    activities : tuple of Activity
        The technical and the organizational ones.
    resources : dict
        (version, resource) -> what one unit uses.
    demands, shares : tuple of float
        The levels of performance that it is asked for, rising and in its own unit, and each one's
        share of the time.
    time : float or None
        When it is judged; None for the steady state.
    installed : dict
        Version -> the units that are already there.
    spares : int or None
        It must meet its peak demand with this many of its largest units out.
    crews : int or None
        How many of its units can be repaired at a time; None for all.
    shares_crews : bool
        Whether those crews are its system's, and serve other subsystems too.
    """

    system: str
    name: str
    catalogue: str
    min_components: int
    max_components: int
    mixing: bool
    components: Mapping[str, Component]
    offers: tuple[Offer, ...]
    activities: tuple[Activity, ...]
    resources: Mapping[tuple[str, str], float]
    demands: tuple[float, ...]
    shares: tuple[float, ...]
    time: float | None
    installed: Mapping[str, int]
    spares: int | None
    crews: int | None
    shares_crews: bool


@dataclass(frozen=True)
class System:
    """Subsystems, how they are joined, and what is asked of them.

    Attributes
    ----------
    name : str
        As in the table `systems`.
    target : float
        The least availability; 0 where only a downtime cost is given.
    time : float or None
        When availability is measured; None for the steady state.
    demands, shares : tuple of float
        The distinct levels of its load curve, rising, and each one's share of the time.
    subsystems : tuple of Subsystem
        In the order of the table `subsystems`.
    life : LifeCycle
        Its years of running, the interest, and the cost of downtime.
    diagram : Diagram or None
        Its rows of the table `connections` or `paths`. Without any, it is a series.
    """

    name: str
    target: float
    time: float | None
    demands: tuple[float, ...]
    shares: tuple[float, ...]
    subsystems: tuple[Subsystem, ...]
    life: LifeCycle
    diagram: Diagram | None = None

    @property
    def module(self) -> Module:
        """The diagram as nested modules, whose numbers are positions in `subsystems`."""
        return reduce(self.diagram, tuple(subsystem.name for subsystem in self.subsystems))

    @property
    def is_series(self) -> bool:
        """Whether the whole flow passes every subsystem, even if a diagram says so."""
        return self.diagram is None or len(self.main_line) == len(self.subsystems)

    @property
    def main_line(self) -> list[int]:
        """The positions of the subsystems that the whole flow must pass."""
        return [stage for stage in stages(self.module) if isinstance(stage, int)]


def identity(record: System | Subsystem) -> Hashable:
    """Equal for two records that differ only in what they are called.

    Solvers share work between equal ones. It takes in every field, so that a new field cannot be
    forgotten here and make unlike records pass for alike.
    """
    if isinstance(record, Subsystem):
        return _contents(replace(record, system="", name="", catalogue=""))
    # The subsystems' catalogues stay, as they say whose stock is drawn on.
    subsystems = tuple(replace(subsystem, system="") for subsystem in record.subsystems)
    return _contents(replace(record, name="", subsystems=subsystems))


def _contents(value: Any) -> Hashable:
    if is_dataclass(value):
        return tuple(_contents(getattr(value, field.name)) for field in fields(value))
    if isinstance(value, Mapping):
        return tuple((key, _contents(item)) for key, item in value.items())
    if isinstance(value, tuple):
        return tuple(map(_contents, value))
    return value
