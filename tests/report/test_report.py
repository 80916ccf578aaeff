import ast
import json
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from PIL import Image

from raplib import report
from raplib.base import locations
from raplib.errors import InputError
from raplib.report import _kernels, _parameters

DEFAULTS = """full = False  # a = in a comment
seeds = 3
demand = 500.0
demands = [300, 500]
methods = ("ga",)
problem = "paper"
limit = None"""
FACTS = """import os, sys
print((full, seeds, sys.executable, os.environ["RAPLIB_CACHE"], os.environ["RAPLIB_PROGRESS"]))"""
PLOT = """from raplib.plots import style
fig, axes = style.figure()
axes.set(xlabel="Time (h)", ylabel=style.literal("Cost in $ or $"))
fig"""
TABLE = """import pandas as pd
pd.DataFrame({"name": ["$5 or $6 <b>"], "cost": [1.5]})"""


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


def save(path, *cells):
    cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    nbformat.write(new_notebook(cells=cells), path)
    return path


def read(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A small reproduction, run where the installed `python3` kernel is another program."""
    home = tmp_path_factory.mktemp("report")
    spec = home / "kernels" / "python3"
    spec.mkdir(parents=True)
    (spec / "kernel.json").write_text(
        json.dumps({"argv": ["no-such-python"], "language": "python"})
    )
    start = code(DEFAULTS, "parameters"), code(FACTS)
    save(home / "00_summary.ipynb", "# Summary\n[On](01_a.ipynb#Part) [off](extra.ipynb)", *start)
    save(
        home / "01_a.ipynb",
        "# First\n## Part\n[Back](00_summary.ipynb) $a_i < b_i$ `$c$` $\\frac{1$\n\n$$x \\tag{2}$$",
        *start,
        code(PLOT, "figure:cost", "hide-input"),
        code(TABLE),
        code("plumbing = 1", "parameter-types"),
        code("from IPython.display import Latex\nLatex('$z^{30}$')"),
        code("import ipywidgets\nipywidgets.IntSlider()"),
        new_markdown_cell("Multiply.", metadata={"tags": ["solution"]}),
        code("6 * 7", "solution"),
    )
    save(home / "extra.ipynb", code("1 / 0"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(locations, "NOTEBOOKS", home)
        patch.setenv("JUPYTER_PATH", str(home))
        options = {"full": True, "parameters": {"seeds": "7"}, "figures": home / "figures"}
        assert report.reproduce(home / "out", **options) == home / "out" / "index.html"
    return home


def test_notebooks_share_this_python_the_parameters_and_a_cache(home):
    pages = [read(home / "out" / name) for name in ("index.html", "01_a.html")]
    first, second = (ast.literal_eval(page.select_one(".stdout").text.strip()) for page in pages)
    assert first == second == (True, 7, sys.executable, first[3], "0")
    assert not Path(first[3]).exists()


def test_every_link_leads_somewhere_and_nothing_is_fetched(home):
    out = home / "out"
    assert sorted(path.name for path in out.glob("*.html")) == ["01_a.html", "index.html"]
    for path in out.glob("*.html"):
        page = read(path)
        for link in page.select("a"):
            file, _, anchor = link["href"].partition("#")
            target = out / file if file else path
            assert target.is_file() and (not anchor or read(target).find(id=anchor))
        assert all(tag["src"].startswith("data:") for tag in page.select("[src]"))
        assert not page.select("script")
    assert read(out / "index.html").find("a", string="On")["href"] == "01_a.html#Part"


def test_maths_is_drawn_and_text_stays_text(home):
    page = read(home / "out" / "01_a.html")
    assert [image["alt"] for image in page.select("img.maths")] == ["a_i < b_i", "x", "z^{30}"]
    assert page.select_one(".bad-maths").text == r"\frac{1"
    assert [cell.text for cell in page.select("td")] == ["$5 or $6 <b>", "1.5"]
    assert [cell.text for cell in page.select(".number")] == ["cost", "1.5"]
    assert not page.select("main style")


def test_tags_fold_code_and_copy_figures(home):
    page = read(home / "out" / "01_a.html")
    (solution,) = page.select("details.solution")
    assert "Multiply." in solution.text and "42" in solution.text
    assert "style.figure" in page.select_one("details.code").text
    assert [image["alt"] for image in page.select("figure img")] == [
        "Cost in $ or $ against Time (h)"
    ]
    assert "plumbing" not in page.text
    assert "JupyterLab" in page.select_one(".note").text
    with Image.open(home / "figures" / "cost.png") as picture:
        assert picture.width > 1000


def test_failures_are_named_and_the_rest_still_run(tmp_path):
    refusal = "from raplib.errors import InputError\nraise InputError('Row <3> is blank.')"
    sources = {"good": "6 * 7", "bug": "1 / 0", "input": refusal, "dead": "import os; os._exit(1)"}
    paths = [save(tmp_path / f"{name}.ipynb", code(source)) for name, source in sources.items()]
    with pytest.raises(report.NotebookError, match="bug failed: ZeroDivisionError") as caught:
        report.render(paths, tmp_path / "out", progress=False)
    assert list(caught.value.failures) == ["bug", "input", "dead"]
    assert caught.value.failures["input"] == "Row <3> is blank." and not caught.value.bad_input
    assert "Row <3> is blank." in read(tmp_path / "out" / "input.html").select_one(".failure").text
    assert read(tmp_path / "out" / "index.html").select_one(".output").text.strip() == "42"


def test_only_our_own_unchanged_files_are_replaced(tmp_path, capsys):
    path = save(tmp_path / "a.ipynb", code("n = 1", "parameters"), code("n", "figure:mine"))
    out = tmp_path / "{out}"
    for n in ("1", "2"):
        index = report.render([path], out, parameters={"n": n})
        assert read(index).select_one(".output").text.strip() == n
    printed = capsys.readouterr()
    assert "1/1 a" in printed.err and not printed.out
    index.write_text("my notes")
    (tmp_path / "mine.png").write_text("my picture")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    for folder, figures in [(out, None), (tmp_path, None), (tmp_path / "new", tmp_path)]:
        with pytest.raises(InputError, match="not written by raplib"):
            report.render([path], folder, figures=figures)
    with pytest.raises(InputError, match="Cannot write"):
        report.render([path], index)
    assert before == {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}


def test_the_temporary_path_is_no_template(tmp_path, monkeypatch):
    odd = tmp_path / "{a} {0 $PATH"
    odd.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(odd))
    path = save(tmp_path / "a.ipynb", code("import os\nprint(os.environ['RAPLIB_CACHE'])"))
    index = report.render([path], tmp_path / "out", progress=False)
    assert odd in Path(read(index).select_one(".stdout").text.strip()).parents


def test_a_kernel_without_socket_files_starts_quietly(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(_kernels, "_LONGEST_SOCKET_PATH", 0)  # TCP, as on Windows
    last_words = "import os\nos.write(2, b'from a C library\\n')"
    report.render([save(tmp_path / "a.ipynb", code(last_words))], tmp_path / "out", progress=False)
    printed = capsys.readouterr().err
    assert "TCP" not in printed
    assert "from a C library" in printed


def injected(**given):
    notebook = new_notebook(cells=[code(DEFAULTS, "parameters")])
    _parameters.inject({"a": notebook}, given, full=False)
    return notebook.cells[1].source.splitlines()[1]


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("full", "false", False),
        ("seeds", "1e3", 1000),
        ("demand", "700", 700.0),
        ("demands", "[300, 700]", [300, 700]),
        ("demands", "300,700", [300, 700]),
        ("demands", "700", [700]),
        ("demands", range(2), [0, 1]),
        ("methods", "ga, ma", ("ga", "ma")),
        ("methods", "['ma']", ("ma",)),
        ("problem", "007", "007"),
        ("problem", Path("it's"), "it's"),
        ("limit", "none", None),
        ("limit", "2.5", 2.5),
    ],
)
def test_parameters_take_the_type_of_their_default(name, given, value):
    assert injected(**{name: given}) == f"{name} = {value!r}"


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("full", "maybe"),
        ("seeds", "2.5"),
        ("seeds", True),
        ("seeds", "none"),
        ("demand", "nan"),
        ("demands", "300,x"),
        ("demands", ""),
        ("limit", object()),
    ],
)
def test_bad_parameters_are_refused(name, given):
    with pytest.raises(InputError, match=f"Parameter '{name}' must be"):
        injected(**{name: given})


def test_unknown_names_are_refused_before_anything_is_written(tmp_path):
    path = save(tmp_path / "a.ipynb", code(DEFAULTS, "parameters"))
    with pytest.raises(InputError, match="Did you mean 'seeds'"):
        report.render([path], tmp_path / "out", parameters={"sedes": "3"})
    with pytest.raises(InputError, match="no notebook 'nothing'"):
        report.render(["nothing"], tmp_path / "out")
    assert not (tmp_path / "out").exists()
