import io
import itertools

import pytest
from made_up import bank, buy, from_rows

import raplib
from raplib.plots.blocks import block_diagram
from raplib.plots.genetics import matrices
from raplib.plots.markov import activity_effects, probabilities_over_time, state_diagram
from raplib.solvers.genetic.operators import Operators

AWKWARD = r"$\nonsense{$ WIDE MMM name that runs on and on for far too long to fit in a box "


def labels(fig):
    """The texts of a diagram, once seen to lie inside it and clear of each other."""
    fig.savefig(io.BytesIO(), format="png")
    texts = fig.axes[0].texts
    boxes = [text.get_window_extent().padded(-1) for text in texts]
    assert all(fig.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    return [text.get_text() for text in texts]


def awkward(systems, subsystems):
    plants, parts = ([f"{AWKWARD}{i}" for i in range(n)] for n in (systems, subsystems))
    return from_rows(
        systems=[(name, 1, 0.5) for name in plants],
        subsystems=[(name, part, 2) for name in plants for part in parts],
        states=[(part, AWKWARD, 0, 1, 1) for part in parts],
        offers=[(part, AWKWARD, AWKWARD, 1) for part in parts],
    )


@pytest.mark.parametrize("shape", [(1, 1), (2, 6)])
def test_diagrams_stay_readable_with_awkward_names(shape):
    problem = awkward(*shape)
    design = raplib.solve(problem, "ga", npop=4, generations=0).design
    assert labels(block_diagram(problem)).count("1 to 2 units") == shape[0] * shape[1]
    assert (
        labels(block_diagram(problem, design)).count("availability 1.0000") == shape[0] * shape[1]
    )
    operators = Operators(problem)
    assert "n" in labels(matrices(operators.matrices(operators.random(1))))


def test_a_block_diagram_shows_the_design():
    assert {"2 × v0", "1 × v1", "2 from K"} <= set(labels(block_diagram(bank(), buy(2, 1))))
    assert "no units" in labels(block_diagram(bank(), buy(0)))
    assert "6 more versions" in labels(block_diagram(bank(range(1, 16))))


@pytest.mark.parametrize("states", [1, 2, 7])
def test_a_state_diagram_shows_every_rate(states):
    rates = {(a, b): 0.1 * a + 0.001 * b for a, b in itertools.permutations(range(states), 2)}
    unit = raplib.Component({s: 10 * s for s in range(states)}, rates)
    assert {f"{rate:.3g}" for rate in rates.values()} <= set(labels(state_diagram({AWKWARD: unit})))


def test_curves_show_the_component():
    unit = raplib.Component({0: 0, 1: 10}, {(1, 0): 1, (0, 1): 3}, {"_$oil$": {(1, 0): 1}})
    working, _ = probabilities_over_time({"unit": unit}, [0, 99]).axes[0].lines
    assert list(working.get_ydata()) == pytest.approx([1, 0.75])
    assert activity_effects(unit).axes[0].lines[0].get_ydata()[[0, -1]] == pytest.approx([7.5, 10])


def test_a_block_diagram_tells_how_a_plant_is_run():
    order = {"system": "Cooling", "subsystem": "Chillers", "version": "Screw 800", "quantity": 1}
    fig = block_diagram("chiller", {"purchases": [order | {"supplier": "Riverside"}]})
    assert {"2 × Existing 800", "installed", "1 × Screw 800", "1 from Riverside"} <= set(
        labels(fig)
    )
    _, installed, bought, *_ = fig.axes[0].patches
    assert installed.get_facecolor() != bought.get_facecolor()
    assert bought.get_linestyle() == "dashed"
    on_offer = set(labels(block_diagram("chiller")))
    assert {"peak demand 100, N+1", "1 shared repair crew", "spares on cold standby"} <= on_offer
    assert "Existing 800" not in on_offer
