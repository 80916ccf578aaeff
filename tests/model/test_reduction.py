"""Series and parallel reduction, against maximum flows that SciPy finds."""

import itertools

import numpy as np
import pytest
from diagrams import BRIDGE, all_paths, grid, max_flow, random_arrows

from raplib.model import cuts
from raplib.model.diagram import Diagram, InParallel, InSeries, Mesh, members
from raplib.model.reduction import reduce


def flow(module, capacity):
    if isinstance(module, int):
        return capacity[module]
    flows = [flow(part, capacity) for part in module.parts]
    if isinstance(module, Mesh):
        return min(sum(flows[i] for i in cut) for cut in module.cuts)
    return min(flows) if isinstance(module, InSeries) else sum(flows)


@pytest.mark.parametrize("seed", range(150))
def test_arrows_and_their_paths_reduce_to_the_maximum_flow(seed):
    rng = np.random.default_rng(seed)
    names = tuple("ABCDEFGHI"[: rng.integers(1, 10)])
    arrows = random_arrows(rng, names, every_one_counts=False)
    forms = Diagram(arrows=tuple(arrows)), Diagram(paths=tuple(all_paths(arrows)))
    modules = [reduce(form, names) for form in forms]
    assert sorted(members(modules[0])) == sorted(members(modules[1]))
    for capacity in rng.integers(0, 5, (12, len(names))):
        expected = max_flow(arrows, dict(zip(names, capacity, strict=True)))
        assert [flow(module, capacity) for module in modules] == [expected] * 2


def test_a_bridge_is_a_mesh_with_four_cuts():
    mesh = reduce(Diagram(arrows=tuple(BRIDGE)), tuple("ABCDE"))
    named = {"".join(sorted("ABCDE"[mesh.parts[i]] for i in cut)) for cut in mesh.cuts}
    assert named == {"AC", "BD", "ADE", "BCE"}


def test_many_long_trains_need_no_cuts():
    trains = [[f"{train}.{i}" for i in range(10)] for train in range(10)]
    arrows = [pair for own in trains for pair in itertools.pairwise(["input", *own, "output"])]
    names = tuple(itertools.chain(*trains))
    expected = InParallel(tuple(InSeries(tuple(range(i, i + 10))) for i in range(0, 100, 10)))
    assert reduce(Diagram(arrows=tuple(arrows)), names) == expected
    assert reduce(Diagram(paths=tuple(map(tuple, trains))), names) == expected


def test_two_out_of_three_is_a_mesh():
    mesh = reduce(Diagram(paths=(("A", "B"), ("A", "C"), ("B", "C"))), tuple("ABC"))
    assert flow(mesh, [1, 2, 4]) == 3


def test_too_many_cuts_are_refused():
    arrows, names = grid(12, 12)
    with pytest.raises(cuts.TooManyCuts):
        reduce(Diagram(arrows=tuple(arrows)), tuple(names))
