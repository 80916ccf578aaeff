"""A subsystem as a formula of some choices, and the checks on what that formula returns."""

import contextlib
import itertools
import math
import operator
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from raplib.base.arrays import Floats, Ints
from raplib.errors import InputError, number

#: The most combinations of one subsystem's choices.
MAX_OPTIONS = 100_000
#: The keys under which a formula may give its chance. Any other key is a total.
CHANCES = ("unreliability", "reliability")
#: How far a formula's own rounding may move a value: as a share, and for a chance as an amount.
NOISE, CHANCE_NOISE = 1e-12, 2e-15
#: Sums and products of larger totals could overflow.
_LARGEST = 1e150
#: From this many points on, the formula is offered them as one array.
_MANY_POINTS = 64
_RECORDS = (dict, pd.Series)


@dataclass(frozen=True)
class Continuous:
    """A choice of any number in a range. All that the formula returns must be monotone in it.

    Parameters
    ----------
    low, high : float
        The ends, which are included.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low = number("Continuous: low", self.low, low=-math.inf)
        number("Continuous: high", self.high, low=low)


class Choices:
    """What can be chosen for one subsystem, and what follows from it.

    Parameters
    ----------
    formula : callable or DataFrame
        It takes the choices by name, and returns a dict of `unreliability` (or `reliability`) and
        any totals that add over subsystems, such as `cost`; or None to rule a combination out.
        A table has one row an option. Its columns of numbers are that dict, and its index and
        other columns name the option.
    **choices
        The values of each choice, or a single fixed value. One may be `Continuous`.
    """

    def __init__(self, formula: Callable[..., Any] | pd.DataFrame, /, **choices: Any) -> None:
        ranges = [name for name, values in choices.items() if isinstance(values, Continuous)]
        if len(ranges) > 1:
            raise InputError(f"A subsystem may have one Continuous choice, not {ranges}.")
        self._name = ranges[0] if ranges else None
        self._range: Continuous = choices.pop(ranges[0]) if ranges else Continuous(0, 0)
        self._formula = formula
        self._rows: list[Any] | None = None
        if isinstance(formula, pd.DataFrame) and not choices and not ranges:
            self._options, self._rows = _read_table(formula)
        elif callable(formula):
            self._options = _combinations(choices)
        else:
            raise InputError("Choices takes a function and its choices, or a DataFrame alone.")


def _combinations(choices: Mapping[str, Any]) -> list[dict[str, Any]]:
    lists = []
    for name, values in choices.items():
        is_single = isinstance(values, str | Mapping) or not isinstance(values, Iterable)
        lists.append([values] if is_single else list(itertools.islice(values, MAX_OPTIONS + 1)))
        if not lists[-1]:
            raise InputError(f"The choice {name} has no values.")
    if math.prod(map(len, lists)) > MAX_OPTIONS:
        raise InputError(f"The choices {list(choices)} have over {MAX_OPTIONS:,} combinations.")
    return [dict(zip(choices, values, strict=True)) for values in itertools.product(*lists)]


def _read_table(table: pd.DataFrame) -> tuple[list[Any], list[Any]]:
    """Each row's names, and its numbers."""
    if not 0 < len(table) <= MAX_OPTIONS or not table.columns.is_unique:
        raise InputError(f"A table needs 1 to {MAX_OPTIONS:,} rows, and no column twice.")
    numbers = table.infer_objects().select_dtypes("number", exclude="timedelta")
    names, index = table.drop(columns=numbers.columns), table.index
    if None not in index.names:
        names = names.assign(**{str(name): index.get_level_values(name) for name in index.names})
    if None in index.names or not index.is_unique:
        if "row" in names:
            raise InputError("A table's column 'row' would hide its index. Rename it.")
        names.insert(0, "row", list(index) if index.is_unique else range(len(index)))
    return names.to_dict("records"), numbers.to_dict("records")


class Formula:
    """One named subsystem in one run. An *option* is a combination of its discrete choices.

    Attributes
    ----------
    chance, totals
        The key of its chance, and the other keys that it returns, once it has returned any.
    deadline
        A value of `time.perf_counter()`, after which a call raises TimeoutError.
    """

    def __init__(self, name: Any, choices: Choices, deadline: float = math.inf) -> None:
        self.name, self.deadline = name, deadline
        self.options, self.continuous, self.range = choices._options, choices._name, choices._range
        self.totals: list[str] = []
        self._function: Any = choices._formula
        self._rows = choices._rows
        self.chance: str | None = None
        self._takes_arrays = True

    def keep(self, options: Ints) -> None:
        """Number only these options, in this order."""
        self.options = [self.options[i] for i in options]
        self._rows = self._rows and [self._rows[i] for i in options]

    def choices(self, option: int, point: Any) -> dict[str, Any]:
        """An option by its names, with the value of the continuous choice."""
        return self.options[option] | ({self.continuous: point} if self.continuous else {})

    def fault(self, option: int, point: float | None, cause: str) -> InputError:
        """The error that names this subsystem and these choices."""
        given = self.options[option] if point is None else self.choices(option, float(point))
        at = ", ".join(f"{name}={value!r}" for name, value in given.items())
        return InputError(f"Subsystem {self.name!r}{f', with {at}' if at else ''}: {cause}")

    def values(self, option: int | Ints, points: Sequence[float] | Floats) -> Floats:
        """For each point a row: the unreliability, then `totals`. It is NaN where ruled out.

        `option` is one for all points, or one for each.
        """
        points = np.asarray(points, float)
        if self._takes_arrays and len(points) >= _MANY_POINTS and not np.ndim(option):
            if (table := self._all_at_once(int(option), points)) is not None:
                return table
            self._takes_arrays = False
        options = np.full(len(points), option).tolist()
        results = self._call(options, points.tolist())
        allowed = [i for i, result in enumerate(results) if result is not None]
        if allowed and self.chance is None:
            self._learn_keys(options[allowed[0]], points[allowed[0]], results[allowed[0]])
        table = np.full((len(points), 1 + len(self.totals)), math.nan)
        if allowed:
            found = self._table([results[i] for i in allowed])
            if found is None:
                i = next(i for i in allowed if self._table([results[i]]) is None)
                raise self.fault(options[i], points[i], self._what_is_wrong(results[i]))
            table[allowed] = found
        return table

    def _call(self, options: list[int], points: list[float]) -> list[Any]:
        results, arguments, last = [], {}, None
        for option, point in zip(options, points, strict=True):
            if time.perf_counter() > self.deadline:
                raise TimeoutError
            if option != last:
                arguments, last = dict(self.options[option]), option
            if self.continuous:
                arguments[self.continuous] = point
            try:
                result = self._rows[option] if self._rows else self._function(**arguments)
            except Exception as error:
                cause = f"its formula raised {type(error).__name__}: {error}"
                raise self.fault(option, point, cause) from error
            # A formula may fill the same dict again.
            results.append(dict(result) if isinstance(result, _RECORDS) else result)
        return results

    def _all_at_once(self, option: int, points: Floats) -> Floats | None:
        """The rows from one call with an array, if that works and agrees with single calls."""
        probes = [0, len(points) // 2, -1]
        singly = self.values(option, points[probes])
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            result = self._function(**self.choices(option, points.copy()))
            columns = [np.broadcast_to(result[key], len(points)) for key in self._keys]
            table = self._checked(np.array(columns).T)
            if table is not None and np.allclose(table[probes], singly, 1e-14, atol=0):
                return table
        return None

    @property
    def _keys(self) -> list[Any]:
        return [self.chance, *self.totals]

    def _learn_keys(self, option: int, point: float, result: Any) -> None:
        if not isinstance(result, Mapping) or not result.keys() & CHANCES:
            cause = f"it must give a dict with 'unreliability' or 'reliability', not {result!r}."
            raise self.fault(option, point, cause)
        self.chance = next(key for key in CHANCES if key in result)
        self._size = len(result)
        self.totals = [key for key in result if key not in CHANCES]

    def _table(self, results: list[Any]) -> Floats | None:
        """The rows for these results; None if any of them is unsound."""
        with contextlib.suppress(LookupError, TypeError, ValueError, OverflowError):
            if set(map(len, results)) == {self._size}:
                rows = list(map(operator.itemgetter(*self._keys), results))
                return self._checked(np.array(rows).reshape(len(rows), len(self._keys)))
        return None

    def _checked(self, table: np.ndarray) -> Floats | None:
        if table.dtype.kind not in "biufO":
            return None
        table = table.astype(float)
        if not (abs(table) < _LARGEST).all() or (abs(table[:, 0] - 0.5) > 0.5 + CHANCE_NOISE).any():
            return None
        chance = table[:, 0].clip(0, 1)
        table[:, 0] = chance if self.chance == "unreliability" else 1 - chance
        return table

    def _what_is_wrong(self, result: Any) -> str:
        keys = self._keys
        if not isinstance(result, Mapping) or len(result) != self._size or keys - result.keys():
            return f"it gives {result!r}, where other choices give a dict with the keys {keys}."
        for key in self.totals:
            with contextlib.suppress(TypeError, ValueError, OverflowError):
                if abs(result[key]) < _LARGEST:
                    continue
            return f"its {key} is {result[key]!r}, which is no number below {_LARGEST:g}."
        return f"its {self.chance} is {result[self.chance]!r}, which is not a chance from 0 to 1."

    def find(self, given: Any) -> tuple[int, float]:
        """The one option that has these values of the choices, and the continuous value."""
        names = list(self.choices(0, None))
        if not isinstance(given, Mapping) or given.keys() - names:
            raise InputError(f"Subsystem {self.name!r} takes a dict of {names}, not {given!r}.")
        discrete, point = dict(given), 0.0
        if self.continuous:
            name = f"Subsystem {self.name!r}: {self.continuous}"
            value = discrete.pop(self.continuous, None)
            point = number(name, value, self.range.low, self.range.high)
        fitting = [
            i
            for i, option in enumerate(self.options)
            if all(_same(option[name], value) for name, value in discrete.items())
        ]
        if not fitting:
            raise InputError(f"Subsystem {self.name!r}: {discrete} is not among its choices.")
        first = self.options[fitting[0]]
        if open_ := [
            n for n in first if any(not _same(first[n], self.options[i][n]) for i in fitting)
        ]:
            raise InputError(f"Subsystem {self.name!r}: the design must also give {open_}.")
        return fitting[0], point


def _same(one: Any, other: Any) -> bool:
    """Choices may be anything, such as arrays, for which `==` gives no single answer."""
    return one is other or np.array_equal(np.array(one, object), np.array(other, object))


def formulas_of(subsystems: Any, deadline: float = math.inf) -> list[Formula]:
    """The user's subsystems, checked."""
    if not isinstance(subsystems, Mapping) or not subsystems:
        raise InputError("subsystems must be a dict from names to Choices.")
    for name, choices in subsystems.items():
        if not isinstance(choices, Choices):
            raise InputError(f"Subsystem {name!r} must be a Choices, as in Choices(f, n=[1, 2]).")
    return [Formula(name, choices, deadline) for name, choices in subsystems.items()]
