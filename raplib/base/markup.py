"""Tables and sentences for a terminal or a notebook, in which users' names stay plain text."""

import html

import pandas as pd

from raplib.base.formatting import significant

#: Keeps MathJax from reading the text between two dollar signs as a formula.
NOT_MATHS = "tex2jax_ignore mathjax_ignore"
#: The most rows that `html_table` shows.
MAX_HTML_ROWS = 200


def html_table(table: pd.DataFrame) -> str:
    """A table without its index."""
    return table.to_html(
        index=False,
        na_rep="",
        border=0,
        max_rows=MAX_HTML_ROWS,
        float_format=significant,
        classes=NOT_MATHS,
    )


def html_lines(lines: list[str]) -> str:
    """A headline and the sentences under it."""
    head, *rest = map(html.escape, lines)
    body = "<br>".join([f"<b>{head}</b>", *rest])
    return f'<p class="{NOT_MATHS}">{body}</p>'


def html_sections(sections: dict[str, pd.DataFrame]) -> str:
    """Titled tables for a notebook."""
    return "".join(f"<p><b>{title}</b></p>{html_table(t)}" for title, t in sections.items())


def text_sections(sections: dict[str, pd.DataFrame]) -> str:
    """Titled tables for a terminal."""
    return "\n\n".join(
        f"{title}\n{table.to_string(index=False, na_rep='', float_format=significant)}"
        for title, table in sections.items()
    )
