"""What is printed and rendered of a system that is not a series."""

import dataclasses
import itertools

import numpy as np
import pytest
from diagrams import BRIDGE, minimal_paths, random_arrows
from drawn import joined, order

import raplib
from raplib import briefing
from raplib.display.branches import branches
from raplib.explorer import Explorer


def result_of(problem, **quantities):
    """A result that has the given design."""
    found = raplib.solve(problem, "ga", npop=4, generations=0)
    design = raplib.load_design(order(problem, **quantities), problem)
    return dataclasses.replace(found, design=design, status="feasible")


@pytest.mark.parametrize("seed", range(10))
def test_units_are_cut_off_exactly_if_no_minimal_path_through_them_is_built(seed):
    rng, names = np.random.default_rng(seed), list("ABCDEF")
    arrows = random_arrows(rng, names)
    problem = joined(arrows=arrows)
    for unbuilt in itertools.combinations(names, 2):
        evaluation = raplib.evaluate(problem, order(problem, **dict.fromkeys(unbuilt, 0)))
        used = {own for path in minimal_paths(arrows) if not {*path} & {*unbuilt} for own in path}
        for name, branch in branches(problem.system("Plant"), evaluation).items():
            assert branch.is_unbuilt == (name in unbuilt)
            assert branch.is_cut_off == (name not in {*unbuilt, *used})


def test_printing_names_unbuilt_branches_and_gives_no_half_size_train_an_availability():
    problem = joined(paths=["A", "B", "CD", "<E>"])
    design = order(problem, A=1, B=1, C=0, **{"<": 0, "E": 0, ">": 0})
    evaluation = raplib.evaluate(problem, design)
    lines = [" ".join(line.split()) for line in str(evaluation).splitlines()]
    assert "Left unbuilt: <, >, C and E." in lines
    assert "Built, but on no complete path: D." in lines
    assert "Plant A 1 up to 50% of demand" in lines
    assert "Left unbuilt: &lt;, &gt;" in evaluation._repr_html_()
    assert "Paths" in problem._repr_html_()


def test_a_series_has_no_branches_to_remark_on():
    problem = joined(paths=["AB"])
    text = str(raplib.evaluate(problem, order(problem, A=1, B=0)))
    assert "Subsystems\n" in text
    assert "built" not in text
    assert "every subsystem must meet its demand" in briefing.structure(result_of(problem)).data


def test_the_briefing_follows_the_diagram():
    result = result_of(joined(paths=["ZA", "ZB", "ZC", "ZD"]), Z=5, A=1, B=0)
    assert "Left unbuilt: B." in briefing.decision(result).data
    assert "Left unbuilt: B." in str(result)
    weak_points = briefing.weak_points(result).data
    assert "do not add up" in weak_points
    assert "<td>not built</td>" in weak_points
    assert "weakest" not in weak_points
    caption = briefing.structure(result).data
    assert "every subsystem" not in caption
    for words in ("All the flow must pass Z.", "Dotted", "too small", "order along them"):
        assert words in caption
    plain = briefing.structure(result_of(joined(arrows=BRIDGE))).data
    assert not any(words in plain for words in ("must pass", "Dotted", "too small", "Your paths"))


def test_the_caption_explains_n_plus_0_only_where_it_is_drawn():
    problem = joined(arrows=BRIDGE)
    ruled = problem.change("subsystems", {"subsystem": "A"}, spares=0, min_components=1)
    assert "N+0" in briefing.structure(result_of(ruled)).data
    assert "N+0" not in briefing.structure(result_of(problem)).data


def test_the_explorer_follows_a_branch_as_it_is_taken_away():
    problem = joined(arrows=BRIDGE)
    panel = Explorer(problem, order(problem))
    assert "not built" not in panel._readout.value
    panel.quantity("Plant", "E", "Unit", "K").value = 0
    assert "not built" in panel._readout.value
    assert panel.evaluation.availability["Plant"] > 1 - (1 - 0.81**2) ** 2
