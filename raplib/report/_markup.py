"""Markdown, LaTeX and Python as HTML that needs no script, font or network."""

import base64
import functools
import html
import re
from typing import Any

import ziamath
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

#: Formulas are drawn at this size, then scaled with the text around them.
_SIZE = 16
#: Their letters are small for their size, so this much of it counts as the text's own size.
_EM = _SIZE * 0.86
_TAG = re.compile(r"\\tag\{([^{}]*)\}")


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
