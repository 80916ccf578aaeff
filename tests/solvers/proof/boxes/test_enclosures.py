"""The ranges behind the bound contain sampled values and derivatives."""

import awkward
import numpy as np
import pytest
from scipy.linalg import expm

import raplib
from raplib.evaluation.layout import lay_out
from raplib.evaluation.subsystems import settling
from raplib.solvers.proof.boxes import box_bounds, enclosures
from raplib.solvers.proof.boxes.subproblem import Precision
from raplib.solvers.proof.series.columns import Columns
from raplib.solvers.proof.series.requirement import require
from raplib.solvers.search.intensities import partial_sums

# These tests compile parts of the proof that raplib never calls from Python.
pytestmark = pytest.mark.slow


def _box(rng, size):
    centre, width = rng.random(size), rng.choice([1, 0.3, 0.02])
    return np.clip([centre - width, centre + width], 0, 1)


def _subsystem(seed):
    problem = awkward.problem(seed, technical=2, states=(2, 3, 4, 6))
    layout = lay_out(problem)
    columns = Columns(layout, 0, 0, require(layout, 0, 1.0, bands=24), lambda: 1.0)
    columns.list_more(awkward.prices(layout), np.inf, 100)
    columns.set_grid(np.array([0.0, 1.0]))
    return problem, layout, columns


@pytest.mark.parametrize("seed", range(40))
def test_the_gradient_enclosure_contains_sampled_derivatives(seed):
    _, layout, columns = _subsystem(seed)
    rng, view = np.random.default_rng(seed), columns.view
    size, theta = len(view.fixed), rng.uniform(1, 50, len(view.miss))
    for column in rng.choice(len(columns.counts), 4):
        counts, box = columns.counts[column], _box(rng, size)
        chains = layout.independent.chains
        work = box_bounds.new_workspace(chains.max_states, view)
        diagram = partial_sums.build(view, counts, np.zeros(1, np.int64))
        box_bounds.extreme_distributions(chains, view, counts, box, work)
        for end in range(2):
            partial_sums.forward(view, diagram, work.p[end], diagram.mass[end], work.missed[end])
        price = columns.activity_prices(column)
        subproblem = box_bounds.Subproblem(chains, view, counts, diagram, price, theta, box)
        box_bounds.enclose_gradient(subproblem, work)
        least, most = (theta @ [box_bounds.loss(m) for m in missed] for missed in work.missed)
        for _ in range(5):
            x = rng.uniform(*box)
            value = columns.objective(column, x, theta)
            assert least - 1e-4 * least - 1e-9 <= value - price @ x <= most + 1e-4 * most + 1e-9
            for a in range(size):  # a chord's slope is a derivative somewhere between its ends
                other = x.copy()
                other[a] = box[int(x[a] < box[:, a].mean()), a] * 0.02 + x[a] * 0.98
                slope = (columns.objective(column, other, theta) - value) / (other[a] - x[a])
                noise = 1e-13 * (theta.sum() * np.exp(min(25, most / theta.min())) + value)
                noise /= abs(other[a] - x[a])
                assert work.gradient[0, a] - noise <= slope <= work.gradient[1, a] + noise


@pytest.mark.parametrize("seed", range(40, 70))
def test_no_sampled_point_is_below_the_bound_on_l(seed):
    _, _, columns = _subsystem(seed)
    rng = np.random.default_rng(seed)
    for column in rng.choice(len(columns.counts), 3):
        theta = 10 ** rng.uniform(0, 3, len(columns.view.miss))
        sample = columns.sample(column, theta, Precision(1e-3, 5000))
        corners = rng.choice([0.0, 1.0], (20, len(sample.x)))
        near = (sample.x + rng.normal(0, 0.03, corners.shape)).clip(0, 1)
        for x in [*corners, *near, *rng.random(corners.shape)]:
            assert columns.objective(column, x, theta) >= sample.bound - 1e-9 * theta.sum()
        for other in (theta * 0.6, theta * rng.uniform(1, 2, len(theta))):
            carried = columns.known_bounds(np.array([column]), other)[0]
            assert columns.objective(column, sample.x, other) >= carried - 1e-9 * theta.sum()


def test_an_activity_that_hurts_has_a_derivative_of_the_other_sign():
    """Repair to the top state exposes the unit to a jump to 0 that the middle state is spared."""
    name = {"subsystem": ["S"] * 3, "version": ["V"] * 3}
    problem = raplib.load(
        {
            "systems": {"system": ["B"], "demand": [1], "target": [0.5], "time": [4]},
            "subsystems": {"system": ["B"], "subsystem": ["S"], "max_components": [1]},
            "states": name | {"state": [0, 1, 2], "performance": [0, 1, 2]},
            "rates": name | {"from_state": [2, 0, 1], "to_state": [0, 1, 2], "rate": [1, 1, 0.5]},
            "offers": {"subsystem": ["S"], "version": ["V"], "supplier": ["K"], "unit_cost": [1]},
            "activities": {"subsystem": ["S"], "activity": ["a"]},
            "effects": {"subsystem": ["S"], "version": ["V"], "activity": ["a"]}
            | {"from_state": [1], "to_state": [2], "effect": [1]},
        }
    )

    def down(x):
        r = 0.5 * (1 + x)
        return expm(4 * np.array([[-1, 1, 0], [0, -r, r], [1, 0, -1]]))[2, 0]

    f, d = np.empty((2, 4)), np.empty((2, 3, 1))
    chains, unit = lay_out(problem).independent.chains, enclosures.EnclosedUnit(0, np.arange(3))
    box, work = np.array([[0.49], [0.51]]), enclosures.unit_workspace(3, 1)
    enclosures.enclose(chains, unit, box, work, enclosures.Enclosure(f, d))
    assert 0 < d[0, 1, 0] < (down(0.5001) - down(0.4999)) / 0.0002 < d[1, 1, 0]
    assert f[:, 1] == pytest.approx([down(0.49), down(0.51)], abs=1e-12)


def _memory(n, moves, time):
    source, dest, low, high = map(np.array, zip(*moves, strict=True))
    return settling.distance_from_steady(n, source, dest, low, high, time)


def test_a_chain_with_fast_and_slow_rates_settles_in_the_long_run():
    moves = [(0, 1, 1.0, 1000.0), (1, 0, 0.04, 0.1), (1, 2, 0.2, 0.4), (2, 1, 0.01, 0.1)]
    assert _memory(3, moves, 1e4) < 1e-13
    assert _memory(3, moves, 10.0) > 1e-2


def test_a_chain_of_many_states_settles():
    moves = [(i, i + 1, 1.0, 2.0) for i in range(29)] + [(i + 1, i, 0.0, 0.1) for i in range(29)]
    assert _memory(30, moves, 1e4) < 1e-13


@pytest.mark.parametrize("time", [3.0, 1e3, 1e20, 1e90])
def test_a_chain_with_two_ends_never_counts_as_settled(time):
    assert _memory(3, [(2, 0, 0.5, 1.0), (2, 1, 0.3, 0.7)], time) == 1
