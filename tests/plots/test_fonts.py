"""Names in other scripts are drawn with a font that has them, or else get one note."""

import io
import shutil
from pathlib import Path

import matplotlib
import pytest
from fontTools.ttLib import TTFont
from matplotlib import font_manager

from raplib.plots import _fonts, style

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAMES = ["水 pump", "泵 pump"]


@pytest.fixture
def installed(monkeypatch):
    """The paths of a made-up computer's fonts, beside those that matplotlib brings."""

    def forget():
        for cached in (_fonts._installed, _fonts._has, _fonts._family_with, _fonts._note_once):
            cached.cache_clear()

    paths = []
    manager = font_manager.fontManager
    own = [font for font in manager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    forget()
    yield paths
    forget()


def font_with(letters, path):
    """A font of another name, which draws these letters as an A."""
    shutil.copy(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), path)
    with TTFont(path) as font:
        for table in font["cmap"].tables:
            if table.isUnicode():
                table.cmap.update(dict.fromkeys(map(ord, letters), "A"))
        for record in font["name"].names:
            record.string = record.toUnicode().replace("DejaVu", "Made Up")
        font.save(path.with_stem("changed"))
    return str(path.with_stem("changed"))


def drawn():
    fig, axes = style.figure()
    axes.barh(NAMES, [1, 2], label=NAMES[0])
    axes.set_xticks([0, 1], NAMES)
    axes.set_title(NAMES[1], fontweight="bold")
    axes.legend()
    fig.savefig(io.BytesIO())
    texts = [axes.title, *axes.get_legend().get_texts()]
    return [text.get_text() for text in texts + axes.get_xticklabels() + axes.get_yticklabels()]


def test_a_font_that_was_installed_after_matplotlib_is_used(installed, tmp_path, capsys, caplog):
    damaged = tmp_path / "damaged.ttf"
    damaged.write_text("no font")
    installed += [str(damaged), font_with("水泵", tmp_path / "font.ttf")]
    families = list(matplotlib.rcParams["font.family"])
    assert set(drawn()) == set(NAMES)
    assert not capsys.readouterr().err and not caplog.text  # though it has no bold
    assert matplotlib.rcParams["font.family"] == families


def test_without_a_font_there_is_one_note_and_no_box(installed, capsys):
    assert drawn() == drawn() == ["? pump"] * 6
    assert capsys.readouterr().err.splitlines() == [_fonts._NOTE]
