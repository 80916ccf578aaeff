"""The recorded studies serve only while they still come out the same."""

import shutil

import pandas as pd
import pytest
from joblib import parallel_config

from raplib import paper
from raplib.base.locations import DATA
from raplib.paper import _grid, _long_runs, _readings, recorded

DEMANDS, SEEDS = [300, 500, 700], range(16)


@pytest.fixture(scope="module", autouse=True)
def shared_runs(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, parallel_config(n_jobs=1):
        patch.setenv("RAPLIB_CACHE", str(tmp_path_factory.mktemp("runs")))
        yield


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A copy of the record. A fresh grid only says what was asked of it."""

    def fresh(demand, seeds, generations, full):
        return paper.Readings(_grid.grid(full), pd.DataFrame(), demand, generations)

    monkeypatch.setattr(_readings, "readings", fresh)
    monkeypatch.setattr(recorded, "_FOLDER", shutil.copytree(recorded._FOLDER, tmp_path / "copy"))
    return recorded._FOLDER


def test_the_record_is_whole_small_and_still_true():
    assert sum(path.stat().st_size for path in (DATA / "paper" / "recorded").iterdir()) < 1e6
    long = recorded.long_runs(DEMANDS, SEEDS, 40_000)
    assert "are recorded" in long.origin and len(long.experiment.runs) == 3 * 2 * 16
    assert long.experiment.result(7).cost == pytest.approx(long.experiment.runs.cost[7], rel=1e-7)
    grid = recorded.readings(500, SEEDS, generations=50)
    assert "are recorded" in grid.origin and len(grid.runs) == 96 * 3 * 16
    assert set(grid.retest_runs.problem) == set(DEMANDS)
    assert not set(grid.retest_runs.seed) & set(SEEDS)


def test_the_runs_that_are_made_again_have_every_value_of_every_choice():
    whole = _grid.grid(full=True)
    assert _grid.covering(whole).nunique().equals(whole.nunique())


@pytest.mark.parametrize("name", ["readings.csv", "retest.csv"])
def test_a_record_that_differs_is_set_aside(folder, name):
    runs = pd.read_csv(folder / name)
    runs.assign(cost=runs.cost * 1.0001).to_csv(folder / name, index=False)
    grid = recorded.readings(500, SEEDS, generations=50)
    assert "did not come out the same" in grid.origin and len(grid.grid) == 10


def test_other_parameters_a_full_run_and_a_damaged_file_run_afresh(folder, monkeypatch):
    assert "other parameters" in recorded.readings(500, SEEDS, generations=49).origin
    assert "other parameters" in recorded.long_runs([300], [0], 200).origin
    whole = recorded.readings(500, SEEDS, generations=50, full=True)
    assert "a full run" in whole.origin and len(whole.grid) == 96
    (folder / "long_runs.json.gz").write_bytes(b"")
    monkeypatch.setattr(_long_runs, "long_runs", lambda *_: paper.LongRuns(None, 0))
    assert "cannot be read" in recorded.long_runs(DEMANDS, SEEDS, 40_000).origin


def test_what_is_written_is_read_back(tmp_path, monkeypatch):
    few = _grid.covering(_grid.grid(full=True))
    monkeypatch.setattr(_grid, "grid", lambda full: few)
    monkeypatch.setitem(_readings.DEFAULTS["ma"], "generations", 1)
    monkeypatch.setattr(recorded, "_FOLDER", tmp_path)
    recorded.write(tmp_path, seeds=1, evaluations=300)
    assert "are recorded" in recorded.long_runs(DEMANDS, [0], 300).origin
    assert "are recorded" in recorded.readings(500, [0], generations=1).origin
