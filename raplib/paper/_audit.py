"""The paper's claims, tables and figures, each with a computed verdict."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from raplib.evaluator import Evaluator
from raplib.experiments import UnitCube, compare, solved
from raplib.paper import _audit_model, _printed
from raplib.paper._comparison import Comparison, conclusions
from raplib.paper._findings import Finding, as_table, finding, listed
from raplib.paper._tuning import BOUNDS, Tuning, design
from raplib.problem import load

#: A cost from a random search counts as reproduced within this share.
_CLOSE = 0.01
_LEVEL = 0.05
_READING = "under our reading of the model"
_SECTION = {"ga": ("Section 4.2.5", "Fig. 7"), "ma": ("Section 4.3.2", "Fig. 11")}
_RANDOM_DESIGNS = 20_000


def audit(study: Comparison, tunings: Mapping[str, Tuning]) -> pd.DataFrame:
    """One row a claim, in the paper's order: where, claim, verdict and evidence.

    The verdict is "reproduced", "differs" or "cannot be checked". `tunings` maps "ga" and "ma"
    to their `tuning`.
    """
    rows = list(_audit_model.findings(next(iter(study.optima.values()))))
    for method, fresh in tunings.items():
        rows += [*_printed_tuning(method), *_fresh_tuning(method, fresh)]
    rows += [*_designs(), *_printed_costs(), *_fresh_costs(study), *conclusions(study)]
    return as_table([*rows, *_closing(study)])


def _setting(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.3g}" for name, value in values.items())


def _printed_tuning(method: str) -> Iterator[Finding]:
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


def _fresh_tuning(method: str, fresh: Tuning) -> Iterator[Finding]:
    name, number = method.upper(), BOUNDS[method] + 1
    printed, ours = _printed.table(number)["cost"].mean(), fresh.experiment.runs["cost"].mean()
    problem = fresh.experiment.result(0).problem
    demand, likely = (p.tables["systems"]["demand"][0] for p in (problem, load("paper")))
    yield finding(
        f"Table {number}",
        f"The costs of the {name}'s tuning runs",
        abs(ours / printed - 1) <= _CLOSE if demand == likely else None,
        f"Their mean is {printed:,.1f}. The paper gives no demand for them; we assume {likely:g}. "
        f"At {demand:g} ours is {ours:,.1f} ({ours / printed - 1:+.1%}), {_READING}.",
    )
    test = compare(fresh.confirmation.runs).iloc[0]
    yield finding(
        _SECTION[method][0],
        f"The stated parameters are a good choice for the {name} within those bounds",
        test["better"] != "retuned",
        f"Tuning ours afresh gives {_setting(fresh.surface.optimum)}. On new seeds its median cost "
        f"is {test['median_second']:,.1f}, against {test['median_first']:,.1f} with the paper's "
        f"parameters (p = {test['p']:.2g}).",
    )


def _designs() -> Iterator[Finding]:
    rows, notes = _printed.table(30), []
    for (demand, method), lines in rows.groupby(["demand", "method"]):
        if (lines["legible"] == "yes").all():
            names = {"system": "B", "subsystem": "S", "version": "V", "supplier": "K"}
            purchases = pd.DataFrame(
                {c: letter + lines[c].astype(int).astype(str) for c, letter in names.items()}
            ).assign(quantity=lines["quantity"])
            evaluator = Evaluator(load("paper", demand=demand))
            q, x = evaluator.encode({"purchases": purchases})
            scores = evaluator([q, q], [x, x + 1])
            idle, full = scores.availability.min(axis=1)
            over = scores.excess[0, evaluator.constraints.index("stock")]
            notes.append(
                f" As we read it, the {method.upper()}'s design for {demand} exceeds the stock by "
                f"{over:g} units, and its weaker system has availability {idle:.2f} without "
                f"activities and {full:.2f} with all of them in full."
            )
    yield finding(
        "Table 30",
        "The best designs",
        None,
        f"In our copy {(rows['legible'] == 'no').sum()} of {len(rows)} rows have slipped out of "
        f"place.{''.join(notes)} The copy may well be at fault.",
    )
    values = pd.concat(map(_printed.table, (31, 32, 33)))["intensity"]
    yield finding(
        "Tables 31-33",
        "The intensities of those designs",
        None,
        f"Our copy does not show to which system and version each belongs. Of {len(values)} "
        f"legible values, {values.between(0, 1).sum()} lie between 0 and 1.",
    )
    yield finding(
        "Figs. 12-14",
        "The convergence of the two algorithms",
        None,
        "Our copy has no pictures. The comparison notebook draws ours.",
    )


def _printed_costs() -> Iterator[Finding]:
    printed = _printed.table(34)
    spread = (printed["worst"] - printed["best"]) ** 2
    pair = np.isclose(printed["variance"], spread / 2, rtol=1e-3)
    odd = printed.assign(most=spread / 3)[~pair & (printed["variance"] > spread / 3)]
    cases = (
        f"{r.method.upper()} at {r.demand}: {r.variance:.2f}, at most {r.most:.2f}"
        for r in odd.itertuples()
    )
    yield finding(
        "Table 34",
        "Each variance fits the best and worst cost beside it",
        odd.empty,
        "With range r, two runs have the sample variance r²/2, and more runs at most r²/3. "
        f"{len(odd)} of {len(printed)} fit neither ({listed(cases) or 'none'}). "
        "The number of runs is not given.",
    )
    demand = load("paper").tables["systems"]["demand"][0]
    best = printed[printed["demand"] == demand].set_index("method")["best"].round(2)
    costs = {method: _printed.table(number + 1)["cost"] for method, number in BOUNDS.items()}
    below = (
        f"{(cost < best[m]).sum()} of the {m.upper()}'s are lower than {best[m]:.2f}, down to "
        f"{cost.min():.2f}, and {(cost == best[m]).sum()} equal to it"
        for m, cost in costs.items()
    )
    yield finding(
        "Tables 23, 27, 34",
        f"The best costs at {demand:g} are the lowest that the algorithms reached",
        all(cost.min() >= best[m] for m, cost in costs.items()),
        f"If the tuning runs were made at that demand: {listed(below)}.",
    )
    yield finding(
        "Table 34",
        "The CPU times",
        None,
        f"They run from {printed['cpu_seconds'].min()} to {printed['cpu_seconds'].max()} s, on a "
        "machine that the paper does not name.",
    )


def _fresh_costs(study: Comparison) -> Iterator[Finding]:
    table = study.table().dropna(subset=["paper_best", "best"])
    for method, rows in table.groupby(level="method"):
        rows = rows.droplevel("method")
        for column in "best", "worst":
            ours, printed = rows[column], rows[f"paper_{column}"]
            off = ours / printed - 1
            pairs = (
                f"{ours[d]:,.1f} against {printed[d]:,.1f} at {d} ({off[d]:+.1%})"
                for d in off.index
            )
            yield finding(
                "Table 34",
                f"The {method}'s {column} costs",
                (off.abs() <= _CLOSE).all(),
                f"Of {rows['runs'].iloc[0]} runs, {_READING}: {listed(pairs)}.",
            )
    least = table.groupby(level="demand")[["paper_best", "optimum", "bound"]].min().dropna()
    above = least["paper_best"] / least["optimum"] - 1
    nothing = "No bound was proven at any of the paper's demands."
    bounds = (
        f"{r.paper_best:,.2f} against {r.bound:,.2f} at {r.Index}" for r in least.itertuples()
    )
    yield finding(
        "Table 34",
        "The printed costs are possible: none lies below the proven bound",
        (least["paper_best"] >= least["bound"]).all() if len(least) else None,
        f"Printed best and bound, {_READING}: {listed(bounds)}." if len(least) else nothing,
    )
    yield finding(
        "Section 5",
        "The best designs found are optimal (as Tables 30-33 are titled)",
        (above <= _CLOSE).all() if len(least) else None,
        f"The printed best lies above the exact solver's design, {_READING}, by "
        f"{listed(f'{share:.1%} at {d}' for d, share in above.items())}."
        if len(least)
        else nothing,
    )


def _closing(study: Comparison) -> Iterator[Finding]:
    demand, optimum = next(iter(study.optima.items()))
    tables = {name: optimum.problem.tables[name].iloc[:0] for name in ("activities", "effects")}
    bare = solved(optimum.problem.replace(tables=tables))
    floor = np.inf if bare.status == "infeasible" else bare.lower_bound
    decided = floor is not None and optimum.feasible
    yield finding(
        "Sections 2.2, 6",
        "Activities and redundancy together do better than redundancy alone",
        optimum.cost < floor if floor is not None and optimum.feasible else None,
        f"At {demand}, {optimum.cost:,.2f} buys a feasible design with activities; without them "
        + ("there is none." if floor == np.inf else f"none costs less than {floor:,.2f}.")
        if decided
        else f"At {demand} this needs a design with activities and a bound without them.",
    )
    shares = {}
    for level, result in study.optima.items():
        evaluator = Evaluator(result.problem)
        cube = UnitCube(evaluator)
        points = np.random.default_rng(0).random((_RANDOM_DESIGNS, cube.size))
        shares[level] = evaluator(*cube(points)).feasible.mean()
    yield finding(
        "Section 7",
        "A higher demand leaves fewer feasible designs",
        (np.diff(list(shares.values())) < 0).all() if len(shares) > 1 else None,
        f"Of the same {_RANDOM_DESIGNS:,} random designs, the feasible share is "
        f"{listed(f'{share:.2%} at {d}' for d, share in shares.items())}.",
    )
    gaps = {d: r.gap for d, r in study.optima.items() if r.status == "optimal"}
    yield finding(
        "Section 7",
        "Exact methods cannot be used on this model (the paper's stated limitation)",
        False if gaps else None,
        "The limitation can be lifted: the exact solver proves its designs optimal to within "
        f"{listed(f'{gap:.4%} at {d}' for d, gap in gaps.items())}."
        if gaps
        else "The exact solver proved no optimum in this run.",
    )
