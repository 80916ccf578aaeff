"""The Python examples in the manual run, and print what the page says.

A page's examples continue from one another. A `text` block directly after one is its output.
"""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
#: The pages whose examples are all quick and need no other files.
PAGES = [
    "README.md",
    "data/README.md",
    "docs/api.md",
    "docs/formulas.md",
    "docs/genetic.md",
    "docs/model.md",
    "docs/outages.md",
    "docs/plants.md",
    "docs/rsm.md",
    "docs/solvers.md",
    "docs/validation.md",
]
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)


@pytest.mark.parametrize("page", PAGES)
def test_examples_run_and_print_what_the_page_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / page).read_text("utf-8")
    examples = list(EXAMPLE.finditer(text))
    assert len(examples) == text.count("```python") > 0

    namespace = {}
    for example in examples:
        # Blank lines in front make a traceback give the page's own line numbers.
        padding = "\n" * text.count("\n", 0, example.start("code"))
        exec(compile(padding + example["code"], ROOT / page, "exec"), namespace)
        printed = capsys.readouterr().out
        if example["output"] is not None:
            assert printed == example["output"], example["code"]
