"""What a release's users may rely on: its public names, and its answers for given seeds.

`python tests/pins.py FILE` records the installed raplib's interface, where the other files named
interface* beside FILE do not have it. Write the coming release's file again whenever a public name
is added, and leave the earlier ones alone. `evaluations` and `run` made the files of those names.
"""

import dataclasses
import importlib
import inspect
import json
import sys
import types
import warnings
from pathlib import Path

import made_up
import numpy as np

import raplib

MODULES = """
    markov problem design ugf evaluation evaluator performance generator result solving errors
    solvers.genetic tables cli rsm experiments paper whatif explorer briefing simulation report
    plots.style plots.blocks plots.markov plots.ugf plots.genetics plots.surfaces
    plots.experiments plots.bounds plots.whatif plots.benchmarks plots.readings
    benchmarks.allocation benchmarks.fyffe benchmarks.growth benchmarks.solvers benchmarks.speed
    benchmarks.start benchmarks.targets lessons parameters benchmarks.diagrams benchmarks.headlines
    benchmarks.network_allocation benchmarks.networks benchmarks.plants paper.recorded
    formulas plots.formulas benchmarks.formulas
""".split()  # noqa: SIM905


def parameters(function):
    """Name, kind and default of each parameter; None for what is not callable."""
    if isinstance(function, types.GenericAlias):  # only some Pythons find parameters for it
        return None
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, "" if p.default is p.empty else repr(p.default)] for p in found]


def _public(module):
    if hasattr(module, "__all__"):
        return module.__all__
    return [
        name
        for name, value in vars(module).items()
        if not name.startswith("_") and getattr(value, "__module__", None) == module.__name__
    ]


def interface():
    """`module:name` or `module:Class.member` -> its parameters."""
    found = {}
    for path in ["raplib", *(f"raplib.{name}" for name in MODULES)]:
        module = importlib.import_module(path)
        for name in _public(module):
            value = getattr(module, name)
            found[f"{path}:{name}"] = parameters(value)
            if inspect.isclass(value) and value.__module__.startswith("raplib"):
                for member in vars(value):
                    if not member.startswith("_") or member == "__call__":
                        found[f"{path}:{name}.{member}"] = parameters(getattr(value, member))
    return found


def problem(name):
    kind, number = name.split()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        if kind == "paper":
            return raplib.load("paper", demand=float(number))
        if kind == "generated":
            return raplib.generate(2, 3, 2, levels=int(number), time=40, seed=int(number))
        return made_up.everything(int(number))


def evaluations(name):
    """Scores of seeded designs, and the first of them in full."""
    evaluator, rng = raplib.Evaluator(problem(name)), np.random.default_rng(0)
    q = rng.binomial(3, 0.25, (6, len(evaluator.offers)))
    x = rng.random((6, len(evaluator.activities)))
    scores = dataclasses.asdict(evaluator(q, x))
    whole = raplib.evaluate(evaluator.problem, evaluator.decode(q[0], x[0]))
    kept = ("cost", "availability", "subsystem_availability", "excess")
    return {key: scores[key].ravel().tolist() for key in kept} | {
        "cost_by_kind": list(whole.cost_by_kind.values()),
        "paid": whole.suppliers.paid.tolist(),
        "violations": [len(whole.violations)],
    }


def run(name):
    """A run of the GA or the MA."""
    *source, method, seed = name.split()
    result = raplib.solve(problem(" ".join(source)), method, seed=int(seed))
    return {
        "cost": [result.cost],
        "evaluations": [result.evaluations],
        "quantities": result.design.purchases.quantity.tolist(),
    }


def pinned(folder, but=None):
    """Each name and its parameters, as any recorded interface has them."""
    files = [path for path in sorted(folder.glob("interface*.json")) if path != but]
    return [item for path in files for item in json.loads(path.read_text()).items()]


if __name__ == "__main__":
    path = Path(sys.argv[1])
    known = pinned(path.parent, but=path)
    new = (item for item in interface().items() if item not in known)
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in new)
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
