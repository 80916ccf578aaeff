import ast
import dataclasses
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

from raplib import InputError, paper
from raplib.base.locations import NOTEBOOKS
from raplib.experiments import _records, _running
from raplib.solvers.own import name_of

pytestmark = pytest.mark.slow

STUDY = {"demands": [250.0], "replicates": 3, "seed": 1, "generations": 5, "gap": 1.0, "full": True}
TUNING = {"demand": 250.0, "tuning_replicates": 2, "seed": 1, "generations": 5, "full": True}
LONG = {"long_replicates": 3, "long_evaluations": 600}
GRID = {"demand": 250.0, "grid_replicates": 2, "seed": 1, "generations": 5, "full": True}
#: A second value for each parameter, and the variable that holds the last of the notebook's runs.
CHANGES = {
    "00_summary": (STUDY | LONG | GRID, "grid"),
    "05_tuning": (TUNING, "tuned"),
    "06_comparison": (STUDY | LONG, "long"),
    "07_exact": ({name: STUDY[name] for name in ("demands", "gap", "seed")}, "loss"),
    "08_audit": (STUDY | TUNING | LONG | GRID, "tunings"),
    "09_readings": (GRID, "grid"),
    "own_algorithm": (
        {"problem": "paper", "evaluations": 500}
        | {name: STUDY[name] for name in ("replicates", "seed", "gap", "full")},
        "exact",
    ),
}


@pytest.fixture(scope="module", autouse=True)
def shared_runs(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, parallel_config(n_jobs=1):
        patch.setenv("RAPLIB_CACHE", str(tmp_path_factory.mktemp("runs")))
        yield


@pytest.fixture(scope="module")
def study():
    return paper.comparison([300, 250], 8, generations=2, gap=1.0)


def with_costs(study, ga, ma):
    runs = study.experiment.runs
    base = np.where(runs.method == "GA", runs.problem.map(ga), runs.problem.map(ma))
    experiment = dataclasses.replace(study.experiment, runs=runs.assign(cost=base + runs.seed))
    return dataclasses.replace(study, experiment=experiment)


@pytest.mark.parametrize(
    ("ma", "verdicts"),
    [
        ({250: 690, 300: 600}, ["reproduced", "reproduced", "reproduced"]),
        ({250: 600, 300: 690}, ["reproduced", "reproduced", "differs"]),
        ({250: 800, 300: 600}, ["differs", "differs", "reproduced"]),
        ({250: np.nan, 300: 600}, ["differs", "reproduced", "cannot be checked"]),
    ],
)
def test_the_verdicts_follow_the_runs(study, ma, verdicts):
    table = with_costs(study, {250: 700, 300: 700}, ma).conclusions()
    claims = ["cheaper designs", "best cost", "lead grows"]
    assert [table.verdict[table.claim.str.contains(c)].item() for c in claims] == verdicts


def test_the_papers_figures_stand_only_at_its_demands(study):
    table = study.table()
    assert table.paper_best[300, "MA"] == 591.8912
    assert table.paper_best[250].isna().all()
    assert study.best(300, "GA").cost == table.best[300, "GA"]


def test_only_a_closed_gap_is_called_proven(study):
    def label(share):
        optima = {
            demand: dataclasses.replace(result, lower_bound=share * result.cost)
            for demand, result in study.optima.items()
        }
        return next(iter(dataclasses.replace(study, optima=optima).yardstick))

    assert label(0.99995) == "Proven optimum"
    assert "not proven" in label(0.99)


def test_tuning_gives_every_run_its_own_seed_and_confirms_on_others():
    tuning = paper.tuning("ga", 300, 2, generations=2)
    runs, factors = tuning.experiment.runs, ["npop", "pc", "pm"]
    assert runs[factors][::2].to_numpy().tolist() == paper.table(23)[factors].to_numpy().tolist()
    assert runs.seed.is_unique and not set(runs.seed) & set(tuning.confirmation.runs.seed)
    last = tuning.confirmation.result(len(tuning.confirmation.runs) - 1)
    assert {name: last.parameters[name] for name in factors} == tuning.surface.optimum


def test_the_audit_covers_every_table_and_figure(study):
    tunings = {method: paper.tuning(method, 300, 1, generations=2) for method in ("ga", "ma")}
    audit = paper.audit(study, tunings)
    named = {"Table": set(), "Fig": set()}
    for where in audit["where"]:
        kind = None
        for word in where.replace(",", "").split():
            if word[0].isalpha():
                kind = word.rstrip("s.")
            elif kind in named:
                ends = [int(end) for end in word.split("-")]
                named[kind] |= set(range(ends[0], ends[-1] + 1))
    assert named == {"Table": set(range(1, 35)), "Fig": set(range(1, 15))}
    assert not audit.evidence.str.contains(r"\bnan\b").any()

    def row(claim):
        return audit[audit.claim.str.contains(claim)].iloc[0]

    assert row("Each variance").verdict == "differs" and "4 of 6" in row("Each variance").evidence
    assert row("GA's regression").verdict == "differs"
    assert row("MA's regression").verdict == "reproduced"
    assert row("costs of the GA's tuning").verdict == "cannot be checked"  # made at another demand
    assert "at demand 250 and" in row("limit on a subsystem").evidence

    # The release's audit notebook has a colour for these three verdicts only.
    assert set(audit.verdict) == {"reproduced", "differs", "cannot be checked"}
    whole = paper.audit(study, tunings, own_tests=True)
    own = whole[~whole.claim.isin(audit.claim)]
    assert set(own.verdict) == {"our own test"}
    assert own.claim.str.contains("equal evaluations").any()


def test_a_verdict_names_its_budget_and_its_demands(study):
    assert study.verdict("evaluations").startswith("After 260 evaluations each, on 8 seeds")
    evidence = with_costs(study, {250: 700, 300: 700}, {250: 800, 300: 600}).conclusions().evidence
    assert evidence[0].startswith(
        "With our defaults, after 2 generations, the MA is clearly cheaper at demand 300, and the "
        "GA is clearly cheaper at demand 250."
    )


def test_the_spread_of_the_papers_repeated_runs_is_its_pure_error(study):
    assert "1,822 for the GA and 39 for the MA" in study.spread()  # Tables 25 and 29


def test_a_demand_that_nothing_meets_is_refused():
    with pytest.raises(InputError, match="even at demand 9000"):
        paper.comparison([9000], 1, generations=0)


@pytest.fixture
def asked(monkeypatch, study):
    """Lists the runs that are asked for, and answers each with a stored one in place of making it.

    That a run heeds its problem, options and seed is for the solvers' own tests.
    """
    runs, canned = [], {"exact": study.optima[300], "other": study.best(300, "MA")}
    history = canned["other"].history
    canned["other"] = dataclasses.replace(canned["other"], history=pd.concat([history] * 2))
    records = {kind: _records.to_record(result) for kind, result in canned.items()}

    def run(jobs, *_, **__):
        problems = {job.problem: job.problem.table("systems").to_csv() for job in jobs[:1]}
        runs.append([*problems.values(), *((name_of(j.method), j.options, j.seed) for j in jobs)])
        kinds = ("exact" if job.method == "exact" else "other" for job in jobs)
        return [(i, records[kind] | {"cost": 600 + i % 7}) for i, kind in enumerate(kinds)]

    monkeypatch.setattr(_running, "run", run)
    return runs


def run_until(notebook, parameters, last):
    """Run the notebook's statements, without its displays, until it has set this variable."""
    space = {"__name__": "__main__"}
    for cell in notebook.cells:
        if cell.cell_type == "code" and last not in space:
            steps = [step for step in ast.parse(cell.source).body if not isinstance(step, ast.Expr)]
            exec(ast.unparse(ast.Module(steps, [])), space)
            if "parameters" in cell.metadata.get("tags", []):
                assert space.keys() - {"__name__", "__builtins__"} >= parameters.keys()
                space |= parameters
    return space[last]


@pytest.mark.parametrize("name", CHANGES)
def test_each_parameter_changes_the_runs(name, asked, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo.algorithms.soo.nonconvex.ga", None)  # as if absent
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4)
    (changes, last), usual = CHANGES[name], dict(notebook.metadata.raplib.test_parameters)
    [cell] = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    assert {line.targets[0].id for line in ast.parse(cell.source).body} == changes.keys()

    def runs_with(parameters):
        asked.clear()
        value = run_until(notebook, parameters, last)
        return repr([asked, getattr(value, "origin", value if last == "loss" else "")])

    before = runs_with(usual)
    assert runs_with(usual) == before
    for parameter, value in changes.items():
        assert runs_with(usual | {parameter: value}) != before, parameter
