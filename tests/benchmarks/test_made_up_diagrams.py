"""The benchmark's made-up diagrams have the shapes that their names promise."""

import diagrams as drawn
import pandas as pd
import pytest

import raplib
from raplib.benchmarks import diagrams, growth, headlines

TRAINS = [
    arrow
    for t in "abc"
    for arrow in zip(["input", *(t + i for i in "123")], [t + i for i in "1234"], strict=True)
] + [(t + "4", "output") for t in "abc"]


@pytest.mark.parametrize(
    ("shape", "arrows", "names"),
    [
        ("Bridge of 5", drawn.BRIDGE, "ACEBD"),
        ("Two bridges of 5", drawn.BRIDGE, "ACEBD"),
        ("Ladder of 8", *drawn.ladder(2)),
        ("Ladder of 11", *drawn.ladder(3)),
        ("Ladder of 29", *drawn.ladder(9)),
        ("Three trains of 4", TRAINS, [t + i for t in "abc" for i in "1234"]),
        ("Grid of 3 × 4", *drawn.grid(3, 4)),
    ],
)
def test_a_shape_has_its_arrows(shape, arrows, names):
    problem = diagrams.made_up(shape)
    name = dict(zip(names, problem.table("subsystems").subsystem.unique(), strict=True))
    expected = {(name.get(tail, tail), name.get(head, head)) for tail, head in arrows}
    systems = problem.table("connections").groupby("system")
    assert len(systems) == (2 if shape.startswith("Two") else 1)
    for _, own in systems:
        assert set(zip(own["from"], own["to"], strict=True)) == expected


def test_each_shape_comes_without_activities_and_with_them():
    plain, active = diagrams.cases(["Bridge of 5"]).values()
    assert plain.table("activities").empty
    assert not active.table("activities").empty
    with pytest.raises(raplib.InputError, match="Did you mean 'Ladder of 8'"):
        diagrams.cases(["ladder of 8"])


def test_the_headline_has_the_largest_gap_and_memory():
    proofs = pd.DataFrame(
        {
            "Status": ["optimal", "feasible"],
            "Time (s)": [2, 60],
            "Gap (%)": [0, 1.5],
            "Peak (MB)": [700, 300],
        }
    )
    [(_, measured)] = headlines.diagrams(proofs)
    assert measured == "1 of 2 proven optimal; 2.0 to 60.0 s, largest gap 1.500%, at most 0.70 GB"


def test_repeating_a_bridge_raises_its_availability_to_a_power():
    up = 10 / 11
    bridge = 2 * up**2 + 2 * up**3 - 5 * up**4 + 2 * up**5
    evaluator = raplib.Evaluator(growth.repeated(drawn.alike(drawn.BRIDGE, "ABCDE"), 3))
    assert evaluator([1] * 15).availability.item() == pytest.approx(bridge**3)


def test_paths_are_not_repeated():
    with pytest.raises(raplib.InputError, match="connections, not paths"):
        growth.repeated(drawn.alike(drawn.BRIDGE, "ABCDE", as_paths=True), 2)
