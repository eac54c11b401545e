"""Text that the default font cannot show gets a fallback font, or else one warning."""

import logging
import shutil
from functools import partial
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from matplotlib import font_manager

from lmm.core import helper_processes
from lmm.report import fonts
from lmm.report.exhibit_files import write_exhibit, write_exhibits, write_one_by_one
from lmm.report.exhibits import Exhibit, Section
from lmm.storage.location import Location

IN_STIX = "\N{SCRIPT SMALL G}"  # STIX has it, but not in bold, and the default font lacks it
IN_NO_FONT = "\u0378\u0379"  # unassigned code points

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def draw(figure, text, where):
    ax = figure.subplots()
    if where == "category":
        ax.barh(["a", text], [1, 2])
    elif where == "tick":
        ax.set_xticks([0, 1], ["a", text])
    elif where == "legend":
        figure.legend(ax.plot([0, 1]), [text])


def exhibit(text, where="title", name="figure"):
    title = text if where == "title" else "Title"
    return Exhibit(name, title, "", pd.DataFrame(), partial(draw, text=text, where=where))


@pytest.fixture
def missing_from(tmp_path):
    """Writes an exhibit's files, and returns the characters that no font has."""
    return lambda exhibit: write_exhibit(Location(str(tmp_path)), False, exhibit).missing_characters


@pytest.fixture
def only_matplotlibs_fonts(monkeypatch):
    shipped = [font for font in font_manager.fontManager.ttflist if matplotlib.get_data_path() in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", shipped)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    caches = (fonts._installed_fonts, fonts._families_with, font_manager.fontManager._findfont_cached)
    for cached in caches:
        cached.cache_clear()
    yield shipped
    for cached in caches:
        cached.cache_clear()


@pytest.mark.parametrize("where", ["title", "category", "tick", "legend"])
def test_a_fallback_font_is_embedded(only_matplotlibs_fonts, missing_from, tmp_path, where):
    assert not missing_from(exhibit(f"Site {IN_STIX}", where))
    pdf = (tmp_path / "figures/figure.pdf").read_bytes()
    assert b"STIX" in pdf
    assert b"LastResort" not in pdf


def test_a_font_that_matplotlib_has_not_listed_is_used(
    only_matplotlibs_fonts, missing_from, monkeypatch, tmp_path
):
    only_matplotlibs_fonts[:] = [font for font in only_matplotlibs_fonts if font.name == "DejaVu Sans"]
    new = shutil.copy(Path(matplotlib.get_data_path()) / "fonts/ttf/STIXGeneral.ttf", tmp_path)
    (damaged := tmp_path / "damaged.ttf").write_text("not a font")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(damaged), str(new)])
    assert not missing_from(exhibit(IN_STIX, "legend"))


def test_latin_text_needs_no_search_for_fonts(missing_from, monkeypatch):
    monkeypatch.delattr(fonts, "_families_with")
    assert not missing_from(exhibit("R₀ at Ségou,\n−2 °C"))


@pytest.mark.parametrize("is_in_turn", [False, True])
def test_characters_that_no_font_has_give_one_warning(tmp_path, monkeypatch, caplog, capfd, is_in_turn):
    monkeypatch.setattr("dask.system.CPU_COUNT", 2)
    monkeypatch.setattr(helper_processes, "_TASKS_WORTH_A_HELPER", 1)
    exhibits = [exhibit(character, name=f"figure-{at}") for at, character in enumerate(IN_NO_FONT)]
    with caplog.at_level(logging.WARNING):
        if is_in_turn:
            write_one_by_one(Location(str(tmp_path)), [Section("", "", [], exhibits)], False)
        else:
            write_exhibits(Location(str(tmp_path)), exhibits, False)
    (record,) = caplog.records
    assert record.name == "lmm"
    assert " ".join(IN_NO_FONT) in record.message
    assert "Install a font" in record.message
    assert "Glyph" not in capfd.readouterr().err
    assert len(list(tmp_path.glob("figures/*.pdf"))) == 2
