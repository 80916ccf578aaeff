"""A notebook's cells and their outputs as HTML."""

import html
import itertools
import re

from nbconvert.filters.ansi import strip_ansi
from nbformat import NotebookNode

from raplib.report import _markup

_WIDGET = "application/vnd.jupyter.widget-view+json"
_WIDGET_NOTE = (
    '<p class="note">Interactive controls: open this notebook in JupyterLab to use them.</p>'
)


def body(notebook: NotebookNode) -> str:
    """All the cells, with each run of cells tagged `solution` folded as one."""
    cells = [cell for cell in notebook.cells if not _has(cell, "papermill-error-cell-tag")]
    parts = []
    for folded, group in itertools.groupby(cells, lambda cell: _has(cell, "solution")):
        content = "\n".join(map(_cell, group))
        parts.append(_fold("solution", "Worked solution", content) if folded else content)
    return "\n".join(parts)


def _has(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", ())


def _fold(kind: str, label: str, content: str) -> str:
    return f'<details class="{kind}"><summary>{label}</summary>{content}</details>'


def _cell(cell: NotebookNode) -> str:
    if cell.cell_type == "markdown":
        return _markup.markdown(cell.source, cell.get("attachments"))
    if cell.cell_type != "code" or not cell.source.strip():
        return ""
    shown = [_code(cell)]
    # The kernel cuts printed text into pieces wherever it happens to flush.
    for stream, outputs in itertools.groupby(cell.outputs, lambda output: output.get("name")):
        if stream:
            shown.append(_text("".join(output.text for output in outputs), stream))
        else:
            shown += [_output(output, cell) for output in outputs]
    return "\n".join(shown)


def _code(cell: NotebookNode) -> str:
    if _has(cell, "parameter-types") or _has(cell, "remove-input"):
        return ""
    code = _markup.python(cell.source)
    return _fold("code", "Code", code) if _has(cell, "hide-input") else code


def _text(text: str, kind: str = "stdout") -> str:
    # As on a terminal, a carriage return starts the line again.
    text = re.sub(r"(?m)^.*\r(?=[^\n])", "", strip_ansi(text)).rstrip()
    return f'<pre class="output {kind}">\n{html.escape(text)}</pre>' if text else ""


def _output(output: NotebookNode, cell: NotebookNode) -> str:
    if output.output_type == "error":
        plain = output.ename == "InputError"
        return _text(output.evalue if plain else "\n".join(output.traceback), "failure")
    data = output.data
    if _WIDGET in data:
        return _WIDGET_NOTE
    if "text/html" in data:
        return f'<div class="output">{data["text/html"]}</div>'
    for mime in ("text/markdown", "text/latex"):
        if mime in data:
            return f'<div class="output">{_markup.markdown(data[mime])}</div>'
    for mime in ("image/svg+xml", "image/png", "image/jpeg"):
        if mime in data:
            return _image(output, mime, cell)
    return _text(data.get("text/plain", ""))


def _image(output: NotebookNode, mime: str, cell: NotebookNode) -> str:
    content, about = output.data[mime], output.metadata.get(mime, {})
    if mime == "image/svg+xml":
        source = _markup.data_url(mime, content)
    else:
        source = f"data:{mime};base64,{''.join(content.split())}"
    alt = html.escape(cell.metadata.get("alt") or about.get("alt") or "Figure")
    width = f' width="{html.escape(str(about["width"]))}"' if "width" in about else ""
    return f'<figure><img alt="{alt}"{width} src="{source}"></figure>'
