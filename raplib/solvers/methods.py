"""The methods of `raplib.solve`: their parameters, and the features that each has been taught.

A problem's *features* are its kinds of subsystem, its structures and its cost terms, and a budget
if it has one. A method that works on their insides lists the ones that it knows, so it refuses a
new one instead of solving another problem.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from raplib.base.compiling import Batch
from raplib.errors import InputError
from raplib.solvers import search, warming
from raplib.solvers.features import BUDGET, DIAGRAM
from raplib.solvers.genetic import evolution, options
from raplib.solvers.proof import diagnosis, driver, routes
from raplib.solvers.run import Run


@dataclass(frozen=True)
class Method:
    """One way to solve.

    Attributes
    ----------
    run
        Takes a `Run` and the method's parameters by name.
    defaults
        Its parameters.
    kernels
        Lists the kernels that a run will need, so that they are compiled before its clock starts.
    features
        What it can solve. None is for a method that only calls the evaluator, and so takes any
        problem, though no budget.
    """

    run: Callable[..., None]
    defaults: Mapping[str, Any]
    kernels: Callable[[Run], Sequence[Batch]]
    features: frozenset[str] | None

    def lacks(self, features: Sequence[str]) -> list[str]:
        """Those of a problem's features that it has not been taught."""
        if self.features is None:
            return [feature for feature in features if feature == BUDGET]
        return [feature for feature in features if feature not in self.features]


def _genetic(name: str) -> Method:
    memetic = name == "ma"
    defaults = {**evolution.DEFAULTS[name], "max_evaluations": None, **options.defaults(memetic)}
    run = partial(evolution.evolve, memetic=memetic)
    return Method(run, defaults, warming.for_genetic, features=None)


def _exact(run: Run, gap: float | None) -> None:
    driver.prove(run, gap)
    if run.proven and not run.found:
        run.notes += diagnosis.causes(run)


def _with_trivial_bound(run: Run) -> None:
    """For what no proof covers: the MA's design, and the sum of the cost terms' own bounds."""
    run.bound = run.pipeline.cost_bounds()[0]
    BY_NAME["ma"].run(run, **BY_NAME["ma"].defaults)
    run.notes.append("No proof covers this problem's features, so the bound is a trivial one.")


BY_NAME = {
    "exact": Method(_exact, {"gap": None}, routes.kernels_for, routes.FEATURES),
    "search": Method(search.search, {"effort": 1.0}, warming.for_search, DIAGRAM),
    "ma": _genetic("ma"),
    "ga": _genetic("ga"),
}
#: "auto" takes the first of these that has been taught all of a problem's features.
_AUTO = (
    BY_NAME["exact"],
    Method(lambda run, gap: _with_trivial_bound(run), {"gap": None}, warming.for_genetic, None),
)


def choose(name: str, features: Sequence[str]) -> Method:
    """The method for a problem with these features, or an InputError that names what it lacks."""
    candidates = _AUTO if name == "auto" else [BY_NAME[name]]
    for method in candidates:
        if not method.lacks(features):
            return method
    lacking = " or ".join(candidates[0].lacks(features))
    able = [repr(other) for other, method in BY_NAME.items() if not method.lacks(features)]
    advice = f"Use {' or '.join(able)}." if able else "No method takes this combination."
    raise InputError(f"Method {name!r} cannot take {lacking}. {advice}")
