"""The bound in logarithms, against SciPy's state probabilities and against sampled points."""

import math

import awkward
import numpy as np
import pytest
from proving import prove, with_logarithms
from scipy.linalg import expm
from scipy.optimize import minimize

import raplib
from raplib.evaluation.layout import lay_out
from raplib.evaluation.subsystems.arrays import STEADY, TRANSIENT, Chains
from raplib.model import markov
from raplib.solvers.proof.boxes.logarithms import forms, units
from raplib.solvers.proof.boxes.subproblem import Precision
from raplib.solvers.proof.series.columns import Columns
from raplib.solvers.proof.series.requirement import require


def awkward_subsystem(seed):
    return awkward.problem(seed, shapes=[(1,), (2,)], most=4, technical=3, states=(2, 3, 4, 6))


def random_box(rng, size):
    """Wide, narrow and flat sides, which often touch 0 or 1."""
    centre = rng.choice([0, 1, *rng.random(2)], size)
    width = rng.choice([1, 0.3, 0.02, 1e-4]) * rng.choice([0, 1, 1, 1], size)
    return np.clip([centre - width, centre + width], 0, 1)


def by_scipy(chains, version, x):
    n = np.diff(chains.state_ptr)[version]
    rates = np.zeros((n, n))
    for edge in range(*chains.edge_ptr[version : version + 2]):
        effects = slice(*chains.effect_ptr[edge : edge + 2])
        factors = 1 + chains.slope[effects] * x[chains.activity[effects]]
        rates[chains.source[edge], chains.dest[edge]] = chains.rate[edge] * factors.prod()
    rates -= np.diag(rates.sum(axis=1))
    if chains.time[version] < math.inf:
        return expm(rates * chains.time[version])[-1]
    return np.linalg.lstsq(np.vstack([rates.T, np.ones(n)]), np.eye(n + 1)[n], rcond=None)[0]


def low_sides(p, place, box, x):
    has = place != units.NO_SYMBOL
    xi = 2 * (x - box[0])[has] / (box[1] - box[0])[has] - 1
    terms = p[:, place[has]] @ xi + p[:, place[has] + 1] @ (2 * xi**2 - 1)
    return np.exp(p[:, forms.CENTRE] - p[:, forms.ERROR] + terms)


def forms_over(chains, version, box):
    states, activities = np.diff(chains.state_ptr)[version], box.shape[1]
    scratch, place = units.new_scratch(states, activities), np.empty(activities, np.int64)
    p = np.empty((states, len(scratch.one)))
    units.state_forms(chains, version, box, place, scratch, p)
    return p, place


def chain_of(rates, time, effect):
    """One version, whose one activity has this effect on the last of its rates."""
    source, dest = np.argwhere(rates).T.copy()
    return Chains(
        mode=np.array([STEADY if time == math.inf else TRANSIENT]),
        time=np.array([time]),
        state_ptr=np.array([0, len(rates)]),
        fixed=np.zeros(len(rates)),
        step=np.arange(len(rates)),
        edge_ptr=np.array([0, len(source)]),
        source=source,
        dest=dest,
        rate=rates[source, dest],
        effect_ptr=np.r_[np.zeros_like(source), 1],
        activity=np.array([0]),
        slope=np.array([-effect]),
        max_states=len(rates),
    )


def test_the_forms_follow_the_restart_where_it_empties_half_of_a_chain():
    """Both ends hold the unit, and the states between them have chances down to 1e-108."""
    up = np.repeat([1e-6, 1e6], 9)
    rates = np.diag(up, 1) + np.diag(up[::-1], -1)
    p, place = forms_over(chain_of(rates, math.inf, 0.5), 0, box := np.array([[0.0], [1e-6]]))
    low, expected = low_sides(p, place, box, box[0]), markov.steady_state(rates)
    assert (low <= expected).all()
    assert low[[0, -1]] == pytest.approx(expected[[0, -1]], rel=1e-4, abs=0)


def test_a_form_is_given_up_if_its_error_calls_for_endless_doublings():
    """An effect one rounding short of 1 would call for fifty million."""
    chains = chain_of(np.ones((12, 12)) - np.eye(12), 10.0, math.nextafter(1, 0))
    p, _ = forms_over(chains, 0, np.array([[0.0], [1.0]]))
    assert (p[:, forms.CENTRE] == forms.ZERO).all()


@pytest.mark.parametrize("seed", range(40))
def test_no_probability_lies_below_its_form(seed):
    layout, rng = lay_out(awkward_subsystem(seed)), np.random.default_rng(seed)
    chains, activities = layout.independent.chains, len(layout.subsystem_records[0].activities)
    for version in np.flatnonzero(np.diff(chains.edge_ptr)[layout.versions_of(0)]):
        for _ in range(6):
            box = random_box(rng, activities)
            p, place = forms_over(chains, version, box)
            for share in [*rng.choice([0, 1], (4, activities)), *rng.random((4, activities))]:
                x = box[0] + share * (box[1] - box[0])
                assert (low_sides(p, place, box, x) <= by_scipy(chains, version, x) + 1e-10).all()


@pytest.mark.parametrize("time", [None, 3])
def test_the_error_of_a_form_falls_with_the_square_of_the_width(time):
    chains = lay_out(raplib.generate(1, 1, 1, activities=6, time=time)).independent.chains
    x, lacking = np.full(6, 0.4), []
    for width in (0.04, 0.004):
        box = np.array([x - width, x + width])
        low = low_sides(*forms_over(chains, 0, box), box, x)
        lacking.append(np.log(by_scipy(chains, 0, x) / low).max())
    assert 0 < 80 * lacking[1] < lacking[0] < 0.1


@pytest.mark.parametrize("seed", range(40, 70))
def test_no_local_minimum_lies_below_the_bound_of_a_few_boxes(seed, monkeypatch):
    with_logarithms(monkeypatch)
    layout, rng = lay_out(awkward_subsystem(seed)), np.random.default_rng(seed)
    columns = Columns(layout, 0, 0, require(layout, 0, 1.0, bands=24), lambda: 100.0)
    columns.list_more(awkward.prices(layout), np.inf, 100)
    for column in rng.choice(len(columns.counts), 2):
        theta, box = 10 ** rng.uniform(0, 3, len(columns.view.miss)), columns.box(column)
        start = columns.solve(column, theta, Precision(1e-4, 300)).x
        least = columns.objective(column, start, theta)
        if box[1].any():
            found = minimize(
                lambda x, own=column, at=theta: columns.objective(own, x, at),
                start,
                bounds=box.T,
                options={"maxfun": 100},
            )
            least = min(least, found.fun)
        for boxes in (1, 9, 300):
            for enough in (math.inf, 1.01 * least, 0.9 * least):
                batch = columns._batch(np.array([column]), theta, np.array([enough]))
                assert columns._minimise(batch, Precision(0.0, boxes)).bound[0] <= least * (
                    1 + 1e-9
                )


@pytest.mark.parametrize(
    "sizes",
    [{"versions": 3, "activities": 9}, {"versions": 4}, {"versions": 2, "time": 2}],
    ids=["many activities", "many versions", "a short time"],
)
def test_a_proof_closes_on_the_best_design_of_the_search(sizes, monkeypatch):
    problem = raplib.generate(1, 2, max_components=6, **sizes)
    searched = raplib.solve(problem, "search", effort=0.3).cost
    run = prove(problem, monkeypatch, None)
    assert run.proven
    assert run.bound <= searched
    assert run.cost == pytest.approx(searched, rel=2e-4)
