"""A picture is read back from its ink, and must mean what the tables say."""

import io
import itertools
import math
import sys

import numpy as np
import pytest
from diagrams import BRIDGE, grid, max_flow, minimal_paths, random_arrows
from drawn import joined, order
from matplotlib.patches import Circle, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

import raplib
from raplib.plots.blocks import block_diagram, structure_diagram

TRAINS = [
    *[("input", "Grid"), ("input", "Diesel"), ("A1", "A2"), ("B1", "B2")],
    *itertools.product(["Grid", "Diesel"], ["A1", "B1"]),
    *[("A2", "output"), ("B2", "output")],
]
#: How near, in inches, an arrow's end comes to what it joins.
TOUCH = 0.04


def labels(fig):
    """The texts of a diagram, once seen to lie inside it and clear of each other."""
    fig.savefig(io.BytesIO(), format="png", dpi=fig.dpi)
    texts = fig.axes[0].texts
    boxes = [text.get_window_extent().padded(-1) for text in texts]
    assert all(fig.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    return [text.get_text() for text in texts]


def frames(fig):
    """Name -> the outline of each subsystem, terminal and junction."""
    axes = fig.axes[0]
    _, *boxes = [patch.get_bbox() for patch in axes.patches if isinstance(patch, Rectangle)]
    found = {}
    for box in boxes:
        if not any(outer.contains(*box.min) for outer in found.values()):
            name = next(text for text in axes.texts if box.contains(*text.get_position()))
            found[name.get_text()] = box
    for i, dot in enumerate(patch for patch in axes.patches if isinstance(patch, Circle)):
        found[f"dot {i}"] = dot.get_path().get_extents(dot.get_patch_transform())
    return found


def curves(fig):
    """Each arrow's points, its heads as (base, tip), and its line style."""
    found = []
    for patch in fig.axes[0].patches:
        if isinstance(patch, PathPatch):
            pieces = [curve(np.linspace(0, 1, 30)) for curve, _ in patch.get_path().iter_bezier()]
            found.append((np.vstack(pieces[1:]), [], patch.get_linestyle()))
        elif isinstance(patch, Polygon):
            tip, one, other, _ = patch.get_xy()
            found[-1][1].append(((one + other) / 2, tip))
    return found


def read_arrows(fig):
    """The arrows that a reader sees, none of which may run through a frame."""
    outlines, arrows = frames(fig), []

    def touched(point):
        (name,) = [name for name, box in outlines.items() if box.padded(TOUCH).contains(*point)]
        return name

    for points, heads, _ in curves(fig):
        assert heads
        assert not any(box.padded(-TOUCH).count_contains(points) for box in outlines.values())
        tips = [
            next((tip for base, tip in heads if math.dist(base, end) < 1e-6), None)
            for end in points[[0, -1]]
        ]
        ends = [
            touched(end if tip is None else tip)
            for end, tip in zip(points[[0, -1]], tips, strict=True)
        ]
        arrows += [(ends[1 - i], ends[i]) for i in (0, 1) if tips[i] is not None]
    return arrows


def without_dots(arrows):
    for dot in {name for arrow in arrows for name in arrow if name.startswith("dot")}:
        through = [(a, d) for a, b in arrows for c, d in arrows if b == c == dot and a != d]
        arrows = [arrow for arrow in arrows + through if dot not in arrow]
    return set(arrows)


def crossings(fig):
    """Matplotlib alone would take two arrows on one upright line to cross."""
    lines = [Path(points[3:-3]) for points, _, _ in curves(fig)]
    return sum(
        a.get_extents().overlaps(b.get_extents()) and a.intersects_path(b, filled=False)
        for a, b in itertools.combinations(lines, 2)
    )


def shuffled(rng, items):
    return [items[i] for i in rng.permutation(len(items))]


@pytest.mark.parametrize("arrows", [BRIDGE, TRAINS, grid(2, 15)[0], grid(5, 6)[0]])
def test_a_flat_network_is_drawn_as_given_and_without_crossings(arrows):
    problem = joined(arrows=shuffled(np.random.default_rng(0), arrows))
    for fig in (structure_diagram(problem), block_diagram(problem, order(problem))):
        assert without_dots(read_arrows(fig)) == set(arrows)
        assert crossings(fig) == 0
        assert fig.get_figwidth() < 12


@pytest.mark.parametrize(
    "arrows", [BRIDGE, TRAINS, random_arrows(np.random.default_rng(3), list("ABCDEFG"))]
)
def test_a_network_is_drawn_without_graphviz_too(arrows, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    assert without_dots(read_arrows(structure_diagram(joined(arrows=arrows)))) == set(arrows)


@pytest.mark.parametrize("seed", range(25))
def test_connections_and_paths_are_drawn_as_they_are_meant(seed):
    rng = np.random.default_rng(seed)
    names = list("ABCDEFGH")[: 4 + seed % 5]
    arrows = random_arrows(rng, names)
    if joined(arrows=arrows).system("Plant").is_series:
        arrows += [("input", "Bypass"), ("Bypass", "output")]
        names.append("Bypass")
    assert without_dots(read_arrows(structure_diagram(joined(arrows=arrows)))) == set(arrows)

    paths = shuffled(rng, minimal_paths(arrows))
    found = list(without_dots(read_arrows(structure_diagram(joined(paths=paths)))))
    assert set(map(frozenset, minimal_paths(found))) == set(map(frozenset, paths))
    capacity = dict(zip(names, rng.integers(1, 9, len(names)).tolist(), strict=True))
    assert max_flow(found, capacity) == max_flow(arrows, capacity)


def test_a_bypass_round_a_bridge_gets_arrows():
    paths = [("Z", *path) for path in [("Bypass",), *minimal_paths(BRIDGE)]]
    found = list(without_dots(read_arrows(structure_diagram(joined(paths=paths)))))
    assert set(minimal_paths(found)) == set(paths)


def test_paths_are_drawn_in_the_order_that_they_list():
    fig = structure_diagram(joined(paths=["CBA", "CD"]))
    assert set(read_arrows(fig)) == {
        *[("input", "C"), ("C", "B"), ("B", "A"), ("A", "output")],
        *[("C", "D"), ("D", "output")],
    }


def test_two_out_of_three_has_no_arrows_and_lists_its_paths():
    fig = structure_diagram(joined(paths=["ZAB", "ZAC", "ZBC"]))
    assert {"Joined by these paths:", "A – B", "A – C", "B – C"} <= set(labels(fig))
    assert set(read_arrows(fig)) == {("input", "Z"), ("Z", "A"), ("A", "output")}
    many = structure_diagram(joined(paths=list(itertools.combinations("ABCDEF", 3))))
    assert "and 11 more" in labels(many)


def test_paths_that_are_not_in_the_order_of_their_flow_are_listed():
    paths = [sorted(path) for path in minimal_paths(BRIDGE)]
    assert "A – D – E" in labels(structure_diagram(joined(paths=paths)))


def test_unbuilt_branches_are_dotted():
    problem = joined(arrows=BRIDGE)
    fig = block_diagram(problem, order(problem, D=0, E=0))
    assert labels(fig).count("not built") == 2
    assert labels(fig).count("on no complete path") == 1
    styles = [style for _, _, style in curves(fig)]
    solid = {
        arrow for arrow, style in zip(read_arrows(fig), styles, strict=True) if style == "solid"
    }
    assert solid == {("input", "A"), ("A", "B"), ("B", "output")}


def test_a_half_size_branch_shows_its_share_and_no_availability():
    problem = joined(paths=["AB", "AC"])
    texts = labels(block_diagram(problem, order(problem, A=1, B=1, C=2)))
    assert texts.count("up to 50% of demand") == 1
    assert {"availability 0.0000", "availability 0.8100"} <= set(texts)


def test_a_series_given_as_arrows_is_a_chain_in_their_order():
    problem = joined(arrows=[("input", "C"), ("C", "A"), ("A", "B"), ("B", "output")])
    fig = structure_diagram(problem)
    assert not curves(fig)
    assert labels(fig)[-3:] == ["C", "A", "B"]


def test_awkward_names_and_several_systems_stay_readable():
    long = r"$\nonsense{$ WIDE MMM name that runs on and on for far too long to fit in a box "
    names = dict(
        zip("ABCDE", [long + "1", long + "2", 'Насос "a" -> b;', "Ψύκτης", "node"], strict=True)
    )
    problem = joined(arrows=[(names.get(a, a), names.get(b, b)) for a, b in BRIDGE], series=True)
    design = order(problem, node=36)
    assert {"36 × Unit", "Ψύκτης", "Plant", "Line"} <= set(labels(block_diagram(problem, design)))
    assert labels(block_diagram(problem)).count("input") == 1
    assert "Plant" not in labels(structure_diagram(problem, "Line"))


def test_a_structure_diagram_checks_its_arguments():
    problem = joined(arrows=BRIDGE)
    with pytest.raises(raplib.InputError, match="Plnt"):
        structure_diagram(problem, "Plnt")
    with pytest.raises(raplib.InputError, match="no structure"):
        structure_diagram(raplib.evaluate(problem, order(problem)))
