"""The paper's claims, tables and figures, each with a computed verdict."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from raplib.evaluation.evaluator import Evaluator
from raplib.experiments import UnitCube, solved
from raplib.paper import _audit_model, _printed
from raplib.paper._audit_tuning import fresh_tuning, printed_tuning
from raplib.paper._comparison import Comparison, conclusions, is_proven
from raplib.paper._findings import CLOSE, READING, Finding, as_table, finding, listed
from raplib.paper._tuning import BOUNDS, Tuning
from raplib.tables.loading import load

_RANDOM_DESIGNS = 20_000


def audit(study: Comparison, tunings: Mapping[str, Tuning]) -> pd.DataFrame:
    """One row a claim, in the paper's order: where, claim, verdict and evidence.

    The verdict is "reproduced", "differs" or "cannot be checked". `tunings` maps "ga" and "ma"
    to their `tuning`.
    """
    rows = list(_audit_model.findings(next(iter(study.optima.values()))))
    for method, fresh in tunings.items():
        rows += [*printed_tuning(method), *fresh_tuning(method, fresh)]
    rows += [*_designs(), *_printed_costs(), *_fresh_costs(study), *conclusions(study)]
    return as_table([*rows, *_closing(study)])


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
                f"{over:g} units, and its weaker system has availability {idle:.3f} without "
                f"activities and {full:.3f} with all of them in full."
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
        f"{r.method.upper()} at {r.demand}: {r.variance:.2f} against at most {r.most:.2f}"
        for r in odd.itertuples()
    )
    yield finding(
        "Table 34",
        "Each variance fits the best and worst cost beside it",
        odd.empty,
        "With range r, two runs have the sample variance r²/2, and more runs at most r²/3. "
        f"{len(odd)} of {len(printed)} fit neither ({listed(cases) or 'none'}). "
        "The paper does not say over which values the variance is taken, or how many.",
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
        f"The best costs at {demand:g} are the lowest that the algorithms reached (implied)",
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
        for column, what in {
            "best": "best costs",
            "worst": "worst costs",
            "variance": "variances",
        }.items():
            ours, printed = rows[column], rows[f"paper_{column}"]
            off = ours / printed - 1
            pairs = (
                f"{ours[d]:,.1f} against {printed[d]:,.1f} at {d}"
                + f" ({off[d]:+.1%})" * (column != "variance")
                for d in off.index
            )
            yield finding(
                "Table 34",
                f"The {method}'s {what}",
                (off.abs() <= CLOSE).all(),
                f"Ours, from {rows['runs'].iloc[0]} runs {READING}: {listed(pairs)}.",
            )
    table = study.table().dropna(subset="paper_best")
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
        f"Printed best and bound, {READING}: {listed(bounds)}." if len(least) else nothing,
    )
    yield finding(
        "Section 5",
        "The best designs found are optimal (as Tables 30-33 are titled)",
        (above <= CLOSE).all() if len(least) else None,
        f"The printed best lies above the exact solver's design, {READING}, by "
        f"{listed(f'{share:.1%} at {d}' for d, share in above.items())}."
        if len(least)
        else nothing,
    )


def _closing(study: Comparison) -> Iterator[Finding]:
    demand, optimum = next(iter(study.optima.items()))
    tables = {name: optimum.problem.tables[name].iloc[:0] for name in ("activities", "effects")}
    bare = solved(optimum.problem.replace(tables=tables), gap=optimum.parameters.get("gap"))
    floor = np.inf if bare.status == "infeasible" else bare.lower_bound
    yield finding(
        "Sections 2.2, 6",
        "Activities and redundancy together do better than redundancy alone",
        optimum.cost < floor if floor is not None and is_proven(optimum) else None,
        f"At {demand}, {optimum.cost:,.2f} buys a feasible design with activities; without them "
        + ("there is none." if floor == np.inf else f"the least cost is {floor:,.2f}.")
        if floor is not None and is_proven(optimum)
        else f"This needs the optimum at {demand} both with activities and without them.",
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
    gaps = {d: r.gap for d, r in study.optima.items() if is_proven(r)}
    yield finding(
        "Section 7",
        "Exact methods cannot be used on this model (the paper's stated limitation)",
        False if gaps else None,
        "The limitation can be lifted: the exact solver proves its designs optimal to within "
        f"{listed(f'{gap:.4%} at {d}' for d, gap in gaps.items())}."
        if gaps
        else "The exact solver proved no optimum in this run.",
    )
