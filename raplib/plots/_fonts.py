"""Draw names in any script, with whichever installed font has their letters."""

import contextlib
import functools
import logging
import sys
from collections.abc import Iterator

from matplotlib import font_manager
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

_STAND_IN = "?"
_NOTE = (
    f"No installed font has some letters of your names, so the figures show '{_STAND_IN}' for "
    "them. Install a font for that script, such as one of the Noto fonts, and run this again."
)
#: These fonts claim every letter, and draw a box for it.
_PLACEHOLDERS = ("Last Resort", "LastResort", "Adobe Blank")


@contextlib.contextmanager
def covered(figure: Figure) -> Iterator[None]:
    """For drawing a figure. Many scripts' fonts have one weight, of which matplotlib would warn."""

    def is_news(record: logging.LogRecord) -> bool:
        return "font weight" not in record.getMessage()

    log = logging.getLogger(font_manager.__name__)
    log.addFilter(is_news)
    try:
        _cover(figure)
        yield
    finally:
        log.removeFilter(is_news)


def _cover(figure: Figure) -> None:
    """Add the fonts that the figure's texts need, and replace the letters that no font has."""
    axis_list = [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    for axis in axis_list:
        axis.get_ticklabels()  # a tick has no text until it is asked for
    stand_ins: dict[int, str] = {}
    texts = figure.findobj(Text)
    for text in texts:
        stand_ins |= _add_fonts(text)
    if not stand_ins:
        return
    for axis in axis_list:
        _replace_in_ticks(axis, stand_ins)
    for text in texts:
        text.set_text(text.get_text().translate(stand_ins))
    if _STAND_IN in stand_ins.values():
        _note_once()


def _add_fonts(text: Text) -> dict[int, str]:
    """Extend the text's list of fonts. Returns a stand-in for each letter that is still missing."""
    stand_ins = {}
    families = list(text.get_fontfamily())
    for letter in dict.fromkeys(text.get_text()):
        if letter.isascii() or any(_has(family, letter) for family in families):
            continue
        if not letter.isprintable():
            stand_ins[ord(letter)] = " "
        elif family := _family_with(letter):
            families.append(family)
            text.set_fontfamily(families)
        else:
            stand_ins[ord(letter)] = _STAND_IN
    return stand_ins


def _replace_in_ticks(axis: Axis, stand_ins: dict[int, str]) -> None:
    """Each drawing takes the ticks' texts from the formatter afresh."""
    labels = [label.get_text() for label in axis.get_ticklabels()]
    if any(label != label.translate(stand_ins) for label in labels):
        formatter = axis.get_major_formatter()
        axis.set_major_formatter(
            FuncFormatter(lambda value, place: formatter(value, place).translate(stand_ins))
        )


@functools.cache
def _note_once() -> None:
    print(_NOTE, file=sys.stderr)


@functools.cache
def _family_with(letter: str) -> str | None:
    return next((family for family in _installed() if _has(family, letter)), None)


@functools.cache
def _has(family: str, letter: str) -> bool:
    try:
        path = font_manager.findfont(FontProperties(family=[family]), fallback_to_default=False)
        return font_manager.get_font(path).get_char_index(ord(letter)) != 0
    except (OSError, RuntimeError, ValueError):  # a font that is gone or damaged
        return False


@functools.cache
def _installed() -> list[str]:
    """The families with an upright, regular face; first those like the figures' own sans serif."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts only once, so it misses one that is installed after our note.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    regular = ("normal", "medium", 400, 500)
    families = {
        font.name
        for font in manager.ttflist
        if font.style == "normal"
        and font.weight in regular
        and not font.name.lstrip(".").startswith(_PLACEHOLDERS)
    }
    return sorted(families, key=lambda name: ("Sans" not in name, "Mono" in name, name))
