"""The audit of the tuning: Tables 22-29, and Figs. 7 and 11."""

from collections.abc import Iterator, Mapping

import numpy as np

from raplib.experiments import compare
from raplib.paper import _printed
from raplib.paper._findings import CLOSE, READING, Finding, finding
from raplib.paper._tuning import BOUNDS, Tuning, design
from raplib.tables.loading import load

_LEVEL = 0.05
_SECTION = {"ga": ("Section 4.2.5", "Fig. 7"), "ma": ("Section 4.3.2", "Fig. 11")}


def _setting(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.3g}" for name, value in values.items())


def printed_tuning(method: str) -> Iterator[Finding]:
    name, first, (section, figure) = method.upper(), BOUNDS[method], _SECTION[method]
    plan, runs = design(method), _printed.table(first + 1)
    same = np.isclose(plan, runs[plan.columns]).all(axis=1)
    yield finding(
        f"Section 4.1, Tables {first}, {first + 1}",
        f"The {name}'s tuning runs form a central composite design within the stated bounds",
        same.all() and len(plan) == _printed.stated()["tuning runs"],
        f"{same.sum()} of {len(plan)} settings are those of the face-centred design, in order.",
    )
    for number, what in (first + 2, "regression coefficients"), (first + 3, "analysis of variance"):
        cells = _printed.recompute(number)
        odd = cells[cells["verdict"] == "differs"]
        yield finding(
            f"Table {number}",
            f"The {name}'s {what}, from Table {first + 1}",
            odd.empty,
            f"{len(cells) - len(odd)} of {len(cells)} cells agree within rounding."
            + "".join(
                f" Row {c.row}, column {c.column} is printed {c.printed:.2f} and comes out "
                f"{c.recomputed:.2f}."
                for c in odd.itertuples()
            ),
        )
    surface = _printed.surface(method)
    regression, misfit = surface.anova.loc[["Regression", "Lack-of-Fit"], "p"]
    yield finding(
        f"Table {first + 3}",
        f"The surface describes the {name}'s costs well enough to tune by (implied)",
        regression < _LEVEL <= misfit,
        f"The regression is {'' if regression < _LEVEL else 'not '}significant "
        f"(p = {regression:.3f}); its lack of fit is {'' if misfit < _LEVEL else 'not '}"
        f"significant (p = {misfit:.3f}). The paper prints both figures.",
    )
    chosen = _printed.tuned_parameters().loc[method].to_dict()
    yield finding(
        f"{section}, {figure}",
        f"The {name}'s surface is lowest near {_setting(chosen)}",
        all(round(surface.optimum[factor], 1) == value for factor, value in chosen.items()),
        f"The surface through the printed runs is lowest at {_setting(surface.optimum)}, with a "
        f"fitted cost of {surface.predict(surface.optimum):.1f}; at the stated point it is "
        f"{surface.predict(chosen):.1f}.",
    )


def fresh_tuning(method: str, fresh: Tuning) -> Iterator[Finding]:
    name, number = method.upper(), BOUNDS[method] + 1
    printed, ours = _printed.table(number)["cost"].mean(), fresh.experiment.runs["cost"].mean()
    problem = fresh.experiment.result(0).problem
    demand, likely = (p.tables["systems"]["demand"][0] for p in (problem, load("paper")))
    yield finding(
        f"Table {number}",
        f"The costs of the {name}'s tuning runs",
        abs(ours / printed - 1) <= CLOSE if demand == likely else None,
        f"Their mean is {printed:,.1f}. The paper gives no demand for them; we assume {likely:g}. "
        f"At {demand:g} ours is {ours:,.1f} ({ours / printed - 1:+.1%}), {READING}.",
    )
    test = compare(fresh.confirmation.runs).iloc[0]
    yield finding(
        _SECTION[method][0],
        f"The stated parameters are a good choice for the {name} within those bounds",
        test["better"] != "retuned",
        f"Tuning ours afresh gives {_setting(fresh.surface.optimum)}. On new seeds its median cost "
        f"is {test['median_second']:,.1f}, against {test['median_first']:,.1f} with the paper's "
        f"parameters (p = {test['p']:.2g}, {'not ' * (test['better'] == 'neither')}significant).",
    )
