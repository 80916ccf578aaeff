"""Take a user's subclass of `Operators`, and name the method that gets something wrong."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from raplib.base.suggestions import nearest
from raplib.errors import InputError
from raplib.evaluation.encoding import MAX_QUANTITY
from raplib.solvers.genetic.chromosomes import Chromosomes
from raplib.solvers.genetic.operators import NO_SYSTEM, Operators
from raplib.tables.problem import Problem

#: The methods that a run calls.
_STEPS = (
    "random",
    "select_parents",
    "crossover",
    "mutate",
    "trim",
    "expressed",
    "choose_system",
    "first_neighbour",
    "second_neighbour",
)
#: With fewer different parents, a sound crossover might return only copies by chance.
_MANY_PARENTS = 20


def check_class(operators: Any) -> Any:
    """Refuse what is no subclass, and warn of a method that was probably meant to replace one."""
    kind = getattr(operators, "func", operators)  # of a `functools.partial`
    if not (isinstance(kind, type) and issubclass(kind, Operators)):
        raise InputError(
            f"operators must be a subclass of raplib.solvers.genetic.Operators, not {operators!r}. "
            "Pass the class itself, without calling it."
        )
    unchanged = [step for step in _STEPS if getattr(kind, step) is getattr(Operators, step)]
    for name in set(dir(kind)) - set(dir(Operators)):
        meant = None if name.startswith("_") else nearest(name, unchanged, least=0.7)
        if meant and callable(getattr(kind, name)) and not _is_called(kind, name):
            warning = f"{kind.__name__}.{name} is never called. Did you mean {meant!r}?"
            warnings.warn(warning, stacklevel=4)
    return operators


def _is_called(kind: type, name: str) -> bool:
    functions = inspect.getmembers(kind, inspect.isfunction)
    return any(name in function.__code__.co_names for _, function in functions)


def build(kind: Callable[..., Operators], problem: Problem, rng: np.random.Generator) -> Operators:
    """The operators of one run. Those that a subclass has replaced are checked at each call."""
    _check_call(kind, "operators", "operators(problem, seed)", problem, rng)
    operators = kind(problem, rng)
    owner = type(operators).__name__
    if not hasattr(operators, "problem"):
        raise InputError(f"{owner}.__init__ must call super().__init__(problem, seed).")
    for step in _STEPS:
        if getattr(type(operators), step) is not getattr(Operators, step):
            setattr(operators, step, _Checked(operators, step))
    return operators


def _check_call(function: Any, name: str, call: str, /, *arguments: Any, **named: Any) -> None:
    try:
        inspect.signature(function).bind(*arguments, **named)
    except TypeError as error:
        raise InputError(f"{name} cannot be called as {call}: {error}.") from None


class _Checked:
    """One replaced method. It gets copies, so that it cannot change the population in place."""

    def __init__(self, operators: Operators, step: str) -> None:
        self._method, self._step = getattr(operators, step), step
        self._name = f"{type(operators).__name__}.{step}"
        self._widths = len(operators.offers), len(operators.activities)
        self._systems = len(operators.problem.systems)
        self._has_crossed = False

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        usual = list(inspect.signature(getattr(Operators, self._step)).parameters)
        call = ", ".join([*usual[: 1 + len(arguments)], *(f"{name}=..." for name in named)])
        _check_call(self._method, self._name, f"{self._step}({call})", *arguments, **named)
        result = self._method(*map(_copied, arguments), **named)
        given = [*arguments, *named.values()]
        if self._step == "random":
            return self._chromosomes(result, given[0])
        rows = len(given[0])
        match self._step:
            case "select_parents":
                return tuple(
                    self._positions(part, given[2], 0, rows) for part in self._pair(result)
                )
            case "crossover":
                one, other = (self._chromosomes(part, rows) for part in self._pair(result))
                self._warn_of_copies(given[0] + given[1], one + other)
                return one, other
            case "expressed":
                checked = self._chromosomes(Chromosomes(*self._pair(result)), rows)
                return checked.quantities, checked.intensities
            case "choose_system":
                return self._positions(result, rows, NO_SYSTEM, self._systems)
        return self._chromosomes(result, rows)

    def _warn_of_copies(self, parents: Chromosomes, children: Chromosomes) -> None:
        """Only in the first generation, before a population has grown alike."""
        if not self._has_crossed:
            self._has_crossed = True
            old, new = (
                set(map(tuple, np.hstack([own.quantities, own.intensities]).tolist()))
                for own in (parents, children)
            )
            if len(old) >= _MANY_PARENTS and new <= old:
                warnings.warn(
                    f"{self._name} returned only copies of the parents. A slice of Chromosomes "
                    "picks members; their genes are the columns of .quantities and .intensities.",
                    stacklevel=2,
                )

    def _fault(self, cause: str) -> InputError:
        return InputError(f"{self._name} {cause}")

    def _pair(self, result: Any) -> Any:
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise self._fault(f"must return two values, not a {type(result).__name__}.")
        return result

    def _chromosomes(self, result: Any, rows: int) -> Chromosomes:
        if not isinstance(result, Chromosomes):
            wanted = "Chromosomes(quantities, intensities)"
            raise self._fault(f"must return {wanted}, not a {type(result).__name__}.")
        offers, activities = self._widths
        quantities = self._array("quantities", result.quantities, (rows, offers), 0, MAX_QUANTITY)
        intensities = self._array("intensities", result.intensities, (rows, activities), 0, 1)
        return Chromosomes(self._whole("quantities", quantities), intensities)

    def _positions(self, result: Any, count: int, low: int, end: int) -> np.ndarray:
        return self._whole("positions", self._array("positions", result, (count,), low, end - 1))

    def _array(self, what: str, values: Any, shape: Any, low: int, high: int) -> np.ndarray:
        try:
            array = np.array(values, float)
        except (TypeError, ValueError):
            raise self._fault(f"returned {what} that are no array of numbers.") from None
        if array.shape != shape:
            raise self._fault(f"returned {what} of shape {array.shape}, where {shape} is needed.")
        for value in array[~((low <= array) & (array <= high))][:1]:
            raise self._fault(f"returned {value:g} among its {what}: keep to {low} to {high:,}.")
        return array

    def _whole(self, what: str, array: np.ndarray) -> np.ndarray:
        for value in array[array % 1 != 0][:1]:
            raise self._fault(f"returned {value:g} among its {what}: round them to whole numbers.")
        return array.astype(np.int64)


def _copied(value: Any) -> Any:
    if isinstance(value, Chromosomes):
        return Chromosomes(value.quantities.copy(), value.intensities.copy())
    return value.copy() if isinstance(value, np.ndarray) else value
