"""Imports run one way, in the order of the manual's table; and the manual's links hold."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ROWS = re.findall(r"^\| \w+ \| (`.*?) \|", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M)
LAYER = {name: i for i, row in enumerate(ROWS) for name in re.findall(r"`(\w+)`", row)}


def imported(source):
    for node in ast.walk(ast.parse(source.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_module_imports_from_a_later_layer():
    for source in (ROOT / "raplib").rglob("*.py"):
        own = source.relative_to(ROOT / "raplib").parts[0].removesuffix(".py")
        if not own.startswith("__"):
            used = [name.split(".")[1] for name in imported(source) if name.startswith("raplib.")]
            assert [name for name in used if LAYER.get(name, 0) > LAYER[own]] == [], source


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("d*/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
