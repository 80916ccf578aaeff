"""The reader of Fyffe's instances, on a made-up one."""

import pytest

import raplib
from raplib.benchmarks import fyffe


def write(folder, reliability):
    components = f"subsystem,choice,reliability,cost,weight\n1,1,0.9,1,3\n1,2,{reliability},2,4\n"
    (folder / "fyffe_components.csv").write_text(components)
    optima = "weight_limit,cost_limit,yeh2022_reliability\n7,3,0.995\n"
    (folder / "fyffe_33_optima.csv").write_text(optima)
    return folder


def test_one_of_each_choice_is_the_best_that_fits(tmp_path):
    [instance] = fyffe.instances(write(tmp_path, 0.95))
    result = raplib.solve(instance.problem, budget=instance.budget)
    assert result.availability["Fyffe"] == pytest.approx(1 - 0.1 * 0.05)
    assert (instance.weight_limit, instance.reliability) == (7, 0.995)


@pytest.mark.parametrize("cell", ["high", "", 95])
def test_a_bad_cell_is_named(tmp_path, cell):
    with pytest.raises(raplib.InputError, match=r"fyffe_components\.csv, row 3: reliability"):
        fyffe.instances(write(tmp_path, cell))
