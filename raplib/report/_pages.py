"""A whole page: the cells, the navigation, and links that work inside the report."""

import html
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote, urlsplit

from bs4 import BeautifulSoup, Tag
from nbformat import NotebookNode

from raplib.report import _cells

_FOLDER = Path(__file__).parent
#: A number with its sign, range or unit, or a mark for a missing one.
_NUMERIC = re.compile(r"[-+−–±<>≤≥$€£%×()\[\]\d.,e\s]*(s|ms|h)?|NaN|nan|None|<NA>|—|-?inf")


@dataclass(frozen=True)
class Page:
    """A notebook's title, and the names of its two files in the report."""

    title: str
    html: str
    ipynb: str


def contents(notebooks: Mapping[str, NotebookNode]) -> dict[str, Page]:
    """The pages of a report in order. The first is index.html."""
    pages: dict[str, Page] = {}
    for name, notebook in notebooks.items():
        file = f"{name}.html" if pages else "index.html"
        pages[name] = Page(title=_title(notebook) or name, html=file, ipynb=f"{name}.ipynb")
    return pages


def _title(notebook: NotebookNode) -> str:
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    heading = re.search(r"(?m)^# +(.+)", prose)
    return re.sub(r"[`*]", "", heading[1]).strip() if heading else ""


def page(notebook: NotebookNode, name: str, site: Mapping[str, Page], failure: str | None) -> str:
    """The HTML of one executed notebook. A `failure` is announced at its top."""
    soup = BeautifulSoup(_cells.body(notebook), "html.parser")
    for anchor in soup.select("a.anchor-link"):
        anchor.decompose()
    # Browsers ignore `scoped`, so pandas' style for one table would realign all the others.
    for style in soup.select("style[scoped]"):
        style.decompose()
    for link in soup.select("a[href]"):
        _relink(link, site)
    for table in soup.select("table"):
        _align(table)
        table.wrap(soup.new_tag("div", attrs={"class": "table"}))
    banner = html.escape(f"This notebook stopped early. {failure}")
    template = (_FOLDER / "page.html").read_text("utf-8")
    return template.format(
        title=html.escape(site[name].title),
        style=(_FOLDER / "page.css").read_text("utf-8"),
        navigation=_navigation(soup, name, site),
        banner=f'<p class="failure" role="alert">{banner}</p>' if failure else "",
        body=soup,
        footer=_footer(name, site),
    )


def _relink(link: Tag, site: Mapping[str, Page]) -> None:
    """Point a link to a notebook at its page. One to a file outside the report becomes text."""
    url = urlsplit(str(link["href"]))
    if url.scheme or url.netloc or not url.path:
        return
    path = PurePosixPath(unquote(url.path))
    name = next(iter(site)) if path.name == "index.html" else path.stem
    if path.suffix in (".ipynb", ".html") and name in site:
        link["href"] = url._replace(path=quote(site[name].html)).geturl()
    else:
        link.unwrap()


def _align(table: Tag) -> None:
    """Mark the columns of numbers, to be set flush right with their headings."""
    # Counted from the right, since merged index cells shorten rows on the left.
    rows = [row.find_all(["td", "th"], recursive=False)[::-1] for row in table.select("tr")]
    rows = [row for row in rows if not any(cell.has_attr("colspan") for cell in row)]
    for j in range(max(map(len, rows), default=0)):
        column = [row[j] for row in rows if j < len(row)]
        values = [cell.get_text().strip() for cell in column if cell.name == "td"]
        if any(values) and all(_NUMERIC.fullmatch(value) for value in values):
            for cell in column:
                cell["class"] = " ".join([*cell.get_attribute_list("class"), "number"])


def _link(target: str, text: str, extra: str = "") -> str:
    return f'<a href="{html.escape(target)}"{extra}>{html.escape(text)}</a>'


def _navigation(soup: BeautifulSoup, name: str, site: Mapping[str, Page]) -> str:
    """List items for all the pages, with the sections of this one under it."""
    sections = ""
    for heading in soup.select("h2[id]"):
        sections += f"<li>{_link('#' + str(heading['id']), heading.get_text())}</li>"
    items = []
    for key, entry in site.items():
        if key == name:
            link = _link(quote(entry.html), entry.title, ' aria-current="page"')
            items.append(f"<li>{link}<ul>{sections}</ul></li>")
        else:
            items.append(f"<li>{_link(quote(entry.html), entry.title)}</li>")
    return "".join(items)


def _footer(name: str, site: Mapping[str, Page]) -> str:
    """Links to the page before, to this page's notebook, and to the page after."""
    pages = list(site.values())
    here = list(site).index(name)
    links = []
    if here > 0:
        before = pages[here - 1]
        links.append(_link(quote(before.html), f"← {before.title}", ' rel="prev"'))
    links.append(_link(quote(site[name].ipynb), "This page as a notebook", " download"))
    if here + 1 < len(pages):
        after = pages[here + 1]
        links.append(_link(quote(after.html), f"{after.title} →", ' rel="next"'))
    return "".join(links)
