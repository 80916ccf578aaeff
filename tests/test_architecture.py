"""Imports run one way, in the order of the manual's table; and the manual's links hold."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

import raplib

ROOT = Path(__file__).parents[1]
ROWS = re.findall(r"^\| \d+ \| (`.*?) \|", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M)
LAYER = {name: i for i, row in enumerate(ROWS) for name in re.findall(r"`(\w+)/?`", row)}
SOURCES = sorted((ROOT / "raplib").rglob("*.py"))
#: Their methods `save` and `plot` import a later layer when they are called.
CONVENIENCES = {"model/design.py", "solvers/result.py"}


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_module_imports_from_a_later_layer():
    for source in SOURCES:
        path, tree = source.relative_to(ROOT / "raplib"), ast.parse(source.read_text("utf-8"))
        own = path.parts[0].removesuffix(".py")
        if not own.startswith("_"):
            nodes = tree.body if path.as_posix() in CONVENIENCES else ast.walk(tree)
            used = [name.split(".")[1] for name in imported(nodes) if name.startswith("raplib.")]
            assert [name for name in used if LAYER.get(name, 0) > LAYER[own]] == [], source


def test_the_model_is_plain_python():
    for source in (ROOT / "raplib/model").glob("*.py"):
        names = list(imported(ast.walk(ast.parse(source.read_text("utf-8")))))
        assert [name for name in names if re.search("numba|jit|html|markup", name)] == [], source


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("d*/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", own).replace(" ", "-") for own in headings]


def test_no_two_classes_share_a_name():
    trees = (ast.parse(source.read_text("utf-8")) for source in SOURCES)
    names = [n.name.lstrip("_") for tree in trees for n in tree.body if isinstance(n, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_a_public_package_marks_its_inner_files_and_no_other_does():
    for source in SOURCES:
        top, *inner = source.relative_to(ROOT / "raplib").parts
        if inner and source.stem != "__init__":
            is_hidden = top in dir(raplib) and source.stem not in getattr(raplib, top).__all__
            assert source.name.startswith("_") == is_hidden, source


def test_the_reading_guides_name_only_what_exists():
    files = [*SOURCES, *ROOT.glob("notebooks/*.ipynb")]
    known = {part for file in files for part in file.with_suffix("").parts}
    for guide in (source for source in SOURCES if source.name == "__init__.py"):
        text = guide.read_text("utf-8")
        for name in re.findall(r"`([a-z_]+)`", ast.get_docstring(ast.parse(text)) or ""):
            assert name in known or f'"{name}"' in text or hasattr(raplib, name), (guide, name)
