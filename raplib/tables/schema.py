"""Every table and column: its type, range, default and meaning; and the size limits."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from raplib.base.suggestions import fold

Tables = dict[str, pd.DataFrame]
#: What a column's numbers measure, which decides the units that it may have.
Measure = Literal[
    "", "share", "time", "life", "duration", "rate", "money", "count", "output", "resource"
]

#: The paper's model, and the version that added what real plants have.
FIRST_VERSION = 1
FORMAT_VERSION = 2

# Limits on what is read, so that a wrong file is refused before it can exhaust the memory.
MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 200
MAX_CELLS = 20_000_000  # empty ones too
MAX_LINES = 2**20  # empty ones too: the height of a spreadsheet
MAX_STATES = 100
MAX_COMPONENTS = 1000
MAX_QUANTITY = 10_000
MAX_NAME = 200
MAX_TEXT = 32_767  # what a workbook's cell holds
MAX_NUMBER = 1e100  # leaves room for products of costs and counts
ABOVE_ZERO = 1 / MAX_NUMBER  # the shortest mean time: its inverse is the highest rate
_MAX_WHOLE = 1e15  # floats hold every whole number up to here

#: For the columns of kind "number". A name means the same in every table.
_MEASURES: dict[str, Measure] = {
    "target": "share",
    "probability": "share",
    "factor": "share",
    "effect": "share",
    "intensity": "share",
    "availability": "share",
    "standby": "share",
    "start_failure": "share",
    "common_cause": "share",
    "interest": "share",
    "time": "time",
    "mtbf": "time",
    "mttr": "time",
    "years": "life",
    "duration": "duration",
    "rate": "rate",
    "stock": "count",
    "demand": "output",
    "performance": "output",
    "amount": "resource",
    "limit": "resource",
}


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes
    ----------
    meaning : str
        What the guide in a template says of it.
    default : object
        Stands for a blank cell. A column without one must be there, and filled.
    low, high : float
        The range of its numbers.
    aliases : tuple of str
        Other words that people use for it, which earn a suggestion.
    choices : tuple of str
        The words that a column of the kind "choice" takes.
    advice : str
        For those who type a word where it needs a number.
    unless : str
        Another column. A table that has that one may leave this one blank.
    since : int
        The format version that added it to an older table.
    """

    name: str
    kind: Literal["name", "text", "flag", "choice", "whole", "number", "money"]
    meaning: str
    default: Any = None
    low: float = 0.0
    high: float = MAX_NUMBER
    aliases: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    advice: str = ""
    unless: str = ""
    since: int = FIRST_VERSION

    @property
    def is_added(self) -> bool:
        return self.since > FIRST_VERSION

    def is_default(self, value: Any) -> bool:
        """Whether a value is what a blank cell stands for."""
        if isinstance(value, float) and math.isnan(value):
            return True
        return bool(value == self.default)

    @property
    def numeric(self) -> bool:
        return self.kind in ("whole", "number", "money")

    @property
    def measure(self) -> Measure:
        if self.kind == "money":
            return "money"
        return "count" if self.kind == "whole" else _MEASURES.get(self.name, "")


@dataclass(frozen=True)
class Table:
    """One table. No two of its rows may agree in all the columns of `key`."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    required: bool = False
    since: int = FIRST_VERSION

    def in_version(self, version: int) -> "Table":
        """The table without the columns that later format versions added."""
        if all(column.since <= version for column in self.columns):
            return self
        return replace(self, columns=tuple(c for c in self.columns if c.since <= version))

    def given(self, present: Container[str]) -> "Table":
        """The table in which those columns are optional that the `present` ones stand in for."""
        if not any(column.unless in present for column in self.columns):
            return self
        columns = (replace(c, default=math.nan) if c.unless in present else c for c in self.columns)
        return replace(self, columns=tuple(columns))

    def column(self, name: str) -> Column:
        return self._by_name[name]

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @property
    def required_columns(self) -> list[str]:
        """The names of the columns that have no default."""
        return [column.name for column in self.columns if column.default is None]


def _table(name: str, meaning: str, *columns: Column, key: str, **more: Any) -> Table:
    return Table(name, meaning, columns, tuple(key.split()), **more)


def _state(name: str, meaning: str) -> Column:
    return Column(name, "whole", meaning, low=-_MAX_WHOLE, high=_MAX_WHOLE)


def _optional(name: str, meaning: str, kind: Any = "number", **more: Any) -> Column:
    return Column(name, kind, meaning, default=math.nan, **more)


def _crews(meaning: str) -> Column:
    aliases = ("crew", "repair crews", "repairmen")
    return _optional("crews", meaning, "whole", low=1, high=_MAX_WHOLE, aliases=aliases, since=2)


def _cost(name: str, meaning: str, aliases: tuple[str, ...]) -> Column:
    return Column(name, "money", f"{meaning} Blank is 0.", default=0.0, aliases=aliases)


NOTE = Column("", "text", "A note of the user's.", default="")

_SYSTEM = Column("system", "name", "The name of a system, as in systems.")
_SUBSYSTEM = Column("subsystem", "name", "The name of a subsystem, as in subsystems.")
_VERSION = Column("version", "name", "The name of a version, as in components or states.")
_SUPPLIER = Column("supplier", "name", "The name of a supplier, as in offers.")
_ACTIVITY = Column("activity", "name", "The name of an activity, as in activities.")
_FROM = _state("from_state", "The state that the component leaves.")
_TO = _state("to_state", "The state that it enters: lower is a failure, higher a repair.")
_OVERRIDE = Column(
    "system",
    "name",
    "Blank for all systems. With a name, the row holds for that system only.",
    default="",
)
_TECHNICAL = Column(
    "version",
    "name",
    "The version for a technical activity; blank for an organizational one.",
    default="",
)

_PROBLEM = (
    _table(
        "systems",
        "One row for each system: what it must deliver, and how surely.",
        replace(_SYSTEM, meaning="A name of your choice."),
        _optional(
            "demand",
            "The performance needed. Blank with a load curve, or if each subsystem has its own.",
            aliases=("load",),
        ),
        Column(
            "target",
            "number",
            "The least availability, from 0 to 1: 0.99 or 99%. May be blank with a downtime_cost.",
            high=1,
            unless="downtime_cost",
        ),
        _optional(
            "time",
            "When availability is measured, all components new at 0. Blank is the steady state.",
            aliases=("t", "hours", "mission time", "horizon"),
        ),
        _optional(
            "years",
            "Its life, over which running, repair and downtime costs count. Times are then hours.",
            low=ABOVE_ZERO,
            aliases=("life", "lifetime", "service life"),
            since=2,
        ),
        _optional(
            "interest",
            "A year, to bring later costs to their present value: 0.06 or 6%. Blank is 0.",
            high=1,
            aliases=("interest rate", "discount rate"),
            since=2,
        ),
        _optional("downtime_cost", "The cost of an hour below demand.", "money", since=2),
        _crews("Repairs at a time, shared by subsystems without crews. Blank is unlimited."),
        key="system",
        required=True,
    ),
    _table(
        "subsystems",
        "The stages of each system, in series unless it has a diagram. Their units are parallel.",
        _SYSTEM,
        replace(_SUBSYSTEM, meaning="A name. Systems that use it share its versions and stock."),
        Column("max_components", "whole", "The most components that fit.", high=MAX_COMPONENTS),
        Column(
            "min_components",
            "whole",
            "The fewest components allowed. Blank is 1.",
            default=1,
            high=MAX_COMPONENTS,
            aliases=("min", "minimum", "n min"),
        ),
        Column(
            "mixing",
            "flag",
            "May different versions work side by side? yes or no; blank is yes.",
            default=True,
            aliases=("mix", "mixed", "allow mixing", "mixing allowed"),
        ),
        Column(
            "catalogue",
            "name",
            "Take the versions, offers and activities listed under this name. Blank is its own.",
            default="",
            aliases=("catalog",),
            since=2,
        ),
        _crews("Its own repairs at a time. Blank is the system's crews, or else unlimited."),
        _optional(
            "demand",
            "What it must deliver at the system's peak, in its own unit. Blank is the system's.",
            since=2,
        ),
        _optional(
            "spares",
            "It must meet its peak with this many of its largest units out: 1 is N+1. Blank is "
            "no rule.",
            "whole",
            high=MAX_COMPONENTS,
            advice="For N+1 write 1, and for N write 0.",
            since=2,
        ),
        key="system subsystem",
        required=True,
    ),
    _table(
        "connections",
        "Arrows between subsystems, from input to output. A system without any is a series.",
        _SYSTEM,
        Column(
            "from",
            "name",
            "Where the arrow starts: input, or the name of a subsystem.",
            aliases=("source", "start", "tail", "upstream", "from subsystem"),
        ),
        Column(
            "to",
            "name",
            "Where it ends: the name of a subsystem, or output.",
            aliases=("target", "end", "head", "downstream", "destination", "to subsystem"),
        ),
        key="system from to",
        since=2,
    ),
    _table(
        "paths",
        "Minimal path sets, in place of connections: one row for each subsystem of each path.",
        _SYSTEM,
        Column("path", "name", "A name or number of your choice, the same in all rows of a path."),
        _SUBSYSTEM,
        key="system path subsystem",
        since=2,
    ),
    _table(
        "components",
        "The machines to choose from: one row for each data sheet. Each is either up or down.",
        _SUBSYSTEM,
        replace(_VERSION, meaning="A name for this make or model."),
        _optional(
            "performance",
            "What one unit delivers when it is up, in the unit of demand. Blank is 1.",
            aliases=("capacity", "output", "rating"),
        ),
        _optional(
            "mtbf",
            "The mean time that it runs until it fails, in hours. Give this or availability.",
            low=ABOVE_ZERO,
            aliases=("mttf", "mean time between failures", "mean time to failure"),
        ),
        _optional(
            "mttr",
            "The mean time that a repair takes, in hours. Blank is never repaired.",
            low=ABOVE_ZERO,
            aliases=("mdt", "repair time", "mean time to repair"),
        ),
        _optional("availability", "The chance that it is up, in place of mtbf and mttr.", high=1),
        _optional(
            "standby",
            "It waits until needed, failing at this share of its rate: 0 cold, 1 hot. Blank runs.",
            high=1,
            advice="For cold standby write 0, and for hot standby 1.",
        ),
        _optional(
            "start_failure",
            "The chance that a standby unit fails when it is called on. Blank is 0.",
            high=1,
            aliases=("failure to start", "fail to start"),
        ),
        _optional(
            "common_cause",
            "The share of its failures that take down all units of this version. Blank is 0.",
            high=1,
            aliases=("beta", "beta factor", "ccf"),
        ),
        _optional(
            "running_cost",
            "For one unit running one hour, such as its energy. Needs years in systems.",
            "money",
            aliases=("energy cost", "operating cost"),
        ),
        _optional("repair_cost", "For one repair. Needs years in systems.", "money"),
        key="subsystem version",
        since=2,
    ),
    _table(
        "states",
        "Versions with any number of states, in place of components: one row for each state.",
        _SUBSYSTEM,
        replace(_VERSION, meaning="A name for this make or model."),
        _state("state", "A whole number. A higher number is a better state."),
        Column("performance", "number", "What one component delivers, in the unit of demand."),
        _optional(
            "probability",
            "Of this state. A version's sum to 1; one blank takes the rest. Blank with rates.",
            aliases=("p", "prob"),
            high=1,
        ),
        key="subsystem version state",
    ),
    _table(
        "rates",
        "How often components fail and are repaired, for versions in states without probabilities.",
        _SUBSYSTEM,
        replace(_VERSION, meaning="The name of a version, as in states."),
        _FROM,
        _TO,
        Column("rate", "number", "Transitions per unit of time: 1 / mean time to this move."),
        _OVERRIDE,
        key="subsystem version from_state to_state system",
    ),
    _table(
        "offers",
        "Who sells each version, and at what price.",
        _SUBSYSTEM,
        _VERSION,
        replace(_SUPPLIER, meaning="A name of your choice."),
        Column("unit_cost", "money", "The price of one component.", aliases=("price", "cost")),
        _cost(
            "fixed_cost", "Paid once by each system that buys any.", aliases=("fixed", "order cost")
        ),
        _optional(
            "stock", "Units for all systems together. Blank is unlimited.", aliases=("inventory",)
        ),
        _OVERRIDE,
        key="subsystem version supplier system",
        required=True,
    ),
    _table(
        "installed",
        "Units that are already there. They need no offer, and count toward max_components.",
        _SYSTEM,
        _SUBSYSTEM,
        _VERSION,
        Column("quantity", "whole", "The number of units.", high=MAX_QUANTITY),
        key="system subsystem version",
        since=2,
    ),
    _table(
        "discounts",
        "Price levels. The highest level reached applies to all that is spent with a supplier.",
        _SUPPLIER,
        Column("min_spend", "money", "The spend, before the discount, that reaches this level."),
        Column("factor", "number", "The share that is paid: 0.95 for 5% off.", high=1),
        key="supplier min_spend",
    ),
    _table(
        "activities",
        "Maintenance that can be bought at an intensity from 0 to 1. Its cost scales with that.",
        _SUBSYSTEM,
        _TECHNICAL,
        replace(_ACTIVITY, meaning="A name of your choice."),
        _cost("fixed_cost", "The cost at full intensity.", aliases=("fixed", "cost")),
        _cost(
            "unit_cost",
            "Added for each component; technical activities only.",
            aliases=("variable cost",),
        ),
        _OVERRIDE,
        Column(
            "all_or_nothing",
            "flag",
            "yes if it is bought in full or not at all, like a contract. Blank is no.",
            default=False,
            since=2,
        ),
        key="subsystem version activity system",
    ),
    _table(
        "effects",
        "What an activity at full intensity does to a rate. A missing row is no effect.",
        _SUBSYSTEM,
        _VERSION,
        _ACTIVITY,
        replace(_FROM, unless="on"),
        replace(_TO, unless="on"),
        Column(
            "effect",
            "number",
            "0.2 lowers a failure rate by 20%, or raises a repair rate by 20%.",
            low=-MAX_NUMBER,
        ),
        _OVERRIDE,
        Column(
            "on",
            "choice",
            "failure or repair, in place of the two states: every move of that kind.",
            default="",
            choices=("failure", "repair"),
            since=2,
        ),
        key="subsystem version activity from_state to_state on system",
    ),
    _table(
        "demands",
        "A load curve, in place of the one demand in systems.",
        _SYSTEM,
        Column("demand", "number", "One level of demand."),
        Column("duration", "number", "How long that level lasts, in any one unit."),
        key="",
    ),
    _table(
        "resources",
        "What components use besides money: weight, volume, power.",
        _SUBSYSTEM,
        _VERSION,
        Column("resource", "name", "A name of your choice."),
        Column("amount", "number", "What one component uses."),
        key="subsystem version resource",
    ),
    _table(
        "limits",
        "How much there is of each resource.",
        Column("resource", "name", "The name of a resource, as in resources."),
        Column("limit", "number", "The most that all systems together may use."),
        key="resource",
    ),
)
_DESIGN = (
    _table(
        "purchases",
        "What a design buys, and from whom.",
        _SYSTEM,
        _SUBSYSTEM,
        _VERSION,
        _SUPPLIER,
        Column("quantity", "whole", "The number of components.", high=MAX_QUANTITY),
        key="system subsystem version supplier",
        required=True,
    ),
    _table(
        "intensities",
        "How much of each activity a design carries out. A missing row is 0.",
        _SYSTEM,
        _SUBSYSTEM,
        _TECHNICAL,
        _ACTIVITY,
        Column("intensity", "number", "From 0 (not at all) to 1 (in full).", high=1),
        key="system subsystem version activity",
    ),
)
_HISTORY = {
    "step": "The generation or round.",
    "evaluations": "Designs evaluated so far.",
    "seconds": "Time so far.",
    "best_cost": "Of the best feasible design so far.",
    "mean_cost": "Of the population.",
    "best_availability": "Of the best design's weakest system.",
    "bound": "The bound proven so far.",
}
_RUN = (
    _table(
        "result",
        "The facts of a solver's run.",
        Column("key", "name", "The name of a fact."),
        Column("value", "text", "Its value, in JSON.", default=""),
        key="key",
        required=True,
    ),
    _table(
        "history",
        "The course of the run.",
        *(
            Column(name, "number", meaning, default=math.nan, low=-math.inf, high=math.inf)
            for name, meaning in _HISTORY.items()
        ),
        key="",
    ),
)
STAMP = _table(
    "raplib",
    "Tells each release of raplib how to read this file.",
    Column("format_version", "whole", "The version of the file format.", low=1, high=_MAX_WHOLE),
    key="",
)

PROBLEM = {table.name: table for table in _PROBLEM}
DESIGN = {table.name: table for table in _DESIGN}
RESULT = PROBLEM | DESIGN | {table.name: table for table in _RUN}
KNOWN = RESULT | {STAMP.name: STAMP}
_BY_FOLDED_NAME = {fold(name): name for name in KNOWN}


def table_named(name: str) -> str | None:
    """The table that a file, sheet or key of this name holds."""
    return _BY_FOLDED_NAME.get(fold(name))
