import ast
import time
from pathlib import Path

import nbformat
import pytest
from made_up import bank, everything
from matplotlib.figure import Figure
from papermill.cli import _resolve_type
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from raplib.base.locations import NOTEBOOKS
from raplib.errors import InputError
from raplib.parameters import coerce
from raplib.report import _rendering, render, reproduce

NAMES = sorted(path.stem for path in NOTEBOOKS.glob("*.ipynb"))
STORED = str(Path(__file__).parents[1] / "stored" / "v1" / "problem")
#: A second value for each parameter of the model's notebooks.
CHANGES = {
    "01_problem": {"problem": STORED, "demand": 2},
    "02_markov": {
        "problem": "starter",
        "system": "B",
        "subsystem": "T",
        "version": "unrepaired",
        "intensity": 1.0,
    },
    "03_ugf": {"problem": STORED, "demand": 2, "units": 2, "histories": 300, "seed": 1},
    "04_algorithms": {"problem": STORED, "demand": 2, "seed": 1, "npop": 8, "generations": 1},
}


def read(name):
    return nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4)


def small(notebook):
    return dict(notebook.metadata.get("raplib", {}).get("test_parameters", {}))


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


@pytest.mark.parametrize("name", NAMES)
def test_stored_clean(name):
    notebook = read(name)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert notebook.cells[0].source.startswith("# ")
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    if name[:2].isdigit() and int(name[:2]):
        assert sum(tagged(cell, "solution") for cell in notebook.cells) >= 2


@pytest.mark.slow
@pytest.mark.independent
@pytest.mark.parametrize("name", [name for name in NAMES if name != "benchmark"])
def test_runs_alone_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Workers take seconds to start. One notebook shows that they do, and get the code of its cells.
    workers = None if name == "own_algorithm" else 1
    parameters = small(read(name))
    page = render([name], tmp_path / "out", parameters=parameters, progress=False, workers=workers)
    (executed,) = page.parent.glob("*.ipynb")
    code = [cell for cell in nbformat.read(executed, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code if cell.source.strip())
    for cell in code:
        if any(tag.startswith("figure:") for tag in cell.metadata.get("tags", [])):
            assert any("image/png" in output.get("data", {}) for output in cell.outputs)


def under_papermill(name, **texts):
    """The parameters as a notebook's work finds them after `papermill -p name text`."""
    notebook = load_notebook_node(str(NOTEBOOKS / f"{name}.ipynb"))
    given = {parameter: _resolve_type(text) for parameter, text in texts.items()}
    space = {}
    for cell in parameterize_notebook(notebook, given).cells:
        if any(tagged(cell, t) for t in ("parameters", "injected-parameters", "parameter-types")):
            exec(cell.source, space)
        elif cell.cell_type == "code":
            break
    return {key: value for key, value in space.items() if key not in ("__builtins__", "coerce")}


@pytest.mark.parametrize("name", NAMES)
def test_every_parameter_may_arrive_as_text(name):
    (cell,) = (cell for cell in read(name).cells if tagged(cell, "parameters"))
    defaults = {}
    exec(cell.source, {}, defaults)
    texts = {parameter: str(value).lower() for parameter, value in defaults.items()}
    assert repr(under_papermill(name, **texts)) == repr(defaults)


def test_papermills_guesses_are_corrected():
    found = under_papermill("06_comparison", full="false", demands="700", replicates="1e1")
    assert repr([found["full"], found["demands"], found["replicates"]]) == "[False, [700.0], 10]"
    assert under_papermill("07_exact", demands="300,700")["demands"] == [300, 700]
    assert under_papermill("02_markov", version="2")["version"] == "2"
    with pytest.raises(InputError, match="'full' must be true or false, not 'maybe'"):
        under_papermill("05_tuning", full="maybe")


def test_a_readers_own_object_stays_as_it_is():
    variables = {"problem": {"systems": []}, "demands": range(3)}
    coerce(variables, problem=str, demands=list[float])
    assert variables == {"problem": {"systems": []}, "demands": range(3)}


def shown(notebook, parameters):
    """The tables and figures that a notebook shows, run in this process. Prints are left out, as
    they may only echo a parameter."""
    space, seen = {"print": lambda *_: None}, []
    for cell in notebook.cells:
        if cell.cell_type == "code" and not tagged(cell, "solution"):
            tree = ast.parse(cell.source)
            last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
            exec(ast.unparse(tree), space)
            if tagged(cell, "parameters"):
                space |= parameters
            value = last and eval(ast.unparse(last), space)
            if isinstance(value, Figure):
                value = [[line.get_xydata().tolist() for line in a.lines] for a in value.axes]
            seen.append(repr(value))
    return seen


@pytest.mark.parametrize("name", CHANGES)
def test_each_parameter_changes_the_result(name, tmp_path, monkeypatch):
    monkeypatch.setattr(time, "process_time", lambda: 0.0)  # or any two runs would differ
    notebook = read(name)
    (cell,) = (cell for cell in notebook.cells if tagged(cell, "parameters"))
    assert {line.targets[0].id for line in ast.parse(cell.source).body} == CHANGES[name].keys()
    usual = small(notebook) | {"problem": str(everything(3).save(tmp_path / "problem.json"))}
    usual |= {"version": "repaired"} if "version" in CHANGES[name] else {}
    before = shown(notebook, usual)
    assert shown(notebook, usual) == before
    for parameter, value in CHANGES[name].items():
        others = {"version": ""} if parameter == "problem" else {}
        assert shown(notebook, usual | others | {parameter: value}) != before, parameter


@pytest.mark.parametrize("name", CHANGES)
def test_a_bare_problem_will_do(name, tmp_path):
    path = str(bank((1,), demand=1).save(tmp_path / "problem.json"))
    assert any(
        value != "None" for value in shown(read(name), small(read(name)) | {"problem": path})
    )


def test_the_report_ends_with_the_lessons_beyond_the_paper(monkeypatch):
    monkeypatch.setattr(_rendering, "render", lambda names, *_, **__: names)
    numbered = [name for name in NAMES if name[:2].isdigit()]
    assert reproduce() == [*numbered, "diagrams", "formulas"]


def test_the_bridge_lessons_bound_and_search_agree_with_enumeration():
    space = {}
    for cell in read("diagrams").cells:
        if "log = []" in cell.source:
            break
        if cell.cell_type == "code":
            exec(cell.source, space)

    def missed(counts):
        """By conditioning on C, as the lesson's text does."""
        a, b, c, d, e = (q**n for q, n in zip(space["down"].values(), counts, strict=True))
        apart = (1 - (1 - a) * (1 - d)) * (1 - (1 - b) * (1 - e))
        return (1 - c) * (1 - (1 - a * b) * (1 - d * e)) + c * apart

    assert 1 - missed([1] * 5) == pytest.approx(0.91576)
    for spares in range(11):
        best = min(missed(counts) for counts in space["designs"] if sum(counts) <= 5 + spares)
        space["spares"] = spares
        assert space["bound"]([]) <= best * (1 + 1e-9)
        assert space["search"]([], 1.0, []) == pytest.approx(best)
        if spares in space["rows"]:
            assert space["rows"][spares]["raplib.solve"] == pytest.approx(best)
