"""A notebook's cells and their outputs as HTML."""

import base64
import functools
import html
import itertools
import re
from typing import Any

import ziamath
from nbconvert.filters.ansi import strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

_WIDGET = "application/vnd.jupyter.widget-view+json"
_WIDGET_NOTE = (
    '<p class="note">Interactive controls: open this notebook in JupyterLab to use them.</p>'
)
#: Formulas are drawn at this size, then scaled with the text around them.
_SIZE = 16
#: Their letters are small for their size, so this much of it counts as the text's own size.
_EM = _SIZE * 0.86
_TAG = re.compile(r"\\tag\{([^{}]*)\}")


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
        return markdown(cell.source, cell.get("attachments"))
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
    code = python(cell.source)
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
            return f'<div class="output">{markdown(data[mime])}</div>'
    for mime in ("image/svg+xml", "image/png", "image/jpeg"):
        if mime in data:
            return _image(output, mime, cell)
    return _text(data.get("text/plain", ""))


def _image(output: NotebookNode, mime: str, cell: NotebookNode) -> str:
    content, about = output.data[mime], output.metadata.get(mime, {})
    if mime == "image/svg+xml":
        source = data_url(mime, content)
    else:
        source = f"data:{mime};base64,{''.join(content.split())}"
    alt = html.escape(cell.metadata.get("alt") or about.get("alt") or "Figure")
    width = f' width="{html.escape(str(about["width"]))}"' if "width" in about else ""
    return f'<figure><img alt="{alt}"{width} src="{source}"></figure>'


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return _formula(body, inline=True)

    def block_math(self, body: str) -> str:
        number = "".join(f"<span>({html.escape(tag)})</span>" for tag in _TAG.findall(body))
        formula = _formula(_TAG.sub("", body), inline=False)
        return f'<span class="equation"><span>{formula}</span>{number}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        if name.rstrip("*") == "equation":
            return self.block_math(body)
        name = "aligned" if name.rstrip("*") == "align" else name
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")


def markdown(source: str, attachments: Any = None) -> str:
    """Markdown with maths, read as Jupyter reads it."""
    renderer = _Renderer(escape=False, attachments=attachments, exclude_anchor_links=False)
    return MarkdownWithMath(renderer=renderer).render(source)


def python(source: str) -> str:
    """Code with its syntax coloured."""
    return highlight(source, PythonLexer(), HtmlFormatter(cssclass="highlight"))


def data_url(mime: str, text: str) -> str:
    return f"data:{mime};base64,{base64.b64encode(text.encode()).decode()}"


@functools.lru_cache(maxsize=1024)
def _formula(latex: str, inline: bool) -> str:
    """A picture with the glyphs' outlines in it: MathML would depend on the reader's fonts."""
    latex = " ".join(latex.split())
    try:
        drawing = ziamath.Latex(latex, size=_SIZE, inline=inline)
        svg, frame = drawing.svg(), drawing.svgxml().attrib["viewBox"]
    except Exception:  # Bad LaTeX raises errors of many kinds, and must not cost the whole page.
        return f'<code class="bad-maths">{html.escape(latex)}</code>'
    _, top, width, height = (float(value) / _EM for value in frame.split())
    style = f"width:{width:.3f}em;height:{height:.3f}em;vertical-align:{-top - height:.3f}em"
    source = data_url("image/svg+xml", svg)
    return f'<img class="maths" alt="{html.escape(latex)}" style="{style}" src="{source}">'
